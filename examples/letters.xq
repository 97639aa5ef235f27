(: A folder of TEI letters: the paragraphs on storms, best first. :)
declare default element namespace "http://www.tei-c.org/ns/1.0";
declare variable $letters := collection("letters");

for $p score $s in $letters//body/p[. contains text "storm"]
let $date := $p/../opener/date/@when
where $date < "1873"
order by $s descending
return $date || ": " || normalize-space($p)
