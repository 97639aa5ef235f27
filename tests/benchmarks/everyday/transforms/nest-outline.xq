(: Flattens each play into a list with levels, and nests that list again. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function local:nest($entries as element()*, $level as xs:integer) as element()* {
  for tumbling window $group in $entries
    start $head when $head/@level = $level
  return
    <node label="{ $head }" size="{ count($group) }">{ local:nest(tail($group), $level + 1) }</node>
};

for $play in collection("plays")/tei:TEI
let $flat :=
  for $part in $play//tei:body//(tei:div | tei:stage[@type = "entrance"])
  return
    <entry level="{ count($part/ancestor::tei:div) + 1 }">{
      normalize-space(($part/tei:head, $part)[1])
    }</entry>
order by $play/@xml:id
return <outline>{ local:nest($flat, 1) }</outline>
