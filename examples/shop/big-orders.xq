(: Each customer's orders of over 20,000 after the discount. :)
import module namespace shop = "urn:example:shop" at "discount.xqm";

for $c in collection("customers")/customer
let $big :=
  for $o in collection("orders")/order
  Xcext $o add $o doc("discount.xml")
    by { shop:discount($o/quantity, $o/product, $o/discount/price, $o/discount/sum) }
  where $o/customer = $c/@id and $o/discount/sum/text() > 20000
  return <big>{ $o/date, $o/discount/* }</big>
where $big
return <customer name="{ $c/name }" total="{ sum($big/sum) }">{ $big }</customer>
