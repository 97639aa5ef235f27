<order id="o3">
  <date>2025-11-30</date>
  <customer>c1</customer>
  <product>LENS</product>
  <quantity>10</quantity>
</order>
