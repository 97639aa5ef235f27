(: A moving average of twenty bids, in the order of their time; every hundredth is shown. :)
let $bids :=
  for $bid in doc("auction.xml")//bidder
  stable order by substring($bid/date, 7), substring($bid/date, 1, 5), $bid/time
  return xs:decimal($bid/increase)
let $averages :=
  for sliding window $w in $bids
    start at $first when true()
    only end at $last when $last = $first + 19
  return avg($w)
return (max($averages), min($averages), $averages[position() mod 100 = 0])
