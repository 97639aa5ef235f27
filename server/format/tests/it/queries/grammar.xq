xquery version "3.1" encoding "UTF-8";
import module namespace a = "urn:a" at "a.xqm", "b.xqm";
import schema default element namespace "urn:s" at "s.xsd";
declare default function namespace "http://www.w3.org/2005/xpath-functions";
declare default collation "c";
declare base-uri "b";
declare construction strip;
declare ordering ordered;
declare default order empty least;
declare boundary-space strip;
declare copy-namespaces no-preserve, inherit;
declare revalidation lax;
declare decimal-format d NaN = "x" zero-digit = '0';
declare namespace p = "urn:p";
declare ft-option using stemming using language "en";
declare context item as document-node(element(a)) external := .;
declare option p:o "v";
declare %private variable $v as map(xs:string, array(*))? := map { "a": [1, 2], "b": array {} };

declare %rest:path("/a", 1) %rest:GET function p:f(
  $a as function(*),
  $b as (%a function(item()*, node()) as empty-sequence())+
) as element(*, xs:anyType?)* external;
declare updating function p:u($n) {
  insert nodes <a/> as first into $n,
  delete node $n/a,
  replace value of node $n with 1,
  rename node $n as "b"
};
declare Xext local:d($q as xs:integer, out $p) { map { "p": $q } };
declare Xext local:e(out $p) external "run";

for $a as item() allowing empty at $i score $s in //a[1][@b]/child::c/..//*:d/text(), $b in (/)
let score $t := 1, $u := --1
for tumbling window $w in 1 to 9 start $x at $y previous $z next $n when true() only end when $x > 1
Xcext $a add $a/b doc("t.xml") by { local:d($a/q, $a/p) }
where some $x in $a, $y in $b satisfies $x is $y or $x << $y and 1 != 2
group by $k := 1 collation "c", $b
stable order by $a descending empty greatest, $b
count $c
return (
  switch ($a)
    case 1 case 2 return 3
    default return 4,
  typeswitch ($a)
    case $e as element() | attribute(a) return 1
    default $d return 2,
  try { 1 div 0 } catch err:* | * { $err:code },
  if ($a) then 1 else if ($b) then 2 else (),
  $a => p:f(?, 1) => $f(),
  $a ! name() || "x",
  $m?a?1?*?("k"),
  $m[?a],
  p:f#2,
  %a function($x) as item() { $x }(1),
  1 instance of xs:int+,
  1 cast as xs:int?,
  $a treat as item(),
  1 castable as xs:int,
  a | b intersect c except d,
  validate lax { $a },
  (# p:x  y #) (#p:z#) { 1 },
  ordered { 1 },
  element e {
    attribute { "a" } { 1 },
    text {},
    comment { "c" },
    processing-instruction p { 1 },
    namespace n { "u" }
  },
  document { <a/> },
  <a b="{1+1} ""x""" c='&amp;'><!-- c --><?p  i?>{ 1 }<b>t{ $a }&#32;{{<![CDATA[ x ]]></b></a>,
  ``[a `{ $a, 1 }` b`{}`]``,
  a contains text { "a" } any word occurs at least 2 times
    ftand ftnot ("b" not in "c") using stop words ("a", "b") union at "u"
      using thesaurus (default, at "t" relationship "r" at most 2 levels) weight { 2 },
  a ftcontains "a" ftor (#p:x#) { "b" } ordered distance from 1 to 2 words same sentence at start
    without content b judgeRel ("a" "b") feedback,
  nexi(//a[about(.//t, +XML -"a b" c)], 0.5),
  copy $c := $a, $d := $b modify delete nodes $c/a return $c,
  $a transform with { () },
  invoke updating $f(1),
  update insert <a/> into $a,
  update value $a with 1,
  update delete $a,
  update rename $a as "b"
)
