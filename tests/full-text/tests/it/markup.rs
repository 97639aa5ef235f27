//! Notes, broken words and readings in whole queries. The expected values are model-labelled.

use crate::workspace::{Workspace, check};

const EDITION: &str = r#"<TEI xmlns="http://www.tei-c.org/ns/1.0"><text>
  <p n="1">The harbour<note n="2">Built much later.</note> was full</p>
  <p n="3">The light-<lb/><fw>house</fw><pb/>
    house <choice><sic>stod</sic><corr>stood</corr></choice> there</p>
  <s n="4"><w>calm</w> <w>sea</w></s></text></TEI>"#;

#[test]
fn all_three_kinds_of_search_find_the_same_words() {
    Workspace::with(&[("e.xml", EDITION)]).check(
        r#"
        doc("e.xml")//*[@n][. contains text "harbour was full"]/@n/string() ==> 1
        doc("e.xml")//*:note[. contains text "much later"]/@n/string() ==> 2
        doc("e.xml")//*:p[. contains text "lighthouse stood there"]/@n/string() ==> 3
        nexi(doc("e.xml")//*[@n][about(., +harbour +built)], 0.01)/@n/string() ==> 1
        nexi(doc("e.xml")//*[@n][about(., "harbour was full")], 0.01)/@n/string() ==> 1
        nexi(doc("e.xml")//*[@n][about(., +lighthouse +stod +stood)], 0.01)/@n/string() ==> 3
        mf:xfirm(doc("e.xml"), '"harbour was full"')/@n/string() ==> 1
        mf:xfirm(doc("e.xml"), 'note("built much")')/@n/string() ==> 2
        mf:xfirm(doc("e.xml"), '"lighthouses stood there"')/@n/string() ==> 3
        mf:xfirm(doc("e.xml"), '"calm sea"')/@n/string() ==> 4
        "#,
    );
}

#[test]
fn filters_and_ignored_nodes() {
    check(
        r#"
        <p>a<note>x y</note> b c</p> contains text "a b c" entire content ==> true
        <p>a<note>x y</note> b c</p> contains text "a b" ftand "c" ordered distance exactly 0 words ==> true
        <p>a<note>x y</note> b c</p> contains text "b" not in "a b" ==> false
        <p>x Leucht-<lb/>turm y</p> contains text "Leuchtturm" ftand "y" distance exactly 0 words ==> true
        <p>x Leucht-<lb/>turm y</p> contains text "Leucht.*" occurs exactly 1 times using wildcards ==> true
        <p>a <hi>b<note>b c</note></hi> c</p>/hi contains text "b c" occurs exactly 1 times ==> true
        <p>a <del>old</del><add>new</add> b</p> ! (. contains text "a new b" without content del, . contains text "old" without content del) ==> true false
        <p>a <choice><sic>x</sic><corr>y</corr></choice>z</p> ! (. contains text "a yz" without content .//sic, . contains text "xz" without content .//sic) ==> true false
        <p n="1">a <hi m="2">b</hi> c</p> ! (. contains text "a b c" without content .//@*) ==> true
        "Leucht-&#10;turm" contains text "Leuchtturm" ==> true
        "#,
    );
}
