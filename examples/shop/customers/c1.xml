<customer id="c1">
  <name>North Light</name>
</customer>
