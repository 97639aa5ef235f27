//! `xqlens/overview`.

use serde_json::{Value, json};

use super::{SPEECHES, open};

#[test]
fn the_best_view_follows_from_the_items() {
    let (mut client, _folder) = open("()", &[]);
    for (query, best) in [
        ("1 to 3", "xml"),
        ("<a><b/></a>", "xml"),
        ("doc('play.xml')", "xml"),
        ("(1, 2) ! map { 'n': . }", "table"),
        ("(1, 2) ! <row n='{ . }'/>", "table"),
        ("map:merge((1 to 50) ! map { .: . })", "xml"),
        ("doc('articles.xml')//article", "table"),
        ("doc('articles.xml')//article[. contains text 'tide']", "reading"),
        (SPEECHES, "reading"),
        ("<html><body/></html>", "preview"),
        ("declare option output:method 'html'; <main/>", "preview"),
    ] {
        client.evaluate(query);
        let overview = client.overview();
        let views = overview["views"].as_array().unwrap();
        assert_eq!(overview["best"], best, "{query}");
        assert!([best, "xml", "table"].iter().all(|view| views.contains(&json!(view))), "{query}");
    }
}

#[test]
fn a_first_chart_is_chosen_from_the_columns() {
    let (mut client, _folder) = open("()", &[]);
    for (query, chart) in [
        ("['a', 2], ['b', 1]", json!({ "kind": "bar", "x": "1", "y": ["2"] })),
        ("[2001, 5], [2002, 3]", json!({ "kind": "line", "x": "1", "y": ["2"] })),
        ("[3, 5], [1, 3], [2, 4]", json!({ "kind": "scatter", "x": "1", "y": ["2"] })),
        ("4, 2", json!({ "kind": "bar", "y": ["value"] })),
        ("'a', 'b'", Value::Null),
    ] {
        client.evaluate(query);
        let overview = client.overview();
        assert_eq!(overview["chart"], chart, "{query}");
        assert_eq!(
            overview["views"].as_array().unwrap().contains(&json!("chart")),
            !chart.is_null()
        );
    }
}

#[test]
fn an_empty_result_has_its_reason_and_a_fix_that_works() {
    let (mut client, _folder) = open("doc('play.xml')//sp", &[]);
    let overview = client.overview();
    let reason = &overview["empty"][0];
    assert!(reason["message"].as_str().unwrap().contains("TEI namespace"), "{reason}");
    assert_eq!((client.text_at(&reason["range"]), &overview["pickStep"]), ("sp", &Value::Null));
    client.apply_edit(&reason["fixes"][0]["edit"], None);
    let overview = client.overview();
    assert_eq!((&overview["total"], &overview["empty"]), (&json!(4), &Value::Null));
}

#[test]
fn without_a_known_cause_the_reason_is_the_step_that_left_nothing() {
    let (mut client, _folder) = open(&format!("{SPEECHES}[count(*) > 9]/*:speaker"), &[]);
    let reason = client.overview()["empty"][0].take();
    assert_eq!(client.text_at(&reason["range"]), "[count(*) > 9]");
    assert!(reason["message"].as_str().unwrap().contains("4 sp"), "{reason}");
}

#[test]
fn every_request_tells_the_error_of_the_query() {
    let (mut client, _folder) = open("1 div 0", &[]);
    for method in ["overview", "items", "table", "xml", "reading", "neighbours", "preview"] {
        let reply = client.ask(&format!("xqlens/{method}"), json!({ "index": 0 }));
        assert!(reply["error"].as_str().unwrap().starts_with("FOAR0001"), "{method}: {reply}");
    }
}
