(: The people as CSV, with masked card numbers. :)
declare function local:quote($cell as xs:string?) as xs:string {
  if (matches($cell, '[",]')) then '"' || replace($cell, '"', '""') || '"' else string($cell)
};

declare function local:pad($text as xs:string?, $width as xs:integer) as xs:string {
  string-join((for $i in string-length($text) + 1 to $width return "0", $text))
};

<csv>{
  string-join(
    for $p in doc("auction.xml")/site/people/person
    let $mail := substring-after($p/emailaddress, "mailto:")
    let $cells := (
      replace($p/name, "^(\S+) (.+)$", "$2, $1"),
      lower-case($mail),
      tokenize($mail, "\.")[last()],
      translate($p/phone, "() ", ""),
      local:pad($p/address/zipcode, 5),
      replace($p/creditcard, "\d{4} ", "**** ")
    )
    return string-join($cells ! local:quote(.), ","),
    "&#10;"
  )
}</csv>
