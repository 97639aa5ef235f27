(:~ The node, if one of the IDs is its own. :)
declare function local:xql-pick($node as node()?, $ids as xs:string*) as node()? {
  $node[some $pick in $ids ! $local:xql-picks(.) satisfies local:xql-is(., $pick)]
};

(:~ The same for a node that may lie in one of some copies, each given as [copy, source]. :)
declare function local:xql-pick-copied($node as node()?, $ids as xs:string*, $copies as array(*)*) as node()? {
  $node[local:xql-pick(local:xql-original(., $copies), $ids)]
};

declare function local:xql-original($node as node()?, $copies as array(*)*) as node()? {
  let $source := head($copies[.(1) is root($node)]) ! .(2)
  return if (empty($source)) then $node else local:xql-original(
    fold-left(tail($node/ancestor-or-self::node()), $source, function($above, $step) {
      if ($step instance of attribute()) then $above/@*[node-name() eq node-name($step)]
      else $above/node()[count($step/preceding-sibling::node()) + 1]
    }),
    $copies
  )
};

(:~ Whether a search context holds a judged node. :)
declare function local:xql-judged($context as item()*, $ids as xs:string*, $copies as array(*)*) as xs:boolean {
  some $node in $context[. instance of node()] satisfies local:xql-pick-copied($node, $ids, $copies)
};

declare function local:xql-node($id as xs:string?) as node()* {
  (for $pick in $id ! $local:xql-picks(.)
   return $pick?document()/descendant-or-self::node()/(. | @*)[local:xql-is(., $pick)])/.
};

(:~ Whether a node is the one that a pick describes. Where the description fits several, that is
  : an error: a pick must never come to mean another node. :)
declare function local:xql-is($node as node(), $pick as map(*)) as xs:boolean {
  let $way := $node/ancestor-or-self::node()
  let $anchor := $way[count($way) - count($pick?path)]
  let $steps := subsequence($way, count($way) - count($pick?path) + 1)
  return $way[1] instance of document-node()
    and codepoint-equal(local:xql-kind($node), $pick?kind)
    and (empty($pick?content) or local:xql-fits($node, $pick?content))
    and exists($anchor) and local:xql-fits($anchor, $pick?anchor)
    and deep-equal($steps ! local:xql-position(.), $pick?path)
    and ($pick?anywhere or local:xql-same-document($way[1], $pick?document()))
    and (count($way[1]/descendant-or-self::node()[local:xql-fits(., $pick?anchor)]) eq 1
      or error(xs:QName("local:ambiguous"), "several nodes fit the ID " || $pick?id))
};

declare function local:xql-same-document($one as node(), $other as node()) as xs:boolean {
  let $uri := function($node) { replace(base-uri($node), "^file:/+", "/") }
  return $one is $other or (exists(base-uri($one)) and codepoint-equal($uri($one), $uri($other)))
};

(:~ A description is the name and the value of an ID attribute, or a kind, a length and a digest. :)
declare function local:xql-fits($node as node(), $description as array(*)) as xs:boolean {
  if (array:size($description) eq 0) then $node instance of document-node()
  else if (array:size($description) eq 2) then
    exists($node/@*[codepoint-equal(normalize-space(), $description(2))][codepoint-equal(local:xql-kind(.), $description(1))])
  else codepoint-equal(local:xql-kind($node), $description(1))
    and string-length(translate($node, " &#9;&#10;&#13;", "")) eq $description(2)
    and local:xql-digest($node) eq $description(3)
};

declare function local:xql-kind($node as node()) as xs:string {
  let $name := (("Q{" || namespace-uri($node) || "}")[namespace-uri($node)]) || local-name($node)
  return typeswitch ($node)
    case element() return $name
    case attribute() return "@" || $name
    case processing-instruction() return "?" || $name
    case text() return "text()"
    case comment() return "comment()"
    default return "/"
};

(:~ Among the siblings, without those that are only white space. :)
declare function local:xql-position($node as node()) as xs:integer {
  if ($node instance of attribute()) then 0
  else count($node/preceding-sibling::node()[not(. instance of text()) or normalize-space()]) + 1
};

(:~ Ignores indentation, prefixes and the order of attributes. :)
declare function local:xql-digest($node as node()) as xs:integer {
  let $is-parent := $node instance of element() or $node instance of document-node()
  let $parts := (
    string-to-codepoints(local:xql-kind($node)),
    0,
    if (not($is-parent)) then string-to-codepoints(normalize-space($node)) else (
      sum($node/@* ! local:xql-digest(.)) mod 9007199254740881,
      $node/node()[not(. instance of text()) or normalize-space()] ! local:xql-digest(.)
    ),
    1
  )
  return fold-left($parts, 7, function($sum, $part) { ($sum * 1021 + $part) mod 9007199254740881 })
};
