//! XML 1.1, and the prefix `xml` on elements. Expected values follow the specifications.

use crate::external::{named, written};
use crate::project::{Project, assert_starts, markup, nodes, stored};

const DECLARATION: &str = "<?xml version='1.1'?>";

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(markup(&stored(&format!("{DECLARATION}{text}"))), expected);
}

#[test]
fn control_characters_come_by_reference() {
    check(
        "<a k='&#1;&#x80;x1;'>&#x1b;[0m&#128;&#0031;</a>",
        "<a k=[\u{1}\u{80}x1;]>\u{1b}[0m\u{80}\u{1f}</>",
    );
    check("<a><![CDATA[&#1;]]>&#2;&amp;#3;<!--&#4;--></a>", "<a>&#1;\u{2}&#3;<!--&#4;--></>");
    check(
        "<!DOCTYPE a [<!ENTITY e '&#7;&#x85;&#x80;'><!ATTLIST a k CDATA '&#8;'>]><a>&e;</a>",
        "<a k=[\u{8}]>\u{7}\u{85}\u{80}</>",
    );
}

#[test]
fn there_are_more_line_ends() {
    check(
        "\u{85}<a\u{2028}k='1\u{85}2'>a\u{85}b\r\u{85}c\u{2028}d\r\u{2028}e\r\nf&#x85;&#x2028;</a>",
        "<a k=[1 2]>a\nb\nc\nd\n\ne\nf\u{85}\u{2028}</>",
    );
    assert_eq!(markup(&stored("<a>\u{85}\u{2028}</a>")), "<a>\u{85}\u{2028}</>");
}

#[test]
fn places_are_those_of_the_file() {
    let project = Project::new(&[
        (
            "a.xml",
            &format!(
                "{DECLARATION}\r\n<!DOCTYPE a [\u{85}<!ENTITY e SYSTEM 'e.xml'>]>\u{2028}<a>&#1;\u{85}<b/>\u{2028}\r\n&e;<c/></a>"
            ),
        ),
        ("e.xml", "<d>\u{2028}\r\n\u{85}<f/></d>"),
    ]);
    let document = project.document("a.xml").unwrap();
    assert_eq!(named(&document, "d").string_value(), "\n\n\n");
    assert_eq!(
        Vec::from_iter(nodes(&document).skip(2).map(|node| written(&project, &node))),
        [
            "a.xml &#1;\u{85}",
            "a.xml <b/>",
            "a.xml \u{2028}\r\n",
            "e.xml <d>\u{2028}\r\n\u{85}<f/></d>",
            "e.xml \u{2028}\r\n\u{85}",
            "e.xml <f/>",
            "a.xml <c/>"
        ]
    );
}

#[test]
fn a_prefix_can_be_undeclared() {
    let document = stored(&format!("{DECLARATION}<a xmlns:p='u'><\u{2C00} xmlns:p=''/></a>"));
    assert_eq!(document.tree().in_scope_namespaces(1).len(), 1);
    assert_eq!(document.tree().in_scope_namespaces(2), []);
}

#[test]
fn what_a_version_forbids_is_refused() {
    for (declaration, text, expected) in [
        (DECLARATION, "\n<a>\u{2028}&#0;</a>", "2:5: this character reference is malformed"),
        (
            DECLARATION,
            "\n<a>\u{1b}</a>",
            "2:4: XML 1.1 allows the character U+001B only as a reference",
        ),
        (DECLARATION, "\n<a>\u{80}1;</a>", "2:4: XML 1.1 allows the character U+0080 only as"),
        (DECLARATION, "\n<a xmlns:p='u'><p:b xmlns:p=''/></a>", "2:16: the prefix p has an empty"),
        ("", "<a>&#x1b;</a>", "1:4: XML 1.0 forbids the character U+001B; to allow a reference"),
        ("", "<xml:a></xml:b>", "1:8: expected the end tag </xml:a>, but found </xml:b>"),
    ] {
        let project = Project::new(&[("a.xml", &format!("{declaration}{text}"))]);
        assert_starts(&project.show("a.xml"), &format!("FODC0002: a.xml:{expected}"));
    }
}

#[test]
fn an_element_may_have_the_prefix_xml() {
    let document = stored("<a xmlns='u'><xml:b xml:lang='en'><![CDATA[<xml:c>]]><d/></xml:b></a>");
    let xml = "Q{http://www.w3.org/XML/1998/namespace}xml";
    assert_eq!(
        markup(&document),
        format!("<Q{{u}}a><{xml}:b {xml}:lang=[en]><xml:c><Q{{u}}d></></></>")
    );
}
