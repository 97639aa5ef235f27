<serialization-parameters xmlns="http://www.w3.org/2010/xslt-xquery-serialization">
  <method value="text"/>
  <item-separator value=";"/>
  <use-character-maps><character-map character="a" map-string="[A]"/></use-character-maps>
</serialization-parameters>
