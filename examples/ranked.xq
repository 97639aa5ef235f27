(: Titles ranked by a word. Click a title's lens to judge it relevant. :)
for $a score $s in doc("articles.xml")//article[title contains text "XML"]
order by $s descending
return $a/title
