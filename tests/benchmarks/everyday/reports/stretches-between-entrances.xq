(: Splits each scene at its entrances, and lists the longest stretches. :)
declare default element namespace "http://www.tei-c.org/ns/1.0";

declare function local:stretches($scene as element(div)) as element(stretch)* {
  for tumbling window $stretch in $scene/*
    start $first when $first/self::stage/@type = "entrance"
  let $speeches := $stretch[self::sp]
  return
    <stretch from="{ $scene/ancestor::TEI/@xml:id }/{ $first/@xml:id }" speeches="{ count($speeches) }"
      voices="{ count(distinct-values($speeches/@who)) }"/>
};

let $sorted :=
  for $stretch in collection("plays")//div[@type = "scene"] ! local:stretches(.)
  order by xs:integer($stretch/@speeches) descending, $stretch/@from
  return $stretch
return subsequence($sorted, 1, 50)
