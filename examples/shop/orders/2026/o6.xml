<order id="o6">
  <date>2026-02-21</date>
  <customer>c3</customer>
  <product>ROPE</product>
</order>
