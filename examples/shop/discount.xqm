module namespace shop = "urn:example:shop";

(:~ The unit price after the bulk discount, and the order's total. :)
declare Xext shop:discount($quantity as xs:integer, $code as xs:string, out $price, out $sum) {
  let $p := collection("products")/product[code = $code]
  let $price := $p/price * (if ($quantity > $p/threshold) then 1 - $p/rate div 100 else 1)
  return map { "price": $price, "sum": $price * $quantity }
};
