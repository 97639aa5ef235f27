(: The articles as Markdown. :)
declare function local:children($node) {
  string-join($node/node() ! local:markdown(.))
};

declare function local:markdown($node) {
  if ($node instance of text()) then string($node)
  else
    switch (local-name($node))
      case "title" return
        string-join($node/ancestor::sec ! "#") || " " || local:children($node) || "&#10;&#10;"
      case "p" return local:children($node) || "&#10;&#10;"
      case "italic" return "*" || local:children($node) || "*"
      case "bold" return "**" || local:children($node) || "**"
      case "sup" case "sub" return "^" || local:children($node) || "^"
      case "xref" return "[" || local:children($node) || "](#" || $node/@rid || ")"
      case "tr" return "| " || string-join($node/*/local:children(.), " | ") || " |&#10;"
      case "object-id" case "math" return ""
      default return local:children($node)
};

for $article in collection("articles")/article
order by $article/front/article-meta/article-id[1]
return <markdown>{ local:markdown($article/body) }</markdown>
