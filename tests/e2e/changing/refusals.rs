//! What no file can take is refused with its reason and place, and no other file changes.

use std::io::Write;

use super::{Project, binary, on_a, ran};

#[track_caller]
fn check(files: &[(&str, &[u8])], query: &str, parts: &[&str]) {
    let project = Project::new(&[files, &[("other.xml", b"<o n='1'/>")]].concat());
    let query = on_a(&format!("delete node doc('other.xml')/o/@n, {query}"));
    for arguments in [&["run", "-e", &query][..], &["run", "--write", "-e", &query]] {
        let ran = project.xqlens(arguments);
        let has_parts = parts.iter().chain(&["mf:unchangeable"]).all(|it| ran.errors.contains(it));
        assert!(ran.status == 1 && has_parts && ran.output.is_empty(), "{}", ran.errors);
    }
    assert_eq!(project.read("other.xml"), "<o n='1'/>");
    for (name, content) in files {
        assert_eq!(std::fs::read(project.path(name)).unwrap(), *content);
    }
}

#[test]
fn nodes_from_entities() {
    let text = b"<!DOCTYPE r [<!ENTITY m 'x<b n=\"1\"/>'><!ENTITY co 'Acme'><!ENTITY e SYSTEM 'e.xml'>]>\n<r>a&m;&e;<c>&co;</c></r>";
    let files: &[(&str, &[u8])] = &[("a.xml", text), ("e.xml", b"\n<e><f/></e>")];
    check(files, "delete node //b", &["a.xml:2:5", "the entity &m;"]);
    check(files, "replace value of node //@n with 2", &["a.xml:2:5", "the entity &m;"]);
    check(files, "delete node r/text()[1]", &["a.xml:2:4", "an entity that also holds markup"]);
    check(files, "replace value of node //c/text() with 'x'", &["a.xml:2:14", "the entity &co;"]);
    check(files, "rename node //f as 'g'", &["e.xml:2:4", "external entity"]);
}

#[test]
fn sources_that_are_no_xml_file() {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(b"<r><a/></r>").unwrap();
    check(&[("a.xml", &packed.finish().unwrap())], "delete node //a", &["a.xml:1:4", "compressed"]);
    check(&[("a.xml", b"<!doctype html><p>a<br>")], "delete node //*:br", &["a.xml:1:20", "HTML"]);
    let zip = stored_zip("m.xml", b"<m><a/></m>");
    let files: &[(&str, &[u8])] = &[("a.xml", b"<r/>"), ("z.zip", &zip)];
    check(files, "delete node doc('z.zip/m.xml')//a", &["m.xml:1:4", "archive"]);
    check(files, "put(<a/>, 'z.zip/new.xml')", &["new.xml", "archive"]);

    let project = Project::new(&[("a.xml", "<r><a/></r>")]);
    let input = std::fs::File::open(project.path("a.xml")).unwrap();
    let arguments = ["run", "--write", "-e", "delete node //a", "--context", "-"];
    let ran = ran(project.command(binary()).args(arguments).stdin(input));
    assert!(ran.status == 1 && ran.errors.contains("stdin:1:4: the document came through a pipe"));
}

/// An archive with one member that is not compressed.
fn stored_zip(name: &str, content: &[u8]) -> Vec<u8> {
    let size = (content.len() as u32).to_le_bytes();
    let sum = crc32fast::hash(content).to_le_bytes();
    let name = name.as_bytes();
    let fields =
        [&[20, 0, 0, 0, 0, 0, 0, 0, 0, 0][..], &sum, &size, &size, &[name.len() as u8, 0, 0, 0]]
            .concat();
    let local = [b"PK\x03\x04", &fields[..], name, content].concat();
    let central = [b"PK\x01\x02\x14\0", &fields[..], &[0; 14], name].concat();
    let lengths = [central.len(), local.len()].map(|it| (it as u32).to_le_bytes()).concat();
    [&local[..], &central, b"PK\x05\x06\0\0\0\0\x01\0\x01\0", &lengths, &[0, 0]].concat()
}

#[test]
fn what_would_not_read_back() {
    let files: &[(&str, &[u8])] = &[(
        "a.xml",
        b"<?xml version='1.0' encoding='US-ASCII'?><!DOCTYPE r [<!ATTLIST r k CDATA 'd' i ID #IMPLIED>]>\n<r k='e' i='x'/>",
    )];
    check(files, "delete node r/@k", &["a.xml:2:4", "the DTD gives every <r> the attribute k"]);
    check(files, "insert node <é/> into r", &["a.xml:2:1", "US-ASCII lacks é"]);
    check(files, "insert node <!--é--> into r", &["US-ASCII lacks é"]);
    check(files, "insert node <s/> after r", &["one root element", "would have 2"]);
    check(files, "delete node r", &["would have 0"]);
    check(files, "insert node 'x' before r", &["text outside"]);
    check(
        files,
        "replace value of node r/@i with ' y'",
        &["a.xml:2:10", "would not read as", "i=\"y\""],
    );
    check(files, "insert node <s/> into r, put(<t/>, 'a.xml')", &["in two ways"]);
}

#[test]
fn includes_and_what_they_share() {
    let book = b"<r xmlns:xi='http://www.w3.org/2001/XInclude'><xi:include href='c.xml'/><xi:include href='c.xml'/></r>";
    let files: &[(&str, &[u8])] =
        &[("a.xml", book), ("c.xml", b"<c n='1'/>"), ("xqlens.toml", b"xinclude = true")];
    check(files, "delete node r/c[1]", &["c.xml:1:1", "stands for an XInclude"]);
    check(files, "replace value of node r/c[1]/@n with 2", &["c.xml:1:4", "would not read as"]);
    check(files, "delete node //@n", &["c.xml:1:3", "more than once"]);
}
