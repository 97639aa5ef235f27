//! `xqlens/export`.

use std::fs;

use serde_json::json;

use super::{SPEECHES, open, read_back};
use crate::client::uri;

#[test]
fn a_table_is_saved_and_copied_as_it_is_shown() {
    let (mut client, folder) = open("(9, 10, 100, 7) ! [., 'é=' || .], [1, '=1']", &[]);
    let target = folder.path().join("t.csv");
    let mut params = json!({ "sort": "1", "descending": true, "filter": "=1" });
    let copied = client.ask("xqlens/export", params.clone());
    assert_eq!(copied["text"], "1\t2\n100\té=100\n10\té=10\n1\t'=1\n");
    params["target"] = uri(&target).into();
    assert_eq!(client.ask("xqlens/export", params), json!({ "rows": 3, "warnings": [] }));
    assert!(fs::read_to_string(&target).unwrap().starts_with('\u{FEFF}'));
    if let Some(rows) = read_back(&target) {
        assert_eq!(rows, json!([["1", "2"], ["100", "é=100"], ["10", "é=10"], ["1", "'=1"]]));
    }
    let part = json!({ "offset": 3, "limit": 5, "header": false, "keepFormulas": true });
    let copied = client.ask("xqlens/export", part);
    assert_eq!((&copied["rows"], &copied["text"]), (&json!(2), &json!("7\té=7\n1\t=1\n")));
}

#[test]
fn a_filter_means_the_rows_of_the_view_that_is_named() {
    let (mut client, _folder) = open(SPEECHES, &[]);
    let mut rows = |list, filter| {
        let params = json!({ "list": list, "filter": filter, "source": true, "sourceOnly": true });
        client.ask("xqlens/export", params)["rows"].take()
    };
    assert_eq!([rows("table", "café"), rows("reading", "café"), rows("xml", "<l")], [4, 0, 0]);
    assert_eq!([rows("xml", "who=\"#b"), rows("reading", "calm")], [2, 1]);
}

#[test]
fn the_tuples_of_a_clause_are_saved_as_a_table() {
    let (mut client, folder) = open("for $n in (1, 2) let $m := $n * 5 where $m > 0 return 0", &[]);
    let steps = client.ask("xqlens/steps", json!({}));
    let is_where = |step: &&serde_json::Value| step["text"].as_str().unwrap().starts_with("where");
    let step = &steps["steps"].as_array().unwrap().iter().find(is_where).unwrap()["id"];
    let copied = client.ask("xqlens/export", json!({ "step": step, "format": "jsonl" }));
    assert_eq!(copied["text"], "{\"$n\":1,\"$m\":5}\n{\"$n\":2,\"$m\":10}\n");
    let target = uri(&folder.path().join("t.xml"));
    let refusal = client.refusal("xqlens/export", json!({ "step": step, "target": target }));
    assert!(refusal.contains("only be saved as a table"), "{refusal}");
}

#[test]
fn a_query_that_fails_replaces_no_file() {
    let (mut client, folder) = open("1", &[("old.csv", "precious")]);
    let target = folder.path().join("old.csv");
    for (query, code) in [("1 div 0", "FOAR0001"), ("(1, 2", "XPST0003"), ("1, $x", "XPST0008")] {
        client.evaluate(query);
        let refusal = client.refusal("xqlens/export", json!({ "target": uri(&target) }));
        assert!(refusal.contains(code), "{refusal}");
    }
    assert_eq!(fs::read_to_string(target).unwrap(), "precious");
}

#[test]
fn a_cancelled_export_stops_and_leaves_the_old_file() {
    let (mut client, folder) = open("1 to 100000000000", &[("out/old.csv", "precious")]);
    let target = folder.path().join("out/old.csv");
    let files = || fs::read_dir(folder.path().join("out")).unwrap().count();
    let wait_for = |count: usize| {
        let pause = || std::thread::sleep(std::time::Duration::from_millis(10));
        assert!(std::iter::repeat_with(pause).take(12_000).any(|()| files() == count));
    };
    let id = client.begin("xqlens/export", client.about(json!({ "target": uri(&target) })));
    wait_for(2);
    client.notify("$/cancelRequest", json!({ "id": id }));
    assert_eq!(client.reply_to(id)["error"]["code"], -32800);
    wait_for(1);
    assert_eq!(fs::read_to_string(target).unwrap(), "precious");
}
