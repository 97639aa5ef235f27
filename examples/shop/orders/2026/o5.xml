<order id="o5">
  <date>2026-02-09</date>
  <customer>c2</customer>
  <product>WICK</product>
  <quantity>600</quantity>
</order>
