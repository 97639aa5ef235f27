(: The five biggest parts of each play, by lines spoken. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

for $play in collection("plays")/tei:TEI
let $title := string($play/tei:teiHeader/tei:fileDesc/tei:titleStmt/tei:title)
order by $title
return
  <play title="{ $title }">{
    for $speech in $play//tei:sp[@who]
    group by $who := string($speech/@who)
    let $lines := count($speech//(tei:l | tei:lb))
    order by $lines descending, $who
    count $rank
    where $rank le 5
    return <part rank="{ $rank }" who="{ $who }" speeches="{ count($speech) }" lines="{ $lines }"/>
  }</play>
