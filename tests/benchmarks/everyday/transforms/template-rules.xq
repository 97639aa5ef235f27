(: A transform whose rules are functions in a map, as in XSLT's push style. :)
declare function local:apply($nodes as node()*, $rules as map(xs:string, function(*))) as node()* {
  for $node in $nodes
  let $rule := $rules(name($node))
  return
    if ($node/self::text()) then $node
    else if (exists($rule)) then $rule($node, local:apply(?, $rules))
    else local:apply($node/node(), $rules)
};

declare function local:rename($name as xs:string) as function(*) {
  function($node, $apply) { element { $name } { $node/@id, $apply($node/node()) } }
};

let $rules := map {
  "sec": local:rename("section"), "title": local:rename("h2"), "p": local:rename("p"),
  "italic": local:rename("em"), "bold": local:rename("strong"), "fig": local:rename("figure"),
  "ref": local:rename("li"), "source": local:rename("cite"),
  "xref": function($node, $apply) { <a href="#{ $node/@rid }">{ $apply($node/node()) }</a> },
  "name": function($node, $apply) { text { $node/given-names, $node/surname } },
  "object-id": function($node, $apply) { () }
}
for $article in collection("articles")/article
order by $article/front/article-meta/article-id[1]
return <main>{ local:apply($article/(body, back), $rules) }</main>
