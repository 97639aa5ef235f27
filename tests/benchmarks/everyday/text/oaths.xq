(: Lines that swear by something, by what they swear by. :)
let $pattern := "^.*?[Bb]y (my|thy|this|our) (\w+).*$"
for $line in collection("plays")//*:l
where matches($line, "[Bb]y (my|thy|this|our) \w+")
group by $oath := lower-case(replace(normalize-space($line), $pattern, "$2"))
order by count($line) descending, $oath
return concat($oath, ": ", count($line))
