(: Sales by month and kind of auction, with a subtotal for each year. :)
declare function local:date($text as xs:string) as xs:date {
  let $parts := tokenize($text, "/")
  return xs:date(string-join(($parts[3], $parts[1], $parts[2]), "-"))
};

<sales>{
  for $sale in doc("auction.xml")/site/closed_auctions/closed_auction
  group by $year := year-from-date(local:date($sale/date))
  order by $year
  return
    <year n="{ $year }" total="{ sum($sale/price ! xs:decimal(.)) }">{
      for $s in $sale
      let $amount := xs:decimal($s/price) * xs:integer($s/quantity)
      group by $month := month-from-date(local:date($s/date)), $type := data($s/type)
      order by $month, $type
      return
        <month n="{ $month }" type="{ $type }" sales="{ count($s) }">{
          format-number(sum($amount), "#,##0.00")
        }</month>
    }</year>
}</sales>
