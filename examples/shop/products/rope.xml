<product>
  <code>ROPE</code>
  <price>120</price>
  <threshold>100</threshold>
  <rate>10</rate>
</product>
