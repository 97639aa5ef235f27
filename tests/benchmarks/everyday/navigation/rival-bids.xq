(: Auctions in which a big raise was answered by a bigger one. :)
for $auction in doc("auction.xml")/site/open_auctions/open_auction
let $answered := $auction/bidder[increase > 15][
  some $later in following-sibling::bidder satisfies number($later/increase) > number(increase)
]
where exists($answered)
return
  <auction id="{ $auction/@id }" answered="{ count($answered) }"
    opener="{ $answered[1]/preceding-sibling::bidder[last()]/personref/@person }"
    closer="{ $auction/bidder[last()]/personref/@person }"/>
