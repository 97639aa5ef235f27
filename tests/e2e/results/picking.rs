//! `xqlens.pickMany` and `pickedOnly`.

use serde_json::{Value, json};

use super::{SPEECHES, each, open};
use crate::client::Client;

fn ids(client: &mut Client) -> Value {
    each(&client.ask("xqlens/items", json!({}))["items"], "id")
}

fn shown_message(client: &mut Client) -> String {
    let shown = client.expect(|message| message["method"] == "window/showMessage");
    shown["params"]["message"].as_str().unwrap().to_owned()
}

#[test]
fn a_range_is_one_edit_that_only_adds_and_none_restores_the_query() {
    let (mut client, _folder) = open(SPEECHES, &[]);
    let step = client.overview()["pickStep"].take();
    let range = |offset, limit, picked| json!({ "step": step, "candidates": true, "offset": offset, "limit": limit, "picked": picked });
    client.pick_many(range(1, 2, true));
    assert_eq!((ids(&mut client), client.version), (json!(["play#s2", "play#s3"]), 2));
    client.pick_many(range(2, 9, true));
    assert_eq!(ids(&mut client), json!(["play#s2", "play#s3", "play#s4"]));
    client.pick_many(range(0, 2, false));
    let overview = client.overview();
    assert_eq!((&overview["pickStep"], &overview["picked"]), (&step, &json!(2)));

    let all = json!({ "step": step, "candidates": true });
    let ticks = json!([false, false, true, true]);
    for (method, list) in
        [("items", "items"), ("table", "rowSources"), ("xml", "items"), ("reading", "hits")]
    {
        let method = format!("xqlens/{method}");
        assert_eq!(each(&client.ask(&method, all.clone())[list], "selected"), ticks, "{method}");
        let picked = json!({ "step": step, "candidates": true, "pickedOnly": true });
        assert_eq!(each(&client.ask(&method, picked)[list], "index"), json!([2, 3]), "{method}");
    }
    client.pick_many(json!({ "step": step, "candidates": true, "picked": false }));
    assert_eq!(client.text, SPEECHES);
}

#[test]
fn places_count_in_the_list_as_it_is_filtered_and_sorted() {
    let (mut client, _folder) = open(SPEECHES, &[]);
    client.pick_many(
        json!({ "candidates": true, "list": "reading", "filter": "ben", "picked": true }),
    );
    assert_eq!(ids(&mut client), json!(["play#s2", "play#s4"]));
    client.pick_many(
        json!({ "candidates": true, "list": "xml", "filter": "stage", "picked": false }),
    );
    assert_eq!(ids(&mut client), json!(["play#s4"]));
    client.pick_many(json!({
        "candidates": true, "list": "table", "sort": "speaker", "offset": 1, "limit": 1, "picked": true,
    }));
    assert_eq!(ids(&mut client), json!(["play#s3", "play#s4"]));
    client
        .pick_many(json!({ "candidates": true, "pickedOnly": true, "limit": 1, "picked": false }));
    assert_eq!(ids(&mut client), json!(["play#s4"]));
}

#[test]
fn a_result_that_the_query_made_is_picked_at_the_step_before() {
    let row = "map { 'who': string($s/@xml:id) }";
    let (mut client, _folder) = open("()", &[]);
    for query in [
        format!("for $s in {SPEECHES} return {row}"),
        format!("for $s in {SPEECHES} where exists(for $c in $s/* return $c) return {row}"),
        format!("{SPEECHES} ! map {{ 'who': string(@xml:id) }}"),
    ] {
        client.evaluate(&query);
        let step = client.overview()["pickStep"].take();
        for (offset, picked) in [(3, 1), (0, 2)] {
            client.pick_many(json!({
                "step": step, "candidates": true, "offset": offset, "limit": 1, "picked": true,
            }));
            let overview = client.overview();
            assert_eq!(
                (&overview["pickStep"], &overview["picked"]),
                (&step, &json!(picked)),
                "{}",
                client.text
            );
        }
        assert_eq!(client.ask("xqlens/export", json!({}))["text"], "who\ns1\ns4\n", "{query}");
    }
    client.pick_many(json!({ "picked": true }));
    assert!(shown_message(&mut client).contains("cannot be picked"));
}

#[test]
fn none_also_removes_ids_that_name_nothing() {
    let (mut client, _folder) = open(&format!("{SPEECHES}[mf:select(., ('play#gone'))]"), &[]);
    let overview = client.overview();
    assert_eq!([&overview["total"], &overview["picked"]], [0, 1]);
    client.pick_many(json!({ "step": overview["pickStep"], "candidates": true, "picked": false }));
    assert_eq!(client.text, SPEECHES);
}

#[test]
fn thousands_are_picked_at_once_and_too_many_are_refused() {
    let rows = String::from_iter((0..10_001).map(|n| format!("<r id='r{n}'/>")));
    let (mut client, _folder) = open("doc('r.xml')//r", &[("r.xml", &format!("<t>{rows}</t>"))]);
    client.pick_many(json!({ "candidates": true, "picked": true }));
    assert!(shown_message(&mut client).contains("more than 10,000"));
    assert_eq!(client.version, 1);
    client.pick_many(json!({ "candidates": true, "offset": 7000, "picked": true }));
    let picked = client.ask("xqlens/items", json!({ "candidates": true, "pickedOnly": true }));
    assert_eq!([&picked["total"], &picked["items"][0]["index"]], [3001, 7000]);
    assert_eq!(client.result()["total"], 3001);
}

#[test]
fn a_long_list_of_ids_tells_equal_documents_and_other_lists_apart() {
    let rows =
        format!("<t>{}</t>", String::from_iter((1..=8).map(|n| format!("<r id='r{n}'>x</r>"))));
    let ids = "('a#r1', 'a#r2', 'a#r3', 'b#r3', 'b#r8')";
    let query = format!(
        "for $n in 1 to 8, $r in (doc('a.xml'), doc('b.xml'), document {{ doc('a.xml') }})//r[$n]
         where mf:select($r, {ids}) and not(mf:select($r, (2 to 7) ! ('b#r' || .)))
           and $r contains text 'x' judgeRel ('a#r2', 'a#r3', 'a#r4', 'b#r3', 'b#r8')
         return mf:id($r)"
    );
    let (mut client, _folder) = open(&query, &[("a.xml", &rows), ("b.xml", &rows)]);
    assert_eq!(client.result()["items"], json!(["a#r2", "a#r3", "b#r8"]));
}
