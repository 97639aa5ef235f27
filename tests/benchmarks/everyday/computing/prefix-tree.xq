(: A trie of the cited authors' names, in nested maps, for completing a prefix. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";

declare function local:insert($trie as map(*), $letters as xs:integer*) as map(*) {
  if (empty($letters)) then map:put($trie, "count", ($trie?count, 0)[1] + 1)
  else
    let $child := ($trie(head($letters)), map {})[1]
    return map:put($trie, head($letters), local:insert($child, tail($letters)))
};

declare function local:names($trie as map(*)?, $prefix as xs:string) as xs:string* {
  for $key in $trie ! map:keys(.)
  return
    if ($key instance of xs:string) then $prefix || " (" || $trie($key) || ")"
    else local:names($trie($key), $prefix || codepoints-to-string($key))
};

let $trie := fold-left(collection("articles")//surname, map {}, function($trie, $name) {
  local:insert($trie, string-to-codepoints($name))
})
for $prefix in ("B", "Ch", "Ma", "S", "Wa")
let $branch := fold-left(string-to-codepoints($prefix), $trie, function($node, $code) { $node?($code) })
return <complete prefix="{ $prefix }">{ string-join(sort(local:names($branch, $prefix)), ", ") }</complete>
