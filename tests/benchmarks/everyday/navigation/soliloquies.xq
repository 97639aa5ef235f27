(: Long speeches that follow an exit and end their scene, or come before an entrance. :)
declare default element namespace "http://www.tei-c.org/ns/1.0";

for $speech in collection("plays")//sp
  [preceding-sibling::*[1][self::stage/@type = "exit" or child::*[last()]/@type = "exit"]]
  [not(following-sibling::sp) or following-sibling::*[1]/@type = "entrance"]
  [l[10]]
order by $speech/@who, $speech/@xml:id
return <soliloquy who="{ $speech/@who }">{ normalize-space($speech/l[1]) }</soliloquy>
