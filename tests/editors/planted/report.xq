import module namespace p = "urn:plays" at "plays.xqm";

(: Planted: this edition writes "HAMLET ", with a space. :)
declare function local:by-hamlet($play) {
  $play//*:sp[*:speaker = "HAMLET"]
};

(: Planted: the pattern matches a backslash, so no line is split. :)
declare function local:length($line) {
  let $words := tokenize(normalize-space($line), "\\s+")
  return count($words)
};

let $play := doc("tei/hamlet.xml")
return (
  count(p:speeches($play)),
  count(local:by-hamlet($play)),
  sum(($play//*:l)[position() <= 100] ! local:length(.))
)
