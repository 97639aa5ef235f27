<?xml version="1.0" encoding="UTF-8"?>
<TEI xmlns="http://www.tei-c.org/ns/1.0">
  <teiHeader>
    <fileDesc>
      <titleStmt><title>Letter from Skerry Light</title></titleStmt>
      <publicationStmt><p>An invented example.</p></publicationStmt>
      <sourceDesc><p>No source.</p></sourceDesc>
    </fileDesc>
  </teiHeader>
  <text>
    <body>
      <opener><date when="1871-03-02"/><salute>Dear sister,</salute></opener>
      <p>The <rs type="ship">Petrel</rs> brought oil and flour at last. We had been nine days on biscuit.</p>
      <p>A storm took the lower rail on Sunday, and the sea came over the lantern twice.</p>
    </body>
  </text>
</TEI>
