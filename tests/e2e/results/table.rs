//! `xqlens/table` and `xqlens/items`.

use serde_json::{Value, json};

use super::{SPEECHES, each, open};

fn column(table: &Value, at: usize) -> Value {
    table["rows"].as_array().unwrap().iter().map(|row| row[at]["text"].clone()).collect()
}

#[test]
fn a_column_is_numeric_if_all_its_cells_are() {
    let query = "<r n='10' t='10'/>, <r t='x'/>, <r n=' 9 ' t='9'/>, <r n='-1.5' t=''/>";
    let (mut client, _folder) = open(query, &[]);
    let mut places = |params| each(&client.ask("xqlens/table", params)["rowSources"], "index");
    assert_eq!(places(json!({ "sort": "n" })), json!([3, 2, 0, 1]));
    assert_eq!(places(json!({ "sort": "n", "descending": true })), json!([0, 2, 3, 1]));
    assert_eq!(places(json!({ "sort": "t" })), json!([0, 2, 1, 3]));
    let table = client.ask("xqlens/table", json!({}));
    assert_eq!(table["numeric"], json!([true, false]));
    assert_eq!(table["rows"][3][0]["number"], -1.5);
    client.evaluate("9007199254740993, 9007199254740992");
    let table = client.ask("xqlens/table", json!({ "sort": "value" }));
    assert_eq!(column(&table, 0), json!(["9007199254740992", "9007199254740993"]));
}

#[test]
fn pages_of_a_sorted_and_filtered_table_fit_together() {
    // More rows than one core takes at a time.
    let (mut client, _folder) = open("(1 to 40000) ! [., . * 7919 mod 1000]", &[]);
    let has = |number: usize| number.to_string().contains("77");
    let mut expected = Vec::from_iter((1..=40000).filter(|&n| has(n) || has(n * 7919 % 1000)));
    expected.sort_by_key(|n| std::cmp::Reverse(n * 7919 % 1000));
    for offset in [0, 700, expected.len() - 3] {
        let params = json!({ "sort": "2", "descending": true, "filter": "77", "offset": offset });
        let table = client.ask("xqlens/table", params);
        assert_eq!(table["total"], expected.len());
        let page = expected[offset..].iter().take(100).map(usize::to_string);
        assert_eq!(column(&table, 0), Value::from_iter(page));
    }
}

#[test]
fn an_order_does_not_outlast_an_edit_or_a_changed_file() {
    let (mut client, folder) = open("doc('n.xml')//n", &[("n.xml", "<r><n>2</n><n>1</n></r>")]);
    let sorted = |client: &mut crate::client::Client| {
        column(&client.ask("xqlens/table", json!({ "sort": "value" })), 0)
    };
    assert_eq!(sorted(&mut client), json!(["1", "2"]));
    std::fs::write(folder.path().join("n.xml"), "<r><n>3</n><n>40</n><n>5</n></r>").unwrap();
    assert_eq!(sorted(&mut client), json!(["3", "5", "40"]));
    client.evaluate("8, 7, 9");
    assert_eq!(sorted(&mut client), json!(["7", "8", "9"]));
}

#[test]
fn a_filter_looks_at_ids_unless_it_is_told_not_to() {
    let (mut client, _folder) = open(&format!("{SPEECHES} ! map {{ 'who': *:speaker }}"), &[]);
    let mut total = |params| client.ask("xqlens/table", params)["total"].clone();
    assert_eq!(total(json!({ "filter": "play" })), 4);
    assert_eq!(total(json!({ "filter": "play", "filterIds": false })), 0);
    assert_eq!(total(json!({ "filter": "play#", "filterIds": false })), 4);
}

