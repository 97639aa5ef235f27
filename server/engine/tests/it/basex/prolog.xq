(: What BaseX and xqlens both run before a case: it shows any value in one line. :)

declare function local:text($items as item()*) as xs:string {
  string-join(
    for $item in $items
    return
      typeswitch ($item)
        case node() return serialize($item, map { "method": "xml", "indent": false() })
        case map(*) return
          "{" || string-join(sort(map:keys($item)) ! (. || ":" || local:text($item(.))), ",") || "}"
        case array(*) return
          "[" || string-join((1 to array:size($item)) ! local:text($item(.)), "|") || "]"
        default return string($item),
    " "
  )
};

declare function local:show($case as function() as item()*) as xs:string {
  try {
    local:text($case())
    => replace("\\", "\\\\")
    => replace("\n", "\\n")
    => replace("\r", "\\r")
    => replace("\t", "\\t")
  } catch * {
    "error " || local-name-from-QName($err:code)
  }
};
