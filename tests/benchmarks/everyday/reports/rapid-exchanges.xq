(: Stichomythia: four one-line speeches in a row, by two speakers in turn. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

for $play in collection("plays")
let $exchanges :=
  for sliding window $w in $play//tei:sp
    start at $s when true()
    only end at $e when $e - $s eq 3
  where every $speech in $w satisfies count($speech/tei:l) = 1
  where $w[1]/@who = $w[3]/@who and $w[2]/@who = $w[4]/@who
  return $w[1]
order by count($exchanges) descending, $play/*/@xml:id
return <play id="{ $play/*/@xml:id }" exchanges="{ count($exchanges) }" first="{ $exchanges[1]/@xml:id }"/>
