//! `xqlens/newQuery`.

use serde_json::{Value, json};

use super::{Editor, PROLOG, list, offset, plays, text, titled};
use crate::client::uri;
use crate::project;

fn on_source(editor: &mut Editor, name: &str) -> Value {
    editor.client.request("xqlens/newQuery", json!({ "source": editor.source(name) }))
}

/// Runs every query that is offered for a source, each of its paths and each of their values.
fn check_everything(editor: &mut Editor, name: &str) {
    let source = editor.source(name);
    let mut targets = vec![json!({ "source": source })];
    for path in list(&editor.structure(&source)["paths"]) {
        let values =
            list(&path["values"]).iter().map(|it| it["value"].clone()).chain([Value::Null]);
        targets.extend(
            values.map(|value| json!({ "source": source, "path": path["id"], "value": value })),
        );
    }
    for target in targets {
        let reply = editor.client.request("xqlens/newQuery", target);
        editor.check_all(&reply);
    }
}

#[test]
fn a_new_query_lies_beside_its_source_and_overwrites_nothing() {
    let folder = plays(&[("plays.xq", "")]);
    let mut editor = Editor::new(folder.path());
    let prolog = format!("{PROLOG}declare namespace x = \"urn:extra\";\n\n");
    for (source, file, path) in [
        ("plays", "plays-2.xq", "collection(\"plays\")/play/*"),
        ("plays/one.xml", "plays/one.xq", "doc(\"one.xml\")/play/*"),
    ] {
        let reply = on_source(&mut editor, source);
        let (first, expected) = (&reply["choices"][0], format!("{prolog}{path}\n"));
        assert_eq!(reply["uri"], uri(&folder.path().join(file)));
        assert_eq!(text(&first["text"]), expected);
        assert_eq!(offset(&expected, &first["cursor"]), expected.len() - 1);
    }
    // Above the workspace, it could read nothing.
    let mut editor = Editor::new(&folder.path().join("plays"));
    let reply = on_source(&mut editor, "");
    assert_eq!(reply["uri"], uri(&folder.path().join("plays/plays.xq")));
    assert!(text(&reply["choices"][0]["text"]).contains("collection(\".\")"));
}

#[test]
fn lines_are_counted_by_speaker() {
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    let target = editor.target(&editor.source("plays"), "sp/l");
    let reply = editor.client.request("xqlens/newQuery", target);
    assert_eq!(
        editor.run(&reply, "Count by sp/speaker"),
        [["speaker", "count"], ["BO", "4"], ["ANN", "3"]]
    );
    let anywhere = editor.run(&reply, "Count by sp/speaker, anywhere");
    assert_eq!(anywhere, [["speaker", "count"], ["BO", "5"], ["ANN", "3"]]);
    assert_eq!(
        editor.run(&reply, "Count by file"),
        [["file", "count"], ["one.xml", "4"], ["two.xml", "3"]]
    );
    assert_eq!(titled(&reply, "Every l, anywhere")["detail"], "8 nodes");
}

#[test]
fn a_table_has_a_column_for_each_attribute_and_child() {
    let people =
        "<r><p id='1' name='n'><name>A</name><born><y>1900</y><m>2</m></born><link to='2'/></p>
        <p id='2'>note<name>B</name><name>C</name></p></r>";
    let folder = project(&[("r.xml", people)]);
    let mut editor = Editor::new(folder.path());
    let target = editor.target(&editor.source("r.xml"), "p");
    let reply = editor.client.request("xqlens/newQuery", target);
    let table = editor.run(&reply, "As a table");
    assert_eq!(table[0], ["id", "@name", "name", "born/y", "born/m", "link/to", "text"]);
    assert_eq!(table[1][..6], ["1", "n", "A", "1900", "2", "2"]);
    assert_eq!(table[2][..6], ["2", "", "B, C", "", "", ""]);
}

#[test]
fn every_query_on_the_plays_gives_its_count() {
    check_everything(&mut Editor::new(plays(&[]).path()), "plays");
}

#[test]
fn awkward_names_and_values_are_written_safely() {
    let first = r#"<for xmlns="urn:a&amp;b" xmlns:a="urn:a&amp;b" xmlns:fn="urn:mine" xmlns:map="urn:maps">
        <if a:count="1" count="&quot;{x}&#10;" value="v"><value key="k">for $x</value><text>(: t</text></if>
        <if a:count="1" count="&quot;{x}&#10;" value="w"><value key="k">for $x</value><text>&#160;</text></if>
        <if count="" value="w"><value key="l">&lt;&amp;</value><fn:div map:return="1"/><fn:div/></if>
        <if count="" value="w"><plain xmlns=""><a.b-c>1</a.b-c><a.b-c>1</a.b-c></plain></if></for>"#;
    let second =
        r#"<a:map xmlns:a="urn:other"><if><file>é</file></if><if><file>é</file></if></a:map>"#;
    let folder = project(&[("R&D [1]/a.xml", first), ("R&D [1]/deeper/a.xml", second)]);
    check_everything(&mut Editor::new(folder.path()), "R&D%20%5B1%5D");
}

#[test]
fn broken_files_are_left_out_and_said_to_be() {
    let folder = plays(&[("plays/cut.xml", "<play>")]);
    let mut editor = Editor::new(folder.path());
    let reply = on_source(&mut editor, "plays");
    assert!(text(&reply["notes"][0]).contains("skip-broken-files"), "{reply}");
    editor.check_all(&reply);

    // Clicks go on from such a query, and it has its source.
    let first = &reply["choices"][0];
    editor.open(&reply["uri"], text(&first["text"]));
    let source = editor.client.ask("xqlens/sources", json!({}))["sources"][0]["source"].take();
    let target = editor.target(&source, "sp");
    editor.insert(&target, &first["cursor"]);
    assert_eq!(editor.total(), 4);

    let alone = json!({ "source": editor.source("plays/cut.xml") });
    assert!(editor.refusal("xqlens/newQuery", alone).starts_with("cut.xml:1:"));
}
