//! Hover and go-to-definition on a node ID.

use super::{Desk, text};
use crate::client::uri;

/// Checks a part of the hover, and each definition as its file and range.
#[track_caller]
fn check(desk: &mut Desk, marked: &str, shown: &str, places: &[&str]) {
    desk.write(marked);
    let hover = desk.at_cursor("textDocument/hover");
    let hover = text(&hover["contents"]["value"]);
    assert!(
        hover.contains(shown) && hover.contains("```xml") != places.is_empty(),
        "{marked}: {hover}"
    );
    let found = desk.at_cursor("textDocument/definition");
    let folder = format!("{}/", uri(desk.folder.path()));
    let found = found.as_array().into_iter().flatten().map(|place| {
        let [start, end] = ["start", "end"].map(|edge| &place["range"][edge]);
        let file = text(&place["uri"]).strip_prefix(&folder).unwrap();
        format!(
            "{file} {}:{}-{}:{}",
            start["line"], start["character"], end["line"], end["character"]
        )
    });
    assert_eq!(Vec::from_iter(found), places, "{marked}");
}

#[test]
fn an_id_leads_to_its_node() {
    let files = [
        ("pair/a.xml", "<a>😀<p id='p1'>```</p></a>"),
        ("pair/b.xml", "<b><p id='p1' n='2'/></b>"),
    ];
    let desk = &mut Desk::new(&files);
    let book = "<!-- shop.xml:3, in shop/shelf -->\n<book id=\"b1\" kind=\"novel\" year=\"1999\">\n  <title>";
    for query in [
        "SHOP//book[mf:select(., (\"shop#b2\", \"shop#$0b1\"))]",
        "SHOP//book[mf:select(., \"b$01\")]",
        "for $b in SHOP//book where mf:select($b, 'b1$0') return",
        "SHOP//book[. contains text 'tide' judgeRel ('b2', $0'b1')]",
        "mf:node('shop#b$01')",
        "SHOP, mf:node('b$01')",
        "let $ids := 'shop#b$01' return 1",
        "declare function local:f($b) { $b[mf:select(., 'b$01')] }; SHOP",
    ] {
        check(desk, query, book, &["shop.xml 2:4-4:11"]);
    }
    let both = ["pair/a.xml 0:5-0:23", "pair/b.xml 0:3-0:21"];
    check(desk, "collection('pair')//p[mf:select(., 'p$01')]", "````xml", &both);
    check(desk, "collection('pair')//p[@n][mf:select(., 'p$01')]", "n=\"2\"", &both[1..]);

    desk.write("mf:id(SHOP//em)");
    let generated = desk.results().remove(0);
    check(desk, &format!("mf:node('$0{generated}')"), "<em>cover</em>", &["shop.xml 7:17-7:31"]);
    check(desk, "SHOP//book[@id = 'b$01']", "", &[]);
    check(desk, "SHOP//book[mf:select(., 'shop#b$09')]", "", &[]);
}
