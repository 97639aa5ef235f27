<catalog xmlns="http://www.w3.org/2010/09/qt-fots-catalog">
  <environment name="own">
    <source role="." file="catalog.xml" uri="urn:own"/>
    <param name="n" select="1 + 1"/>
    <namespace prefix="c" uri="http://www.w3.org/2010/09/qt-fots-catalog"/>
  </environment>
  <test-set name="verdicts" file="verdicts.xml"/>
</catalog>
