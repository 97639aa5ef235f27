//! The real corpora: counts against Python's parser, and each query against its promise.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use xqlens_testkit::{repository, shared, skip};

use super::{Editor, list, position, text};
use crate::xqlens;

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::from_iter(folder.read_dir().unwrap().map(|entry| entry.unwrap().path()));
    files.sort();
    files
}

/// What census.py finds, by path.
fn census(folder: &Path) -> Option<Value> {
    let script = repository().join("tests/e2e/structure/census.py");
    let Ok(output) = Command::new("python3").arg(script).args(files_in(folder)).output() else {
        skip("python3 is missing");
        return None;
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Some(serde_json::from_slice(&output.stdout).unwrap())
}

/// A workspace with some of a corpus in `data`.
fn copy_of(corpus: &Path, step: usize) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data");
    std::fs::create_dir(&data).unwrap();
    for file in files_in(corpus).iter().step_by(step) {
        std::fs::write(data.join(file.file_name().unwrap()), std::fs::read(file).unwrap()).unwrap();
    }
    folder
}

fn seeds() -> u64 {
    std::env::var("XQLENS_SEEDS").map_or(8, |seeds| seeds.parse().unwrap())
}

#[test]
fn every_count_is_that_of_python() {
    for name in ["tei", "jats", "bosak"] {
        let Some(folder) = shared(&format!("corpora/{name}")) else { return };
        let Some(expected) = census(&folder) else { return };
        let (status, output, errors) = xqlens(&folder, &["describe", ".", "--json", "--no-cache"]);
        assert_eq!((status, errors.as_str()), (0, ""));
        let structure: Value = serde_json::from_str(&output).unwrap();
        let mut keys: Vec<String> = Vec::new();
        for path in list(&structure["paths"]) {
            let above = path["parent"].as_u64().map_or("", |parent| &keys[parent as usize]);
            let lead = if path["kind"] == "attribute" { "@" } else { "" };
            let uri = path["namespace"].as_str().map_or(String::new(), |uri| format!("{{{uri}}}"));
            let local = text(&path["label"]).rsplit([':', '@']).next().unwrap();
            let key = format!("{above}/{lead}{uri}{local}");
            let theirs = &expected[&key];
            assert_eq!(
                (&path["count"], &path["files"]),
                (&theirs["count"], &theirs["files"]),
                "{key}"
            );
            let values = list(&path["values"]).iter().map(|it| json!([it["value"], it["count"]]));
            if values.len() > 0 {
                assert_eq!(Value::from_iter(values), theirs["values"], "{key}");
                assert_eq!(path["distinct"], theirs["distinct"], "{key}");
            }
            assert!(
                lead.is_empty() || path["distinct"].as_u64().unwrap_or(0) == theirs["distinct"]
            );
            keys.push(key);
        }
        assert_eq!(keys.len(), expected.as_object().unwrap().len());
    }
}

#[test]
fn the_outline_of_jats_is_short_and_names_everything() {
    let Some(folder) = shared("corpora/jats") else { return };
    let (_, outline, _) = xqlens(&folder, &["describe", "."]);
    let (_, whole, _) = xqlens(&folder, &["describe", ".", "--all"]);
    let name = |line: &str| line.split_whitespace().next().map(str::to_owned);
    let shown = Vec::from_iter(outline.lines().filter_map(name));
    assert!(whole.lines().filter_map(name).all(|name| shown.contains(&name)));
    assert!(outline.lines().count() * 2 < whole.lines().count());
}

/// For random paths and values: all starters, a click in an empty query, and one after another.
#[test]
fn queries_from_the_structure_keep_their_promise() {
    for (name, step) in [("tei", 13), ("jats", 1)] {
        let Some(corpus) = shared(&format!("corpora/{name}")) else { return };
        let folder = copy_of(&corpus, step);
        let mut editor = Editor::new(folder.path());
        let source = editor.source("data");
        let structure = editor.structure(&source);
        for seed in 0..seeds() {
            let mut random = fastrand::Rng::with_seed(seed);
            let paths = list(&structure["paths"]);
            let [path, next] = [(); 2].map(|()| random.choice(paths).unwrap());
            let mut clicks = vec![(&Value::Null, &path["count"])];
            clicks.extend(
                random.choice(list(&path["values"])).map(|it| (&it["value"], &it["count"])),
            );
            for (value, count) in clicks {
                let target = json!({ "source": source, "path": path["id"], "value": value });
                let reply = editor.client.request("xqlens/newQuery", target.clone());
                assert_eq!(reply["choices"][0]["count"], *count);
                editor.check_all(&reply);

                editor.client.set_text("");
                let cursor = editor.insert(&target, &position("", 0));
                assert_eq!(json!(editor.total()), *count, "{}", editor.client.text);
                editor.insert(&json!({ "source": source, "path": next["id"] }), &cursor);
                let (found, all) = (editor.total(), next["count"].as_u64().unwrap());
                assert!(
                    found == all || (found < all && !value.is_null()),
                    "{}",
                    editor.client.text
                );
            }
        }
    }
}

