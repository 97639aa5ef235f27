//! Names, source ranges, malformed files, and XML in strings.

use xqlens_store::{Position, locate, parse_document, parse_fragment};
use xqlens_xdm::{Identity, Node, Result, Tree};

use crate::project::{Project, assert_starts, markup, nodes, stored};

#[test]
fn prefixes_are_kept_as_written() {
    let document = stored(
        "<p:a xmlns:p='u' xmlns:q='u' xmlns='v' q:k='1'><q:a>xmlns</q:a><b xmlns=''/><p:a xmlns:p='w'/></p:a>",
    );
    assert_eq!(markup(&document), "<Q{u}p:a Q{u}q:k=[1]><Q{u}q:a>xmlns</><b></><Q{w}p:a></></>");
    let scope = |pre| {
        let bindings = document.tree().in_scope_namespaces(pre).into_iter();
        bindings.map(|(prefix, uri)| format!("{prefix}={uri} ")).collect::<String>()
    };
    assert_eq!([scope(3), scope(5), scope(6)], ["p=u q=u =v ", "p=u q=u ", "p=w q=u =v "]);
}

#[track_caller]
fn check_ranges(text: &str, expected: &[&str]) {
    let slice = |node: Node| {
        let place = locate(&node).unwrap();
        &text[place.start.utf8 as usize..place.end.utf8 as usize]
    };
    assert_eq!(nodes(&stored(text)).skip(2).map(slice).collect::<Vec<_>>(), expected);
}

#[test]
fn each_node_has_its_whole_range() {
    check_ranges(
        "<a k = 'v'>x<![CDATA[<]]>&amp;y<b/><![CDATA[]]><!--c--><?p d?><![CDATA[1]]>2</a >",
        &["k = 'v'", "x<![CDATA[<]]>&amp;y", "<b/>", "<!--c-->", "<?p d?>", "<![CDATA[1]]>2"],
    );
    check_ranges(
        "<!DOCTYPE a [<!ENTITY t 'long text'><!ENTITY m 'x<i/>y'><!ATTLIST b d CDATA 'v'>]><a k='&t;'>1&t;<b/>2&m;3<c/></a>",
        &["k='&t;'", "1&t;", "<b/>", "", "2&m;", "&m;", "&m;3", "<c/>"],
    );
}

#[test]
fn columns_come_in_three_units_and_outlast_the_file() {
    let project =
        Project::new(&[("é #.xml", &format!("\u{FEFF}<a>😀é\n{}😀é<b/></a>", "日".repeat(50)))]);
    let document = project.document("é #.xml").unwrap();
    project.write("é #.xml", "<other/>");
    let place = locate(&document.at(3)).unwrap();
    assert_eq!(place.path, project.root.join("é #.xml"));
    assert_eq!(place.start, Position { line: 1, utf8: 156, utf16: 53, chars: 52 });
    assert_eq!(place.end, Position { line: 1, utf8: 160, utf16: 57, chars: 56 });
    assert_eq!(locate(&document.at(1)).unwrap().start, Position::default());
}

