(: Who most often speaks next after whom. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

for $speech in collection("plays")//tei:sp
let $reply := $speech/following-sibling::tei:sp[1]
where $reply and $speech/@who != $reply/@who
group by $from := string($speech/@who), $to := string($reply/@who)
where count($speech) ge 25
order by count($speech) descending, $from, $to
return <edge from="{ $from }" to="{ $to }" weight="{ count($speech) }"/>
