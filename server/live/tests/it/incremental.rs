//! Exactly which steps salsa runs after each kind of edit.

use crate::editor::{Editor, counts, find, ran};

const QUERY: &str = r#"for $a score $s in doc("articles.xml")//article[title ftcontains "XML" and @year > 2013]
return $a//reference"#;

/// Shows `before`, then checks what runs for `before` with one replacement, and that undo runs nothing.
#[track_caller]
pub fn check(before: &str, (old, new): (&str, &str), expected: &[&str]) {
    assert!(before.contains(old));
    let mut editor = Editor::new();
    editor.show(before);
    let after = before.replacen(old, new, 1);
    let snapshot = editor.show(&after);
    assert_eq!(ran(&snapshot), expected);
    assert_eq!(snapshot.loaded.len(), 0);
    assert_eq!(editor.live(&after), editor.fresh(&after));
    assert_eq!(ran(&editor.show(before)), [""; 0], "after undo");
}

#[test]
fn at_first_every_step_runs() {
    let snapshot = Editor::new().show(QUERY);
    // Four titles hold the word, six articles are later than 2013, and three are both.
    let expected = [
        r#"source doc("articles.xml") = 1"#,
        "path article = 8",
        "path title = 8",
        r#"match title ftcontains "XML" = 4"#,
        "path @year = 8",
        "predicate @year > 2013 = 6",
        r#"predicate [title ftcontains "XML" and @year > 2013] = 3"#,
        "for = 3",
        "path reference = 7",
        "return = 7",
        "result = 7",
    ];
    assert_eq!(counts(&snapshot), expected);
    assert_eq!(ran(&snapshot).len(), expected.len());
}

#[test]
fn spaces_and_comments_run_nothing() {
    check(QUERY, ("for ", "(: first :)\n\n  for  "), &[]);
    check(QUERY, (" and ", " (: both :) and\n"), &[]);
    check(QUERY, ("//article", " // article "), &[]);
    check(
        "declare function local:f($x) { <b>{ $x }</b> }; local:f(1), <a/>",
        ("{ <b>", "{ (: c :) <b>"),
        &[],
    );
    check("let $f := function($x) { $x + 1 } return $f(1)", ("let ", " let  "), &[]);
}

#[test]
fn the_return_clause_runs_nothing_before_it() {
    check(QUERY, ("$a//reference", "$a/author"), &["path author", "return", "result"]);
    check(QUERY, ("$a//reference", "count($a//reference)"), &["return", "result"]);
}

#[test]
fn finishing_a_query_runs_only_what_is_new() {
    let unfinished = QUERY.lines().next().unwrap();
    check(unfinished, ("2013]", "2013] return $a/author"), &["path author", "return", "result"]);
}

