//! The base URIs and places of nodes from external entities, and DTDs that are malformed.

use xqlens_store::{Notice, base_uri, id_of, locate, node_in_file, uri};
use xqlens_xdm::Node;

use crate::project::{Project, assert_starts, markup, nodes};

/// The file that a node is located in, and the text there.
pub fn written(project: &Project, node: &Node) -> String {
    let place = locate(node).unwrap();
    let text = std::fs::read_to_string(&place.path).unwrap();
    let offset = |at: xqlens_store::Position| {
        let lines = text.split_inclusive('\n').take(at.line as usize);
        lines.map(str::len).sum::<usize>() + at.utf8 as usize
    };
    let file = place.path.strip_prefix(&project.root).unwrap().display();
    format!("{file} {}", &text[offset(place.start)..offset(place.end)])
}

pub fn base(project: &Project, node: &Node) -> String {
    let base = base_uri(node.tree(), node.pre()).unwrap();
    base.as_str().replace(&uri::from_directory(&project.root), "")
}

pub fn warnings(project: &Project, document: &Node) -> Vec<String> {
    let folder = format!("{}/", project.root.display());
    Notice::of(document.tree()).iter().map(|notice| notice.message.replace(&folder, "")).collect()
}

pub fn named(document: &Node, local: &str) -> Node {
    nodes(document).find(|node| node.name().is_some_and(|name| name.local() == local)).unwrap()
}

fn book() -> Project {
    Project::new(&[
        (
            "book.xml",
            "<!DOCTYPE book [<!ENTITY c SYSTEM 'ch/c.xml'><!ENTITY s SYSTEM 'ch/sub/s.xml'>\
             <!ENTITY via '<w>&s;</w>'><!ENTITY t 'long text'>]><book xml:base='far/'>x&c;<end/></book>",
        ),
        (
            "ch/c.xml",
            "<?xml encoding='UTF-8'?>y<c>\r\n&t;<img k='é'/>&via;</c><?p d?><d xml:base='e/'/>",
        ),
        ("ch/sub/s.xml", "\n<s>&t;!</s>"),
    ])
}

#[test]
fn an_entity_gives_its_nodes_its_base_uri() {
    let project = book();
    let document = project.document("book.xml").unwrap();
    let bases = ["c", "img", "k", "w", "s", "p", "d", "end"]
        .map(|it| base(&project, &named(&document, it)));
    let chapter = "ch/c.xml";
    assert_eq!(
        bases,
        [chapter, chapter, chapter, chapter, "ch/sub/s.xml", chapter, "ch/e/", "far/"]
    );
}

#[test]
fn a_node_is_located_in_the_innermost_file_that_holds_it_whole() {
    let project = book();
    let document = project.document("book.xml").unwrap();
    let places = Vec::from_iter(nodes(&document).skip(3).map(|node| written(&project, &node)));
    let expected = [
        "book.xml x&c;",
        "ch/c.xml <c>\r\n&t;<img k='é'/>&via;</c>",
        "ch/c.xml \r\n&t;",
        "ch/c.xml <img k='é'/>",
        "ch/c.xml k='é'",
        "ch/c.xml &via;",
        "ch/sub/s.xml \n",
        "ch/sub/s.xml <s>&t;!</s>",
        "ch/sub/s.xml &t;!",
        "ch/c.xml <?p d?>",
        "ch/c.xml <d xml:base='e/'/>",
        "ch/c.xml xml:base='e/'",
        "book.xml <end/>",
    ];
    assert_eq!(places, expected);
    let found = node_in_file(&document, &project.root.join("ch/c.xml"), 1, 4, |at| at.chars);
    assert_eq!(found, Some(named(&document, "img")));
}

#[test]
fn a_large_entity_keeps_its_places() {
    let chapter = format!("<c>{}<last/></c>", "<p>text</p>\n".repeat(60_000));
    let book = "<!DOCTYPE b [<!ENTITY c SYSTEM 'c.xml'>]><b>&c;<end/></b>";
    let project = Project::new(&[("b.xml", book), ("c.xml", &chapter)]);
    let document = project.document("b.xml").unwrap();
    assert!(written(&project, &named(&document, "c")) == format!("c.xml {chapter}"));
    assert_eq!(written(&project, &named(&document, "last")), "c.xml <last/>");
    assert_eq!(written(&project, &named(&document, "end")), "b.xml <end/>");
}

