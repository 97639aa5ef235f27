(: Finds quantities with their units in the articles. :)
let $pattern := "(\d+(\.\d+)?)\s?(mM|μM|nM|mg|ml|μl|kDa|min|hr|°C|bp)"
for $paragraph in collection("articles")//body//p
for $match in analyze-string(string($paragraph), $pattern)/fn:match
let $value := xs:decimal($match/fn:group[@nr = 1])
group by $unit := string($match/fn:group[@nr = 3])
order by $unit
return <unit name="{ $unit }" uses="{ count($value) }" least="{ min($value) }" most="{ max($value) }"/>
