//! HTML. The trees are those of the HTML standard, and of its examples in 13.2.10.

use xqlens_store::{Access, Disk, locate, source_text};
use xqlens_xdm::Node;

use crate::pack;
use crate::project::{Project, assert_starts, markup, nodes};

const XHTML: &str = "http://www.w3.org/1999/xhtml";

fn load(name: &str, content: impl AsRef<[u8]>) -> Result<Node, String> {
    let project = Project::new(&[]);
    project.write(name, content);
    project.document(name).map_err(|error| project.outcome(Err(error)))
}

/// The content of the body, with the names of HTML bare.
fn body(content: impl AsRef<[u8]>) -> String {
    let document = load("a.html", content).unwrap();
    let is_body = |node: &Node| node.name().is_some_and(|name| name.is(XHTML, "body"));
    let body = nodes(&document).find(is_body).unwrap();
    let content: String = body.children().map(|child| markup(&child)).collect();
    content.replace(&format!("Q{{{XHTML}}}"), "")
}

#[test]
fn tag_soup_gives_the_standards_tree() {
    for (text, expected) in [
        (
            "<p>one<br>two<P CLASS=a hidden>&eacute&notin;",
            "<p>one<br></>two</><p class=[a] hidden=[]>é∉</>",
        ),
        ("<p>1<b>2<i>3</b>4</i>5</p>", "<p>1<b>2<i>3</></><i>4</>5</>"),
        ("<b>1<p>2</b>3</p>", "<b>1</><p><b>2</>3</>"),
        (
            "<table><b><tr><td>aaa</td></tr>bbb</table>ccc",
            "<b></><b>bbb</><table><tbody><tr><td>aaa</></></></><b>ccc</>",
        ),
        ("x<script>if (a<b) '</p>'</script>", "x<script>if (a<b) '</p>'</>"),
        ("x<noscript><p>a</noscript>", "x<noscript><p>a</></>"),
        ("x<template><td>a</template>", "x<template><td>a</></>"),
        ("<pre>\r\na\rb\r\n\u{FEFF}", "<pre>a\nb\n\u{FEFF}</>"),
    ] {
        assert_eq!(body(text), expected, "{text}");
    }
    let svg = load("a.html", "<svg viewbox=1><a xlink:href=b>").unwrap();
    let names: Vec<_> = nodes(&svg).skip(4).flat_map(|node| node.name().cloned()).collect();
    assert!(names[0].is("http://www.w3.org/2000/svg", "svg") && names[1].is("", "viewBox"));
    assert!(names[3].is("http://www.w3.org/1999/xlink", "href"));
}

#[test]
fn what_xml_cannot_hold_is_changed_as_the_standard_says() {
    assert_eq!(
        body("<o:p xmlns:o=u xmlns=v @click=a>\x0C\x01<!--a--b--->"),
        "<oU00003Ap U000040click=[a]> \u{FFFD}<!--a- -b- --></>"
    );
}

#[test]
fn only_what_is_meant_as_html_and_is_no_xml_is_read_as_html() {
    let root_namespace = |name: &str, content: &[u8]| {
        let root = load(name, content).ok()?.children().last()?;
        Some(root.name()?.uri().to_owned())
    };
    let html = Some(XHTML.to_owned());
    assert_eq!(root_namespace("a.html", b"<html><p/></html>"), Some(String::new()));
    assert_eq!(root_namespace("a.HTM", b"text"), html);
    assert_eq!(root_namespace("a.html.gz", &pack::gzip("<p>a")), html);
    assert_eq!(root_namespace("page", b"\xEF\xBB\xBF <!-- saved --> <HTML lang=en><br>"), html);
    assert_eq!(root_namespace("a.xml", b"<!doctype html><br>"), html);
    let xhtml = format!("<!DOCTYPE html><html xmlns='{XHTML}'><br></html>");
    for (name, content) in [("a.xhtml", &*xhtml), ("a.xml", &xhtml), ("page", "<htmlx><br>")] {
        assert_eq!(root_namespace(name, content.as_bytes()), None, "{name}");
    }
}

