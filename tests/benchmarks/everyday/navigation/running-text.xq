(: How much of each section is running text, outside figures, tables and formulas. :)
for $article in collection("articles")/article
order by $article/front/article-meta/article-id[1]
return
  for $section in $article/body//sec
  let $floats := $section//(fig | table-wrap | disp-formula | media)
  let $running := $section//text() except $floats//text()
  let $number := $section/ancestor-or-self::sec/(count(preceding-sibling::sec) + 1)
  return
    <sec n="{ string-join($number, '.') }" characters="{ sum($running/string-length()) }"
      italic="{ count($running intersect $section//italic/text()) }"/>
