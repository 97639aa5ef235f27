(: Writes the open auctions as JSON, reads that again, and sums it up. :)
declare namespace array = "http://www.w3.org/2005/xpath-functions/array";

let $json := serialize(
  array {
    for $auction in doc("auction.xml")//open_auction
    return map {
      "id": string($auction/@id),
      "featured": $auction/type = "Featured",
      "current": number($auction/current),
      "bids": array {
        $auction/bidder ! map { "by": string(personref/@person), "on": string(date), "raise": number(increase) }
      }
    }
  },
  map { "method": "json" }
)
for $auction in parse-json($json)?*
where $auction?featured and array:size($auction?bids) gt 0
return
  <auction id="{ $auction?id }" raised="{ round(sum($auction?bids?*?raise)) }" leader="{ $auction?bids?*[last()]?by }"/>
