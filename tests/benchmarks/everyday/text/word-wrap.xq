(: Wraps the descriptions of Europe's items at 60 columns. :)
declare function local:wrap($words as xs:string*, $line as xs:string) as xs:string* {
  if (empty($words)) then $line
  else if ($line eq "") then local:wrap(tail($words), head($words))
  else if (string-length($line) + string-length(head($words)) lt 60) then
    local:wrap(tail($words), $line || " " || head($words))
  else ($line, local:wrap($words, ""))
};

for $item in doc("auction.xml")//europe/item
let $lines := $item/description//text ! local:wrap(tokenize(.), "")
return <item id="{ $item/@id }" lines="{ count($lines) }">{ $lines[last()] }</item>
