(: The journals that are cited most, grouped in the way of XQuery 1.0. :)
let $citations := collection("articles")//ref/element-citation[@publication-type = "journal"]
for $journal in distinct-values($citations/source)
let $cited := $citations[source = $journal]
let $years := for $y in $cited/year return xs:integer(substring($y, 1, 4))
where count($cited) > 1
order by count($cited) descending, $journal
return
  <journal name="{ $journal }" citations="{ count($cited) }" from="{ min($years) }" to="{ max($years) }"/>