#[test]
fn queries_from_a_node_keep_their_promise() {
    for (name, step) in [("tei", 13), ("jats", 3)] {
        let Some(corpus) = shared(&format!("corpora/{name}")) else { return };
        let folder = copy_of(&corpus, step);
        let mut editor = Editor::new(folder.path());
        for seed in 0..seeds() {
            let mut random = fastrand::Rng::with_seed(seed);
            let file = random.choice(files_in(&folder.path().join("data"))).unwrap();
            let content = std::fs::read_to_string(&file).unwrap();
            let at = content.floor_char_boundary(random.usize(..content.len()));
            let location = crate::client::uri(&file);
            let params =
                json!({ "textDocument": { "uri": location }, "position": position(&content, at) });
            let reply = editor.client.request("xqlens/nodesLike", params.clone());
            editor.check_all(&reply);

            // The path finds one node, and the cursor is in it.
            let forms = editor.client.request("xqlens/nodePath", params.clone())["forms"].take();
            editor.open(&reply["uri"], text(&list(&forms).last().unwrap()["text"]));
            let items = editor.client.ask("xqlens/items", json!({}));
            let range = &items["items"][0]["location"]["range"];
            let order = |it: &Value| (it["line"].as_u64(), it["character"].as_u64());
            let holds = (order(&range["start"])..order(&range["end"]))
                .contains(&order(&params["position"]));
            assert!(items["total"] == 1 && holds, "seed {seed}: {forms}\n{items}");
        }
    }
}

fn parsed(content: &str) -> roxmltree::Document<'_> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    roxmltree::Document::parse_with_options(content, options).unwrap()
}

#[test]
fn the_plays_lead_to_lines_by_speaker() {
    let Some(corpus) = shared("corpora/tei") else { return };
    let folder = copy_of(&corpus, 6);
    let mut expected = std::collections::BTreeMap::<String, usize>::new();
    for file in files_in(&folder.path().join("data")) {
        let content = std::fs::read_to_string(file).unwrap();
        for line in parsed(&content).descendants().filter(|node| node.tag_name().name() == "l") {
            let speech = line.ancestors().find(|node| node.tag_name().name() == "sp");
            let who = speech.and_then(|speech| speech.attribute("who")).unwrap_or_default();
            *expected.entry(who.to_owned()).or_default() += 1;
        }
    }
    let mut expected = Vec::from_iter(expected);
    expected.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    let expected =
        Vec::from_iter(expected.into_iter().map(|(who, count)| vec![who, count.to_string()]));

    let mut editor = Editor::new(folder.path());
    let target = editor.target(&editor.source("data"), "div/div/sp/l");
    let reply = editor.client.request("xqlens/newQuery", target);
    assert_eq!(editor.run(&reply, "Count by sp/@who, anywhere")[1..], expected);
    assert_eq!(editor.client.ask("xqlens/overview", json!({}))["chart"]["x"], "who");
}

#[test]
fn one_affiliation_leads_to_a_table_of_all() {
    let Some(corpus) = shared("corpora/jats") else { return };
    let mut expected = Vec::new();
    for file in files_in(&corpus) {
        let content = std::fs::read_to_string(file).unwrap();
        for aff in parsed(&content).descendants().filter(|node| node.has_tag_name("aff")) {
            let countries = aff.children().filter(|node| node.has_tag_name("country"));
            expected.push(Vec::from_iter(countries.filter_map(|it| it.text())).join(", "));
        }
    }
    let mut editor = Editor::new(&corpus);
    let reply = editor.client.request("xqlens/nodesLike", editor.after("elife00005.xml", "<aff "));
    let table = editor.run(&reply, "As a table");
    let country = table[0].iter().position(|name| name == "country").unwrap();
    assert_eq!(Vec::from_iter(table[1..].iter().map(|row| row[country].clone())), expected);
}
