//! `xqlens run` and `xqlens steps`.

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::{binary, examples, project, xqlens};

#[track_caller]
fn check(files: &[(&str, &str)], arguments: &[&str], expected: &str) {
    assert_eq!(xqlens(project(files).path(), arguments), (0, expected.to_owned(), String::new()));
}

#[track_caller]
fn check_error(files: &[(&str, &str)], arguments: &[&str], status: i32, parts: &[&str]) {
    let (found, _, errors) = xqlens(project(files).path(), arguments);
    assert!(
        found == status && parts.iter().all(|part| errors.contains(part)),
        "status {found}:\n{errors}"
    );
}

#[test]
fn run_prints_one_item_a_line() {
    let query = r#"1, "a < b", <a> <b c="d">e &amp; f</b> </a>, <a k="v"/>/@k, map { "k": 1 }, [1, "x"], ()"#;
    let expected = "1\na < b\n<a><b c=\"d\">e &amp; f</b></a>\nk=\"v\"\nmap{\"k\":1}\n[1,\"x\"]\n";
    check(&[], &["run", "-e", query], expected);
    check(&[], &["run", "-e", "-1"], "-1\n");
}

#[test]
fn run_follows_the_serialization_that_the_query_declares() {
    check(&[], &["run", "-e", r#"declare option output:method "json"; [1, "a"]"#], "[1,\"a\"]");
}

#[test]
fn paths_resolve_against_the_query_file() {
    check(
        &[("sub/q.xq", r#"count(doc("../articles.xml")//article)"#)],
        &["run", "sub/q.xq"],
        "8\n",
    );
    check(
        &[("sub/q.xq", "\u{FEFF}count(//article)\r\n")],
        &["run", "sub/q.xq", "--context", "articles.xml"],
        "8\n",
    );
}

#[test]
fn a_query_file_may_name_its_encoding() {
    let folder = project(&[]);
    let query = b"xquery version '3.1' encoding 'ISO-8859-1'; string-to-codepoints('\xE9')";
    std::fs::write(folder.path().join("q.xq"), query).unwrap();
    assert_eq!(xqlens(folder.path(), &["run", "q.xq"]).1, "233\n");
}

#[test]
fn variables_come_from_flags_before_settings() {
    let settings =
        [("xqlens.toml", "context = \"articles.xml\"\n[variables]\nn = \"1\"\nm = \"2\"")];
    let query = "declare variable $n as xs:integer external; $n + $m + count(//article)";
    check(&settings, &["run", "-e", query], "11\n");
    check(&settings, &["run", "-e", query, "--var", "n=10"], "20\n");
    let prefixed = r#"declare namespace p = "u"; declare variable $p:v external; $p:v"#;
    check(&[], &["run", "-e", prefixed, "--var", "p:v=a=b"], "a=b\n");
}

#[test]
fn an_error_has_its_code_its_place_and_its_line() {
    check_error(
        &[("q.xq", "1,\n  2 + \"x\"")],
        &["run", "q.xq"],
        1,
        &["XPTY0004", "q.xq:2:3", "2 + \"x\"", "^^^^^^^"],
    );
    check_error(&[], &["run", "-e", "for $a in (1, 2)"], 1, &["XPST0003", "expected `return`"]);
    let module = ("m.xqm", "module namespace m = \"m\";\ndeclare function m:f() { 1 div 0 };");
    let import = r#"import module namespace m = "m" at "m.xqm"; m:f()"#;
    check_error(&[module], &["run", "-e", import], 1, &["FOAR0001", "m.xqm:2:26"]);
    check_error(
        &[("bad.xml", "<a>\n<b></a>")],
        &["run", "-e", r#"doc("bad.xml")"#],
        1,
        &["FODC0002", "bad.xml:2:"],
    );
    check_error(
        &[("xqlens.toml", "contxt = 1")],
        &["run", "-e", "1"],
        1,
        &["xqlens.toml:1", "contxt"],
    );
}

#[test]
fn bad_usage_has_status_two() {
    check_error(&[], &["run"], 2, &["Usage"]);
    check_error(&[], &["run", "none.xq"], 2, &["none.xq"]);
    check_error(&[], &["run", "-e", "1", "--var", "x"], 2, &["NAME=VALUE"]);
    check_error(&[], &["run", "-e", "1", "--timeout", "soon"], 2, &["seconds"]);
}

#[test]
fn a_timeout_ends_an_endless_query() {
    let endless = "declare function local:f() { local:f() }; local:f()";
    for command in ["run", "steps"] {
        check_error(&[], &[command, "-e", endless, "--timeout", "0.2"], 1, &["within 0.2 s"]);
    }
}

#[test]
fn a_stale_id_is_a_warning() {
    let query = r#"doc("articles.xml")//article[mf:select(., ("a4", "a99"))]/string(@year)"#;
    let (status, output, errors) = xqlens(&examples(), &["run", "-e", query]);
    assert_eq!((status, &*output), (0, "2016\n"));
    assert!(
        errors.starts_with("warning") && errors.contains("\"a99\" selects nothing"),
        "{errors}"
    );
}

#[test]
fn ids_are_the_same_in_another_checkout() {
    let ids = |query: &str| xqlens(project(&[("q/ids.xq", query)]).path(), &["run", "q/ids.xq"]).1;
    let by_doc = ids(r#"doc("../articles.xml")//author ! mf:id(.)"#);
    assert_eq!(by_doc.lines().count(), 11);
    assert_eq!(ids(r#"collection("..")//author ! mf:id(.)"#), by_doc);
}

#[test]
fn a_closed_pipe_ends_a_run_quietly() {
    let mut run = Command::new(binary());
    let mut child = run
        .args(["run", "-e", "1 to 1000000000"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn steps_has_a_json_form() {
    let (status, output, _) = xqlens(&examples(), &["steps", "select.xq", "--json"]);
    let report: Value = serde_json::from_str(&output).unwrap();
    let selection = report["steps"]
        .as_array()
        .unwrap()
        .iter()
        .find(|step| step["kind"] == "selection")
        .unwrap();
    let ids: Vec<&Value> =
        selection["items"].as_array().unwrap().iter().map(|item| &item["id"]).collect();
    assert_eq!(
        (status, &selection["count"], json!(ids)),
        (0, &json!(2), json!(["articles#a4", "articles#a8"]))
    );
}

#[test]
fn steps_shows_an_unfinished_query_and_says_what_is_missing() {
    let (status, output, errors) =
        xqlens(&examples(), &["steps", "-e", r#"for $a in doc("articles.xml")//article"#]);
    assert!(status == 1 && output.contains("8 article") && errors.contains("expected `return`"));
}
