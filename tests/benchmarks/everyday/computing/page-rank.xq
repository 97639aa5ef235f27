(: The most central character of each play, by PageRank over who speaks after whom. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function local:iterate($ranks, $incoming, $degree, $rounds) {
  if ($rounds = 0) then $ranks
  else
    let $next := map:merge(
      for $who in map:keys($ranks)
      return map:entry($who, 150000 + sum($incoming($who) ! (85 * $ranks(.) idiv (100 * $degree(.)))))
    )
    return local:iterate($next, $incoming, $degree, $rounds - 1)
};

for $play in collection("plays")/tei:TEI
let $turns := $play//tei:sp/string(@who)
let $edges := for-each-pair($turns, tail($turns), function($a, $b) { map { "from": $a, "to": $b } })
let $incoming := map:merge(for $e in $edges group by $to := $e?to return map:entry($to, $e?from))
let $degree := map:merge(for $e in $edges group by $from := $e?from return map:entry($from, count($e)))
let $ranks := local:iterate(map:merge($turns ! map:entry(., 1000000)), $incoming, $degree, 10)
let $best := max($ranks?*)
order by $play/@xml:id
return min(map:keys($ranks)[$ranks(.) = $best]) || " " || $best
