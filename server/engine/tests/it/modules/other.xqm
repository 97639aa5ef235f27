module namespace o = "urn:other";

import module namespace c = "urn:counter" at "counter-more.xqm";

declare variable $o:start := c:zero();
