(:~ What may go on a word: letters, digits, marks, and joiners that do not show. :)
declare variable $local:xql-letter := "[\p{L}\p{N}\p{M}&#xAD;&#x61C;&#x200C;-&#x200F;&#x2060;]";

(:~ Scripts that have no spaces give a word for each character, or each run of katakana. :)
declare function local:xql-words($text as xs:string) as xs:string* {
  let $alone := "&#xE01;-&#xE4F;&#xE81;-&#xECF;&#x1000;-&#x103F;&#x1780;-&#x17DF;&#x3006;&#x3007;"
    || "&#x3041;-&#x309F;&#x3400;-&#x9FFF;&#xF900;-&#xFAFF;&#x20000;-&#x3FFFF;"
  let $katakana := "&#x30A1;-&#x30FA;&#x30FC;-&#x30FF;&#x31F0;-&#x31FF;&#xFF66;-&#xFF9F;"
  let $spaced := if (not(matches($text, "[&#xE00;-&#x3FFFF;]"))) then $text
    else replace($text, "([" || $alone || "-[\p{M}]]|[" || $katakana || "]+)\p{M}*", " $0 ")
  for $run in tokenize($spaced, replace($local:xql-letter, "^\[", "[^") || "+")
  let $word := if (matches($run, "^[\p{L}\p{N}]")) then $run else replace($run, "^[^\p{L}\p{N}]+", "")
  where $word
  return lower-case(normalize-unicode(translate($word, "&#xAD;&#x61C;&#x200C;&#x200D;&#x200E;&#x200F;&#x2060;", "")))
};

declare function local:xql-stem($word as xs:string) as xs:string {
  ($local:xql-stems($word), $word)[1]
};

(:~ The text nodes that count. :)
declare function local:xql-leaves($node as node()) as text()* {
  $node/descendant-or-self::text()[normalize-space()]
};

(:~ The text below a node, with a space where a tag ends a word and a tab before each leaf.
  : $content tells what the children stand in: 0 for blocks, 1 for parts of a paragraph. :)
declare function local:xql-flatten($node as node(), $content as xs:integer) as xs:string* {
  let $is-running := exists($node/text()[normalize-space()])
  let $filled := $node/(* | text())[string()]
  let $first := head($filled), $last := $filled[last()]
  for $child in $node/(* | text())
  return if ($child instance of text()) then local:xql-leaf-text($child) else
    let $name := local-name($child)
    let $is := function($names) { some $one in $names satisfies codepoint-equal($one, lower-case($name)) }
    let $edges :=
      if ($local:xql-markup($name) = 1) then ["", 1, ""]
      else if ($local:xql-markup($name) = 0) then [" ", 0, " "]
      else if ($is(("p", "para"))) then [" ", 1, " "]
      else if (not(string($child))) then
        if (codepoint-equal($child/@break, "no")) then ["", 1, ""] else [" ", 1, " "]
      else if ($is-running) then ["", 1, ""]
      else if ($content eq 1) then [" "[not($child is $first)], 1, " "[not($child is $last)]]
      else [" ", if ($is(("l", "line", "s", "w"))) then 1 else 0, " "]
    return ($edges(1), local:xql-flatten($child, $edges(2)), $edges(3))
};

declare function local:xql-leaf-text($text as text()) as xs:string {
  if (normalize-space($text)) then "&#9;" || translate($text, "&#9;&#x2BC;", "  ") else " "
};

(:~ Whether the text of leaf number $at ends inside a word. :)
declare function local:xql-ends-in-word($texts as array(*), $at as xs:integer) as xs:boolean {
  $at ge 1 and matches(substring($texts($at), string-length($texts($at))), $local:xql-letter) and (
    matches($texts($at), "[\p{L}\p{N}]" || $local:xql-letter || "*$")
    or (matches($texts($at), "^" || $local:xql-letter || "+$") and local:xql-ends-in-word($texts, $at - 1))
  )
};

(:~ The letters that leaf number $at and those after it add to a word that has begun. :)
declare function local:xql-rest-of-word($texts as array(*), $at as xs:integer) as xs:string {
  if ($at gt array:size($texts) or not(matches($texts($at), "^" || $local:xql-letter))) then "" else
    let $run := replace($texts($at), "^(" || $local:xql-letter || "+).*$", "$1", "s")
    return $run || (local:xql-rest-of-word($texts, $at + 1)[codepoint-equal($run, $texts($at))])
};

(:~ For each leaf of a tree: its words, and whether it begins inside a word of an earlier one. :)
declare function local:xql-read($root as node()) as map(*)* {
  let $flat := if ($root instance of text()) then local:xql-leaf-text($root) else
    local:xql-flatten($root, local:xql-root-content($root))
  let $texts := array { tail(tokenize(string-join($flat), "&#9;")) }
  for $leaf at $at in local:xql-leaves($root)
  let $is-cut := local:xql-ends-in-word($texts, $at - 1) and matches($texts($at), "^" || $local:xql-letter)
  let $own := if ($is-cut) then replace($texts($at), "^" || $local:xql-letter || "+", "") else $texts($at)
  let $rest := if ($own and local:xql-ends-in-word($texts, $at)) then local:xql-rest-of-word($texts, $at + 1) else ""
  return map:entry(generate-id($leaf), local:xql-count(local:xql-words($own || $rest), $is-cut))
};

(:~ A root element stands in itself. :)
declare function local:xql-root-content($root as node()) as xs:integer {
  let $name := local-name($root)
  return ($local:xql-markup($name), if (matches($name, "^(p|para|l|line|s|w)$", "i")) then 1 else 0)[1]
};

(:~ A leaf: the stems of its words in a row, and each term's count over the largest count. :)
declare function local:xql-count($words as xs:string*, $is-cut as xs:boolean) as map(*) {
  let $terms := $words[not($local:xql-stop-words(.))] ! map:entry(local:xql-stem(.), 1)
  let $counts := map:merge($terms, map { "duplicates": "combine" })
  let $most := max(map:for-each($counts, function($term, $ones) { count($ones) }))
  return map {
    "stems": $words ! local:xql-stem(.),
    "is-cut": $is-cut,
    "tf": map:merge(map:for-each($counts, function($term, $ones) {
      map:entry($term, xs:double(count($ones)) div $most)
    }))
  }
};
