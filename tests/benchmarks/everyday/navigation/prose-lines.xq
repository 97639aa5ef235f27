(: Prose is marked with milestones. Finds the longest line between two of them in each play. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

for $play in collection("plays")/*
let $lengths :=
  for $break in $play//tei:p/tei:lb
  let $next := $break/following-sibling::tei:lb[1]
  let $nodes := $break/following-sibling::node()[empty($next) or . << $next]
  return string-length(normalize-space(string-join($nodes[not(self::tei:stage)])))
order by $play/@xml:id
return <play id="{ $play/@xml:id }" lines="{ count($lengths) }" longest="{ max($lengths) }"/>
