//! A document that is long enough to be parsed in pieces, against the same content parsed whole.

use std::path::Path;

use xqlens_store::{Access, Disk, load_tree};
use xqlens_xdm::{Pre, Tree};

use crate::project::{Project, assert_starts, stored};

/// All that could mislead a search for tags.
const RECORD: &str = "<r a='>' b=\"/>'\" xmlns:q='urn:q'>\r\n<q:x q:y='é'/>t<![CDATA[<no> ]]>u&amp;\
    <!-- <no> --><?pi <no>?><p:s><e xmlns=''>&n;<e/></e\n></p:s>/></r>tail";
const HEAD: &str = "<?xml version='1.0'?><!--<no>--><!DOCTYPE top [<!ENTITY n '<n/>v'>\
    <!ATTLIST e d CDATA 'default'>]>\n<top xmlns='urn:d'\n><p:mid xmlns:p='urn:p' k='v'>";
const MIDDLE: &str = "</p:mid>between<p:mid xmlns:p='urn:p'>";
const FOOT: &str = "</p:mid></top><!--end-->";

/// Enough for two threads.
const COUNT: usize = 8000;

fn describe(tree: &Tree, text: &str, top: Pre) -> Vec<String> {
    let node = |pre| {
        let range = tree.source_range(pre).unwrap();
        let name = tree.name(pre).map(|name| (name.prefix(), name.uri(), name.local()));
        let content = (tree.string_value(pre), &text[range.start as usize..range.end as usize]);
        format!("{:?}", (name, tree.end(pre) - pre, tree.in_scope_namespaces(pre), content))
    };
    (top..tree.end(top)).map(node).collect()
}

#[test]
fn pieces_give_the_nodes_and_places_of_the_whole() {
    let [short, long] =
        [1, COUNT].map(|n| [HEAD, &RECORD.repeat(n), MIDDLE, &RECORD.repeat(n), FOOT].concat());
    let model = stored(&short);
    let document = stored(&long);
    let model = model.tree();
    let tree = document.tree();
    let children = |tree: &Tree, pre| tree.children(pre).collect::<Vec<_>>();
    let expected = children(model, children(model, children(model, 0)[1])[0]);
    let expected: Vec<_> = expected.iter().map(|&pre| describe(model, &short, pre)).collect();
    let [_, top, _] = children(tree, 0)[..] else { panic!("not three nodes at the top") };
    let [first, _, second] = children(tree, top)[..] else { panic!("not three in the root") };
    for middle in [first, second] {
        let records = children(tree, middle);
        assert_eq!(records.len(), 2 * COUNT);
        for (&pre, expected) in records.iter().zip(expected.iter().cycle()) {
            assert_eq!(describe(tree, &long, pre), *expected);
        }
    }
    let range = |start: &str, end: &str| {
        Some(long.find(start).unwrap() as u32..long.find(end).unwrap() as u32)
    };
    assert_eq!(tree.source_range(top), range("<top", "<!--end"));
    assert_eq!(tree.source_range(first), range("<p:mid", "between"));
    assert_eq!(tree.source_range(second), range("<p:mid xmlns:p='urn:p'>", "</top>"));
}

#[test]
fn an_error_in_any_piece_is_reported_at_its_place() {
    let filler = "<a>some text that fills a line of the document</a>\n".repeat(6000);
    let check = |middle: &str, end: &str, expected: &str| {
        let text = format!("<top>\n{filler}{middle}\n{filler}{end}");
        let files = Disk::new(Access::below(Vec::new()), Vec::new());
        let error = load_tree(Path::new("/d"), text.as_bytes(), &files, &[]).unwrap_err();
        assert_starts(error.message(), expected);
    };
    check("<b></c>", "</top>", "/d:6002:4: expected the end tag </b>");
    check("<b>", "</top>", "/d:12003:1: expected the end tag </b>");
    check("<p:b/>", "</top>", "/d:6002:2: the prefix p is not declared");
    check("</top><top>", "</top>", "/d:6002:7: a document may have only one root");
    check("", "", "/d:12003:1: the document ends before");
    check("<!--", "</top>", "/d:12003:7: the document ends before");
}

#[test]
fn documents_that_share_a_doctype_get_the_dtd_that_each_names() {
    let document = "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY own 'o'>]><a>&e;&own;</a>";
    let project = Project::new(&[
        ("x/1.xml", document),
        ("x/2.xml", document),
        ("x/3.xml", "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY e 'inner'>]><a>&e;</a>"),
        ("x/a.dtd", "<!ENTITY % more SYSTEM 'more.ent'> %more;"),
        ("x/more.ent", "<!ENTITY e 'x'>"),
        ("y/1.xml", document),
        ("y/a.dtd", "<!ENTITY e 'y'>"),
    ]);
    let shown =
        ["x/1.xml", "x/2.xml", "x/3.xml", "y/1.xml", "x/2.xml"].map(|name| project.show(name));
    assert_eq!(shown, ["<a>xo</>", "<a>xo</>", "<a>inner</>", "<a>yo</>", "<a>xo</>"]);
    project.write("x/more.ent", "<!ENTITY e 'z'>");
    assert_eq!(project.show("x/1.xml"), "<a>zo</>");
}
