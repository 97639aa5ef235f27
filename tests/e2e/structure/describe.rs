//! `xqlens describe`, and the same over LSP.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use super::{Editor, list, plays, text};
use crate::{project, xqlens};

#[track_caller]
fn described(folder: &Path, arguments: &[&str]) -> Value {
    let (status, output, errors) = xqlens(folder, &[&["describe", "--json"], arguments].concat());
    assert_eq!((status, errors.as_str()), (0, ""));
    serde_json::from_str(&output).unwrap()
}

#[track_caller]
fn path<'s>(structure: &'s Value, wanted: &str) -> &'s Value {
    list(&structure["paths"]).iter().find(|path| path["path"] == wanted).expect(wanted)
}

#[test]
fn a_folder_is_a_tree_of_paths() {
    let size = super::ONE.len() + super::TWO.len();
    let expected = format!(
        r##"2 files, {size} bytes, 26 elements
default namespace urn:play
namespace x = urn:extra

path             count  files  values
play                 2      2
  @year              2      2  such as "1601"
  title              2      2  such as "One"
  act                3      2
    @n               3      2  "1" 2, "2" 1
    stage            1      1  "Enter Ann."
      @type          1      1  "entrance"
    sp               4      2
      @who           4      2  "#ann" 2, "#bo" 1, "R&D "x"" 1
      @xml:id        1      1  "s1"
      speaker        4      2  "ANN" 2, "BO" 2
      l              7      2  such as "a"
        @x:part      1      1  "I"
      lg             1      1
        l            1      1  "d"
      stage          1      1  "Exit."
        @type        1      1  "exit"
"##
    );
    assert_eq!(xqlens(plays(&[]).path(), &["describe", "plays"]), (0, expected, String::new()));
}

#[test]
fn the_docs_show_what_is_printed() {
    let page = fs::read_to_string(xqlens_testkit::repository().join("docs/structure.md")).unwrap();
    let (_, output, _) = xqlens(&crate::examples(), &["describe", "articles.xml"]);
    assert!(page.contains(&format!("$ xqlens describe articles.xml\n{output}```")), "{output}");
}

#[test]
fn depth_and_values_are_chosen() {
    let folder = plays(&[]);
    let (_, output, _) =
        xqlens(folder.path(), &["describe", "plays", "--depth", "2", "--values", "1"]);
    assert!(output.contains("(+13 paths)") && !output.contains("speaker"), "{output}");
    assert!(output.lines().any(|line| line.split_whitespace().eq(["1", "\"One\""])), "{output}");
    // A file that is named twice counts once.
    assert_eq!(described(folder.path(), &["plays/one.xml", "plays/*.xml"])["files"], 2);
}

#[test]
fn numbers_and_dates_have_a_range() {
    let rows = r#"<r><e n="10" d="2020-01-05" m="1"/><e n="9" d="1999" m="x"/>
        <e n="-1.5" d="2020-11" m="2"/><e n="" d="2001-02-03T04:05:06Z" m="3"/></r>"#;
    let structure = described(project(&[("r.xml", rows)]).path(), &["r.xml"]);
    let range = |name: &str| path(&structure, &format!("/r/e/@{name}"))["range"].clone();
    assert_eq!(range("n"), json!({ "type": "number", "min": "-1.5", "max": "10" }));
    assert_eq!(range("d"), json!({ "type": "date", "min": "1999", "max": "2020-11" }));
    assert_eq!(range("m"), Value::Null);
}

#[test]
fn counts_stay_exact_among_too_many_values() {
    let rows = String::from_iter((0..100_100).map(|n| format!("<v>{n}</v>")));
    let document = format!("<r>{rows}<v>7</v><v>100099</v></r>");
    let structure = described(project(&[("r.xml", &document)]).path(), &["r.xml", "--no-cache"]);
    let found = path(&structure, "/r/v");
    assert_eq!((&found["count"], &found["distinctAtLeast"]), (&json!(100_102), &json!(true)));
    assert_eq!(found["values"][0], json!({ "value": "7", "text": "7", "count": 2 }));
    assert_eq!(found["range"]["max"], "100099");
}

