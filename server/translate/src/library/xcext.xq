(:~ A copy of $node, with the filled template as the last child of $target.
  : Each leaf is [name, its path in the template], and perhaps a function that converts its value. :)
declare function local:xql-extend($node as node()?, $target as node()?, $template as node(),
  $procedure as function(*), $arguments as array(*), $leaves as array(*)*) as node()? {
  if (empty($target)) then $node ! local:xql-copy(., ., function($copied) { $copied/node() }) else
    let $top := document { $template/(self::* | self::document-node()/*) }
    let $values :=
      if (some $at in 1 to array:size($arguments) satisfies empty($arguments($at))) then ()
      else apply($procedure, $arguments) treat as map(*)
    let $text := function($leaf) {
      if (exists($values) and not(map:contains($values, $leaf(1)))) then
        error(xs:QName("local:procedure"), "the result has no entry " || $leaf(1))
      else
        let $value := $values ! .($leaf(1))
        return string-join(data(if (exists($value) and array:size($leaf) eq 3) then $leaf(3)($value) else $value), " ")
    }
    let $texts := map:merge($leaves ! map:entry(generate-id(exactly-one(.(2)($top))), $text(.)))
    let $graft := local:xql-copy($top/*, $leaves ! .(2)($top), function($leaf) { text { $texts(generate-id($leaf)) } })
    return local:xql-copy($node, $target, function($holder) { $holder/node(), $graft })
};

(:~ A copy in which $content gives what each of the nodes in $changed holds. :)
declare function local:xql-copy($node as node(), $changed as node()*, $content as function(*)) as node() {
  if (empty($changed/ancestor-or-self::node() intersect $node)) then $node else
    let $children := if (exists($changed intersect $node)) then $content($node)
      else $node/node() ! local:xql-copy(., $changed, $content)
    return typeswitch ($node)
      case attribute() return attribute { node-name($node) } { $children }
      case document-node() return document { $children }
      default return element { node-name($node) } {
        in-scope-prefixes($node) ! namespace { . } { namespace-uri-for-prefix(., $node) },
        $node/@* ! local:xql-copy(., $changed, $content),
        $children
      }
};
