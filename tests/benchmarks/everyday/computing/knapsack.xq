(: The happiest choice of sales within a budget, by dynamic programming over an array. :)
declare namespace array = "http://www.w3.org/2005/xpath-functions/array";

let $budget := 400
let $sales := doc("auction.xml")//closed_auction[type = "Featured"][price < 100]
let $best := fold-left(
  $sales,
  array { (0 to $budget) ! 0 },
  function($best as array(xs:integer), $sale as element()) as array(xs:integer) {
    let $cost := xs:integer(ceiling($sale/price))
    let $gain := xs:integer($sale/annotation/happiness)
    return array {
      for $money in 0 to $budget
      return
        if ($money lt $cost) then $best($money + 1)
        else max(($best($money + 1), $best($money - $cost + 1) + $gain))
    }
  }
)
return for $money in (50, 100, 200, 400) return array:get($best, $money + 1)
