(: The references as CSL-JSON, by way of the XML form of JSON. :)
declare function local:string($key as xs:string, $value as node()*) as element()? {
  $value[1] ! <fn:string key="{ $key }">{ translate(normalize-space(.), "/", " ") }</fn:string>
};

for $article in collection("articles")/article
order by $article/front/article-meta/article-id[1]
return
  <json>{
    xml-to-json(
      <fn:array>{
        for $citation in $article//element-citation
        return
          <fn:map>
            { local:string("id", $citation/../@id) }
            { local:string("title", $citation/article-title) }
            { local:string("container-title", $citation/source) }
            <fn:array key="author">{
              for $name in $citation/person-group/name
              return <fn:map>{ local:string("family", $name/surname), local:string("given", $name/given-names) }</fn:map>
            }</fn:array>
          </fn:map>
      }</fn:array>
    )
  }</json>
