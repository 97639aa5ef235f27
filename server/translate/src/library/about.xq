(:~ The leaves of some trees, and the ief of each term among them. :)
declare function local:xql-corpus($roots as node()*) as map(*) {
  let $leaves := map:merge($roots ! local:xql-read(.))
  let $all := xs:double(map:size($leaves))
  let $holders := map:merge(
    map:for-each($leaves, function($id, $leaf) { map:keys($leaf?tf) ! map:entry(., 1) }),
    map { "duplicates": "combine" }
  )
  return map {
    "roots": map:merge($roots ! map:entry(generate-id(.), .)),
    "leaves": $leaves,
    "ief": map:merge(map:for-each($holders, function($term, $ones) {
      map:entry($term, if ($all eq 1) then 1e0 else math:log($all div count($ones)) div math:log($all))
    }))
  }
};

(:~ The first of $corpora that holds a node, or else a corpus of its tree alone. :)
declare function local:xql-home($node as node(), $corpora as map(*)*) as map(*) {
  let $known := $corpora[map:contains(?roots, generate-id(root($node)))]
  return if (exists($known)) then head($known) else local:xql-corpus(root($node))
};

(:~ One corpus for all the documents and collections that a path starts from. :)
declare function local:xql-pool($start as item()*, $corpora as map(*)*) as map(*)? {
  let $roots := $start[. instance of node()]/root()
  let $homes := $corpora[some $root in $roots satisfies map:contains(?roots, generate-id($root))]
  let $all := $roots | $homes?roots?*
  return if (count($homes) eq 1 and map:size($homes?roots) eq count($all)) then $homes
    else local:xql-corpus($all)
};

(:~ The verdict on some nodes. Each key is [sign, terms], or [sign, terms, the stems of a phrase]. :)
declare function local:xql-topic($nodes as node()*, $keys as array(*)*, $corpora as map(*)*) as xs:double? {
  local:xql-any($nodes ! local:xql-degree(., $keys, local:xql-home(., $corpora))[. gt 0])
};

(:~ The leaves below a node, each with what is left of its weights after the means on the way. :)
declare function local:xql-shares($node as node(), $share as xs:double, $corpus as map(*)) as array(*)* {
  if ($node instance of text()) then $corpus?leaves(generate-id($node)) ! [., $share]
  else if (not($node instance of element() or $node instance of document-node())) then
    [local:xql-count(local:xql-words($node), false()), $share]
  else if (not($local:xql-options?mean)) then
    $node/descendant::text() ! $corpus?leaves(generate-id(.)) ! [., $share]
  else
    let $children := $node/(* | text()[normalize-space()])
    let $part := $share div count($children)
    return $children ! local:xql-shares(., $part, $corpus)
};

declare function local:xql-fuse($weights as xs:double*) as xs:double {
  if ($local:xql-options?mean) then sum($weights, 0e0) else (local:xql-any($weights[. ne 0]), 0e0)[1]
};

declare function local:xql-has-phrase($node as node(), $leaves as map(*)*, $phrase as xs:string, $corpus as map(*))
  as xs:boolean {
  let $before := if (not(head($leaves)?is-cut)) then () else
    (head(local:xql-leaves($node))/preceding::text() ! $corpus?leaves(generate-id(.))?stems)[last()]
  let $fold := function($stems) { lower-case(upper-case(" " || string-join($stems, " ") || " ")) }
  return contains($fold(($before, $leaves?stems)), $fold($phrase),
    "http://www.w3.org/2005/xpath-functions/collation/codepoint")
};

(:~ The likeness of a node's vector of term weights to that of the keys. :)
declare function local:xql-degree($node as node(), $keys as array(*)*, $corpus as map(*)) as xs:double {
  let $shares := local:xql-shares($node, 1e0, $corpus)
  let $leaves := $shares ! .(1)
  let $ief := function($term) { if ($local:xql-options?ief) then ($corpus?ief($term), 0e0)[1] else 1e0 }
  let $holds := function($key) {
    if (array:size($key) eq 3) then local:xql-has-phrase($node, $leaves, $key(3), $corpus)
    else some $leaf in $leaves satisfies map:contains($leaf?tf, $key(2))
  }
  let $terms := function($keys) { map:keys(map:merge($keys ! .(2) ! map:entry(., 1))) }
  let $wanted := $keys[.(1) ge 0]
  let $product := sum(
    for $term in $terms($wanted[$holds(.)])
    return $ief($term) * local:xql-fuse($shares ! (.(1)?tf($term) * $ief($term) * .(2))),
    0e0
  )
  return if ($product eq 0 or exists($keys[.(1) ne 0][$holds(.) ne (.(1) eq 1)])) then 0e0 else
    let $query := $terms($wanted) ! $ief(.)
    let $divisor := if (not($local:xql-options?cosine)) then sum($query) else
      let $weights := map:merge(
        for $share in $shares
        return map:for-each($share(1)?tf, function($term, $tf) { map:entry($term, $tf * $ief($term) * $share(2)) }),
        map { "duplicates": "combine" }
      )
      let $own := map:for-each($weights, function($term, $parts) { local:xql-fuse($parts) })
      return math:sqrt(sum($query ! (. * .)) * sum($own ! (. * .)))
    return min(($product div $divisor, 1e0))
};
