(: Neighbouring lines whose last words end alike, by their ending. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function local:last-word($line) {
  tokenize(translate(lower-case($line), ".,;:!?—”", ""))[last()]
};

declare function local:ending($word) {
  substring($word, string-length($word) - 2)
};

for $speech in collection("plays")//tei:sp[count(tei:l) > 8]
let $words := $speech/tei:l/string(local:last-word(.))
for $i in 2 to count($words)
let $a := $words[$i - 1], $b := $words[$i]
where $a != $b and local:ending($a) = local:ending($b)
group by $ending := local:ending($a)
order by count($i) descending, $ending
return <rhyme ending="{ $ending }" couplets="{ count($i) }"/>
