(: Pairs of authors who are cited together more than once. :)
for $group in collection("articles")//ref//person-group
let $names := $group/name[position() <= 12]/concat(surname, " ", given-names)
for $a at $i in $names, $b in subsequence($names, $i + 1)
group by $first := min(($a, $b)), $second := max(($a, $b))
let $papers := count($group)
where $papers ge 2
order by $papers descending, $first, $second
return <pair papers="{ $papers }">{ $first } and { $second }</pair>
