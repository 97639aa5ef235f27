(: Each abbreviation that an article defines in brackets, and how many paragraphs use it. :)
for $article in collection("articles")/article
let $id := $article/front/article-meta/article-id[1]
let $paragraphs := $article/body//p
let $defined := distinct-values(
  for $token in $paragraphs/tokenize(., "\s+")
  where matches($token, "^\([A-Z][A-Za-z]*[A-Z]\d?\)[.,]?$")
  return substring-before(substring-after($token, "("), ")")
)
for $short in $defined
order by $id, $short
return string-join(($id, $short, string(count($paragraphs[contains(., $short)]))), " ")
