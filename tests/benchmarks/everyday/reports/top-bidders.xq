(: The keenest bidders, in pages of twenty. :)
let $auction := doc("auction.xml")
let $ranked :=
  for $bid in $auction//open_auction/bidder
  group by $id := $bid/personref/@person
  let $raised := sum(for $increase in $bid/increase return xs:decimal($increase))
  where count($bid) >= 3
  order by $raised descending, $id
  return
    <bidder id="{ $id }" auctions="{ count($bid/..) }" raised="{ $raised }">{
      $auction//person[@id = $id]/name/text()
    }</bidder>
for tumbling window $page in $ranked
  start at $position when $position mod 20 = 1
count $number
return <page n="{ $number }">{ $page }</page>
