<customer id="c3">
  <name>Pilot Station</name>
</customer>
