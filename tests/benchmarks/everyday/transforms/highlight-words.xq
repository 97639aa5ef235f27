(: Copies the speeches that name love or death, with those words marked. :)
declare default element namespace "http://www.tei-c.org/ns/1.0";

declare function local:mark($node as node(), $pattern as xs:string) as node()* {
  typeswitch ($node)
    case element() return
      element { node-name($node) } { $node/@n, for $child in $node/node() return local:mark($child, $pattern) }
    case text() return
      if (matches($node, $pattern, "i")) then
        for $part in analyze-string($node, $pattern, "i")/*
        return if ($part/self::fn:match) then <hi>{ string($part) }</hi> else text { $part }
      else $node
    default return ()
};

for $speech in collection("plays")//sp[contains(., "death")]
order by $speech/ancestor::TEI/@xml:id, $speech/@xml:id
return local:mark($speech, "death|love\w*")
