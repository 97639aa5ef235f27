(: The cheapest open auctions, from a priority queue in an array. :)
declare namespace array = "http://www.w3.org/2005/xpath-functions/array";

declare function local:swap($heap as array(*), $i as xs:integer, $j as xs:integer) as array(*) {
  $heap => array:put($i, $heap($j)) => array:put($j, $heap($i))
};

declare function local:up($heap as array(*), $i as xs:integer) as array(*) {
  let $parent := $i idiv 2
  return if ($i gt 1 and $heap($i) lt $heap($parent)) then local:up(local:swap($heap, $i, $parent), $parent) else $heap
};

declare function local:down($heap as array(*), $i as xs:integer) as array(*) {
  let $size := array:size($heap)
  let $child := if (2 * $i lt $size and $heap(2 * $i + 1) lt $heap(2 * $i)) then 2 * $i + 1 else 2 * $i
  return
    if ($child le $size and $heap($child) lt $heap($i)) then local:down(local:swap($heap, $i, $child), $child)
    else $heap
};

declare function local:take($heap as array(*), $count as xs:integer) as xs:decimal* {
  if ($count eq 0) then ()
  else
    let $last := array:size($heap)
    return ($heap(1), local:take(local:down(array:remove(local:swap($heap, 1, $last), $last), 1), $count - 1))
};

let $prices := doc("auction.xml")//open_auction/(initial | current) ! xs:decimal(.)
let $heap := fold-left($prices, [], function($heap, $price) {
  local:up(array:append($heap, $price), array:size($heap) + 1)
})
return local:take($heap, 200)
