//! Real documents. Another XML parser says what they hold.

use std::collections::BTreeMap;
use std::path::Path;

use roxmltree::{Document, Node, ParsingOptions};
use serde_json::{Value, json};

use super::{marked, read_back};
use crate::client::{Client, uri};
use crate::xqlens;

fn parse(text: &str) -> Document<'_> {
    Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() })
        .unwrap()
}

fn named<'a>(top: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    top.descendants().filter(move |node| node.tag_name().name() == name)
}

fn text_of(node: Node) -> String {
    node.descendants().filter(Node::is_text).filter_map(|text| text.text()).collect()
}

/// What is left of a text however it is spaced and punctuated.
fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).collect()
}

/// Each file's text, by its name.
fn files_in(folder: &Path) -> BTreeMap<String, String> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: std::path::PathBuf| {
        (path.file_name().unwrap().display().to_string(), std::fs::read_to_string(path).unwrap())
    };
    paths.filter(|path| path.extension().is_some_and(|it| it == "xml")).map(read).collect()
}

#[test]
fn thirty_picked_speeches_are_saved_with_the_title_of_their_play() {
    let Some(plays) = xqlens_testkit::shared("corpora/tei") else { return };
    let query = "collection('.')//*:sp[. contains text 'madness']";
    let mut client = Client::start(&plays, query, json!({}));
    let overview = client.overview();
    assert_eq!(overview["best"], "reading");
    let hits = client.ask("xqlens/reading", json!({ "offset": 5, "limit": 30 }))["hits"].take();
    client.pick_many(json!({
        "step": overview["pickStep"], "candidates": true, "list": "reading",
        "offset": 5, "limit": 30, "picked": true,
    }));
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("madness.csv");
    let params = json!({ "source": true, "sourceOnly": true, "target": uri(&target) });
    assert_eq!(client.ask("xqlens/export", params)["rows"], 30);

    let Some(Value::Array(rows)) = read_back(&target) else { return };
    assert_eq!(rows[0], json!(["file", "line", "title", "headings", "text", "score"]));
    let files = files_in(&plays);
    let mut parsed = BTreeMap::new();
    for (row, hit) in rows[1..].iter().zip(hits.as_array().unwrap()) {
        let cell = |column: usize| row[column].as_str().unwrap();
        let name = cell(0).rsplit('/').next().unwrap();
        let play = parsed.entry(name.to_owned()).or_insert_with(|| parse(&files[name]));
        let (_, id) = hit["id"].as_str().unwrap().split_once('#').unwrap();
        let has_id = |speech: &Node| speech.attribute((roxmltree::NS_XML_URI, "id")) == Some(id);
        let speech = named(play.root(), "sp").find(has_id).unwrap();
        assert_eq!(cell(1), play.text_pos_at(speech.range().start).row.to_string());
        assert_eq!(cell(2), text_of(named(play.root(), "title").next().unwrap()));
        assert_eq!(letters(cell(4)), letters(&text_of(speech)));
        assert!(marked(hit).concat().to_lowercase().contains("«madness»"), "{hit}");
    }
}

#[test]
fn all_affiliations_are_saved_with_the_title_of_their_article() {
    let Some(articles) = xqlens_testkit::shared("corpora/jats") else { return };
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().join("affiliations.xlsx");
    let path = target.to_str().unwrap();
    let arguments =
        ["run", "-e", "collection('.')//aff", "--source=title,text", "--source-only", "-o", path];
    assert_eq!(xqlens(&articles, &arguments).0, 0);
    let Some(Value::Array(rows)) = read_back(&target) else { return };
    let mut expected = Vec::new();
    for text in files_in(&articles).values() {
        let article = parse(text);
        let title = text_of(named(article.root(), "article-title").next().unwrap());
        expected.extend(
            named(article.root(), "aff").map(|aff| [letters(&title), letters(&text_of(aff))]),
        );
    }
    let found =
        rows[1..].iter().map(|row| [0, 1].map(|at| letters(row[at].as_str().unwrap_or(""))));
    assert!(expected.len() > 200);
    assert_eq!(Vec::from_iter(found), expected);
}

#[test]
fn reading_a_whole_document_loses_no_letter() {
    for corpus in ["corpora/jats", "corpora/bosak"] {
        let Some(folder) = xqlens_testkit::shared(corpus) else { return };
        let mut client = Client::start(&folder, "collection('.')", json!({}));
        for (offset, (name, text)) in files_in(&folder).iter().enumerate() {
            let params = json!({ "offset": offset, "limit": 1, "maxLength": 10_000_000 });
            let blocks = client.ask("xqlens/reading", params)["hits"][0]["blocks"].take();
            let read =
                blocks.as_array().unwrap().iter().map(|block| block["text"].as_str().unwrap());
            assert!(
                letters(&String::from_iter(read)) == letters(&text_of(parse(text).root())),
                "{name}"
            );
        }
    }
}
