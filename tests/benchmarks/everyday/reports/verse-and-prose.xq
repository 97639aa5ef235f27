(: The share of verse in each act. :)
declare default element namespace "http://www.tei-c.org/ns/1.0";

for $act in collection("plays")//div[@type = "act"]
let $verse := count($act//l)
let $prose := count($act//p/lb)
let $play := $act/ancestor::TEI/@xml:id
where $verse + $prose > 0
order by $play, number($act/@n)
return
  concat($play, " act ", $act/@n, ": ", format-number($verse div ($verse + $prose), "0.0%"))
