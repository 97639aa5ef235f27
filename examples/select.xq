(: Two of Silva's articles were picked by a click, and their references follow. :)
for $a in doc("articles.xml")//article[author = "Silva"][mf:select(., ("a4", "a8"))]
return $a//reference
