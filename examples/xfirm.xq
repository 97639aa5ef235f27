(: Paragraphs about a storm or a ship, in the letters from the light. No namespace is needed. :)
mf:xfirm(collection("letters"), '//TEI("Skerry Light") //ec:[p(storm Petrel)]')
