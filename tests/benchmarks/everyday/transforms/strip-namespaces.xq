(: Copies the last act of each play without its namespace and identifiers. :)
declare function local:strip($element as element()) as element() {
  element { local-name($element) } {
    $element/@*[name() != "xml:id"],
    for $child in $element/node()
    return if ($child instance of element()) then local:strip($child) else $child
  }
};

for $play in collection("plays")/*
order by $play/@xml:id
return local:strip($play//*:body/*:div[last()])
