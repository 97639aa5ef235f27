(: Modernizes pronouns and verbs from a table of replacements, and counts what changed. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function local:replace-each(
  $text as xs:string, $from as xs:string*, $to as xs:string*
) as xs:string {
  if (empty($from)) then $text
  else local:replace-each(replace($text, $from[1], $to[1]), $from[position() > 1], $to[position() > 1])
};

let $from := ("(^|\s)th(ou|ee)(\W)", "(^|\s)thy ", "hath", "doth", "’[Tt]is", "o’er")
let $to := ("$1you$3", "$1your ", "has", "does", "it is", "over")
for $play in collection("plays")/tei:TEI
let $changed :=
  for $line in $play//tei:div[@type eq "act"][last()]//tei:l
  let $modern := local:replace-each(string($line), $from, $to)
  where $modern ne string($line)
  return $modern
order by $play/@xml:id
return <play changed="{ count($changed) }">{ $changed[1] }</play>
