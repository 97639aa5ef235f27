//! `xqlens/nodePath` and `xqlens/nodesLike`.

use serde_json::json;

use super::{Editor, ONE, PROLOG, list, plays, position, text};

#[test]
fn the_path_leads_to_the_node_at_the_cursor() {
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    let cases = [
        ("<tit", "/play/title"),
        ("<title>O", "/play/title"),
        ("One</tit", "/play/title"),
        ("One</title>", "/play"),
        ("x:pa", "/play/act[1]/sp[1]/l[2]/@x:part"),
        ("<l>d", "/play/act[1]/sp[2]/lg/l"),
        ("é𝄞</l", "/play/act[2]/sp/l"),
        ("é𝄞</l>", "/play/act[2]/sp/stage"),
        ("</play>", "/play"),
    ];
    for (before, path) in cases {
        let reply = editor.client.request("xqlens/nodePath", editor.after("plays/one.xml", before));
        assert_eq!(reply["path"], path, "{before}");
        let query = &list(&reply["forms"]).last().unwrap()["text"];
        editor.open(&editor.source("plays/q.xq")["uri"], text(query));
        assert_eq!(editor.total(), 1, "{query}");
    }
    let reply = editor.client.request("xqlens/nodePath", editor.after("plays/one.xml", "<s"));
    assert_eq!(reply["path"], "/play/act[1]/stage");
    let reply =
        editor.client.request("xqlens/nodePath", editor.after("plays/one.xml", "</stage>\n    <s"));
    let forms = Vec::from_iter(list(&reply["forms"]).iter().map(|form| text(&form["text"])));
    let query = format!("{PROLOG}\ndoc(\"one.xml\")/play/act[1]/sp[1]");
    assert_eq!(
        forms,
        [
            "/play/act[1]/sp[1]",
            "//sp[@xml:id = \"s1\"]",
            "/play/act/sp",
            "/*:play/*:act/*:sp",
            &query
        ]
    );
}

#[test]
fn unsaved_text_is_read_in_place_of_the_file() {
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    let at_end_of = |content: &str, part: &str, document| {
        let position = position(content, content.find(part).unwrap() + part.len());
        json!({ "textDocument": document, "position": position, "text": content })
    };
    let latin = "<?xml version='1.0' encoding='ISO-8859-1'?><é>éé<a/><b/></é>";
    let params = at_end_of(latin, "<b", json!({ "uri": "untitled:1" }));
    assert_eq!(editor.client.request("xqlens/nodePath", params.clone())["path"], "/é/b");
    assert!(editor.refusal("xqlens/nodesLike", params).contains("save"));

    let params = at_end_of("<a>\n<b></a>", "<b", editor.source("plays/one.xml"));
    assert!(editor.refusal("xqlens/nodePath", params).starts_with("one.xml:2:"));

    let longer = ONE.replace("<l>c</l>", "<l>c</l><l>new</l>");
    let params = at_end_of(&longer, "new", editor.source("plays/one.xml"));
    let reply = editor.client.request("xqlens/nodesLike", params);
    assert!(text(&reply["notes"][0]).contains("saved"), "{reply}");
    editor.check_all(&reply);
}

#[test]
fn nodes_like_one_go_from_narrow_to_wide() {
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    let mut offered =
        |before: &str| {
            let reply =
                editor.client.request("xqlens/nodesLike", editor.after("plays/one.xml", before));
            editor.check_all(&reply);
            let nodes = list(&reply["choices"]).iter().filter(|choice| choice["kind"] == "nodes");
            Vec::from_iter(nodes.map(|it| {
                format!("{}: {} {}", text(&it["group"]), text(&it["title"]), it["count"])
            }))
        };
    let lines = [
        "In this file: This l 1",
        "In this file: Every l beside it 2",
        "In this file: Every l on this path 4",
        "In this file: Every l 5",
        "In the folder (2 files): Every l on this path 7",
        "In the folder (2 files): Every l 8",
    ];
    assert_eq!(offered("<l>a"), lines);
    let speeches = offered("who=\"#b");
    assert_eq!(
        speeches[3..],
        [
            "In the folder (2 files): sp[speaker/normalize-space() = \"BO\"] 2",
            "In the folder (2 files): Every sp 4"
        ]
    );
    assert!(offered("xml:i").contains(&"In this file: sp[@who = \"#ann\"] 2".to_owned()));
}

#[test]
fn the_folder_of_a_file_with_another_ending_has_those() {
    let folder = plays(&[("plays/a.tei", ONE), ("plays/b.tei", ONE)]);
    let mut editor = Editor::new(folder.path());
    let reply = editor.client.request("xqlens/nodesLike", editor.after("plays/a.tei", "<l>a"));
    assert_eq!(super::titled(&reply, "Every l")["count"], 10);
    editor.check_all(&reply);
}
