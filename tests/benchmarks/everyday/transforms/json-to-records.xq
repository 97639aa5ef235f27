(: Reads JSON Lines, and turns them into elements with a recursive function. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";

declare function local:element($name as xs:string, $value as item()?) as element()* {
  typeswitch ($value)
    case map(*) return
      element { $name } { for $key in sort(map:keys($value)) return local:element($key, $value($key)) }
    case array(*) return $value?* ! local:element($name, .)
    case empty-sequence() return ()
    default return element { $name } { $value }
};

let $lines :=
  for $item in doc("auction.xml")/site/regions//item
  return concat(
    '{"id":"', $item/@id, '","stock":{"count":', $item/quantity, ',"place":"', $item/location,
    '"},"note":null,"categories":["', string-join($item/incategory/@category, '","'), '"]}'
  )
return <items>{ for $line in $lines return local:element("item", parse-json($line)) }</items>
