(: The section in which each reference is first cited. :)
for $article in collection("articles")/article
order by $article/front/article-meta/article-id[1]
return
  for $xref in $article/body//xref[@ref-type eq "bibr"]
  where not($xref/preceding::xref[@rid eq $xref/@rid])
  return
    <first rid="{ $xref/@rid }" paragraph="{ count($xref/ancestor::p[last()]/preceding-sibling::p) + 1 }">{
      string($xref/ancestor::sec[1]/title)
    }</first>
