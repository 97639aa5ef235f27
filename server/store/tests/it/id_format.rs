//! The form of IDs, which may never change.

use std::collections::HashSet;

use xqlens_store::{NodeId, id_of, short_id};
use xqlens_xdm::Node;

use crate::project::{nodes, stored};

#[track_caller]
pub fn assert_each_id_finds_its_node(document: &Node) {
    let mut seen = HashSet::new();
    for node in nodes(document) {
        let id = id_of(&node).unwrap();
        assert!(!id.contains(|c: char| c.is_whitespace() || "\"'&<{".contains(c)), "{id}");
        assert_eq!(NodeId::parse(&id).find(document), Some(node.pre()), "{id}");
        assert!(seen.insert(id));
    }
}

#[test]
fn every_kind_of_node_and_odd_value_has_its_own_id() {
    let document = stored(
        "<!--x--><?x x?><x xmlns:p='u' x='x' p:x='x'> <text>x</text> <comment/><!----><!----><?x?>x\n\
         <a id='a b&amp;\"#%é'/><a id='/'/><a id=''/><a id='a'/><a id='a'/><a id='a~0000000.000000'/>\
         <a id='b@k~0000000'/><a id='c' xml:id='b' k='1' p:k='1'/><a xml:id='e'/><a xml:id='e' id='f'/></x><!--x-->",
    );
    assert_each_id_finds_its_node(&document);
    let id = |value| id_of(&document.at(NodeId::parse(value).find(&document).unwrap())).unwrap();
    assert_eq!(
        ["a b&\"#%é", "/", "c", "f"].map(id),
        ["d#a%20b%26%22%23%25é", "d#%2F", "d#b", "d#f"]
    );
    assert_eq!(
        ["a", "e", "", "d#", "#", "d#a~.", "d#é~é.ééé"].map(|id| NodeId::parse(id).find(&document)),
        [None; 7]
    );
    assert_eq!((short_id("data/hamlet#sp-1"), short_id("a4")), ("sp-1", "a4"));
}

fn short_ids(text: &str) -> Vec<String> {
    nodes(&stored(text)).map(|node| short_id(&id_of(&node).unwrap()).to_owned()).collect()
}

// The expected words below come from a separate program, written in Python from docs/node-ids.md
// over the reference xxHash library. If one of these tests fails, saved queries would break.

#[test]
fn the_format_is_fixed() {
    let play = "<play xmlns='urn:p' z='1' a='2'><?page 7?><sp id='s1' who='H'><n>Ham</n>\
        <l>To be,  or not to be, that is the question</l> <l>Ay</l></sp>\
        <!--é--><sp><n>Ham</n><b/><n>Ham</n></sp><sp><b/><l>No</l><n>Ham</n></sp></play>";
    let expected = [
        "/",
        "play~yvbjqsj.00000000",
        "@z~bnreyqc.gcz12qe1",
        "@a~gcz6kgz.0000bnr1",
        "?page~2qezbka.bnr1xsj2",
        "s1",
        "s1@id~xsjc5vc",
        "s1@who~r2baept",
        "n~h0rp9y4.yq4ytjwb25w28j",
        "text~5gr1ves.yq4ytjwb95m12t",
        "l~0ynr7yj.r2b1gd42",
        "text~7v6xk2w.r2b1gd42",
        "text~42a8ga0.tjwbf9m2m5n95q",
        "l~p4xaz57.7v627v31xsj",
        "text~gd4gf0j.7v627v31xsj",
        "comment~7v34fg0.gd433791",
        "sp~379j5yy.7v317hs3",
        "n~h0rp9y4.wrw9j3zdp27sdw",
        "text~5gr1ves.wrw9j3zd6hawd6",
        "b~t613e5e.wrw99x0z7apkdj",
        "n~h0rp9y4.5yrq9x0zebp3nm",
        "text~5gr1ves.5yrq9x0za2qhsc",
        "sp~sjbwxx1.37910000",
        "b~t613e5e.g607nmdnvm3qda",
        "l~6jvtacv.37910000",
        "text~7hsm0ar.37910000",
        "n~h0rp9y4.nmdnm1bj6vzgqt",
        "text~5gr1ves.nmdnm1bjr0mtc7",
    ];
    assert_eq!(short_ids(play), expected);
    assert_eq!(
        short_ids(&format!("<r><s/>{}</r>", "<x/>".repeat(1025)))[5],
        "x~gr9f626.j45rcg335m0ajz7hy4s2"
    );
}

#[test]
fn hashes_that_start_alike_get_more_digits() {
    let text = "<r>32739<s/>142803</r>";
    let ids = short_ids(text);
    assert_eq!([&ids[2], &ids[4]], ["text~0zgexyzs.0000zw61", "text~0zgexyzz.zw610000"]);
    assert_each_id_finds_its_node(&stored(text));
    let earlier = NodeId::parse(&id_of(&stored("<r><s/>142803</r>").at(3)).unwrap());
    assert_eq!(earlier.find(&stored(text)), Some(4));
}
