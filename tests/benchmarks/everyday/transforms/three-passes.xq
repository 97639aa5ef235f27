(: Cleans each article in three passes, each over the copy that the one before made. :)
declare function local:drop($nodes as node()*, $names as xs:string*) as node()* {
  for $node in $nodes
  return
    if ($node instance of element()) then
      if (name($node) = $names) then ()
      else element { node-name($node) } { $node/@*, local:drop($node/node(), $names) }
    else $node
};

declare function local:unwrap($node as node()) as node()* {
  typeswitch ($node)
    case element(italic) | element(bold) return $node/node()/local:unwrap(.)
    case $e as element() return element { node-name($e) } { $e/@*, $e/node() ! local:unwrap(.) }
    default return $node
};

declare function local:number($node as node()) as node() {
  typeswitch ($node)
    case element(p) return
      <p n="{ count($node/preceding-sibling::p) + 1 }">{ $node/node() ! local:number(.) }</p>
    case element() return element { node-name($node) } { $node/@*, $node/node() ! local:number(.) }
    default return $node
};

for $article in collection("articles")/article
let $clean := $article => local:drop(("object-id", "graphic", "sub-article")) => local:unwrap() => local:number()
order by $article/front/article-meta/article-id[1]
return
  <article elements="{ count($clean//*) }" texts="{ count($clean//text()) }" most="{ max($clean//p/@n) }">{
    $clean/body/sec[1]/p[1]/string()
  }</article>
