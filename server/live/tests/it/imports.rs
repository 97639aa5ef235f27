//! Imports that are found by their namespace, and databases, as an open query sees them.

use std::fs;

use crate::editor::Editor;

const QUERY: &str = "import module namespace m = 'urn:m'; $m:v";

fn library(value: &str) -> String {
    format!("module namespace m = 'urn:m'; declare variable $m:v := '{value}';")
}

/// The result or the error's code, which a plain run must give too.
#[track_caller]
fn result(editor: &mut Editor, text: &str) -> String {
    let live = editor.live(text);
    assert_eq!(live, editor.fresh(text));
    live.map_or_else(|error| error[..8].to_owned(), |items| items.join(" "))
}

#[test]
fn an_import_follows_files_that_come_go_and_change() {
    // With many folders, only the look of the watchlist walks them.
    for folders in [0, 100] {
        let mut editor = Editor::new();
        (0..folders).for_each(|number| editor.write(&format!("{number}/other.xq"), "1"));
        assert_eq!(result(&mut editor, QUERY), "XQST0059");
        assert!(!editor.sees_a_change());
        editor.write("lib/deep/m.xqm", &library("deep"));
        assert!(editor.sees_a_change());
        assert_eq!(result(&mut editor, QUERY), "deep");
        editor.write("lib/m.xq", "1");
        assert!(!editor.sees_a_change());
        editor.write("lib/m.xq", &library("near"));
        assert!(editor.sees_a_change());
        assert_eq!(result(&mut editor, QUERY), "near");
        fs::remove_file(editor.path("lib/m.xq")).unwrap();
        assert_eq!(result(&mut editor, QUERY), "deep");
        editor.write("lib/deep/m.xqm", &library("deep").replace("urn:m", "urn:n"));
        assert_eq!(result(&mut editor, QUERY), "XQST0059");
    }
}

#[test]
fn an_import_without_a_location_takes_the_copy_that_another_has_named() {
    let mut editor = Editor::new();
    editor.write("m.xqm", &library("near"));
    editor.write("vendor/m.xqm", &library("named"));
    editor.write("a.xqm", "module namespace a = 'a'; import module 'urn:m' at 'vendor/m.xqm';");
    let query = "import module namespace m = 'urn:m'; import module 'a'; $m:v";
    assert_eq!(result(&mut editor, &query.replace("'a'", "'a' at 'a.xqm'")), "named");
}

#[test]
fn a_database_follows_its_files_and_has_the_steps_of_a_collection() {
    let mut editor = Editor::new();
    editor.write("xqlens.toml", "[collections]\nd = 'data'");
    editor.write("data/x/a.xml", "<p>1</p>");
    editor.write("data/y/b.xml", "<p>2</p>");
    let query = "db:get('d', 'x')/p ! (db:path(.), string())";
    assert_eq!(result(&mut editor, query), "x/a.xml 1");
    editor.write("data/x/c.xml", "<p>3</p>");
    assert_eq!(result(&mut editor, query), "x/a.xml 1 x/c.xml 3");
    let steps = |editor: &mut Editor, text| {
        let snapshot = editor.show(text);
        editor.check_steps(&snapshot).unwrap()
    };
    assert_eq!(steps(&mut editor, "db:open('d')/p"), steps(&mut editor, "collection('d')/p"));
}
