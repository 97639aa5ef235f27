(: Writes a first query on a document: its namespaces, and a path to the root's children. :)

declare function local:literal($text as xs:string) as xs:string {
  '"' || $text => replace("&amp;", "&amp;amp;") => replace('"', '""') || '"'
};

(: Adds a namespace under the document's own prefix if that is free, else under a numbered one. :)
declare function local:bind($prefixes as map(*), $name as xs:QName) as map(*) {
  let $uri := string(namespace-uri-from-QName($name))
  let $own := prefix-from-QName($name)
  let $taken := ($prefixes?*, "mf", "fn", "xs", "local")
  let $numbered := (1 to count($taken) + 1) ! (($own, "ns")[1] || .)
  return
    if ($uri = "" or map:contains($prefixes, $uri)) then $prefixes
    else map:put($prefixes, $uri, ($own, $numbered)[not(. = $taken)][1])
};

declare function local:starter($file as xs:string) as xs:string {
  let $root := doc($file)/*
  let $default := if (contains(name($root), ":")) then "" else string(namespace-uri($root))
  let $names := distinct-values((
    $root/descendant-or-self::*[namespace-uri() != $default] ! node-name(),
    $root/descendant-or-self::*/@*[namespace-uri() and not(starts-with(name(), "xml:"))] ! node-name()
  ))
  let $prefixes := fold-left($names, map {}, local:bind#2)
  let $prolog := (
    $default[.] ! ("declare default element namespace " || local:literal(.) || ";"),
    sort(map:for-each($prefixes, function($uri, $prefix) {
      "declare namespace " || $prefix || " = " || local:literal($uri) || ";"
    }))
  )
  let $prefix := if ($default) then () else $prefixes(string(namespace-uri($root)))
  let $path := "doc(" || local:literal($file) || ")/" || string-join(($prefix, local-name($root)), ":") || "/*"
  return string-join(($prolog, ""[exists($prolog)], $path), "&#10;")
};

local:starter("FILE_NAME")
