(: Flattens nested JSON into pairs of a path and a value, and counts the values of each path. :)
declare namespace array = "http://www.w3.org/2005/xpath-functions/array";
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function local:flatten($value, $path) {
  if ($value instance of map(*)) then
    map:for-each($value, function($key, $member) { local:flatten($member, $path || "." || $key) })
  else if ($value instance of array(*)) then
    for $i in 1 to array:size($value) return local:flatten($value($i), $path || "[]")
  else [$path, $value]
};

let $plays := collection("plays")/tei:TEI ! map {
  "id": string(@xml:id),
  "scenes": array {
    .//tei:div[@type = "scene"] ! map {
      "n": string(@n),
      "speeches": array { tei:sp ! map { "who": array { tokenize(@who) }, "lines": count(tei:l) } }
    }
  }
}
for $pair in $plays ! local:flatten(., "$")
group by $path := $pair(1)
order by $path
return string-join(($path, count($pair), count(distinct-values($pair?2))), " ")
