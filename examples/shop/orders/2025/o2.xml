<order id="o2">
  <date>2025-06-17</date>
  <customer>c2</customer>
  <product>WICK</product>
  <quantity>400</quantity>
</order>
