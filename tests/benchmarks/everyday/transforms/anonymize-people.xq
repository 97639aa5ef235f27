(: An export of the people, with private fields masked and each one's sales added. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";

declare variable $site := doc("auction.xml")/site;
declare variable $sales := map:merge(
  for $sale in $site/closed_auctions/closed_auction
  return map:entry(string($sale/seller/@person), $sale),
  map { "duplicates": "combine" }
);

declare function local:copy($node as node()) as node()* {
  typeswitch ($node)
    case element(creditcard) | element(phone) return ()
    case element(emailaddress) return <domain>{ substring-after($node, "@") }</domain>
    case attribute(income) return attribute band { xs:decimal($node) idiv 10000 }
    case element(person) return
      <person>{
        $node/(@*, *) ! local:copy(.),
        for $sale in $sales($node/@id) order by number($sale/price), $sale/date
        return <sold>{ $sale/(price, date) }</sold>
      }</person>
    case element() return element { name($node) } { $node/(@*, *, text()[normalize-space()]) ! local:copy(.) }
    default return $node
};

local:copy($site/people)
