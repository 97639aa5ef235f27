//! The language server, through the protocol.

use serde_json::{Value, json};

use crate::client::{Client, uri};
use crate::project;

const SILVA: &str = r#"for $a in doc("articles.xml")//article[author = "Silva"]"#;
const ENDLESS: &str = "declare function local:f() { local:f() };\nlet $a := doc('articles.xml')//article\nreturn local:f()";

fn open(text: &str) -> (tempfile::TempDir, Client) {
    let folder = project(&[]);
    let client = Client::start(folder.path(), text, Value::Null);
    (folder, client)
}

fn field(values: &Value, name: &str) -> Value {
    values.as_array().unwrap().iter().map(|value| value[name].clone()).collect()
}

fn command(client: &Client, name: &str, mut argument: Value) -> Value {
    argument["uri"] = json!(client.uri);
    json!({ "command": name, "arguments": [argument] })
}

#[test]
fn two_quick_clicks_both_count_and_undo_themselves() {
    let (_folder, mut client) = open(SILVA);
    let lenses = client.lenses();
    assert_eq!(lenses[0]["title"], "4 article");
    assert_eq!(
        (&lenses[2]["command"], &lenses[2]["arguments"][0]["node"]),
        (&json!("xqlens.toggle"), &json!("articles#a4"))
    );
    let click_both = |client: &mut Client| {
        let clicks =
            [2, 4].map(|index| client.begin("workspace/executeCommand", lenses[index].clone()));
        clicks.into_iter().for_each(|click| drop(client.reply_to(click)));
    };
    click_both(&mut client);
    assert_eq!(client.text, format!(r#"{SILVA}[mf:select(., ("articles#a4", "articles#a8"))]"#));
    let ticks: String = client.lenses()[1..]
        .iter()
        .map(|lens| lens["title"].as_str().unwrap().chars().next().unwrap())
        .collect();
    assert_eq!(ticks, "☐☑☐☑");
    click_both(&mut client);
    assert_eq!(client.text, SILVA);
}

#[test]
fn a_click_on_a_step_that_is_gone_only_shows_a_message() {
    let (_folder, mut client) = open(SILVA);
    let lens = client.lenses().remove(1);
    client.replace("Silva", "Brandt");
    client.run(&lens);
    client.expect(|message| message["method"] == "window/showMessage");
    assert_eq!(client.text, SILVA.replace("Silva", "Brandt"));
}

#[test]
fn positions_are_right_in_both_encodings() {
    for encodings in [json!(["utf-16"]), json!(["utf-8", "utf-16"])] {
        let folder = project(&[("é 😀.xml", "<r>😀<p id='x'>漢字</p></r>")]);
        let capabilities =
            json!({ "capabilities": { "general": { "positionEncodings": encodings } } });
        let mut client =
            Client::start(folder.path(), "(: 😀 :)\r\n'漢😀', doc('é 😀.xml')//q, 1", capabilities);
        assert_eq!(client.utf8, encodings[0] == "utf-8");
        client.replace("q", "p");
        let step = client.ask("xqlens/steps", json!({}))["steps"][1].clone();
        assert_eq!((client.text_at(&step["range"]), &step["count"]), ("p", &json!(1)));
        let items =
            client.ask("xqlens/items", json!({ "step": step["id"], "offset": 0, "limit": 1 }));
        assert_eq!(
            items["items"][0]["location"]["range"]["start"]["character"],
            if client.utf8 { 7 } else { 5 }
        );
        let lens =
            client.lenses().into_iter().find(|lens| lens["command"] == "xqlens.toggle").unwrap();
        client.run(&lens);
        assert!(
            client.text.contains("//p[mf:select(., (\"") && client.text.ends_with("#x\"))], 1"),
            "{}",
            client.text
        );
        assert_eq!(client.result()["items"], json!(["漢😀", "<p id=\"x\">漢字</p>", "1"]));
    }
}

#[test]
fn the_three_requests_describe_steps_items_and_result() {
    let (folder, mut client) =
        open(r#"doc("articles.xml")//title[. ftcontains "storm" judgeRel ("t3")]/string()"#);
    let reply = client.ask("xqlens/steps", json!({}));
    assert_eq!(reply["version"], 1);
    let kinds = json!(["source", "path", "match", "selection", "predicate", "path", "result"]);
    assert_eq!(
        (field(&reply["steps"], "kind"), field(&reply["steps"], "count")),
        (kinds, json!([1, 8, 2, 1, 1, 1, 1]))
    );

    let page = client
        .ask("xqlens/items", json!({ "step": reply["steps"][2]["id"], "offset": 0, "limit": 1 }));
    let item = &page["items"][0];
    assert_eq!((&page["total"], field(&page["items"], "id")), (&json!(2), json!(["articles#t3"])));
    assert_eq!(
        [&item["name"], &item["selected"], &item["matches"]],
        [&json!("title"), &json!(true), &json!([[21, 26]])]
    );
    assert_eq!(item["preview"], "Salt marsh after the storm");
    assert_eq!(item["location"]["uri"], uri(&folder.path().join("articles.xml")));
    assert_eq!(client.result(), json!({ "total": 1, "items": ["Salt marsh after the storm"] }));

    client.replace("string()", "string(@id)");
    let steps = client.ask("xqlens/steps", json!({}))["steps"].take();
    assert_eq!(
        field(&steps, "recomputed"),
        json!([false, false, false, false, false, true, true, true])
    );
}

#[test]
fn a_result_can_be_cut_short_or_had_whole() {
    let (_folder, mut client) = open("'añejo', <a/>");
    assert_eq!(
        client.ask("xqlens/result", json!({ "maxLength": 4 }))["items"],
        json!(["añe…", "<a/>"])
    );
    assert_eq!(client.ask("xqlens/output", json!({})), json!({ "text": "añejo\n<a/>\n" }));
    client.replace("'a", "declare option output:item-separator '+'; declare option output:omit-xml-declaration 'yes'; 'a");
    assert_eq!(client.ask("xqlens/output", json!({})), json!({ "text": "añejo+<a/>" }));
}

#[test]
fn paging_a_huge_result_costs_the_page() {
    let (_folder, mut client) = open("1 to 1000000000000");
    let page = client.ask("xqlens/result", json!({ "offset": 999_999_999_998_u64, "limit": 5 }));
    assert_eq!(
        page,
        json!({ "total": 1_000_000_000_000_u64, "items": ["999999999999", "1000000000000"] })
    );
    assert_eq!(client.lenses()[0]["title"], "1000000000000 items");
}

#[test]
fn hints_hovers_and_actions_offer_the_same_nodes() {
    let (_folder, mut client) = open(SILVA);
    let hints = client.ask("textDocument/inlayHint", json!({ "range": client.range_of(SILVA) }));
    assert_eq!(field(&hints, "label"), json!(["‹1›", "‹8›", "‹11›", "‹4›"]));
    let position = client.range_of("= \"Silva\"")["start"].take();
    let hover = client.ask("textDocument/hover", json!({ "position": position }));
    assert!(
        hover["contents"]["value"]
            .as_str()
            .unwrap()
            .contains("| ☐ | articles#a4 | XML for lighthouse logbooks")
    );

    let at_step = json!({ "range": client.range_of("article["), "context": { "diagnostics": [] } });
    let actions = client.ask("textDocument/codeAction", at_step);
    let offered = field(&field(&actions, "command"), "arguments");
    let lenses = field(&json!(client.lenses()[1..]), "arguments");
    assert_eq!(offered.as_array().unwrap()[..4], lenses.as_array().unwrap()[..]);
    client.run(&actions[4]["command"]);
    let row = client.lenses();
    assert_eq!(row[0]["title"], "8 article");
    client.run(&row[2]);
    assert_eq!(client.lenses()[3]["arguments"][0]["node"], "articles#a4");
}

#[test]
fn diagnostics_name_the_cause_and_the_place() {
    let (folder, mut client) = open(r#"for $a in doc("bad.xml")//a"#);
    let check = |client: &mut Client, expected: &[(&str, &str, &str)]| {
        let found = client.diagnostics();
        assert_eq!(found.len(), expected.len(), "{found:#?}");
        for (found, (code, text, words)) in found.iter().zip(expected) {
            assert_eq!(
                (found["code"].as_str().unwrap(), client.text_at(&found["range"])),
                (*code, *text)
            );
            assert!(found["message"].as_str().unwrap().contains(words), "{found}");
        }
    };
    let call = r#"doc("bad.xml")"#;
    check(
        &mut client,
        &[("XPST0003", "for", "expected `return`"), ("FODC0002", call, "bad.xml does not exist")],
    );
    client.replace("//a", "//a return $a");
    check(&mut client, &[("FODC0002", call, "does not exist")]);
    write_whole(&folder, "bad.xml", "<a>\n<b>\n</a>");
    check(&mut client, &[("FODC0002", call, "bad.xml:3:")]);
    write_whole(&folder, "bad.xml", "<a/>");
    check(&mut client, &[]);
}

/// In one step, so that the server cannot see the file empty.
fn write_whole(folder: &tempfile::TempDir, name: &str, content: &str) {
    std::fs::write(folder.path().join("new"), content).unwrap();
    std::fs::rename(folder.path().join("new"), folder.path().join(name)).unwrap();
}

#[test]
fn a_stale_id_has_a_quick_fix() {
    let (_folder, mut client) =
        open(r#"doc("articles.xml")//article[mf:select(., ("a4", "gone"))]"#);
    let [warning] = &client.diagnostics()[..] else { panic!() };
    assert_eq!((&warning["severity"], client.text_at(&warning["range"])), (&json!(2), "\"gone\""));
    let context = json!({ "diagnostics": [warning], "only": ["quickfix"] });
    let fixes = client
        .ask("textDocument/codeAction", json!({ "range": warning["range"], "context": context }));
    client.apply_edit(&fixes.as_array().unwrap().last().unwrap()["edit"], None);
    assert_eq!(client.text, r#"doc("articles.xml")//article[mf:select(., ("a4"))]"#);
    assert_eq!(client.diagnostics().len(), 0);
}

#[test]
fn a_change_on_disk_refreshes_the_lenses_unasked() {
    let (folder, mut client) = open(r#"doc("articles.xml")//article"#);
    client.expect(|message| message["params"]["state"] == "done");
    client.expect(|message| message["method"] == "workspace/codeLens/refresh");
    client.forget();
    write_whole(&folder, "articles.xml", "<articles><article/></articles>");
    client.expect(|message| message["params"]["state"] == "done");
    client.expect(|message| message["method"] == "workspace/codeLens/refresh");
    client.expect(|message| message["method"] == "workspace/inlayHint/refresh");
    assert_eq!(client.lenses()[0]["title"], "1 article");
}

#[test]
fn an_endless_query_shows_progress_and_yields_to_an_edit() {
    let (_folder, mut client) = open(ENDLESS);
    let waiting: Vec<u64> =
        (0..10).map(|_| client.begin("xqlens/result", client.about(json!({})))).collect();
    client.expect(|message| message["params"]["value"]["kind"] == "begin");
    client.notify("$/cancelRequest", json!({ "id": waiting[0] }));
    assert_eq!(client.reply_to(waiting[0])["error"]["code"], -32800);

    let lenses = client.lenses();
    assert_eq!(lenses[0]["title"], "8 article");
    client.run(&lenses[3]);
    client.replace("return local:f()", "return count($a)");
    assert_eq!(client.reply_to(waiting[9])["result"]["items"], json!(["1"]));
    client.expect(|message| message["params"]["value"]["kind"] == "end");
}

#[test]
fn the_server_reads_only_below_its_roots() {
    let outside = project(&[]);
    let query = format!("count(doc('{}')//article)", outside.path().join("articles.xml").display());
    let (folder, mut client) = open(&query);
    assert!(client.result()["error"].as_str().unwrap().contains("roots"));
    let roots = json!({ "roots": [outside.path()] });
    client.notify("workspace/didChangeConfiguration", json!({ "settings": { "xqlens": roots } }));
    assert_eq!(client.result()["items"], json!(["8"]));
    let mut allowed =
        Client::start(folder.path(), &query, json!({ "initializationOptions": roots }));
    assert_eq!(allowed.result()["items"], json!(["8"]));
}

#[test]
fn commands_set_the_context_pause_and_rerun() {
    let (folder, mut client) = open("count(//article), string(current-dateTime())");
    assert!(client.result()["error"].as_str().unwrap().starts_with("XPDY0002"));
    client.run(&command(
        &client,
        "xqlens.setContext",
        json!({ "context": uri(&folder.path().join("articles.xml")) }),
    ));
    let first = client.result()["items"].take();
    assert_eq!(first[0], "8");

    client.run(&command(&client, "xqlens.pause", json!({ "paused": true })));
    client.replace("article", "author");
    assert_eq!(client.ask("textDocument/codeLens", json!({})), Value::Null);
    client.run(&command(&client, "xqlens.pause", json!({ "paused": false })));
    assert_eq!(client.result()["items"], json!(["11", first[1]]));
    client.run(&command(&client, "xqlens.rerun", json!({})));
    assert_ne!(client.result()["items"][1], first[1]);
}

#[test]
fn the_server_exits_when_told_or_left() {
    let (_folder, mut client) = open(ENDLESS);
    client.request("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    assert_eq!(client.server.wait().unwrap().code(), Some(0));

    let (_folder, mut client) = open(ENDLESS);
    client.begin("xqlens/steps", client.about(json!({})));
    client.input = None;
    assert_eq!(client.server.wait().unwrap().code(), Some(1));
}
