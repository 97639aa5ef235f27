(: Keyword in context. :)
declare default element namespace "http://www.tei-c.org/ns/1.0";

declare variable $keyword := "heart";

for $line in collection("plays")//l[contains(., $keyword)]
let $text := normalize-space($line)
let $before := substring-before($text, $keyword)
let $after := substring-after($text, $keyword)
let $place := root($line)/TEI/@xml:id || " " || $line/@n
order by lower-case($after), $place, $before
return
  <hit at="{ $place }">
    <left>{ substring($before, string-length($before) - 24) }</left>
    <right>{ substring($after, 1, 25) }</right>
  </hit>
