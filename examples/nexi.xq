(: Abstracts about the weather, in articles about XML. Try another threshold. :)
for $p score $s in nexi(doc("articles.xml")//article[about(title, XML) and @year > 2012]
                          /abstract[about(., storm tide -herring)], 0.1)
order by $s descending
return $p
