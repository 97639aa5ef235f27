(: A general converter from XML to maps, and a question put to its result. :)
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";

declare function local:convert($element as element()) as item() {
  if (not($element/(* | @*))) then string($element)
  else
    map:merge((
      $element/@* ! map:entry("@" || name(), string()),
      for $child in $element/*
      group by $name := name($child)
      return map:entry($name, array { $child ! local:convert(.) })
    ))
};

let $people := doc("auction.xml")//people/person ! local:convert(.)
for $person in $people[?address?*?country?* = "United States"]
let $interests := $person?profile?*?interest?*?("@category")
where count($interests) > 2
return $person?name?1 || ": " || string-join($interests, " ")
