//! Preview and Apply in a client that knows only the standard messages.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::client::{Client, uri};
use crate::project;

const RENUMBER: &str = "for $n in doc('a.xml')//@n return replace value of node $n with 'é'";

fn lens(client: &mut Client, title: &str) -> Value {
    let lenses = client.lenses();
    lenses
        .iter()
        .find(|lens| lens["title"] == title)
        .unwrap_or_else(|| panic!("{lenses:?}"))
        .clone()
}

/// The changes of the workspace edit that a lens leads to, or the reason for which there is none.
fn run(client: &mut Client, apply: &Value) -> Result<Value, String> {
    let reply = client.request("workspace/executeCommand", apply.clone());
    match reply["reason"].as_str() {
        Some(reason) => Err(reason.to_owned()),
        None => {
            let request = client.expect(|message| message["method"] == "workspace/applyEdit");
            Ok(request["params"]["edit"]["documentChanges"].clone())
        }
    }
}

fn apply(client: &mut Client) -> Result<Value, String> {
    let lens = lens(client, "Apply");
    run(client, &lens)
}

fn edit(line: u32, [from, to]: [u32; 2], text: &str) -> Value {
    let at = |character| json!({ "line": line, "character": character });
    json!({ "range": { "start": at(from), "end": at(to) }, "newText": text })
}

fn open(client: &mut Client, path: &Path, text: &str) {
    let item = json!({ "uri": uri(path), "languageId": "xml", "version": 7, "text": text });
    client.notify("textDocument/didOpen", json!({ "textDocument": item }));
}

#[test]
fn apply_is_one_edit_in_the_clients_units_and_the_server_writes_nothing() {
    let text = "\u{FEFF}<r>🌊<w n='1'/>\r\n<w n='2'/></r>";
    for (unit, column) in [("utf-8", 13), ("utf-16", 11), ("utf-32", 10)] {
        let folder = project(&[("a.xml", text)]);
        let capabilities = json!({ "general": { "positionEncodings": [unit] } });
        let mut client =
            Client::start(folder.path(), RENUMBER, json!({ "capabilities": capabilities }));
        let preview = lens(&mut client, "2 changes in 1 file");
        let shown = client.request("workspace/executeCommand", preview);
        assert!(shown["diff"].as_str().unwrap().contains("+<w n='é'/></r>"), "{shown}");
        let file = json!({ "uri": uri(&folder.path().join("a.xml")), "version": null });
        let edits = [edit(0, [column, column + 1], "é"), edit(1, [6, 7], "é")];
        assert_eq!(apply(&mut client), Ok(json!([{ "textDocument": file, "edits": edits }])));
        assert_eq!(fs::read_to_string(folder.path().join("a.xml")).unwrap(), text);
    }
}

#[test]
fn a_lens_from_before_a_change_is_refused() {
    let folder = project(&[("a.xml", "<r n='1'/>")]);
    let mut client = Client::start(folder.path(), RENUMBER, json!({}));
    let seen = lens(&mut client, "Apply");
    client.replace("'é'", "'e'");
    assert!(run(&mut client, &seen).unwrap_err().contains("has changed since"));

    let seen = lens(&mut client, "Apply");
    fs::write(folder.path().join("a.xml"), "<r n='1'>new</r>").unwrap();
    assert!(run(&mut client, &seen).unwrap_err().contains("has changed since"));

    let seen = lens(&mut client, "Apply");
    open(&mut client, &folder.path().join("a.xml"), "\n\n<r n='1'>unsaved</r>");
    assert!(run(&mut client, &seen).unwrap_err().contains("has changed since"));
    let changes = apply(&mut client).unwrap();
    assert_eq!(changes[0]["textDocument"]["version"], 7);
    assert_eq!(changes[0]["edits"], json!([edit(2, [6, 7], "e")]));
}

#[test]
fn a_file_that_an_editor_may_spoil_is_left_to_write() {
    let latin = "<?xml version='1.0' encoding='ISO-8859-1'?><r n='1'/>";
    let wide = "\u{FEFF}<r n='1'/>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let cases: [(Vec<u8>, _); 3] = [
        (latin.into(), "ISO-8859-1"),
        (wide, "UTF-16LE"),
        ("<r n='1'>\r\n\n</r>".into(), "line ends"),
    ];
    for (bytes, cause) in cases {
        let folder = project(&[]);
        fs::write(folder.path().join("a.xml"), bytes).unwrap();
        let reason = apply(&mut Client::start(folder.path(), RENUMBER, json!({}))).unwrap_err();
        assert!(
            reason.contains(cause) && reason.contains("a.xml") && reason.contains("--write"),
            "{reason}"
        );
    }
}

#[test]
fn new_moved_and_deleted_files_are_operations_of_the_edit() {
    let folder = project(&[("old.txt", "1"), ("gone.txt", "2")]);
    let query = "declare namespace file = 'http://expath.org/ns/file'; file:create-dir('out'), \
        file:write-text('out/a.txt', 'A'), file:move('old.txt', 'new.txt'), file:delete('gone.txt')";
    let mut client = Client::start(folder.path(), query, json!({}));
    let at = |name: &str| uri(&folder.path().join(name));
    let expected = json!([
        { "kind": "delete", "uri": at("gone.txt") },
        { "kind": "rename", "oldUri": at("old.txt"), "newUri": at("new.txt") },
        { "kind": "create", "uri": at("out/a.txt") },
        { "textDocument": { "uri": at("out/a.txt"), "version": null }, "edits": [edit(0, [0, 0], "A")] },
    ]);
    assert_eq!(apply(&mut client), Ok(expected));
    assert!(folder.path().join("gone.txt").exists() && !folder.path().join("out").exists());

    let plain = json!({ "capabilities": { "workspace": { "workspaceEdit": {} } } });
    let reason = apply(&mut Client::start(folder.path(), query, plain)).unwrap_err();
    assert!(reason.contains("cannot delete files"), "{reason}");
}

#[test]
fn results_has_a_row_for_each_change_and_a_refusal_is_a_diagnostic() {
    let entity = "<!DOCTYPE r [<!ENTITY e \"<w n='1'/>\">]><r>&e;</r>";
    let folder = project(&[("a.xml", "<r>\n  <w n='1'/><w n='2'/>\n</r>"), ("e.xml", entity)]);
    let mut client = Client::start(folder.path(), RENUMBER, json!({}));
    let overview = client.ask("xqlens/overview", json!({}));
    assert_eq!(overview["changes"]["summary"], "2 changes in 1 file");
    assert!(overview["pickStep"].is_string() && overview["empty"].is_null(), "{overview}");
    let changes = client.ask("xqlens/changes", json!({ "limit": 1 }));
    let parts =
        ["before", "removed", "added", "after"].map(|part| changes["rows"][0][part].clone());
    assert_eq!(
        (parts, &changes["more"]),
        (["<w n='", "1", "é", "'/><w n='2'/>"].map(Value::from), &json!(true))
    );

    client.replace("a.xml", "e.xml");
    let found = client.diagnostics().remove(0);
    assert_eq!(client.text_at(&found["range"]), "replace value of node $n with 'é'");
    assert!(found["message"].as_str().unwrap().contains("entity"), "{found}");
}
