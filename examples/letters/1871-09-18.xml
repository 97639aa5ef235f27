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
      <opener><date when="1871-09-18"/><salute>Dear sister,</salute></opener>
      <p>No storm since June. I have whitewashed all that stands still, and read your letter until it came apart.</p>
      <p>Tell mother that the <rs type="ship">Petrel</rs> will carry a parcel for nothing, if it is small.</p>
    </body>
  </text>
</TEI>