#[test]
fn a_selection_runs_neither_source_nor_paths_nor_ranking() {
    let selection = r#"selection [mf:select(., ("a4"))]"#;
    check(
        QUERY,
        ("2013]", r#"2013][mf:select(., ("a4"))]"#),
        &[selection, "for", "path reference", "return", "result"],
    );
}

#[test]
fn a_judgment_runs_neither_context_nor_ranking_nor_sibling() {
    let rest = ["for", "path reference", "return", "result"];
    let first = [
        r#"selection judgeRel ("t4")"#,
        r#"predicate [title ftcontains "XML" judgeRel ("t4") and @year > 2013]"#,
    ];
    check(QUERY, ("\" and", r#"" judgeRel ("t4") and"#), &[&first[..], &rest].concat());
    let judged = QUERY.replace("\" and", r#"" judgeRel ("t4") and"#);
    let second = first.map(|label| label.replace(r#""t4""#, r#""t4", "t6""#));
    check(&judged, (r#""t4""#, r#""t4", "t6""#), &[&[&*second[0], &second[1]][..], &rest].concat());
}

#[test]
fn one_operand_of_and_does_not_run_the_other() {
    let rest = ["for", "path reference", "return", "result"];
    let right =
        ["predicate @year > 2019", r#"predicate [title ftcontains "XML" and @year > 2019]"#];
    check(QUERY, ("2013", "2019"), &[&right[..], &rest].concat());
    let left = [
        r#"match title ftcontains "storm""#,
        r#"predicate [title ftcontains "storm" and @year > 2013]"#,
    ];
    check(QUERY, ("XML", "storm"), &[&left[..], &rest].concat());
}

#[test]
fn one_operand_of_or_does_not_run_the_other() {
    let query =
        r#"doc("articles.xml")//article[title ftcontains "XML" or abstract ftcontains "fog"]"#;
    let changed = [
        r#"match title ftcontains "storm""#,
        r#"predicate [title ftcontains "storm" or abstract ftcontains "fog"]"#,
        "result",
    ];
    check(query, ("XML", "storm"), &changed);
}

#[test]
fn an_equal_value_spares_the_steps_after_it() {
    let query = r#"for $a in doc("articles.xml")//article[@year > 2015] return $a/title"#;
    check(query, ("> 2015", ">= 2016"), &["predicate [@year >= 2016]"]);
}

#[test]
fn declarations_run_only_the_steps_that_use_them() {
    let query = r#"declare variable $since := 2015; declare variable $unused := 1;
        declare function local:name($a) { string($a/author[1]) }; declare function local:idle() { 1 };
        for $a in doc("articles.xml")//article[@year > $since] return local:name($a)"#;
    let in_function = ["local:name#1", "path title", "branch string($a/title)"];
    check(query, ("{ 1 }", "{ 2 }"), &[]);
    check(query, (":= 1", ":= 2"), &["$unused"]);
    check(
        query,
        ("author[1]", "title"),
        &[&in_function[..], &["call local:name($a)", "return", "result"]].concat(),
    );
    let in_function =
        ["local:name#1", "path author", "predicate [1]", "branch string($a/author[1])"];
    let in_body = ["predicate [@year > $since]", "for", "call local:name($a)", "return", "result"];
    check(query, ("2015", "2019"), &[&["$since"][..], &in_function, &in_body].concat());
}

#[test]
fn a_new_clause_or_name_leaves_other_steps_alone() {
    let query = r#"for $a in doc("articles.xml")//article return $a/title"#;
    check(query, ("for ", "let $n := 1 for "), &["let"]);
    check(query, ("$a in", "$a at $n in"), &[]);
}

#[test]
fn the_norm_runs_only_what_combines_scores() {
    let query = format!(
        r#"declare option mf:norm "zadeh"; {}"#,
        r#"doc("articles.xml")//article[title ftcontains "XML"]/author"#
    );
    let changed = [r#"predicate [title ftcontains "XML"]"#, "path author", "result"];
    check(&query, ("zadeh", "probabilistic"), &changed);
}

#[test]
fn one_file_of_a_collection_is_parsed_again_alone() {
    let query = r#"collection("letters")//*:rs/string()"#;
    let mut editor = Editor::new();
    assert_eq!(editor.show(query).loaded.len(), 3);

    let changed = "letters/1871-09-18.xml";
    editor.write(changed, &editor.read(changed).replace("Petrel", "Fulmar"));
    let snapshot = editor.show(query);
    assert_eq!(snapshot.loaded, [editor.path(changed)]);
    assert_eq!(snapshot.result_page(0, 9).unwrap(), ["Petrel", "Fulmar", "Marigold"]);

    editor.write("letters/sub/new.xml", "<rs>Tern</rs>");
    let snapshot = editor.show(query);
    assert_eq!(snapshot.loaded, [editor.path("letters/sub/new.xml")]);
    assert_eq!(snapshot.result_count(), 4);

    std::fs::remove_file(editor.path(changed)).unwrap();
    let snapshot = editor.show(query);
    assert_eq!(snapshot.loaded.len(), 0);
    assert_eq!(snapshot.result_page(0, 9).unwrap(), ["Petrel", "Marigold", "Tern"]);

    editor.write("letters/notes.txt", "no XML");
    assert_eq!(ran(&editor.show(query)), [r#"source collection("letters")"#]);
}

#[test]
fn a_changed_file_spares_the_steps_on_other_files() {
    let query = r#"doc("articles.xml")//author, doc("other.xml")//b"#;
    let mut editor = Editor::new();
    editor.write("other.xml", "<a><b/></a>");
    editor.show(query);
    editor.write("other.xml", "<a><b/><b/></a>");
    let snapshot = editor.show(query);
    assert_eq!(ran(&snapshot), [r#"source doc("other.xml")"#, "path b", "result"]);
    assert_eq!(find(&snapshot, "path b").count(), 2);
}

#[test]
fn dtds_modules_and_settings_are_inputs_too() {
    let query = r#"import module namespace m = "m" at "m.xqm"; m:f(string(doc("d.xml"))) || $v"#;
    let mut editor = Editor::new();
    let module =
        |body: &str| format!(r#"module namespace m = "m"; declare function m:f($x) {{ {body} }};"#);
    editor.write("d.xml", r#"<!DOCTYPE a SYSTEM "d.dtd"><a>&e;</a>"#);
    editor.write("d.dtd", r#"<!ENTITY e "one">"#);
    editor.write("m.xqm", &module("$x"));
    editor.write("xqlens.toml", "[variables]\nv = \"!\"");
    assert_eq!(editor.live(query).unwrap(), ["one!"]);
    editor.write("d.dtd", r#"<!ENTITY e "two">"#);
    assert_eq!(editor.live(query).unwrap(), ["two!"]);
    editor.write("m.xqm", &module("upper-case($x)"));
    assert_eq!(editor.live(query).unwrap(), ["TWO!"]);
    editor.write("xqlens.toml", "[variables]\nv = \"?\"");
    assert_eq!(editor.live(query).unwrap(), ["TWO?"]);
}

#[test]
fn a_missing_file_is_read_once_it_exists() {
    let mut editor = Editor::new();
    let query = r#"doc("later.xml")/a/string()"#;
    assert_eq!(editor.live(query).unwrap_err(), r#"FODC0002 at 0: doc("later.xml")"#);
    editor.write("later.xml", "<a>here</a>");
    assert_eq!(editor.live(query).unwrap(), ["here"]);
}

#[test]
fn a_reused_error_moves_with_its_text() {
    let mut editor = Editor::new();
    let query = "declare function local:f($x) { 1 div $x }; for $i in (1, 0) return local:f($i)";
    assert_eq!(editor.live(query).unwrap_err(), "FOAR0001 at 31: 1 div $x");
    let moved = format!("(: 8 :) {query}");
    assert_eq!(ran(&editor.show(&moved)), [""; 0]);
    assert_eq!(editor.live(&moved).unwrap_err(), "FOAR0001 at 39: 1 div $x");
}

#[test]
fn a_search_from_the_postings_keeps_its_inner_steps() {
    let query = r#"doc("articles.xml")//article[title contains text "XML"]"#;
    let expected = [
        r#"source doc("articles.xml") = 1"#,
        "path article = 8",
        "path title = 8",
        r#"match title contains text "XML" = 4"#,
        r#"predicate [title contains text "XML"] = 4"#,
        "result = 4",
    ];
    assert_eq!(counts(&Editor::new().show(query)), expected);
    let ran = [
        r#"match title contains text "storm""#,
        r#"predicate [title contains text "storm"]"#,
        "result",
    ];
    check(query, ("XML", "storm"), &ran);
}

#[test]
fn a_changed_dtd_reloads_the_members_of_a_collection_that_use_it() {
    let (mut editor, query) = (Editor::new(), r#"sum(collection("parts")/n)"#);
    for name in ["a", "b", "c"] {
        editor.write(&format!("parts/{name}.xml"), "<!DOCTYPE n SYSTEM 'n.dtd'><n>&value;</n>");
    }
    editor.write("parts/plain.xml", "<n>100</n>");
    for (value, sum, loaded) in [(1, "103", 4), (2, "106", 3)] {
        editor.write("parts/n.dtd", &format!("<!ENTITY value '{value}'>"));
        assert_eq!(editor.show(query).loaded.len(), loaded);
        assert_eq!(editor.live(query).unwrap(), [sum]);
    }
}

/// Each row costs enough to be kept. Row `n` of a file holds `n` times the file's factor.
#[test]
fn a_costly_step_follows_its_rows_its_constants_and_the_files_it_reads() {
    let mut editor = Editor::new();
    let rows = |factor: usize| {
        let rows: String = (1..=50).map(|n| format!("<r>{}</r>", n * factor)).collect();
        format!("<d>{rows}</d>")
    };
    editor.write("rows/a.xml", &rows(1));
    editor.write("rows/b.xml", &rows(2));
    editor.write("limit.txt", "10");
    let query = |limit: &str| {
        format!(
            "let $limit := {limit} return
             count(collection('rows')//r[count((1 to xs:integer(.))[. > 0]) <= $limit])"
        )
    };
    let reading = query("0").replace("<= $limit", "<= number(unparsed-text('limit.txt'))");
    let check = |editor: &mut Editor, query: &str, count: usize| {
        assert_eq!(editor.live(query), Ok(vec![count.to_string()]), "{query}");
    };
    check(&mut editor, &query("10"), 10 + 5);
    check(&mut editor, &reading, 10 + 5);
    editor.write("rows/b.xml", &rows(5));
    check(&mut editor, &query("10"), 10 + 2);
    check(&mut editor, &query("20"), 20 + 4);
    editor.write("limit.txt", "30");
    editor.write("rows/b.xml", &rows(3));
    check(&mut editor, &reading, 30 + 10);
}
