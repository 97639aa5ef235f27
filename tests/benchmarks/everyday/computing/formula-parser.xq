(: Parses and evaluates a formula for each auction, in the manner of a generated parser: a table
   of character classes, and a state that is passed along as a sequence. :)
declare variable $local:CLASSES as xs:integer+ :=
  for $code in 1 to 127
  return
    if ($code ge 48 and $code le 57) then 1
    else if ($code eq 32) then 2
    else (index-of((43, 45, 42, 40, 41), $code) ! (. + 2), 0)[1];

(: A state is the token's class, its start, its end, and then the stack of values. :)
declare function local:class($input as xs:string, $at as xs:integer) as xs:integer {
  let $code := (string-to-codepoints(substring($input, $at, 1)), 0)[1]
  return if ($code eq 0) then 0 else $local:CLASSES[$code]
};

declare function local:digits($input as xs:string, $at as xs:integer) as xs:integer {
  if (local:class($input, $at) eq 1) then local:digits($input, $at + 1) else $at
};

declare function local:match($input as xs:string, $at as xs:integer) as xs:integer+ {
  let $class := local:class($input, $at)
  return
    if ($class eq 2) then local:match($input, $at + 1)
    else ($class, $at, if ($class eq 1) then local:digits($input, $at) else $at + 1)
};

declare function local:consume($class as xs:integer, $input as xs:string, $state as item()+) as item()+ {
  if ($state[1] ne $class) then error(xs:QName("local:syntax"), "unexpected token at " || $state[2])
  else (local:match($input, $state[3]), subsequence($state, 4))
};

declare function local:reduce($state as item()+, $value as xs:integer) as item()+ {
  subsequence($state, 1, count($state) - 2), $value
};

declare function local:factor($input as xs:string, $state as item()+) as item()+ {
  if ($state[1] eq 6) then
    let $state := local:consume(6, $input, $state)
    let $state := local:sum($input, $state)
    return local:consume(7, $input, $state)
  else (local:consume(1, $input, $state), xs:integer(substring($input, $state[2], $state[3] - $state[2])))
};

declare function local:product-1($input as xs:string, $state as item()+) as item()+ {
  if ($state[1] ne 5) then $state
  else
    let $state := local:consume(5, $input, $state)
    let $state := local:factor($input, $state)
    return local:product-1($input, local:reduce($state, $state[last() - 1] * $state[last()]))
};

declare function local:product($input as xs:string, $state as item()+) as item()+ {
  local:product-1($input, local:factor($input, $state))
};

declare function local:sum-1($input as xs:string, $state as item()+) as item()+ {
  if (not($state[1] = (3, 4))) then $state
  else
    let $sign := if ($state[1] eq 3) then 1 else -1
    let $state := local:consume($state[1], $input, $state)
    let $state := local:product($input, $state)
    return local:sum-1($input, local:reduce($state, $state[last() - 1] + $sign * $state[last()]))
};

declare function local:sum($input as xs:string, $state as item()+) as item()+ {
  local:sum-1($input, local:product($input, $state))
};

sum(
  for $auction in doc("auction.xml")//open_auction
  let $cents := $auction/(initial, bidder/increase) ! translate(., ".", "")
  let $formula := concat("(", string-join($cents, " + "), ") * ", $auction/quantity, " - 2 * (30 + 5)")
  return local:sum($formula, local:match($formula, 1))[last()]
)
