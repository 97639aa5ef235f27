<order id="o4">
  <date>2026-01-12</date>
  <customer>c3</customer>
  <product>LENS</product>
  <quantity>3</quantity>
</order>
