module namespace p = "urn:plays";

(: Planted: the TEI namespace has no slash at its end. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0/";

declare function p:speeches($play) {
  $play//tei:sp
};
