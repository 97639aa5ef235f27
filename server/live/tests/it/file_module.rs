//! An open query follows the files and folders that it reads with the File module.

use std::fs;

use crate::editor::Editor;

/// The result, which a plain run must give too.
#[track_caller]
fn result(editor: &mut Editor, text: &str) -> String {
    let live = editor.live(text);
    assert_eq!(live, editor.fresh(text));
    live.unwrap().join(" ")
}

#[test]
fn a_list_and_the_texts_behind_it_are_followed() {
    let query = "for $f in file:descendants('notes')[file:is-file(.)] return file:read-text($f)";
    let mut editor = Editor::new();
    editor.write("notes/a.txt", "one");
    assert_eq!(result(&mut editor, query), "one");
    assert!(!editor.sees_a_change());
    editor.write("notes/deep/b.txt", "two");
    assert!(editor.sees_a_change());
    assert_eq!(result(&mut editor, query), "one two");
    editor.write("notes/deep/b.txt", "three");
    assert!(editor.sees_a_change());
    assert_eq!(result(&mut editor, query), "one three");
    fs::remove_file(editor.path("notes/a.txt")).unwrap();
    assert!(editor.sees_a_change());
    assert_eq!(result(&mut editor, query), "three");
}

#[test]
fn a_file_that_does_not_exist_yet_is_followed() {
    let query = "if (file:exists('new/a.txt')) then file:size('new/a.txt') else 'none'";
    let mut editor = Editor::new();
    assert_eq!(result(&mut editor, query), "none");
    editor.write("new/a.txt", "12345");
    assert!(editor.sees_a_change());
    assert_eq!(result(&mut editor, query), "5");
}

#[test]
fn each_evaluation_starts_from_the_files_and_writes_none() {
    let query = "for $i in 1 to 2 let $_ := file:append-text('log', string($i))
        return file:read-text('log'), file:write('n.xml', <n>x</n>), string(doc('n.xml'))";
    let mut editor = Editor::new();
    editor.write("log", "a");
    assert_eq!(result(&mut editor, query), "a1 a12 x");
    assert_eq!(result(&mut editor, &query.replace("to 2", "to 3")), "a1 a12 a123 x");
    assert_eq!(fs::read_to_string(editor.path("log")).unwrap(), "a");
    assert!(!editor.path("n.xml").exists());
    editor.write("log", "bb");
    assert!(editor.sees_a_change());
    assert_eq!(result(&mut editor, query), "bb1 bb12 x");
}
