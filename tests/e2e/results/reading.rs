//! `xqlens/reading` and `xqlens/neighbours`.

use serde_json::{Value, json};

use super::{SPEECHES, each, marked, open};

fn all_marked(passages: &Value) -> Vec<String> {
    passages.as_array().unwrap().iter().map(|passage| marked(passage).join(" / ")).collect()
}

#[test]
fn a_hit_has_its_text_its_matches_and_its_place() {
    let (mut client, _folder) = open(&format!("{SPEECHES}[. contains text 'madness']"), &[]);
    let hits = client.ask("xqlens/reading", json!({}))["hits"].take();
    let expected = [
        "label: ANNA / line: Good 🌊 morning, «madness».",
        "label: BEN, aside / line: This is «madness» / line: and no <script> mistake.",
        "label: BEN / paragraph: «Madness» again.",
    ];
    assert_eq!(all_marked(&hits), expected);
    assert_eq!(hits[2]["headings"], json!(["Act 1", "Scene 2"]));
    assert_eq!(
        [&hits[2]["title"], &hits[2]["file"], &hits[2]["id"]],
        ["The Café", "play.xml", "play#s4"]
    );
    assert_eq!(each(&hits, "hasAfter"), json!([true, true, false]));
}

#[test]
fn whatever_the_query_searched_for_is_marked() {
    let (mut client, _folder) = open("()", &[]);
    for query in [
        "for $s score $n in SP[. contains text 'calming' using stemming] order by $n return $s",
        "for $s in SP where $s contains text 'calm' ftand ftnot 'storm' return map { 'p': $s }",
        "SP[contains(*:p, 'Calm')][contains(@who, 'a')]",
        "nexi(SP[about(., calm)], 0.1)",
        "mf:xfirm(doc('play.xml'), '//sp(calm)')",
    ] {
        client.evaluate(&query.replace("SP", SPEECHES));
        let hits = client.ask("xqlens/reading", json!({}))["hits"].take();
        assert_eq!(all_marked(&hits), ["label: ANNA / paragraph: «Calm» at last."], "{query}");
    }
    client.evaluate(SPEECHES);
    let found = client.ask("xqlens/reading", json!({ "filter": "madness AND" }));
    assert_eq!(
        marked(&found["hits"][0])[1..],
        ["line: This is «madness»", "line: «and» no <script> mistake."]
    );
}

#[test]
fn marks_follow_a_phrase_past_notes_and_through_broken_words() {
    let file = "<d xmlns:w='http://schemas.openxmlformats.org/wordprocessingml/2006/main'>
        <p>The light<note>Built later.</note>house was <choice><sic>ful</sic><corr>full</corr></choice></p>
        <p>A light<g ref='char:EOLhyphen'/>house<indexterm>tower</indexterm> was full</p>
        <w:p> <w:r> <w:t>light</w:t> </w:r> <w:r><w:rPr> <w:b/> </w:rPr><w:t>house was full</w:t></w:r></w:p></d>";
    let query = "doc('d.xml')/d/*[. contains text 'lighthouse was full']";
    let (mut client, _folder) = open(query, &[("d.xml", file)]);
    let expected = [
        "paragraph: The «light» / aside: Built later. / paragraph: «house was» ful «full»",
        "paragraph: A «lighthouse» tower «was full»",
        "paragraph: «lighthouse was full»",
    ];
    assert_eq!(all_marked(&client.ask("xqlens/reading", json!({}))["hits"]), expected);
}

#[test]
fn neighbours_go_on_into_the_next_section() {
    let (mut client, _folder) = open(SPEECHES, &[]);
    let around = client.ask("xqlens/neighbours", json!({ "index": 1, "before": 2, "after": 3 }));
    let before = ["heading: Scene 1", "label: ANNA / line: Good 🌊 morning, madness."];
    assert_eq!(all_marked(&around["before"]), before);
    let after = ["aside: Exeunt.", "heading: Scene 2", "label: ANNA / paragraph: Calm at last."];
    assert_eq!(all_marked(&around["after"]), after);
    assert_eq!((&around["after"][2]["id"], &around["hasAfter"]), (&json!("play#s3"), &json!(true)));
    assert!(client.refusal("xqlens/neighbours", json!({ "index": 4 })).contains("the list has 4"));

    client.evaluate("doc('play.xml')//*:hi");
    let around = client.ask("xqlens/neighbours", json!({ "index": 0 }));
    assert_eq!(
        [all_marked(&around["before"]), all_marked(&around["after"])],
        [["line: This is"], ["line: ness"]]
    );
}