#[test]
fn ids_do_not_depend_on_entities() {
    let ids = |project: Project| {
        Vec::from_iter(nodes(&project.document("a.xml").unwrap()).map(|it| id_of(&it)))
    };
    let split = [
        ("a.xml", "<!DOCTYPE a [<!ENTITY e SYSTEM 'd/e.xml'>]><a>&e;</a>"),
        ("d/e.xml", "<b>x</b>"),
    ];
    assert_eq!(ids(Project::new(&split)), ids(Project::new(&[("a.xml", "<a><b>x</b></a>")])));
}

#[test]
fn a_fault_in_an_entity_names_its_line() {
    for (entity, expected) in [
        ("\n<b></c>", "in e.xml:2:4: expected the end tag </b>"),
        ("\n <b>&u;</b>", "in e.xml:2:5: the entity &u; is not declared"),
    ] {
        let document = "<!DOCTYPE a [<!ENTITY e SYSTEM 'e.xml'>]>\n<a>&e;</a>";
        let project = Project::new(&[("a.xml", document), ("e.xml", entity)]);
        assert_starts(&project.show("a.xml"), &format!("FODC0002: a.xml:2:4: {expected}"));
    }
}

#[test]
fn a_malformed_dtd_counts_as_missing() {
    for (rest, expected) in [
        (&b"<!ATTLIST a l>"[..], "a.dtd:2:14: the <!ATTLIST declaration"),
        (b"<!DOCTYPE a [<!ELEMENT a ANY>]>", "a.dtd:2:1: a DTD holds only declarations"),
        (b"<html>404</html>", "a.dtd:2:1: expected a declaration"),
        (b"<!ELEMENT a (b", "a.dtd:2:15: the declaration before this place is not closed"),
        (b"<![INCLUDE[", "a.dtd:2:12: a conditional section"),
        (b"<!-- open", "a.dtd:2:1: this comment"),
        (b"<!-- caf\xE9 -->", "a.dtd:2:9: the byte 0xE9"),
        (b"<!ENTITY % m SYSTEM 'm.ent'>%m;", "m.ent:3:1: expected a declaration"),
    ] {
        let document = "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY own 'x'>]><a>&own;&uuml;</a>";
        let project =
            Project::new(&[("a.xml", document), ("b.xml", document), ("m.ent", "\n\njunk")]);
        project.write("a.dtd", [b"<!ATTLIST a k CDATA 'v'>\n", rest].concat());
        // The second document reuses the DTD of the first.
        for name in ["a.xml", "b.xml"] {
            let document = project.document(name).unwrap();
            assert_eq!(markup(&document), "<a>xü</>");
            let [warning] = &warnings(&project, &document)[..] else { panic!("{expected}") };
            assert_starts(warning, expected);
        }
    }
}

#[test]
fn only_the_malformed_file_of_an_internal_subset_is_left_out() {
    for bad in ["<!ENTITY b 'bad'> junk", "<!ENTITY b 'bad'><!ENTITY c"] {
        let doctype =
            "<!DOCTYPE a [<!ENTITY % b SYSTEM 'b.ent'><!ENTITY % g SYSTEM 'g.ent'>%b;%g;]>\n";
        let project = Project::new(&[
            ("a.xml", &format!("{doctype}<a>&g;</a>")),
            ("needs.xml", &format!("{doctype}<a>&b;</a>")),
            ("own.xml", "<!DOCTYPE a [<!ENTITY % g SYSTEM 'g.ent'>%g;\n<!ENTITY>]><a/>"),
            ("b.ent", bad),
            ("g.ent", "<!ENTITY g 'good'>"),
        ]);
        assert_eq!(project.show("a.xml"), "<a>good</>");
        assert_starts(
            &project.show("needs.xml"),
            "FODC0002: needs.xml:2:4: the entity &b; is not declared, and part of the DTD was not read: in b.ent:1:",
        );
        assert_starts(&project.show("own.xml"), "FODC0002: own.xml:2:9: the <!ENTITY declaration");
    }
}

#[test]
fn a_malformed_default_is_left_out() {
    let dtd = "<!ATTLIST a k CDATA 'R&D' l CDATA '&#60;&amp;'>";
    let project = Project::new(&[("a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a/>"), ("a.dtd", dtd)]);
    let document = project.document("a.xml").unwrap();
    assert_eq!(markup(&document), "<a l=[<&]></>");
    assert_starts(&warnings(&project, &document)[0], "a.dtd:1:47: the default of k holds");
}
