(: Replays all bids as events against a state of nested maps and arrays. :)
declare namespace array = "http://www.w3.org/2005/xpath-functions/array";
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";

declare function local:update($map as map(*), $key, $default, $change as function(item()*) as item()*) {
  map:put($map, $key, $change(if (map:contains($map, $key)) then $map($key) else $default))
};

declare function local:apply($state as map(*), $event as map(*)) as map(*) {
  $state
  => local:update("total", 0, function($total) { $total + $event?amount })
  => local:update("accounts", map {}, local:update(?, $event?who, [], array:append(?, $event?amount)))
  => local:update("large", [], function($log) {
    if ($event?amount > 60) then array:append($log, $event?who) else $log
  })
};

let $events := doc("auction.xml")//bidder ! map { "who": string(personref/@person), "amount": xs:decimal(increase) }
let $state := fold-left($events, map {}, local:apply#2)
let $balances := map:for-each($state?accounts, function($who, $amounts) {
  array:fold-left($amounts, 0, function($sum, $amount) { $sum + $amount })
})
return ($state?total, count($balances), max($balances), array:size($state?large), array:head($state?large))