#[test]
fn a_malformed_file_gives_place_and_cause() {
    for (text, expected) in [
        ("", "1:1: the document is empty"),
        ("<a>\n<b>é</a>", "2:5: expected the end tag </b>, but found </a>"),
        ("<a>\n<b>x", "2:5: the document ends before its elements are closed"),
        ("<a>\n<b k='", "2:7: the document ends before its elements are closed"),
        ("<a>R & D</a>", "1:6: this & starts no reference"),
        ("<a>&nbsp;</a>", "1:4: the entity &nbsp; is not declared"),
        ("<a/>\n<b/>", "2:1: a document may have only one root element"),
        ("{\"a\": 1}", "1:1: text is not allowed outside the root element"),
        ("<p:a/>", "1:2: the prefix p is not declared"),
        ("<p:a xmlns:p=''/>", "1:1: the prefix p has an empty namespace"),
        ("<a xmlns:p='u' p:k=''>\n<b xmlns:p='' p:k=''/></a>", "2:1: the prefix p has an empty"),
        ("<a xmlns:xmlns='u'/>", "1:1: the prefix xmlns may not be declared"),
        ("<a xmlns:p='u' k='p:xmlns=\"'><b p:xmlns='v'/></a>", "1:30: an attribute with a prefix"),
        ("<a><:b/></a>", "1:4: the name :b starts with a colon"),
        ("<a :k=''/>", "1:1: the name :k starts with a colon"),
        ("<r>\n<p/><p k='>'\n</r>", "2:5: the tag <p has no closing >"),
        ("<r><p</r>", "1:4: the tag <p has no closing >"),
        ("<r><p></p</r>", "1:7: the tag </p has no closing >"),
        ("<r>1 <<p/></r>", "1:7: expected a name at '<'"),
        ("<a>1 < 2</a>", "1:7: expected a name at ' '"),
        ("<a>\u{1}</a>", "1:4: the character U+0001 is not allowed"),
        ("\n<?xml version='1.0'?><a/>", "2:1: the XML declaration must be the very first"),
        ("<!DOCTYPE a [\n<!ENTITY e 'x\ny'>]>\n<a>&e;&e;</b>", "4:10: expected the end tag </a>"),
    ] {
        assert_starts(
            &Project::new(&[("a.xml", text)]).show("a.xml"),
            &format!("FODC0002: a.xml:{expected}"),
        );
    }
}

#[test]
fn deep_nesting_is_refused_until_the_limit_is_raised() {
    let project = Project::new(&[("a.xml", &("<a>".repeat(100_000) + &"</a>".repeat(100_000)))]);
    assert_starts(
        &project.show("a.xml"),
        "FODC0002: a.xml:1:30001: elements are nested more than 10000 levels",
    );
    project.write("xqlens.toml", "limits.document-depth = 100_000");
    let deepest = project.document("a.xml").unwrap().at(100_000);
    let id = xqlens_store::id_of(&deepest).unwrap();
    assert_eq!(xqlens_store::NodeId::parse(&id).find(&deepest), Some(100_000));
}

const IDENTITY: Identity = Identity::Constructed { epoch: 0, serial: 0 };

fn shown(tree: Result<Tree>) -> String {
    tree.map_or_else(|error| error.code_text(), |tree| markup(&Node::root_of(tree)))
}

#[test]
fn strings_parse_whatever_encoding_they_declare() {
    let parse = |text| shown(parse_document(text, IDENTITY, None));
    assert_eq!(parse("\u{FEFF}<?xml version='1.0' encoding='UTF-16'?><a>é</a>"), "<a>é</>");
    assert_eq!(parse("<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY e 'x'>]><a>&e;&uuml;</a>"), "<a>xü</>");
    assert_eq!(parse("<a>"), "FODC0006");
    let constructed = Node::root_of(parse_document("<a/>", IDENTITY, None).unwrap());
    assert_eq!((locate(&constructed), xqlens_store::id_of(&constructed)), (None, None));
    let project = Project::new(&[("a.dtd", "<!ENTITY e 'x'>")]);
    let text = "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>";
    assert_eq!(
        shown(project.query_in("", |library| library.parse_document(text, IDENTITY, None))),
        "<a>x</>"
    );
}

#[test]
fn fragments_are_external_entities() {
    for (text, expected) in [
        ("", ""),
        (" a<b/>c<d/>", " a<b></>c<d></>"),
        ("<?xml version='1.0' encoding='utf-8'?>x", "x"),
        ("<?xml version='1.0'?>x", "FODC0006"),
        ("<?xml version='1.0' encoding='utf-8' standalone='yes'?>x", "FODC0006"),
        ("<!DOCTYPE a><a/>", "FODC0006"),
        ("</fragment><fragment>", "FODC0006"),
        ("<a>", "FODC0006"),
    ] {
        assert_eq!(shown(parse_fragment(text, IDENTITY, None)), expected, "{text}");
    }
}
