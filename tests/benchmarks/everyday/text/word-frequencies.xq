(: The hundred commonest long words in the verse of the first acts. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare variable $stop-words := ("shall", "would", "their", "there", "which", "these", "should");

(
  for $line in collection("plays")//tei:div[@type = "act"][@n = "1"]//tei:l
  for $word in tokenize(lower-case($line), "[^\p{L}’]+")
  where string-length($word) > 4 and not($word = $stop-words)
  group by $word
  order by count($line) descending, $word
  return $word || " " || count($line)
)[position() <= 100]