#[test]
fn the_encoding_is_the_marks_then_the_metas_then_a_guess() {
    let late = [&b"<!--"[..], &[b' '; 2000], b"--><meta charset=koi8-r><p>\xC1"].concat();
    let cases: [(&[u8], &str); 9] = [
        (b"<p>\xC3\xA9", "é"),
        (b"<p>\xE9\x80", "é€"),
        (b"<meta charset=iso-8859-1><p>\xC3\xA9\x80", "Ã©€"),
        (b"<meta http-equiv=Content-Type content='text/html; charset=sjis'><p>\x93\x94", "灯"),
        (b"\xEF\xBB\xBF<meta charset=koi8-r><p>\xC3\xA9", "é"),
        (b"\xFF\xFE<\0p\0>\0\xE9\0", "é"),
        (b"<meta charset=utf-16><p>\xC3\xA9\xFF", "é\u{FFFD}"),
        (b"<meta charset=none><meta charset=koi8-r><meta charset=utf-8><p>\xC1", "а"),
        (&late, "а"),
    ];
    let disk = Disk::new(Access::everywhere(), Vec::new());
    for (bytes, expected) in cases {
        assert_eq!(body(bytes), format!("<p>{expected}</>"));
        assert!(source_text("/a.html".as_ref(), bytes, &disk, &[]).ends_with(expected));
    }
}

#[test]
fn each_node_has_its_place() {
    let text = "<!doctype html> <title>é&amp</title><P id=a title='x>y' id=b c>1 < 2<br/><!--n--><p>z</p >\
        <table>f<td>c</table>";
    let document = load("a.html", text).unwrap();
    let source = |node: Node| {
        let place = locate(&node).unwrap();
        &text[place.start.utf8 as usize..place.end.utf8 as usize]
    };
    let expected = [
        text,
        &text[16..],
        "<title>é&amp</title>",
        "<title>é&amp</title>",
        "é&amp",
        &text[text.find("<P").unwrap()..],
        "<P id=a title='x>y' id=b c>1 < 2<br/><!--n-->",
        "id=a",
        "title='x>y'",
        "c",
        "1 < 2",
        "<br/>",
        "<!--n-->",
        "<p>z</p >",
        "z",
        "f",
        "<table>f<td>c</table>",
        "<td>c",
        "<td>c",
        "<td>c",
        "c",
    ];
    assert_eq!(Vec::from_iter(nodes(&document).map(source)), expected);
}

#[test]
fn html_that_would_take_quadratic_time_or_room_is_refused() {
    let project = Project::new(&[("xqlens.toml", "[limits]\ndocument-depth = 1000")]);
    let show = |text: String| {
        project.write("a.html", format!("<!doctype html>{text}"));
        project.outcome(project.document("a.html").map(|it| it.tree().node_count().to_string()))
    };
    let numbered = |pattern: &str, count: usize| -> String {
        (0..count).map(|number| pattern.replace('#', &number.to_string())).collect()
    };
    assert_eq!(show("<div>".repeat(998)), "1002");
    assert_starts(&show("<div>".repeat(1_000_000)), "FODC0002: a.html:1:5006: elements are nested");
    assert!(show("<div>".repeat(990) + &"</p>".repeat(100_000)).contains("takes too long"));
    let reopened = format!("<p><b title={}>{}", "x".repeat(100_000), "<p>x".repeat(1000));
    assert!(show(reopened).contains("grows too large"));
    assert!(show(format!("<p{}>", numbered(" a#", 100_000))).contains("more than 5000 attributes"));
    assert_eq!(show(numbered("<p>#", 20_000)), "40004");
}

#[test]
fn tags_that_xml_would_nest_are_not_too_deep() {
    for count in [20_000, 200_000] {
        let text = "<!DOCTYPE html><html><body>".to_owned() + &"<p>a line<br>".repeat(count);
        assert_eq!(load("a.html", text).unwrap().tree().node_count() as usize, 4 + 3 * count);
    }
}

#[test]
fn a_failed_include_does_not_turn_xml_into_html() {
    let page = "<html><include xmlns='http://www.w3.org/2001/XInclude' href='none.xml'/></html>";
    let project = Project::new(&[("xqlens.toml", "xinclude = true"), ("a.html", page)]);
    assert_starts(&project.show("a.html"), "FODC0002: a.html:1:7: ");
}

#[test]
fn depth_takes_no_stack() {
    let project = Project::new(&[("xqlens.toml", "[limits]\ndocument-depth = 200_000")]);
    project.write("a.html", "<!doctype html>".to_owned() + &"<span>".repeat(100_000));
    assert_eq!(project.document("a.html").unwrap().tree().node_count(), 100_004);
}
