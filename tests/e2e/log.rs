//! The log, on standard error and over LSP.

use std::path::Path;
use std::process::Command;

use serde_json::json;

use crate::client::Client;
use crate::{binary, project};

const LIBRARY: (&str, &str) =
    ("m.xqm", "module namespace m = 'm'; declare function m:f($n) { $n contains text 'ferry' };");
const QUERY: &str = "import module namespace m = 'm' at 'm.xqm';
    doc('articles.xml')//title[m:f(.)]/string()";
const RESULT: &str = "Counting harbour porpoises from the ferry";

/// Standard output and standard error of `xqlens run`.
fn run(folder: &Path, level: &str) -> (String, String) {
    let mut command = Command::new(binary());
    command.args(["run", "-e", QUERY]).env("XQLENS_LOG", level).current_dir(folder);
    let output = command.output().unwrap();
    assert!(output.status.success());
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

/// The log's lines up to the first that holds `last`.
fn lines_until(client: &mut Client, last: &str) -> String {
    let mut lines = String::new();
    while !lines.contains(last) {
        let message = client.expect(|message| message["method"] == "window/logMessage");
        lines = lines + message["params"]["message"].as_str().unwrap() + "\n";
    }
    lines
}

fn set_level(client: &mut Client, level: &str) {
    let settings = json!({ "settings": { "xqlens": { "log": level } } });
    client.notify("workspace/didChangeConfiguration", settings);
}

#[track_caller]
fn check(log: &str, present: &[&str], absent: &[&str]) {
    present.iter().for_each(|part| assert!(log.contains(part), "no `{part}` in\n{log}"));
    absent.iter().for_each(|part| assert!(!log.contains(part), "`{part}` in\n{log}"));
}

#[test]
fn the_command_line_logs_to_standard_error_alone() {
    let folder = project(&[LIBRARY]);
    let (quiet, nothing) = run(folder.path(), "");
    assert!(quiet.contains(RESULT) && nothing.is_empty());
    assert_eq!(run(folder.path(), "off"), (quiet.clone(), nothing));

    let (output, log) = run(folder.path(), "trace");
    assert_eq!(output, quiet);
    let spans =
        ["compile: parse{module=m.xqm", "lower{module=m.xqm", "evaluate: load{file=articles.xml"];
    check(&log, &spans, &["porpoises", "ferry"]);
    check(&run(folder.path(), "INFO").1, &["info  compile: ", " ms\n"], &["debug"]);

    let (output, warning) = run(folder.path(), "loud");
    assert_eq!(output, quiet);
    check(&warning, &["XQLENS_LOG must be off, error, warn, info, debug or trace"], &[" ms"]);
}

#[test]
fn a_client_gets_the_log_that_it_asks_for() {
    let folder = project(&[LIBRARY]);
    let options = json!({ "initializationOptions": { "log": "trace" } });
    let mut client = Client::start(folder.path(), QUERY, options);
    assert_eq!(client.result()["items"][0], RESULT);
    client.diagnostics();
    client.lenses();
    let log = lines_until(&mut client, "request{method=textDocument/codeLens id=3}: lenses: ");
    let spans = ["logs at level trace", "evaluate{query=q.xq run=1}: steps: job{", "diagnostics{"];
    check(&log, &spans, &["porpoises", "ferry", "salsa"]);
}

#[test]
fn a_keystroke_parses_no_import() {
    let folder = project(&[LIBRARY]);
    let mut client = Client::start(folder.path(), QUERY, json!({}));
    client.diagnostics();
    set_level(&mut client, "debug");
    for (old, new) in [("string()", "strin()"), ("strin()", "@")] {
        client.replace(old, new);
        client.diagnostics();
    }
    let cursor = client.range_of("@")["end"].take();
    client.ask("textDocument/completion", json!({ "position": cursor }));
    client.ask("xqlens/explain", json!({}));
    client.ask("textDocument/foldingRange", json!({}));
    let log = lines_until(&mut client, "foldingRange");
    check(&log, &["parse{module=q.xq", "lower{module=q.xq"], &["m.xqm"]);
}

#[test]
fn the_level_changes_while_the_server_runs() {
    let folder = project(&[]);
    let mut client = Client::start(folder.path(), "1", json!({}));
    let ask = |client: &mut Client, level, method: &str| {
        set_level(client, level);
        // A request that arrives together with the change may still see the old level.
        client.lenses();
        client.ask(method, json!({}));
    };
    client.ask("textDocument/documentSymbol", json!({}));
    ask(&mut client, "info", "textDocument/foldingRange");
    check(&lines_until(&mut client, "foldingRange"), &["logs at level info"], &["documentSymbol"]);
    ask(&mut client, "off", "textDocument/documentSymbol");
    ask(&mut client, "info", "textDocument/documentLink");
    check(&lines_until(&mut client, "documentLink"), &[], &["documentSymbol"]);
}

#[test]
fn cancellations_and_whole_runs_are_logged() {
    let folder = project(&[]);
    let options = json!({ "initializationOptions": { "log": "debug" } });
    let endless = "count((1 to 1000000000000)[. mod 7 = 8])";
    let mut client = Client::start(folder.path(), endless, options);
    lines_until(&mut client, "run=1}: compile: lower");
    let waiting = client.begin("xqlens/steps", client.about(json!({})));
    client.ask("textDocument/foldingRange", json!({}));
    client.notify("$/cancelRequest", json!({ "id": waiting }));
    lines_until(&mut client, "request{method=xqlens/steps id=2}: cancelled");
    client.set_text("declare variable $v := 1; declare context item := $v; .");
    let log = lines_until(&mut client, "the result comes from a run of the whole query");
    check(&log, &["run=1}: interrupted"], &[]);
}
