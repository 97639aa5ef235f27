(: Indexes the articles' paragraphs by their words, and answers a few searches from the index. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";

declare function local:terms($text as xs:string) as xs:string* {
  distinct-values(tokenize(lower-case($text), "[^a-z]+")[string-length() gt 3])
};

let $paragraphs :=
  for $article in collection("articles")/article
  order by $article/front/article-meta/article-id[1]
  return $article/body//sec/p
let $index := map:merge(
  for $paragraph at $number in $paragraphs, $term in local:terms($paragraph)
  group by $term
  return map { $term: $number }
)
for $search in ("protein complex", "cells were grown", "gene expression", "figure shows data")
let $postings := local:terms($search) ! [$index(.)]
let $hits := fold-left(tail($postings), head($postings)?1, function($found, $next) { $found[. = $next?1] })
return <search for="{ $search }" terms="{ map:size($index) }">{ sort($hits) }</search>
