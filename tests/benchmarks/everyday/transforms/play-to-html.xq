(: The first act of each play as HTML. :)
declare namespace tei = "http://www.tei-c.org/ns/1.0";

declare function local:render($nodes as node()*) as item()* {
  for $node in $nodes
  return
    typeswitch ($node)
      case text() return $node
      case element(tei:div) return <section class="{ $node/@type }">{ local:render($node/node()) }</section>
      case element(tei:head) return
        element { "h" || count($node/ancestor::tei:div) } { local:render($node/node()) }
      case element(tei:sp) return <div id="{ $node/@xml:id }">{ local:render($node/*) }</div>
      case element(tei:speaker) return <b>{ normalize-space($node) }</b>
      case element(tei:l) return <span title="{ $node/@n }">{ local:render($node/node()) }</span>
      case element(tei:p) | element(tei:lg) return <p>{ local:render($node/node()) }</p>
      case element(tei:lb) return <br/>
      case element(tei:stage) return <i>[{ local:render($node/node()) }]</i>
      case comment() | processing-instruction() return ()
      default return local:render($node/node())
};

for $play in collection("plays")/tei:TEI
order by $play/@xml:id
return <article>{ local:render($play//tei:body/tei:div[@n = "1"]) }</article>