#[test]
fn a_value_counts_even_if_its_text_is_all_in_a_child() {
    let folder = project(&[("d/a.xml", "<t><i>X</i></t>"), ("d/b.xml", "<t> X </t>")]);
    assert_eq!(path(&described(folder.path(), &["d"]), "/t")["values"][0]["count"], 2);
}

#[test]
fn broken_files_are_named_and_the_rest_is_described() {
    let folder = plays(&[("plays/cut.xml", "<play>\n<title></play>"), ("plays/void.xml", "")]);
    let (status, output, errors) = xqlens(folder.path(), &["describe", "plays"]);
    assert!(status == 1 && output.contains("2 more files could not be read"), "{output}");
    assert!(output.contains("speaker") && errors.contains("void.xml"), "{output}{errors}");
    assert!(errors.contains("cut.xml:2:8: ") && errors.contains("title"), "{errors}");

    let mut editor = Editor::new(folder.path());
    let structure = editor.structure(&editor.source("plays"));
    assert_eq!((&structure["files"], &structure["brokenCount"]), (&json!(2), &json!(2)));
    assert_eq!(structure["broken"][0]["location"]["range"]["start"]["line"], 1);

    fs::write(folder.path().join("xqlens.toml"), "skip-broken-files = true").unwrap();
    let (status, _, errors) = xqlens(folder.path(), &["describe", "plays"]);
    assert!(status == 0 && errors.contains("skipped"), "{errors}");
}

#[test]
fn nothing_to_describe_is_an_error() {
    let folder = project(&[("texts/a.tei", "<a/>")]);
    for (name, cause) in [("absent", "absent does not exist"), ("texts", "texts names no XML file")]
    {
        let (status, output, errors) = xqlens(folder.path(), &["describe", name]);
        assert!(status == 1 && output.is_empty() && errors.contains(cause), "{errors}");
    }
    assert_eq!(described(folder.path(), &["texts/*.tei"])["files"], 1);
}

#[test]
fn deep_paths_come_on_demand() {
    let folder = project(&[("deep.xml", &format!("{}{}", "<a>".repeat(300), "</a>".repeat(300)))]);
    let mut editor = Editor::new(folder.path());
    let (source, mut below, mut listed) = (editor.source("deep.xml"), Value::Null, 0);
    loop {
        let reply =
            editor.client.request("xqlens/structure", json!({ "source": source, "below": below }));
        let paths = list(&reply["paths"]);
        let last = paths.last().unwrap();
        listed += paths.len();
        assert!(paths.len() < 300 && paths[0]["parent"].is_null());
        assert_eq!(last["path"], "/a".repeat(listed));
        if listed == 300 {
            break assert!(last["more"].is_null());
        }
        assert_eq!(last["more"]["paths"], 300 - listed);
        below = last["id"].clone();
    }
}

#[test]
fn the_index_answers_until_a_file_or_its_dtd_changes() {
    let book = |kind: &str| {
        let pages = format!("<p kind='{kind}'/>").repeat(2000);
        format!("<!DOCTYPE book SYSTEM '../book.dtd'><book>{pages}</book>")
    };
    let dtd = |language: &str| format!("<!ATTLIST book lang CDATA '{language}'>");
    let folder =
        project(&[("b/1.xml", &book("a")), ("b/2.xml", "<book/>"), ("book.dtd", &dtd("en"))]);
    let run = |arguments: &[&str]| {
        let mut command = Command::new(crate::binary());
        command.env("XQLENS_CACHE_DIR", folder.path().join("cache")).env("XQLENS_LOG", "info");
        let output = command.args(arguments).current_dir(folder.path()).output().unwrap();
        let has_loaded = String::from_utf8_lossy(&output.stderr).contains("load");
        (String::from_utf8(output.stdout).unwrap(), has_loaded)
    };
    let check = |part: &str, loads: bool| {
        let (output, has_loaded) = run(&["describe", "b"]);
        assert!(output.contains(part) && has_loaded == loads, "{part}, {has_loaded}: {output}");
        assert_eq!(output, run(&["describe", "b", "--no-cache"]).0);
    };
    run(&["index", "b"]);
    check("always \"a\"", false);
    for (name, content, part) in [
        ("b/1.xml", book("b"), "always \"b\""),
        ("book.dtd", dtd("fr"), "\"fr\""),
        ("b/3.xml", "<leaflet/>".to_owned(), "leaflet"),
    ] {
        fs::write(folder.path().join(name), content).unwrap();
        check(part, true);
        check(part, false);
    }
}

