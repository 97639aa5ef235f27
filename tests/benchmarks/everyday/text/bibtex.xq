(: The references as BibTeX. :)
declare function local:field($name, $value) {
  if (normalize-space($value)) then
    ``[  `{ $name }` = {`{ replace(normalize-space($value), "([%_#$&amp;])", "\\$1") }`}]``
  else ()
};

for $article in collection("articles")/article
order by $article/front/article-meta/article-id[1]
return
  <file>{
    for $c in $article//ref/element-citation
    let $key := lower-case(replace(($c//surname)[1], "\P{L}", "")) || $c/year[1]
    let $fields := (
      local:field("author", string-join($c//name/concat(surname, ", ", given-names), " and ")),
      local:field("title", $c/article-title[1]),
      local:field("journal", $c/source[1]),
      local:field("year", $c/year[1]),
      local:field("pages", string-join(($c/fpage, $c/lpage), "--"))
    )
    return "@article{" || $key || ",&#10;" || string-join($fields, ",&#10;") || "&#10;}&#10;"
  }</file>
