(: Names in a cast that are nearly alike, by Levenshtein's distance. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function local:distance($a as xs:string, $b as xs:string) as xs:integer {
  let $target := string-to-codepoints($b)
  return
    fold-left(string-to-codepoints($a), 0 to count($target), function($above, $letter) {
      fold-left(1 to count($target), $above[1] + 1, function($row, $j) {
        $row,
        min(($row[last()] + 1, $above[$j + 1] + 1, $above[$j] + (if ($target[$j] eq $letter) then 0 else 1)))
      })
    })[last()]
};

for $play in collection("plays")/tei:TEI
let $names := subsequence($play//tei:person/tei:persName[1]/string(), 1, 9)
for $a in $names, $b in $names
where $a lt $b
let $distance := local:distance($a, $b)
where $distance le 4
order by $distance, $a, $b
return <alike distance="{ $distance }">{ $a }, { $b }</alike>
