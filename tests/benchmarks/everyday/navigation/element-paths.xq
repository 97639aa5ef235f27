(: An inventory of the paths that the articles use. :)
declare function local:path($node as node()) as xs:string {
  string-join($node/ancestor-or-self::*/name(), "/")
};

for $element in collection("articles")//*
group by $path := local:path($element)
order by $path
return
  <path uses="{ count($element) }" attributes="{ sort(distinct-values($element/@*/local-name())) }">{
    $path
  }</path>
