(: How much women and men speak, by the decade in which a play was written. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

for $play in collection("plays")/tei:TEI
let $year := ($play//tei:event[@type eq "written"]/(@when, @notAfter))[1]
for $person in $play//tei:listPerson/tei:person
let $speeches := $play//tei:sp[@who = concat("#", $person/@xml:id)]
let $count := count($speeches)
group by $decade := substring($year, 1, 3) || "0", $sex := string($person/@sex)
order by $decade, $sex
return <row decade="{ $decade }" sex="{ $sex }" roles="{ count($person) }" speeches="{ sum($count) }"/>
