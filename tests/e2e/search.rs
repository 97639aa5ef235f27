//! `xqlens search`.

use serde_json::{Value, json};

use crate::{project, xqlens};

const FILES: [(&str, &str); 2] = [
    ("d/a b.xml", "<r>\n<p>calm</p>\n<p>Storms, <hi>été</hi> storm</p></r>"),
    ("d/n.xml", "<x:r xmlns:x='urn:x'><x:l>a storm</x:l></x:r>"),
];

fn search(arguments: &[&str]) -> (i32, String, String) {
    xqlens(project(&FILES).path(), &[&["search"], arguments].concat())
}

#[track_caller]
fn check(arguments: &[&str], expected: &[&str]) {
    let (status, output, errors) = search(arguments);
    let heads: Vec<&str> = output.lines().filter(|line| !line.starts_with(' ')).collect();
    assert_eq!((status, &heads[..], &*errors), (0, expected, ""));
}

#[test]
fn a_hit_has_file_line_score_path_and_snippet() {
    let expected = "d/a b.xml:3: 1.000 /r/p[2]\n    «Storms», été «storm»\nd/n.xml:1: 0.500 /r/l\n    a «storm»\n";
    for paths in [&["d"][..], &["d/*.xml"], &["d/n.xml", "d/a b.xml", "d"]] {
        assert_eq!(search(&[&["storm"], paths].concat()), (0, expected.to_owned(), String::new()));
    }
}

#[test]
fn json_counts_all_hits_and_lists_the_best() {
    let mut found: Value =
        serde_json::from_str(&search(&["storm", "d", "--json", "--limit", "1"]).1).unwrap();
    assert!(found["hits"][0]["id"].take().is_string());
    let hit = json!({
        "file": "d/a b.xml", "line": 3, "column": 1, "path": "/r/p[2]", "id": null, "score": 1.0,
        "snippet": "Storms, été storm", "matches": [[0, 6], [12, 17]],
    });
    assert_eq!(found, json!({ "total": 2, "hits": [hit] }));
}

#[test]
fn flags_set_the_options() {
    let (p, l) = ("d/a b.xml:3: 1.000 /r/p[2]", "d/n.xml:1: 1.000 /r/l");
    check(&["p(storm)", "d", "--dictionary", "p=l", "--no-stemming"], &[p, l]);
    check(&["été", "d", "--units", "all"], &["d/a b.xml:3: 1.000 /r/p[2]/hi"]);
    check(&["été", "d", "--except", "hi,p"], &["d/a b.xml:1: 1.000 /r"]);
    check(&["été", "d", "--language", "fr"], &[]);
    check(&["//l() //p()", "d", "--mode", "vague"], &[l]);
    check(&["-été storm", "d"], &[l]);
    // With idf alone, `calm` and `été` weigh the same, and the second lies a level deeper.
    let expected = ["d/a b.xml:2: 1.000 /r/p[1]", "d/a b.xml:3: 0.250 /r/p[2]"];
    check(&["p(calm été)", "d", "--model", "tf-idf", "--decay", "0.25"], &expected);
}

#[test]
fn faults_are_reported() {
    for (arguments, status, part) in [
        (&["p(storm", "d"][..], 1, "query:1:2"),
        (&["", "d"], 1, "expected a word or an element"),
        (&["storm", "none"], 1, "none"),
        (&["storm", "d", "--language", "xx"], 1, "no stemmer"),
        (&["storm", "d", "--decay", "2"], 2, "from 0 to 1"),
        (&["storm"], 2, "PATH"),
    ] {
        let (found, _, errors) = search(arguments);
        assert!(found == status && errors.contains(part), "{arguments:?}: {found} {errors}");
    }
}

#[test]
fn one_query_ranks_plays_of_two_schemas() {
    let Some(corpora) = xqlens_testkit::shared("corpora") else { return };
    let query = "//SPEECH(dagger) //LINE(+dagger +see)";
    let dictionary = ["--dictionary", "SPEECH=sp", "--dictionary", "LINE=l"];
    let arguments =
        [&["search", query, "bosak", "tei/mac*.xml", "--json"][..], &dictionary].concat();
    let found: Value = serde_json::from_str(&xqlens(&corpora, &arguments).1).unwrap();
    for (file, name) in [("bosak/macbeth.xml", "/SPEECH["), ("tei/macbeth.xml", "/sp[")] {
        let is_soliloquy = |hit: &Value| {
            hit["file"] == file
                && hit["path"].as_str().unwrap().contains(name)
                && hit["snippet"].as_str().unwrap().contains("dagger which I see")
        };
        assert!(found["hits"].as_array().unwrap().iter().take(2).any(is_soliloquy), "{found:#}");
    }
}
