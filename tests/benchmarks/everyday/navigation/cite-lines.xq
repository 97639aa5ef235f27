(: Gives each line about a crown its play, act, scene, speaker and place in the scene. :)
declare default element namespace "http://www.tei-c.org/ns/1.0";

for $line in collection("plays")//l[contains(., "crown")]
let $speech := $line/ancestor::sp[1]
let $citation := string-join((
  $line/ancestor::TEI/teiHeader/fileDesc/titleStmt/title,
  $line/ancestor::div/@n,
  normalize-space($speech/speaker[1]),
  "speech " || count($speech/preceding-sibling::sp) + 1,
  "line " || count($line/preceding-sibling::l) + 1
), ", ")
order by $citation
return <cite>{ $citation }</cite>
