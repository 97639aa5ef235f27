(: The length of sentences and the share of long words in each article. :)
declare function local:syllables($word as xs:string) as xs:integer {
  max((1, count(tokenize(lower-case($word), "[aeiouy]+")) - 1))
};

for $article in collection("articles")/article
let $sentences := $article/body/sec[position() le 2]//p ! tokenize(normalize-space(.), "[.!?]\s+")
let $words := $sentences ! tokenize(., "[^\p{L}]+")[. ne ""]
let $hard := $words[local:syllables(.) ge 3]
let $doi := $article/front//article-id[@pub-id-type eq "doi"]
where exists($words)
order by $doi
return
  <article doi="{ $doi }" sentence="{ round(count($words) div count($sentences), 1) }"
    hard="{ round(100 * count($hard) div count($words), 1) }"/>
