(: Counts the words of the stage directions in a map, with a fold. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";
declare namespace tei = "http://www.tei-c.org/ns/1.0";

let $words := collection("plays")//tei:stage ! tokenize(lower-case(.), "\W+")[.]
let $counts := fold-left($words, map {}, function($counts, $word) {
  map:put($counts, $word, if (map:contains($counts, $word)) then $counts($word) + 1 else 1)
})
let $ranked := sort(map:keys($counts), (), function($word) { -$counts($word), $word })
return $ranked[position() le 40] ! (. || " " || $counts(.))
