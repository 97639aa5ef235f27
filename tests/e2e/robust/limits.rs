//! Setting the limits, and what an editor shows of a step that passed one.

use serde_json::{Value, json};

use super::{Workspace, assert_fails};

const ENDLESS: &str = "declare function local:f($n) { local:f($n + 1) };
let $a := doc('articles.xml')//article
let $b := $a[local:f(0)]
return count($b)";

fn limited(limits: &str) -> Workspace {
    Workspace::new(&[("xqlens.toml", &format!("[limits]\n{limits}"))])
}

fn steps(workspace: &mut Workspace) -> Vec<Value> {
    workspace.client.ask("xqlens/steps", json!({}))["steps"].as_array().unwrap().clone()
}

#[test]
fn each_limit_can_be_lowered_and_raised() {
    let mut workspace = limited("");
    workspace.write("d.xml", format!("<a><b><c>{}</c></b></a>", "x".repeat(1979)));
    workspace.write(
        "e.xml",
        format!("<!DOCTYPE a [<!ENTITY e '{:1000}'>]><a>{}</a>", "", "&e;".repeat(99)),
    );
    let sum =
        "declare function local:f($n) { if ($n) then 1 + local:f($n - 1) else 0 }; local:f(5000)";
    let brackets = format!("{}1{}", "(".repeat(100), ")".repeat(100));
    for (key, low, high, query, expected) in [
        ("document-size", "1999", "'2 kB'", "count(doc('d.xml')//*)", "3"),
        ("document-depth", "2", "3", "count(collection('d.xml')//*)", "3"),
        ("entity-expansion", "'10 KB'", "'0.1 MB'", "string-length(doc('e.xml'))", "99000"),
        ("query-depth", "90", "110", &brackets, "1"),
        ("recursion-memory", "'1 MB'", "'100 MiB'", sum, "5000"),
    ] {
        workspace.write("xqlens.toml", format!("[limits]\n{key} = {low}"));
        workspace.check_error(query, &[&format!("raise `{key}` under [limits]")]);
        workspace.write("xqlens.toml", format!("[limits]\n{key} = {high}"));
        workspace.check(query, expected);
    }
}

#[test]
fn a_query_may_nest_deeper_than_the_default_allows() {
    let query = format!("{}1{}", "(".repeat(13_000), ")".repeat(13_000));
    let folder =
        crate::project(&[("xqlens.toml", "limits.query-depth = 14_000"), ("q.xq", &query)]);
    assert_eq!(crate::xqlens(folder.path(), &["run", "q.xq"]), (0, "1\n".into(), String::new()));
    let mut client = super::Client::start(folder.path(), &query, Value::Null);
    assert_eq!(client.result()["items"], json!(["1"]));
}

#[test]
fn a_stopped_step_says_so_and_the_steps_before_it_keep_their_lenses() {
    let mut workspace = limited("live-seconds = 0.2");
    assert_fails(workspace.serve(ENDLESS), &["mf:stopped: stopped after 0.2 s"], ENDLESS);
    let warning = workspace.client.diagnostics().remove(0);
    assert_eq!((&warning["code"], &warning["severity"]), (&json!("mf:stopped"), &json!(2)));
    assert_eq!(workspace.client.text_at(&warning["range"]), "[local:f(0)]");

    let lenses = workspace.client.ask("textDocument/codeLens", json!({}));
    let first_on = |line| {
        let is_on = |lens: &&Value| lens["range"]["start"]["line"] == line;
        lenses.as_array().unwrap().iter().find(is_on).unwrap()["command"].clone()
    };
    assert_eq!(first_on(1)["title"], "8 article");
    assert_eq!(first_on(2)["title"], "stopped after 0.2 s · Run in full");
    assert_eq!(first_on(2)["command"], "xqlens.runInFull");
    let range = workspace.client.range_of("local:f(0)");
    let at = json!({ "range": range, "context": { "diagnostics": [] } });
    let actions = workspace.client.ask("textDocument/codeAction", at);
    assert!(actions.to_string().contains("xqlens.runInFull"), "{actions}");

    // Typing further down does not wait for the step again.
    workspace.client.replace("count($b)", "count($b) + 1");
    let all = steps(&mut workspace);
    let stopped = all.iter().find(|step| step["stopped"] == true).unwrap();
    assert_eq!((&stopped["text"], &stopped["recomputed"]), (&json!("[local:f(0)]"), &json!(false)));
}

#[test]
fn a_stopped_step_runs_in_full_on_request_and_is_then_reused() {
    let mut workspace = limited("live-memory = '10 MB'\nlive-seconds = 600");
    let query = "let $all := reverse(1 to 3000000) ! (. + 1)\nreturn count($all)";
    assert_fails(workspace.serve(query), &["stopped at 10 MB of memory", "live-memory"], query);
    let offer = workspace.lens("xqlens.runInFull");
    workspace.client.run(&offer);
    assert_eq!(workspace.output().as_deref(), Ok("3000000"));
    assert_eq!(workspace.serve(&format!("{query} + 1")).as_deref(), Ok("3000001"));
    // The edit has brought the limit back.
    let larger = query.replace("3000000", "30000000");
    assert_fails(workspace.serve(&larger), &["live-memory"], &larger);
}

#[test]
fn the_steps_so_far_can_be_had_during_an_endless_run() {
    let mut workspace = limited("live-seconds = 0.1");
    workspace.serve(ENDLESS).unwrap_err();
    let offer = workspace.lens("xqlens.runInFull");
    workspace.client.run(&offer);
    let reply = workspace.client.ask("xqlens/steps", json!({ "partial": true }));
    assert_eq!((&reply["running"], &reply["steps"][1]["count"]), (&json!(true), &json!(8)));
    let page = json!({ "step": reply["steps"][1]["id"], "partial": true });
    assert_eq!(workspace.client.ask("xqlens/items", page)["total"], 8);
    assert_eq!(workspace.serve("1 + 1").as_deref(), Ok("2"));
}

#[test]
fn loading_and_indexing_count_against_neither_limit() {
    let mut workspace = limited("live-seconds = 0.25\nlive-memory = '8 MB'");
    let record = |n| format!("<p k='{n}'>w{n} {}</p>", "tide and time ".repeat(20));
    workspace.write("big.xml", format!("<r>{}</r>", (0..40_000).map(record).collect::<String>()));
    let query = "doc('big.xml')/r contains text 'w39999'";
    assert_eq!(workspace.serve(query).as_deref(), Ok("true"));
}
