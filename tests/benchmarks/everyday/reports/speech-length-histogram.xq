(: How many speeches have each length, in steps of five lines. :)
for $speech in collection("plays")//*:sp
let $length := count($speech//*:l)
where $length gt 0
group by $bucket := ($length - 1) idiv 5
order by $bucket
return
  <bucket from="{ $bucket * 5 + 1 }" speeches="{ count($length) }"
    mean="{ round(avg($length), 2) }" longest="{ max($length) }"/>
