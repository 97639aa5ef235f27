(: Parses the references of lines, such as 3.1.64, with parsers that are made of closures. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function local:char($allowed) {
  function($text, $at) {
    let $char := substring($text, $at, 1)
    where $char and contains($allowed, $char)
    return map { "value": $char, "next": $at + 1 }
  }
};

declare function local:then($first, $second) {
  function($text, $at) {
    for $a in $first($text, $at), $b in $second($text, $a?next)
    return map { "value": ($a?value, $b?value), "next": $b?next }
  }
};

declare function local:many($parser) {
  function($text, $at) {
    let $more := local:then($parser, local:many($parser))($text, $at)
    return if (exists($more)) then $more else map { "value": (), "next": $at }
  }
};

declare function local:convert($parser, $function) {
  function($text, $at) { $parser($text, $at) ! map:put(., "value", $function(?value)) }
};

let $digit := local:char("0123456789")
let $number := local:then($digit, local:many($digit)) => local:convert(function($d) { xs:integer(string-join($d)) })
let $dot := local:char(".") => local:convert(function($d) { () })
let $reference := local:then($number, local:many(local:then($dot, $number)))
for $n in collection("plays")//tei:sp/tei:l[5]/@n
let $parts := $reference(string($n), 1)?value
where count($parts) = 3
group by $act := $parts[1]
order by $act
return <act n="{ $act }" references="{ count($n) }" sum="{ sum($parts) }"/>
