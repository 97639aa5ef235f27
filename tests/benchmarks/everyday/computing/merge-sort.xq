(: The quartiles of the bids, with a merge sort that takes its order as a function. :)
declare function local:merge($left, $right, $before, $done) {
  if (empty($left) or empty($right)) then ($done, $left, $right)
  else if ($before($right[1], $left[1])) then
    local:merge($left, subsequence($right, 2), $before, ($done, $right[1]))
  else local:merge(subsequence($left, 2), $right, $before, ($done, $left[1]))
};

declare function local:sort($items, $before) {
  let $half := count($items) idiv 2
  return
    if ($half = 0) then $items
    else local:merge(
      local:sort($items[position() <= $half], $before),
      local:sort($items[position() > $half], $before),
      $before,
      ()
    )
};

for $bid in doc("auction.xml")//bidder
group by $month := substring($bid/date, 1, 2)
let $sorted := local:sort($bid/xs:decimal(increase), function($a, $b) { $a < $b })
order by $month
return <month n="{ $month }">{ for $q in 1 to 4 return $sorted[count($sorted) * $q idiv 4] }</month>
