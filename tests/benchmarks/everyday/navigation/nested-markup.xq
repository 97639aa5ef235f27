(: Where emphasis occurs in the auction site, and how deeply it is nested. :)
let $site := doc("auction.xml")/site
for $node in $site/descendant::*[self::keyword or self::emph or self::bold][not(*)]
let $depth := count($node/ancestor::listitem)
let $owner := $node/ancestor::*[@id or self::closed_auction][1]
group by $kind := local-name($owner), $parent := name($node/..)
order by $kind, $parent
return
  <markup in="{ $kind }" parent="{ $parent }" count="{ count($node) }" owners="{ count($owner/.) }"
    deepest="{ max($depth) }"/>