#[test]
fn every_row_leads_to_its_stored_node() {
    let query = format!("{SPEECHES} ! map {{ 'who': *:speaker }}, map {{ 'who': 'nobody' }}");
    let (mut client, _folder) = open(&query, &[]);
    let params = json!({ "source": ["file", "headings"], "filter": "scene 2" });
    let table = client.ask("xqlens/table", params);
    assert_eq!(table["columns"], json!(["file", "headings", "who"]));
    assert_eq!(column(&table, 2), json!(["ANNA", "BEN"]));
    let source = &table["rowSources"][0];
    assert_eq!((&source["index"], &source["file"]), (&json!(2), &json!("play.xml")));
    assert_eq!(source["location"]["range"]["start"], json!({ "line": 10, "character": 25 }));
    let made = client.ask("xqlens/table", json!({ "offset": 4 }));
    assert_eq!(made["rowSources"], json!([{ "index": 4 }]));
    let refusal = client.refusal("xqlens/table", json!({ "source": ["author"] }));
    assert!(refusal.contains("`author`") && refusal.contains("headings"), "{refusal}");
}

#[test]
fn items_say_their_place_and_tell_equal_file_names_apart() {
    let files = [("c/a/x.xml", "<p>one</p>"), ("c/b/x.xml", "<p>Twö  words</p>")];
    let (mut client, _folder) = open("collection('c')/p", &files);
    let all = client.ask("xqlens/items", json!({}));
    assert_eq!(each(&all["items"], "file"), json!(["c/a/x.xml", "c/b/x.xml"]));
    let found = client.ask("xqlens/items", json!({ "filter": "TWÖ W" }));
    assert_eq!(each(&found["items"], "index"), json!([1]));
}

#[test]
fn a_table_too_long_or_too_wide_says_what_it_left_out() {
    let (mut client, _folder) = open("1 to 100000000000", &[]);
    let last = client.ask("xqlens/table", json!({ "offset": 99_999_999_999_u64 }));
    assert_eq!(column(&last, 0), json!(["100000000000"]));
    let found = client.ask("xqlens/table", json!({ "filter": "1999999" }));
    assert_eq!((&found["total"], &found["searched"]), (&json!(1), &json!(2_000_000)));
    let refusal = client.refusal("xqlens/export", json!({ "filter": "1999999" }));
    assert!(refusal.contains("only the first 2000000 rows"), "{refusal}");

    client.evaluate("(1 to 10500) ! map { .: 1 }");
    let wide = client.ask("xqlens/table", json!({ "limit": 1 }));
    assert_eq!(wide["rows"][0].as_array().unwrap().len(), 10_000);
    assert_eq!(wide["moreColumns"], 500);
    assert!(client.refusal("xqlens/table", json!({ "limit": 10_000 })).contains("too many"));
}

#[test]
fn every_request_answers_for_every_kind_of_item() {
    let odd = "<?pi x?><r a='1 é' xmlns:p='urn:p'><!--c--><e/> <p:e p:a=''>é<e> </e></p:e>tail</r>";
    let query = "let $d := doc('odd.xml') return ($d, $d//node(), $d//@*, namespace p { 'urn:p' },
        document {}, text { ' ' }, '', 0e0 div 0, 1e0 div 0, xs:QName('xs:a'), xs:hexBinary('00'),
        count#1, map {}, [], [[(), ($d, count#1)]], map { 1: 1, '1': 2 })";
    let (mut client, _folder) = open(query, &[("odd.xml", odd)]);
    let total = client.result()["total"].as_u64().unwrap();
    assert_eq!((total, &client.overview()["total"]), (26, &json!(26)));
    for (method, list) in
        [("items", "items"), ("table", "rows"), ("xml", "items"), ("reading", "hits")]
    {
        for length in [0, 1, 1000] {
            let params = json!({ "maxLength": length, "maxLines": length, "source": true });
            let page = client.ask(&format!("xqlens/{method}"), params);
            assert_eq!(page[list].as_array().unwrap().len() as u64, total, "{method}");
        }
        let params = json!({ "filter": "TAIL", "sort": "value" });
        assert_eq!(client.ask(&format!("xqlens/{method}"), params)["total"], 4, "{method}");
    }
    for index in 0..total {
        let around =
            client.ask("xqlens/neighbours", json!({ "index": index, "before": 9, "after": 9 }));
        assert_eq!([&around["hasBefore"], &around["hasAfter"]], [false, false]);
    }
    for format in ["csv", "json", "table", "text"] {
        let params = json!({ "format": format, "source": ["file", "line", "title", "text"] });
        assert_eq!(client.ask("xqlens/export", params)["rows"], total);
    }
}
