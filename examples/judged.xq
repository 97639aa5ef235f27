(: Only the judged titles count now, and the other condition still applies. :)
for $a score $s in doc("articles.xml")//article[title ftcontains "XML" judgeRel ("t2", "t4") and @year > 2015]
return <hit score="{ $s }">{ string($a/title) }</hit>
