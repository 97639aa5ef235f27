<product>
  <code>WICK</code>
  <price>45.5</price>
  <threshold>500</threshold>
  <rate>25</rate>
</product>
