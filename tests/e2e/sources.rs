//! Notices about files, context documents from pipes, and unsaved XML in an editor.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::client::{Client, uri};
use crate::{binary, project, xqlens};

const BOOK: &str = "<b xmlns:xi='http://www.w3.org/2001/XInclude'><xi:include href='p.xml'/></b>";

/// Runs a line of the shell, in which `$X` is the binary.
#[cfg(unix)]
fn shell(folder: &Path, line: &str) -> (i32, String) {
    let mut bash = Command::new("bash");
    let output = bash.args(["-c", line]).env("X", binary()).current_dir(folder).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

#[test]
fn every_command_tells_of_files_that_are_left_out() {
    let folder = project(&[("d/a.xml", "<p>tide</p>"), ("d/b.tei", "<p>tide</p>")]);
    for arguments in [
        &["run", "-e", "collection('d')"][..],
        &["run", "-e", "uri-collection('d')"],
        &["steps", "-e", "collection('d')"],
        &["search", "tide", "d"],
        &["describe", "d"],
        &["index", "d"],
    ] {
        let (status, _, errors) = xqlens(folder.path(), arguments);
        assert_eq!(status, 0, "{errors}");
        assert!(errors.contains("d/b.tei") && errors.contains("d/**/*.{xml,tei}"), "{errors}");
    }
    let (_, output, errors) = xqlens(folder.path(), &["search", "tide", "d?select=*.(xml|tei)"]);
    assert_eq!((output.matches("«tide»").count(), &*errors), (2, ""));
    let (_, output, _) =
        xqlens(folder.path(), &["translate", "-e", "collection('d?select=*.tei')"]);
    assert!(output.contains("\"d/b.tei\"") && !output.contains("a.xml"), "{output}");
}

#[test]
fn the_notices_of_a_document_survive_the_index() {
    let large = format!("{BOOK}<!--{}-->", "x".repeat(20_000));
    let folder = project(&[("d/book.xml", &large), ("d/p.xml", "<p/>")]);
    let cache = tempfile::tempdir().unwrap();
    for arguments in [
        &["index", "d"][..],
        &["describe", "d"],
        &["run", "-e", "count(doc('d/book.xml'))"],
        &["run", "-e", "count(collection('d'))"],
        &["run", "-e", "1", "--context", "d/book.xml"],
        &["search", "x", "d"],
    ] {
        let mut command = Command::new(binary());
        command.args(arguments).env("XQLENS_CACHE_DIR", cache.path()).current_dir(folder.path());
        let errors = String::from_utf8(command.output().unwrap().stderr).unwrap();
        assert_eq!(errors.matches("d/book.xml:1:").count(), 1, "{arguments:?}: {errors}");
        assert!(errors.contains("`xinclude = true`"), "{errors}");
    }
    let query = "count(collection('d?select=book.xml;xinclude=yes')//p)";
    assert_eq!(xqlens(folder.path(), &["run", "-e", query]), (0, "1\n".into(), String::new()));
}

#[test]
fn the_context_document_may_come_from_standard_input() {
    let folder = project(&[("e.dtd", "<!ENTITY e 'tide'>")]);
    let run = |arguments: &[&str], input: &str| {
        let mut command = Command::new(binary());
        command.args(arguments).args(["--context", "-"]).current_dir(folder.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    let with_dtd = "<!DOCTYPE r SYSTEM 'e.dtd'><r id='a'>&e;</r>";
    assert_eq!(run(&["run", "-e", "string(/), mf:id(/r)"], with_dtd), "tide\nstdin.#a\n");
    assert_eq!(run(&["run", "-e", "count(//*:p)"], "<!doctype html><p>a<p>b"), "2\n");
    for (arguments, input, expected) in [
        (&["steps", "-e", "/r"][..], with_dtd, "tide"),
        (&["run", "-e", "/"], "<a>\n</b>", "stdin:2:1: "),
        (&["run", "-e", "/"], "", "standard input is empty"),
        (&["run", "-"], "1", "cannot both come from standard input"),
    ] {
        let output = run(arguments, input);
        assert!(output.contains(expected), "{output}");
    }
}

#[test]
#[cfg(unix)]
fn the_context_document_may_come_from_any_pipe() {
    let folder = project(&[("a.xml", "<r><p/><p/></r>")]);
    for line in [
        "$X run -e 'count(//p)' --context <(cat a.xml)",
        "gzip -c a.xml | $X run -e 'count(//p)' --context /dev/stdin",
        "mkfifo fifo; cat a.xml > fifo & $X run -e 'count(//p)' --context fifo",
    ] {
        assert_eq!(shell(folder.path(), line), (0, "2\n".to_owned()), "{line}");
    }
    std::fs::write(folder.path().join("xqlens.toml"), "limits.document-size = 1000").unwrap();
    let (status, output) = shell(folder.path(), "yes | $X run -e . --context -");
    assert!(status == 1 && output.contains("document-size"), "{output}");
}

#[test]
fn a_broken_file_is_linked_and_can_be_skipped() {
    let folder = project(&[("d/a.xml", "<a/>"), ("d/b.xml", "<a>\n </b>")]);
    let mut client = Client::start(folder.path(), "1, collection('d')", json!({}));
    let link = &client.diagnostics()[0]["relatedInformation"][0]["location"];
    assert_eq!(link["uri"], uri(&folder.path().join("d/b.xml")));
    assert_eq!(link["range"]["start"], json!({ "line": 1, "character": 1 }));
    let at = json!({ "range": client.range_of("'d'"), "context": { "diagnostics": [], "only": ["quickfix"] } });
    let changes = &client.ask("textDocument/codeAction", at)[0]["edit"]["documentChanges"];
    assert_eq!(changes[0]["kind"], "create");
    assert_eq!(changes[0]["uri"], uri(&folder.path().join("xqlens.toml")));
    assert_eq!(changes[1]["edits"][0]["newText"], "skip-broken-files = true\n");
}

#[test]
fn an_empty_result_names_the_files_that_were_missed() {
    let folder = project(&[("d/a.tei", "<p/>"), ("notes.txt", "")]);
    let mut client = Client::start(folder.path(), "collection('d')//p", json!({}));
    client.diagnostics();
    let reason = client.ask("xqlens/overview", json!({}))["empty"][0].take();
    assert!(reason["message"].as_str().unwrap().contains("d/a.tei"), "{reason}");
    client.apply_edit(&reason["fixes"][0]["edit"], None);
    assert_eq!(
        (client.result()["total"].take(), &*client.text),
        (json!(1), "collection('d/**/*.tei')//p")
    );
    client.set_text("unparsed-text('note.txt')");
    assert!(result(&mut client).contains("FOUT1170: note.txt does not exist; did you mean"));
}

#[test]
fn a_glob_leads_into_archives() {
    let folder = project(&[("one/w/a.xml", "<p/>"), ("one/b.xhtml", "<p/>"), ("bad.epub", "PK")]);
    let zip = ["-m", "zipfile", "-c", "../a.docx", "w", "b.xhtml"];
    assert!(
        Command::new("python3")
            .args(zip)
            .current_dir(folder.path().join("one"))
            .status()
            .unwrap()
            .success()
    );
    for (query, expected) in [
        ("count(collection('*.docx'))", "2\n"),
        ("count(collection('*.docx/w/*.xml'))", "1\n"),
        ("count(collection('a.docx?select=a.xml'))", "1\n"),
        ("count(collection('*.{docx,epub}?on-error=ignore'))", "2\n"),
        ("count(collection('*/*.xhtml'))", "1\n"),
        ("uri-collection('*.docx') ! tokenize(., '/')[last()]", "a.docx\n"),
        ("doc('jar:file:a.docx!/w/a.xml') is doc('a.docx/w/a.xml')", "true\n"),
    ] {
        assert_eq!(
            xqlens(folder.path(), &["run", "-e", query]),
            (0, expected.into(), String::new())
        );
    }
}

fn open(client: &mut Client, path: &Path, text: &str) {
    let document = json!({ "uri": uri(path), "languageId": "xml", "version": 1, "text": text });
    client.notify("textDocument/didOpen", json!({ "textDocument": document }));
}

fn tell(client: &mut Client, method: &str, path: &Path, changes: Value) {
    let document = json!({ "uri": uri(path), "version": 2 });
    let params = json!({ "textDocument": document, "contentChanges": changes });
    client.notify(&format!("textDocument/{method}"), params);
}

fn result(client: &mut Client) -> String {
    client.result().to_string()
}

#[test]
fn queries_see_unsaved_text_wherever_the_file_is_read() {
    let padding = format!("<!--{}-->", "x".repeat(20_000));
    let with_entity = format!("<!DOCTYPE b [<!ENTITY e SYSTEM 'p.xml'>]><b>&e;</b>{padding}");
    let folder = project(&[
        ("d/book.xml", &format!("{BOOK}{padding}")),
        ("d/entity.xml", &with_entity),
        ("d/p.xml", &format!("<p>saved</p>{padding}")),
        ("xqlens.toml", "xinclude = true"),
    ]);
    let cache = tempfile::tempdir().unwrap();
    let mut server = Command::new(binary());
    server.env("XQLENS_CACHE_DIR", cache.path());
    let mut client =
        Client::start_as(server, folder.path(), "string-join(collection('d'), '|')", json!({}));
    let path = &folder.path().join("d/p.xml");
    assert!(result(&mut client).contains("saved|saved|saved"));

    open(
        &mut client,
        path,
        &format!("<?xml version='1.0' encoding='ISO-8859-1'?><p>DRAFTé</p>{padding}"),
    );
    assert!(result(&mut client).contains("DRAFTé|DRAFTé|DRAFTé"));
    tell(&mut client, "didChange", path, json!([{ "text": "<p>\n<q</p>" }]));
    assert!(result(&mut client).contains("d/p.xml:2:"));
    let range =
        json!({ "start": { "line": 1, "character": 0 }, "end": { "line": 1, "character": 2 } });
    tell(&mut client, "didChange", path, json!([{ "range": range, "text": "DRAFT" }]));
    assert_eq!(result(&mut client).matches("DRAFT").count(), 3);

    let about = json!({ "textDocument": { "uri": uri(path) } });
    assert_eq!(client.request("textDocument/codeLens", about), Value::Null);
    tell(&mut client, "didClose", path, Value::Null);
    assert!(result(&mut client).contains("saved|saved|saved"));

    client.request("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    client.exit_status();
    let folders = std::fs::read_dir(cache.path().join("index")).unwrap().flatten();
    let records = folders.flat_map(|it| std::fs::read_dir(it.path())).flatten().flatten();
    let kept = Vec::from_iter(records.flat_map(|it| std::fs::read(it.path()).unwrap()));
    let kept = String::from_utf8_lossy(&kept);
    assert!(kept.contains("saved") && !kept.contains("DRAFT"));
}

#[test]
fn an_open_file_is_no_way_around_the_disk_or_the_workspace() {
    let folder = project(&[("work/a.xml", "<a>one</a>"), ("other.xml", "<a/>")]);
    let work = &folder.path().join("work");
    let mut client = Client::start(work, "doc('a.xml')", json!({}));
    open(&mut client, &work.join("a.xml"), "<a>one</a>\n");
    assert!(result(&mut client).contains("one"));
    std::fs::write(work.join("a.xml"), "<a>written elsewhere</a>").unwrap();
    assert!(result(&mut client).contains("written elsewhere"));

    open(&mut client, &folder.path().join("other.xml"), "<a>DRAFT</a>");
    client.set_text("doc('../other.xml')");
    assert!(result(&mut client).contains("lies outside"));
}
