(: A publisher's checks: links that lead nowhere, and things that nothing links to. :)
for $article in collection("articles")/article
let $broken :=
  for $xref in $article//xref, $rid in tokenize($xref/@rid)
  where not($article//*[@id = $rid])
  return $rid
let $uncited := $article//(ref | fig | table-wrap)[not(@id = $article//xref/@rid)]
order by $article/front/article-meta/article-id[1]
return <article broken="{ $broken }" uncited="{ $uncited/@id }"/>
