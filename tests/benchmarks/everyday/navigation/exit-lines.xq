(: The last line before each exit, and the first after it. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

for $play in collection("plays")/tei:TEI
order by $play/@xml:id
return
  for $exit in $play//tei:stage[@type = "exit"]
  let $before := $exit/preceding::tei:l[1]
  let $after := $exit/following::tei:l[1]
  where ends-with(normalize-space($before), "!")
  return <exit at="{ $exit/@n }" before="{ $before/@n }" after="{ $after/@n }"/>
