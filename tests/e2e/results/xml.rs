//! `xqlens/xml` and `xqlens/preview`.

use serde_json::{Value, json};

use super::{SPEECHES, each, open};

fn lines(item: &Value) -> Vec<String> {
    let line = |tokens: &Value| {
        tokens.as_array().unwrap().iter().map(|token| token[1].as_str().unwrap()).collect()
    };
    item["lines"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn elements_are_indented_and_fold_but_running_text_stays_as_it_is() {
    let (mut client, _folder) = open(SPEECHES, &[]);
    let page = client.ask("xqlens/xml", json!({ "offset": 1, "limit": 1 }));
    let item = &page["items"][0];
    let expected = [
        r##"<sp xml:id="s2" who="#b">"##,
        "  <speaker>BEN</speaker>",
        "  <stage>, aside</stage>",
        "  <l>This is <hi>mad</hi>ness</l>",
        "  <l>and no &lt;script&gt; mistake.</l>",
        "</sp>",
    ];
    assert_eq!(lines(item), expected);
    assert_eq!(item["folds"], json!([[0, 5]]));
    assert_eq!((&item["id"], &item["file"]), (&json!("play#s2"), &json!("play.xml")));
    assert_eq!(page["namespaces"], json!([{ "prefix": "", "uri": "http://www.tei-c.org/ns/1.0" }]));
}

#[test]
fn each_token_has_its_kind() {
    let (mut client, _folder) =
        open("<a b='&quot;'>t<!--c--><?p i?></a>, map { 'k': (1, true()) }", &[]);
    let page = client.ask("xqlens/xml", json!({}));
    let expected = json!([[
        ["punctuation", "<"],
        ["tag", "a"],
        ["text", " "],
        ["attribute", "b"],
        ["punctuation", "="],
        ["value", "\"&quot;\""],
        ["punctuation", ">"],
        ["text", "t"],
        ["comment", "<!--c-->"],
        ["instruction", "<?p i?>"],
        ["punctuation", "</"],
        ["tag", "a"],
        ["punctuation", ">"],
    ]]);
    assert_eq!(page["items"][0]["lines"], expected);
    assert_eq!(lines(&page["items"][1]), ["map {", "  \"k\": (1, true())", "}"]);
}

#[test]
fn a_namespace_is_declared_only_where_a_prefix_changes_its_meaning() {
    let query = "<p:a xmlns:p='urn:1' xmlns:unused='urn:u'/>, <p:a xmlns:p='urn:2'><p:b/></p:a>,
                 <a xmlns='urn:d'><b xmlns=''/></a>";
    let (mut client, _folder) = open(query, &[]);
    let page = client.ask("xqlens/xml", json!({}));
    let texts = page["items"].as_array().unwrap().iter().map(|item| lines(item).concat());
    let expected =
        ["<p:a/>", r#"<p:a xmlns:p="urn:2">  <p:b/></p:a>"#, r#"<a>  <b xmlns=""/></a>"#];
    assert_eq!(Vec::from_iter(texts), expected);
    assert_eq!(each(&page["namespaces"], "uri"), json!(["urn:1", "urn:d"]));
}

#[test]
fn a_long_item_comes_in_parts() {
    let (mut client, _folder) = open("<r>{ (1 to 500) ! <n>{ . }</n> }</r>", &[]);
    let start = client.ask("xqlens/xml", json!({}))["items"][0].take();
    assert_eq!((lines(&start).len(), &start["more"]), (100, &json!(true)));
    let end =
        client.ask("xqlens/xml", json!({ "firstLine": 500, "maxLines": 2 }))["items"][0].take();
    assert_eq!(lines(&end), ["  <n>500</n>", "</r>"]);
    assert_eq!((&end["folds"], &end["more"]), (&json!([[0, 501]]), &Value::Null));
}

#[test]
fn find_looks_at_names_and_attributes_too() {
    let (mut client, _folder) = open(SPEECHES, &[]);
    let mut found =
        |filter| each(&client.ask("xqlens/xml", json!({ "filter": filter }))["items"], "index");
    assert_eq!(
        [found("stage"), found("#a"), found("calm")],
        [json!([1]), json!([0, 2]), json!([2])]
    );
}

#[test]
fn only_nodes_make_a_page_and_text_in_them_stays_text() {
    let (mut client, _folder) = open("<div>{ (doc('play.xml')//*:l)[3]/string() }<br/></div>", &[]);
    let page = client.ask("xqlens/preview", json!({}));
    let markup = page["markup"].as_str().unwrap();
    assert!(
        page["kind"] == "html" && markup.contains("and no &lt;script&gt; mistake.<br>"),
        "{page}"
    );
    client.evaluate("<svg><circle r='1'/></svg>");
    let markup = r#"<svg xmlns="http://www.w3.org/2000/svg"><circle r="1"/></svg>"#;
    assert_eq!(client.ask("xqlens/preview", json!({})), json!({ "kind": "svg", "markup": markup }));
    for query in ["'<html><script/></html>'", "doc('play.xml')//*:p"] {
        client.evaluate(query);
        assert_eq!(client.ask("xqlens/preview", json!({})), json!({ "markup": "" }));
    }
}
