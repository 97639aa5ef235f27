(: A breadth-first search among the people who have traded or bid with one another. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";

declare variable $neighbours as map(xs:string, xs:string*) := map:merge(
  for $auction in doc("auction.xml")//(open_auction | closed_auction)
  let $seller := string($auction/seller/@person)
  for $other in $auction/(buyer | bidder/personref)/@person/string()
  return (map:entry($seller, $other), map:entry($other, $seller)),
  map { "duplicates": "combine" }
);

declare function local:search($queue as xs:string*, $steps as map(*)) as map(*) {
  if (empty($queue)) then $steps
  else
    let $current := head($queue)
    let $new := distinct-values($neighbours($current))[not(map:contains($steps, .))]
    return local:search(
      (tail($queue), $new),
      fold-left($new, $steps, function($known, $id) { map:put($known, $id, $steps($current) + 1) })
    )
};

for $start in (doc("auction.xml")//closed_auction/seller)[position() le 5]/string(@person)
let $steps := local:search($start, map { $start: 0 })
return <from id="{ $start }" reached="{ map:size($steps) }" farthest="{ max($steps?*) }" total="{ sum($steps?*) }"/>
