<?xml version="1.0" encoding="UTF-8"?>
<TEI xmlns="http://www.tei-c.org/ns/1.0">
  <teiHeader>
    <fileDesc>
      <titleStmt><title>Letter from North Harbour</title></titleStmt>
      <publicationStmt><p>An invented example.</p></publicationStmt>
      <sourceDesc><p>No source.</p></sourceDesc>
    </fileDesc>
  </teiHeader>
  <text>
    <body>
      <opener><date when="1872-01-07"/><salute>Dear brother,</salute></opener>
      <p>We saw your light from the hill all through the great storm, and it never failed. Storm or calm, the whole town steers by it.</p>
      <p>The <rs type="ship">Marigold</rs> is overdue, and <persName>Anna</persName> will not leave the quay.</p>
    </body>
  </text>
</TEI>