#[test]
fn the_server_sees_a_change_and_keeps_its_ids() {
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    let source = editor.source("plays");
    let before = editor.structure(&source);
    let more = r#"<play xmlns="urn:play"><new/><title>A</title></play>"#;
    fs::write(folder.path().join("plays/a.xml"), more).unwrap();
    let after = editor.structure(&source);
    assert_eq!(path(&after, "/play/title")["count"], 3);
    assert_eq!(path(&after, "/play/title")["id"], path(&before, "/play/title")["id"]);

    fs::remove_file(folder.path().join("plays/a.xml")).unwrap();
    let gone = json!({ "source": source, "path": path(&after, "/play/new")["id"] });
    assert!(editor.refusal("xqlens/newQuery", gone).contains("refresh"));
}

#[test]
fn a_folder_outside_the_workspace_is_refused() {
    let folder = plays(&[("work/empty.xq", "")]);
    let mut editor = Editor::new(&folder.path().join("work"));
    let source = json!({ "uri": crate::client::uri(&folder.path().join("plays")) });
    assert!(editor.refusal("xqlens/structure", json!({ "source": source })).contains("`roots`"));
    // The path to a node needs only the file that the user has open.
    let mut place = editor.after("../plays/one.xml", "<title");
    place["textDocument"]["uri"] = json!(crate::client::uri(&folder.path().join("plays/one.xml")));
    assert_eq!(editor.client.request("xqlens/nodePath", place.clone())["path"], "/play/title");
    assert!(editor.refusal("xqlens/nodesLike", place).contains("`roots`"));
}

#[cfg(unix)]
#[test]
fn the_index_does_not_show_the_server_what_it_may_not_read() {
    let large = format!("<r>{}</r>", "<p/>".repeat(5000));
    let folder = project(&[("work/a.xml", &large), ("outside.xml", "<private/>")]);
    let work = folder.path().join("work");
    std::os::unix::fs::symlink("../outside.xml", work.join("link.xml")).unwrap();
    assert_eq!(path(&described(&work, &["."]), "/private")["count"], 1);

    let mut editor = Editor::new(&work);
    let structure = editor.structure(&editor.source(""));
    assert!(!structure.to_string().contains("private"), "{structure}");
    assert!(text(&structure["broken"][0]["message"]).contains("`roots`"), "{structure}");
}

#[test]
fn the_sources_of_a_query_are_known_while_it_is_broken() {
    let library = "module namespace m = 'm'; declare variable $m:d := doc('../plays/two.xml');";
    let settings = "context = 'plays/one.xml'\n[collections]\nall = ['plays', 'articles.xml']";
    let folder = plays(&[("lib/m.xqm", library), ("xqlens.toml", settings)]);
    let mut editor = Editor::new(folder.path());
    let query = "import module namespace m = 'm' at 'lib/m.xqm'; declare variable $name := 'all';
        collection($name), collection('plays')//sp[, collection('plays'), doc('articles.xml')/";
    editor.client.set_text(query);
    let reply = editor.client.ask("xqlens/sources", json!({}));
    let mut found = Vec::new();
    for entry in list(&reply["sources"]) {
        let files = &editor.structure(&entry["source"])["files"];
        found.push(format!("{} {} {files}", text(&entry["kind"]), text(&entry["label"])));
    }
    found.sort();
    let expected = [
        "collection all 3",
        "collection plays 2",
        "file articles.xml 1",
        "file one.xml 1",
        "file plays/two.xml 1",
    ];
    assert_eq!(found, expected);
}
