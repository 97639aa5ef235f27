(:~
 : Doc.
 :)
declare
  %rest:path("/a")
  %rest:GET
function local:f(
  $a, (: first :)
  $b (: second :)
) { (: why :)

  let $a := 1 (: one :)
  (: about
     b :)
  let $b := foo((: inline :) 1, 2 (: two :))

  return $a and (: x :)
    $b
  (: last :)
}; (: end :)

declare function local:g() { (: todo :) };
declare function local:h() {
  (: todo :)
};

if ($a) then (
  1, 2
) else (
  3
),
try {
  1
} catch * {
  2
},
try { 1 }
catch * { 2 },
doc("a")
  /a[1]
    [2]
  //b
  => foo()
  => bar(),
(
  1 (: a :)
  , 2 (: b :)
  , 3
),
for-each($some-long-sequence-name, function($item) {
  concat($item, "a rather long string to force", "the break")
}),
fold-left($a, (), function($a, $b) {
  $a + $b
}),
<div>
   Some <b>bold</b> text {
     for $x in 1 to 3
     return <i>{ $x }</i>
   } and
   <ul>
     <li>{ 1 }</li>
     <li/>
   </ul>
</div>,
insert node
  <a>
    <b/>
  </a>
into $x,
switch ($a)
  case 1 return
    for $x in 1
    return $x
  default return
    for $x in 1
    return $x,
$a[
  @aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa = "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb"
  and @ccccccccccccccccccccccc = 1
  or @d
],
doc("aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa")/bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb
  /ccccccccccccccccccccc/ddddddd[1]/e,
let $x := "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa" || $b
      || "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa" || $c,
    $y :=
      for $a in 1
      return 2
where $aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa
  and $bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb
  and $c
return map {
  "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa": map { "b": 1 },
  "ccccccccccccccccccccccccccccccccccccccccc": [1, 2, 3]
}
(: the end :)
