(:~ Scores travel as pairs: [item, score]. These items all score 1. :)
declare function local:xql-graded($items as item()*) as array(*)* {
  $items ! [., 1e0]
};

declare function local:xql-items($pairs as array(*)*) as item()* {
  $pairs ! .(1)
};

(:~ The t-norm. Every norm treats 1 alike. :)
declare function local:xql-both($x as xs:double, $y as xs:double) as xs:double {
  if ($x ge 1) then $y else if ($y ge 1) then $x else local:xql-t-norm($x, $y)
};

(:~ The s-norm of some scores; nothing if there are none. :)
declare function local:xql-any($scores as xs:double*) as xs:double? {
  fold-left(tail($scores), head($scores), function($x, $y) {
    if ($x ge 1 or $y ge 1) then 1e0 else local:xql-s-norm($x, $y)
  })
};

(:~ What a score variable binds. :)
declare function local:xql-score($pairs as array(*)*) as xs:double {
  let $items := local:xql-items($pairs)
  return if (empty($items) or ($items instance of xs:boolean and not($items))) then 0e0
    else local:xql-any($pairs ! .(2))
};

(:~ A condition's verdict is its score if it is true, and nothing if it is false. :)
declare function local:xql-when($value as item()*) as xs:double? {
  if ($value) then 1e0 else ()
};

(:~ The verdict of a predicate, which may give a position. :)
declare function local:xql-when-at($value as item()*, $position as xs:integer) as xs:double? {
  local:xql-when(if ($value instance of xs:numeric) then $value eq $position else $value)
};

declare function local:xql-verdict($pairs as array(*)*) as xs:double? {
  if (local:xql-items($pairs)) then local:xql-any($pairs ! .(2)) else ()
};

declare function local:xql-holds($verdict as xs:double?) as xs:boolean {
  exists($verdict)
};

declare function local:xql-truth($verdict as xs:double?) as array(*) {
  [exists($verdict), ($verdict, 1e0)[1]]
};

(:~ Keeps the pairs that pass. $judge gives a verdict in an array for each of their items. :)
declare function local:xql-filter($pairs as array(*)*, $judge as function(*)) as array(*)* {
  for-each-pair($pairs, $judge(local:xql-items($pairs)), function($pair, $verdict) {
    for $score in $verdict(1) return [$pair(1), local:xql-both($pair(2), $score)]
  })
};

(:~ The same, where positions count among the nodes of one parent. :)
declare function local:xql-filter-siblings($pairs as array(*)*, $judge as function(*)) as array(*)* {
  local:xql-merge(
    for $pair in $pairs
    group by $parent := generate-id($pair(1)/..) collation "http://www.w3.org/2005/xpath-functions/collation/codepoint"
    return local:xql-filter($pair, $judge)
  )
};

(:~ Passes scores on. $reach gives the pairs that each item leads to, in an array. :)
declare function local:xql-map($pairs as array(*)*, $reach as function(*)) as array(*)* {
  for-each-pair($pairs, $reach(local:xql-items($pairs)), function($pair, $reached) {
    for $next in $reached(1) return [$next(1), local:xql-both($pair(2), $next(2))]
  })
};

declare function local:xql-step($pairs as array(*)*, $reach as function(*)) as array(*)* {
  local:xql-merge(local:xql-map($pairs, $reach))
};

(:~ Document order. A node that several routes reach stays once, with their s-norm. :)
declare function local:xql-merge($pairs as array(*)*) as array(*)* {
  let $items := local:xql-items($pairs)
  return if (not($items instance of node()*)) then $pairs else
    let $routes := local:xql-routes($pairs)
    for $node in $items/.
    return [$node, local:xql-any($routes(generate-id($node)))]
};

declare function local:xql-routes($pairs as array(*)*) as map(*) {
  map:merge($pairs ! map:entry(generate-id(.(1)), .(2)), map { "duplicates": "combine" })
};

declare function local:xql-intersect($left as array(*)*, $right as array(*)*) as array(*)* {
  let $routes := local:xql-routes($right)
  for $pair in local:xql-merge($left), $score in local:xql-any($routes(generate-id($pair(1))))
  return [$pair(1), local:xql-both($pair(2), $score)]
};

declare function local:xql-except($left as array(*)*, $right as node()*) as array(*)* {
  let $routes := local:xql-routes(local:xql-graded($right))
  return local:xql-merge($left)[empty($routes(generate-id(.(1))))]
};

(:~ The nodes that reach a threshold, or fall short of it only by rounding. :)
declare function local:xql-at-least($pairs as array(*)*, $least as xs:double) as array(*)* {
  local:xql-merge($pairs)[(.(1) treat as node()) and .(2) ge $least * (1 - 1e-12)]
};
