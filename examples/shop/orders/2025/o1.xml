<order id="o1">
  <date>2025-03-04</date>
  <customer>c1</customer>
  <product>ROPE</product>
  <quantity>200</quantity>
</order>
