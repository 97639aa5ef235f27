(: Clusters the open auctions by their first price, their last, and their number of bids. :)
declare namespace array = "http://www.w3.org/2005/xpath-functions/array";
declare namespace math = "http://www.w3.org/2005/xpath-functions/math";

declare function local:distance($a as array(xs:double), $b as array(xs:double)) as xs:double {
  math:sqrt(sum(array:for-each-pair($a, $b, function($x, $y) { ($x - $y) * ($x - $y) })?*))
};

declare function local:nearest($point as array(*), $centres as array(*)*) as xs:integer {
  let $distances := $centres ! local:distance($point, .)
  return index-of($distances, min($distances))[1]
};

let $points := doc("auction.xml")//open_auction ! [number(initial), number(current), count(bidder) * 10e0]
let $centres := fold-left(1 to 6, subsequence($points, 1, 5), function($centres, $round) {
  for $point in $points
  group by $cluster := local:nearest($point, $centres)
  order by $cluster
  return array { for $axis in 1 to 3 return avg($point ! .($axis)) }
})
for $centre in $centres
return string-join($centre?* ! xs:integer(round(.)), " ")
