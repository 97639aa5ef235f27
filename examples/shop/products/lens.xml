<product>
  <code>LENS</code>
  <price>2500</price>
  <threshold>5</threshold>
  <rate>4</rate>
</product>
