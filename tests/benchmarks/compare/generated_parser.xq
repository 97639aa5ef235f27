(: The part of a generated parser that is the same for every grammar. See generated_parser.py. :)

(: The places in the state. The trees made so far come after `failure`. :)
declare variable $p:done as xs:integer := 1;
declare variable $p:next as xs:integer := 2;
declare variable $p:from as xs:integer := 3;
declare variable $p:to as xs:integer := 4;
declare variable $p:failure as xs:integer := 5;

(: The longest token at `$from`: its code, start and end. The code is -1 if there is none. :)
declare function p:scan(
  $input as xs:string, $from as xs:integer, $at as xs:integer, $state as xs:integer,
  $token as xs:integer, $to as xs:integer
) as xs:integer+ {
  let $point := (string-to-codepoints(substring($input, $at, 1)), 0)[1]
  let $class := if ($point < 128) then $p:CLASS[$point + 1] else $p:OTHER
  let $state := $p:MOVE[$class * $p:STATES + $state + 1]
  let $accepted := $p:ACCEPT[$state + 1]
  return
    if ($state eq 0) then ($token, $from, min(($to, string-length($input) + 1)))
    else if ($accepted > 0) then p:scan($input, $from, $at + 1, $state, $accepted, $at + 1)
    else p:scan($input, $from, $at + 1, $state, $token, $to)
};

declare function p:token($input as xs:string, $from as xs:integer) {
  let $found := p:scan($input, $from, $from, 0, -1, $from)
  return if ($found[1] = 1) then p:token($input, $found[3]) else $found
};

declare function p:peek($input as xs:string, $state as item()+) as item()+ {
  if ($state[$p:next] != 0) then $state
  else
    let $found := p:token($input, $state[$p:done])
    return ($state[$p:done], $found, subsequence($state, $p:to + 1))
};

declare function p:keep-space($input as xs:string, $state as item()+) as item()+ {
  let $from := $state[$p:done]
  let $to := $state[$p:from]
  return
    if ($from = $to) then $state
    else ($to, subsequence($state, $p:next), text { substring($input, $from, $to - $from) })
};

declare function p:shift($token as xs:integer, $input as xs:string, $state as item()+) as item()+ {
  if ($state[$p:failure]) then $state
  else if ($state[$p:next] = $token) then (
    $state[$p:to], 0, 0, 0,
    subsequence($state, $p:failure),
    let $from := $state[$p:done]
    let $to := $state[$p:from]
    where $from ne $to
    return text { substring($input, $from, $to - $from) },
    let $name := if ($token > 5) then "TOKEN" else ("Space", "Name", "Number", "String", "End")[$token]
    return element { $name } { substring($input, $state[$p:from], $state[$p:to] - $state[$p:from]) }
  )
  else (
    subsequence($state, 1, $p:failure - 1),
    element failure { attribute at { $state[$p:from] }, attribute expected { $token } },
    subsequence($state, $p:failure + 1)
  )
};

declare function p:wrap($state as item()+, $name as xs:string, $height as xs:integer) as item()+ {
  subsequence($state, 1, $height),
  element { $name } { subsequence($state, $height + 1) }
};

declare function p:parse($input as xs:string) as element() {
  let $state := p:read-Program($input, (1, 0, 0, 0, false()))
  return if ($state[$p:failure]) then $state[$p:failure] else $state[$p:failure + 1]
};
