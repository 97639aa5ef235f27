(: The scenes of each character's first and last speech. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

for $play in collection("plays")/tei:TEI
let $speeches := $play/tei:text/tei:body//tei:sp
for $person in $play/tei:teiHeader//tei:person[@sex = "FEMALE"]
let $ref := "#" || $person/@xml:id
let $own := $speeches[tokenize(@who, " ") = $ref]
where $own
order by $ref, $play/@xml:id
return
  <role id="{ $ref }" first="{ $own[1]/ancestor::tei:div/@n }" last="{ $own[last()]/ancestor::tei:div/@n }"/>
