(: Turns the speakers' labels into headings and file names. :)
declare default element namespace "http://www.tei-c.org/ns/1.0";

declare function local:capitalize($word as xs:string?) as xs:string {
  concat(upper-case(substring($word, 1, 1)), lower-case(substring($word, 2)))
};

declare function local:trim($text as xs:string?) as xs:string {
  replace(replace($text, "\s+$", ""), "^\s+", "")
};

declare function local:slug($text as xs:string) as xs:string {
  $text => normalize-unicode("NFD") => replace("[^A-Za-z0-9]+", "-") => lower-case()
};

let $headings :=
  for $speaker in collection("plays")//speaker
  return string-join(for $word in tokenize(local:trim($speaker), " ") return local:capitalize($word), " ")
for $heading in distinct-values($headings)
order by $heading
return <a href="{ encode-for-uri(local:slug($heading)) }.html">{ $heading }</a>
