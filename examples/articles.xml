<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented journal of coastal studies. -->
<articles>
  <article id="a1" year="2011">
    <title id="t1">Counting harbour porpoises from the ferry</title>
    <author>Okafor</author>
    <abstract>Volunteers on the morning ferry logged every sighting for two summers. The counts rise with the spring tide and fall in fog.</abstract>
    <references>
      <reference id="r1" year="2004">Transect counts from moving platforms</reference>
      <reference id="r2" year="1998">Tides and the feeding of small whales</reference>
    </references>
  </article>
  <article id="a2" year="2013">
    <title id="t2">Reading old tide tables as XML</title>
    <author>Silva</author>
    <author>Lindqvist</author>
    <abstract>We transcribed ninety years of harbour tide tables. The markup keeps each clerk's corrections beside the figure they replace.</abstract>
    <references>
      <reference id="r3" year="2009">A grammar for ledgers</reference>
      <reference id="r4" year="2001">Sea level in the port archives</reference>
    </references>
  </article>
  <article id="a3" year="2014">
    <title id="t3">Salt marsh after the storm</title>
    <author>Lindqvist</author>
    <abstract>The storm of that winter cut the marsh in two. Three years on, the tide has filled the breach with silt and samphire.</abstract>
    <references>
      <reference id="r5" year="2007">How marshes heal</reference>
    </references>
  </article>
  <article id="a4" year="2016">
    <title id="t4">XML for lighthouse logbooks</title>
    <author>Silva</author>
    <abstract>A keeper's logbook mixes weather, ships and private grief. One XML schema holds all three, and a query can pull out every storm.</abstract>
    <references>
      <reference id="r6" year="1995">The keepers' own words</reference>
      <reference id="r7" year="2010">Mixed content in practice</reference>
      <reference id="r8" year="2012">Weather before instruments</reference>
    </references>
  </article>
  <article id="a5" year="2017">
    <title id="t5">Why the herring left</title>
    <author>Okafor</author>
    <author>Brandt</author>
    <abstract>Catch records and water temperature tell one story: the shoals moved north a decade before the fleet noticed.</abstract>
    <references>
      <reference id="r9" year="1989">Landings of the northern fleet</reference>
      <reference id="r10" year="2015">Warm years at sea</reference>
    </references>
  </article>
  <article id="a6" year="2019">
    <title id="t6">Searching XML without knowing its schema: XML retrieval for archivists</title>
    <author>Brandt</author>
    <abstract>Archivists know the passage they want but not the element that holds it. Ranked search lets them point at it instead.</abstract>
    <references>
      <reference id="r11" year="2003">Relevance feedback, revisited</reference>
      <reference id="r12" year="2016">Finding aids and their readers</reference>
    </references>
  </article>
  <article id="a7" year="2020">
    <title id="t7">A storm glass on trial</title>
    <author>Silva</author>
    <abstract>We watched the crystals of a storm glass for a year. They follow the warmth of the room, and foretell no storm at all.</abstract>
    <references>
      <reference id="r13" year="2008">Instruments that never worked</reference>
    </references>
  </article>
  <article id="a8" year="2022">
    <title id="t8">Shipwrecks on a map, from XML to chart</title>
    <author>Silva</author>
    <author>Okafor</author>
    <abstract>Four hundred wrecks, each placed from a newspaper report. Most lie within a mile of the harbour light, and most sank on an ebb tide.</abstract>
    <references>
      <reference id="r14" year="2014">Gazetteers of the coast</reference>
      <reference id="r15" year="2018">Uncertain places</reference>
    </references>
  </article>
</articles>
