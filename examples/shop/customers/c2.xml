<customer id="c2">
  <name>Harbour Stores</name>
</customer>