#[test]
fn a_long_hit_shows_the_part_with_its_match() {
    let filler = "<p>Nothing of note.</p>".repeat(20_000);
    let book = format!("<book><title>Long</title>{filler}<p>The storm came.</p>{filler}</book>");
    let (mut client, _folder) =
        open("doc('b.xml')/book[. contains text 'storm']", &[("b.xml", &book)]);
    let hit = client.ask("xqlens/reading", json!({ "maxLength": 200 }))["hits"][0].take();
    let blocks = marked(&hit);
    assert_eq!(blocks[..2], ["heading: Long", "gap: …"]);
    assert!(blocks.contains(&"paragraph: The «storm» came.".to_owned()), "{blocks:?}");
    assert!(blocks.len() < 20 && hit["more"] == true, "{blocks:?}");
}

#[test]
fn the_node_of_a_cell_can_be_read_alone() {
    let (mut client, _folder) = open(SPEECHES, &[]);
    let node = client.ask("xqlens/table", json!({}))["rows"][2][2]["id"].take();
    let hits =
        client.ask("xqlens/reading", json!({ "offset": 2, "limit": 1, "node": node }))["hits"]
            .take();
    assert_eq!((all_marked(&hits), &hits[0]["id"]), (vec!["label: ANNA".to_owned()], &node));
    let around = client.ask("xqlens/neighbours", json!({ "index": 2, "node": node }));
    assert_eq!(all_marked(&around["after"]), ["paragraph: Calm at last."]);
}

#[test]
fn titles_and_headings_are_found_in_the_common_vocabularies() {
    let cases = [
        (
            "<article><front><article-meta><title-group><article-title>On <italic>E. coli</italic>
             </article-title></title-group></article-meta></front><body><sec><label>2</label>
             <title>Results</title><fig><label>Figure 1.</label><caption><title>Growth</title>
             <p>HIT</p></caption></fig></sec></body></article>",
            json!(["On E. coli", ["2 Results", "Figure 1. Growth"]]),
        ),
        (
            "<book><info><title>Guide</title></info><chapter><title>Start</title>
             <section><title>Install</title><para>HIT</para></section></chapter></book>",
            json!(["Guide", ["Start", "Install"]]),
        ),
        (
            "<html><head><title>Page</title></head><body><h1>Top</h1><h2>Past</h2><h3>Deep</h3>
             <h2>Now</h2><p>HIT</p><h2>Later</h2></body></html>",
            json!(["Page", ["Top", "Now"]]),
        ),
        (
            "<teiCorpus><teiHeader><fileDesc><titleStmt><title>All</title></titleStmt></fileDesc>
             </teiHeader><TEI><teiHeader><fileDesc><titleStmt><title>One</title></titleStmt>
             </fileDesc></teiHeader><text><div type='letter' n='7'><p>HIT</p></div></text></TEI></teiCorpus>",
            json!(["One", ["letter 7"]]),
        ),
        ("<r><div><head>Scene 3</head><sp/><label>Song.</label><p>HIT</p></div></r>", json!([null, ["Scene 3"]])),
        ("<log><entry><note>HIT</note></entry></log>", json!([null, []])),
    ];
    for (document, expected) in cases {
        let (mut client, _folder) = open("doc('d.xml')//*[text() = 'HIT']", &[("d.xml", document)]);
        let hit = client.ask("xqlens/reading", json!({}))["hits"][0].take();
        assert_eq!(json!([hit["title"], hit["headings"]]), expected);
    }
}

#[test]
fn the_parts_of_a_citation_or_a_row_stay_on_one_line() {
    let query = "<ref><element-citation><person-group><name><surname>Li</surname><given-names>A</given-names>
        </name><name><surname>Roy</surname></name></person-group><year>2004</year></element-citation></ref>,
        <aff><label>1</label><institution>Harbour Lab</institution><country>Norway</country></aff>,
        <table><tr><td>a</td><td>b</td></tr></table>, <p>wa<lb break='no'/>ves<lb/>H<sub>2</sub>O</p>";
    let (mut client, _folder) = open(query, &[]);
    let expected = [
        "paragraph: Li A, Roy, 2004",
        "paragraph: 1 Harbour Lab, Norway",
        "line: a | b",
        "line: waves / line: H2O",
    ];
    assert_eq!(all_marked(&client.ask("xqlens/reading", json!({}))["hits"]), expected);
}
