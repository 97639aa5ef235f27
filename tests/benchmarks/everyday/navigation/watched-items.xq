(: Follows references from people to the auctions that they watch, and on to the items. :)
declare variable $doc := doc("auction.xml");

declare function local:auction($id) { $doc/site/open_auctions/open_auction[@id = $id] };
declare function local:item($id) { $doc/site/regions/*/item[@id = $id] };

for $person in $doc//person[profile/@income > 50000][watches/watch]
let $items := $person/watches/watch/local:auction(@open_auction)/local:item(itemref/@item)
return
  <watcher name="{ $person/name }" items="{ count($items) }" regions="{ $items/parent::*/name() }"/>
