<!-- Each name starts with the outcome that the runner must give. -->
<test-set xmlns="http://www.w3.org/2010/09/qt-fots-catalog" name="verdicts">
  <test-case name="passed.1"><test>true()</test><result><assert-true/></result></test-case>
  <test-case name="failed.2"><test>1</test><result><assert-true/></result></test-case>
  <test-case name="failed.3"><test>()</test><result><assert-false/></result></test-case>
  <test-case name="passed.4"><test>()</test><result><assert-empty/></result></test-case>
  <test-case name="failed.5"><test>[]</test><result><assert-empty/></result></test-case>
  <test-case name="failed.6"><test>1, 2</test><result><assert-count>3</assert-count></result></test-case>
  <test-case name="passed.7"><test>1e0</test><result><assert-eq>1</assert-eq></result></test-case>
  <test-case name="failed.8"><test>1, 2</test><result><assert-eq>1</assert-eq></result></test-case>
  <test-case name="failed.9"><test>"1"</test><result><assert-eq>1</assert-eq></result></test-case>
  <test-case name="passed.10"><test>"&amp;amp;"</test><result><assert-eq>"&amp;"</assert-eq></result></test-case>
  <test-case name="failed.11"><test>2, 1</test><result><assert-deep-eq>1, 2</assert-deep-eq></result></test-case>
  <test-case name="passed.12"><test>2, 1</test><result><assert-permutation>1, 2</assert-permutation></result></test-case>
  <test-case name="failed.13"><test>1, 1, 2</test><result><assert-permutation>1, 2, 2</assert-permutation></result></test-case>
  <test-case name="failed.14"><test>1</test><result><assert-type>xs:string</assert-type></result></test-case>
  <test-case name="failed.15"><test>1</test><result><assert>$result = 2</assert></result></test-case>
  <test-case name="failed.16"><test>"a  b"</test><result><assert-string-value>a b</assert-string-value></result></test-case>
  <test-case name="passed.17"><test>"a  b"</test><result><assert-string-value normalize-space="true">a b</assert-string-value></result></test-case>
  <test-case name="passed.18"><test>element a {}</test><result><assert-xml>&lt;a>&lt;/a></assert-xml></result></test-case>
  <test-case name="failed.19"><test>element a {1}</test><result><assert-xml>&lt;a/></assert-xml></result></test-case>
  <test-case name="passed.20"><test>1, 2</test><result><serialization-matches>^1 2$</serialization-matches></result></test-case>
  <test-case name="failed.21"><test>1</test><result><serialization-matches>2</serialization-matches></result></test-case>
  <test-case name="passed.22"><test>map {}</test><result><assert-serialization-error code="SENR0001"/></result></test-case>
  <test-case name="failed.23"><test>1</test><result><assert-serialization-error code="SENR0001"/></result></test-case>
  <test-case name="passed.24"><test>1 div 0</test><result><error code="FOAR0001"/></result></test-case>
  <test-case name="wrong-code.25"><test>1 div 0</test><result><error code="FOAR0002"/></result></test-case>
  <test-case name="failed.26"><test>1</test><result><error code="*"/></result></test-case>
  <test-case name="failed.27"><test>1 div 0</test><result><not><assert-true/></not></result></test-case>
  <test-case name="passed.28"><test>1</test><result><not><assert-empty/></not></result></test-case>
  <test-case name="wrong-code.29"><test>1 div 0</test><result><any-of><assert-true/><error code="XPTY0004"/></any-of></result></test-case>
  <test-case name="failed.30"><test>1</test><result><all-of><assert-eq>1</assert-eq><assert-empty/></all-of></result></test-case>
  <test-case name="no-input.31"><test>doc("absent.xml")</test><result><assert-count>1</assert-count></result></test-case>
  <test-case name="passed.32"><environment ref="own"/><test>/c:catalog is doc("urn:own")/* and $n = 2</test><result><assert-true/></result></test-case>
  <test-case name="not-applicable.33"><dependency type="feature" value="schemaImport"/><test>1</test><result><assert-empty/></result></test-case>
  <test-case name="not-applicable.34"><dependency type="spec" value="XP20+ XQ10"/><test>1</test><result><assert-empty/></result></test-case>
  <test-case name="failed.35"><dependency type="feature" value="schemaImport" satisfied="false"/><test>1</test><result><assert-empty/></result></test-case>
</test-set>
