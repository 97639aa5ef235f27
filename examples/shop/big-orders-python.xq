(: The same with a program. Run it with --allow-procedures. :)

(:~ The unit price after the bulk discount, and the order's total. :)
declare Xext local:discount(
  $quantity as xs:integer,
  $list as xs:decimal,
  $threshold as xs:integer,
  $rate as xs:decimal,
  out $price,
  out $sum
) external "python3 discount.py";

for $c in collection("customers")/customer
let $big :=
  for $o in collection("orders")/order, $p in collection("products")/product
  Xcext $o add $o <discount><price/><sum/></discount>
    by {
      local:discount(
        $o/quantity,
        $p/price,
        $p/threshold,
        $p/rate,
        $o/discount/price,
        $o/discount/sum
      )
    }
  where $o/customer = $c/@id and $o/product = $p/code and $o/discount/sum/text() > 20000
  return <big>{ $o/date, $o/discount/* }</big>
where $big
return <customer name="{ $c/name }" total="{ sum($big/sum) }">{ $big }</customer>
