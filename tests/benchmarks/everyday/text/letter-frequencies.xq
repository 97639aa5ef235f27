(: How often each letter occurs in the songs and other groups of lines. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

let $text := lower-case(string-join(collection("plays")//tei:lg/tei:l, " "))
for $code in string-to-codepoints($text)
let $letter := codepoints-to-string($code)
where matches($letter, "\p{L}")
group by $letter
order by $letter
return $letter || "=" || count($code)
