(: Checks card numbers by Luhn's rule, and spreads the people over shards by a hash. :)
declare function local:luhn($number as xs:string) as xs:boolean {
  let $digits := reverse(string-to-codepoints(translate($number, " ", ""))) ! (. - 48)
  return sum(
    for $digit at $i in $digits
    let $value := if ($i mod 2 = 0) then $digit * 2 else $digit
    return $value idiv 10 + $value mod 10
  ) mod 10 = 0
};

declare function local:hash($text as xs:string, $i as xs:integer, $hash as xs:integer) as xs:integer {
  if ($i > string-length($text)) then $hash
  else local:hash($text, $i + 1, ($hash * 31 + string-to-codepoints(substring($text, $i, 1))) mod 1000003)
};

for $person in doc("auction.xml")/site/people/person
group by $shard := local:hash($person/name || $person/emailaddress, 1, 7) mod 16
order by $shard
return <shard n="{ $shard }" people="{ count($person) }" valid="{ count($person/creditcard[local:luhn(.)]) }"/>
