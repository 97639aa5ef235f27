(: What the buyers of each country spent on costly lots. :)
let $site := doc("auction.xml")/site
let $people := $site/people/person
for $sale in $site/closed_auctions/closed_auction[price > 200]
let $buyer := $people[@id = $sale/buyer/@person]
let $price := xs:decimal($sale/price)
group by $country := ($buyer/address/country/string(), "unknown")[1]
order by sum($price) descending, $country
return
  <country name="{ $country }" buyers="{ count(distinct-values($buyer/@id)) }" spent="{ sum($price) }"/>
