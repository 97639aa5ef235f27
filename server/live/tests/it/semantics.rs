//! Evaluating for all contexts at once must change nothing that a query can see.

use std::sync::mpsc::channel;

use xqlens_engine::Interrupt;
use xqlens_live::Monitor;

use crate::editor::{Editor, counts, find};

const ENDLESS: &str = "declare function local:spin($n) { local:spin($n + 1) };";

#[track_caller]
fn check(query: &str, expected: &str) {
    let mut editor = Editor::new();
    assert_eq!(editor.live(query).map(|items| items.join(" ")), Ok(expected.to_owned()));
    assert_eq!(editor.fresh(query).map(|items| items.join(" ")), Ok(expected.to_owned()));
    let snapshot = editor.show(query);
    assert!(snapshot.errors().is_empty() && snapshot.steps.iter().all(|step| step.error.is_none()));
}

#[test]
fn equal_constructors_make_different_nodes() {
    check("<a/> is <a/>", "false");
    check("let $a := <a/> let $b := <a/> return ($a is $b, $a is $a)", "false true");
    check("<r><a/></r>/a is <r><a/></r>/a", "false");
    check("count((for $i in 1 to 3 return <r><a/></r>/a)/.)", "3");
    check(
        "declare function local:new() { <a/> }; count((for $i in 1 to 3 return local:new()/.)/.)",
        "3",
    );
    check(
        "declare variable $a := <a/>; declare variable $b := <a/>; declare function local:a() { $a }; ($a is $b, $a is local:a())",
        "false true",
    );
    check(
        "let $new := function() { <a/> } return count((for $i in 1 to 3 return $new()/.)/.)",
        "3",
    );
}

#[test]
fn constructed_nodes_keep_the_order_of_a_plain_run() {
    let query = "(for $i in 1 to 2 let $a := <a>a{$i}</a> let $b := <b>b{$i}</b> return ($b, $a))/./string()";
    check(query, "a1 b1 a2 b2");
    let mut editor = Editor::new();
    editor.show("let $a := <x/> let $b := <b/> return $a << $b");
    assert_eq!(editor.live("let $a := <a/> let $b := <b/> return $a << $b").unwrap(), ["true"]);
}

#[test]
fn a_branch_that_is_not_taken_raises_nothing() {
    check(r#"if (1) then 1 else doc("none.xml")//a"#, "1");
    check("for $i in (2, 0) return if ($i) then (4 idiv $i)[. > 0] else 9", "2 9");
    check(r#"switch (1) case 1 return 1 default return doc("none.xml")/a"#, "1");
    check(r#"typeswitch (1) case node() return doc("none.xml")/a default return 2"#, "2");
    check(r#"for $x in () return doc("none.xml")/a"#, "");
    check("for $i in (2, 0) where $i != 0 return (4 idiv $i)[1]", "2");
    check(r#"<r><a>1</a><a>x</a></r>/a[. != "x" and xs:integer(text()) = 1]/string()"#, "1");
    check(r#"declare variable $v := doc("none.xml"); if (1) then 1 else $v/a"#, "1");
    check("some $i in (1, 0) satisfies (1 idiv $i)[. = 1]", "true");
}

#[test]
fn a_library_module_has_no_result_and_no_error() {
    let snapshot =
        Editor::new().show(r#"module namespace m = "m"; declare variable $m:v := (1, 2);"#);
    assert!(snapshot.errors().is_empty() && snapshot.result_page(0, 1).unwrap().is_empty());
    assert_eq!(counts(&snapshot), ["$m:v = 2"]);
}

#[test]
fn try_still_catches() {
    check(r#"try { doc("none.xml")//a } catch err:FODC0002 { "caught" }"#, "caught");
    check(r#"for $i in (2, 0, 1) return try { (4 idiv $i)[1] } catch * { "-" }"#, "2 - 4");
    let query = "declare variable $v := 1 div 0; try { $v[1] } catch * { 0 }";
    assert_eq!(Editor::new().live(query).unwrap_err(), "FOAR0001 at 23: 1 div 0");
}

#[test]
fn the_first_error_is_that_of_a_plain_run() {
    let query = r#"for $i in (1, 0) let $x := (1 idiv $i)[1] return xs:integer("x")"#;
    assert_eq!(Editor::new().live(query).unwrap_err(), r#"FORG0001 at 49: xs:integer("x")"#);
}

#[test]
fn the_result_does_not_wait_for_what_it_does_not_need() {
    check("(1 to 1000000000)[1]", "1");
    check("(for $i in 1 to 1000000000 return $i * 2)[3]", "6");
    check("some $i in 1 to 1000000000 satisfies $i = 3", "true");
    check("count(1 to 1000000000)", "1000000000");
    check(
        "let $x := fold-left(1 to 60, [], function($a, $i) { [$a, $a] }) return array:size($x)",
        "2",
    );
    check(&format!("{ENDLESS} if (1) then 1 else local:spin(0)[1]"), "1");
}

#[test]
fn a_step_that_only_a_lens_needs_is_stopped() {
    let snapshot =
        Editor::new().show(&format!("{ENDLESS} declare variable $v := local:spin(0); 7"));
    assert_eq!(snapshot.result_page(0, 1).unwrap(), ["7"]);
    assert!(find(&snapshot, "$v").stopped);
}

#[test]
fn an_interrupt_ends_an_endless_query_and_keeps_its_steps() {
    let mut editor = Editor::new();
    let start = format!(r#"{ENDLESS} let $a := doc("articles.xml")//article return"#);
    let monitor = Monitor::new(Interrupt::default(), || {});
    let (seen, steps) = channel();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while monitor.snapshot().is_none_or(|so_far| so_far.steps.len() < 3) {
                std::thread::yield_now();
            }
            seen.send(counts(&monitor.snapshot().unwrap())).unwrap();
            monitor.interrupt().raise();
        });
        assert!(editor.watch(&format!("{start} local:spin(0)"), &monitor).is_none());
    });
    assert_eq!(steps.recv().unwrap()[1..], ["path article = 8", "let = 1"]);
    let snapshot = editor.show(&format!("{start} count($a)"));
    assert!(!find(&snapshot, "path article").recomputed);
    assert_eq!(snapshot.result_page(0, 1).unwrap(), ["8"]);
}

#[test]
fn a_join_too_large_for_a_table_still_answers() {
    check("count(for $a in 1 to 600 return (1 to 600)[. > 0][$a < 3 and .[. = $a]])", "2");
}

#[test]
fn the_clock_holds_still_until_a_restart() {
    let mut editor = Editor::new();
    let query = "string(current-dateTime()), random-number-generator()?number";
    let first = editor.live(query).unwrap();
    assert_eq!(editor.live(&format!("1, {query}")).unwrap()[1..], first);
    editor.restart();
    let later = editor.live(query).unwrap();
    assert!(later[0] != first[0] && later[1] != first[1]);
}

#[test]
fn steps_in_a_loop_count_only_the_tuples_that_reach_them() {
    let query = r#"for $a in doc("articles.xml")//article where $a/@year > 2018
        return if ($a/author = "Silva") then $a/title else $a//reference"#;
    let counts = counts(&Editor::new().show(query));
    // The articles of 2019, 2020 and 2022; Silva wrote the last two.
    let expected =
        ["where = 3", "path author = 4", "path title = 2", "path reference = 2", "return = 4"];
    assert_eq!(counts[4..9], expected);
}

#[test]
fn scores_combine_by_the_norm() {
    let degrees = |norm: &str| {
        let query = format!(
            r#"declare option mf:norm "{norm}";
            declare function local:t($x, $y) {{ $x * $y * $y }}; declare function local:s($x, $y) {{ ($x + $y) div 2 }};
            let $a := doc("articles.xml")//article[@id = "a4"]
            let score $x := $a/title ftcontains "XML" let score $y := $a/abstract ftcontains "storm"
            let score $and := $a/title ftcontains "XML" and $a/abstract ftcontains "storm"
            let score $or := $a/title ftcontains "XML" or $a/abstract ftcontains "storm"
            let score $plain := $a/title ftcontains "XML" and $a/@year let score $none := $a/title ftcontains "fog"
            let score $path := $a[title ftcontains "XML"]/abstract[. ftcontains "storm"]/text()
            let score $routes := ($a/title[. ftcontains "XML"], $a/abstract[. ftcontains "storm"])/..
            return ($x, $y, $and, $or, $plain, $none, $path, $routes)"#
        );
        let mut editor = Editor::new();
        assert_eq!(editor.live(&query), editor.fresh(&query));
        editor.live(&query).unwrap().iter().map(|text| text.parse().unwrap()).collect::<Vec<f64>>()
    };
    type Norm = fn(f64, f64) -> f64;
    let norms: [(&str, Norm, Norm); 4] = [
        ("zadeh", f64::min, f64::max),
        ("probabilistic", |x, y| x * y, |x, y| x + y - x * y),
        ("lukasiewicz", |x, y| (x + y - 1.0).max(0.0), |x, y| (x + y).min(1.0)),
        ("local:t local:s", |x, y| x * y * y, |x, y| (x + y) / 2.0),
    ];
    for (name, t, s) in norms {
        let found = degrees(name);
        let (x, y) = (found[0], found[1]);
        assert!(0.0 < x && x < 1.0 && 0.0 < y && y < 1.0 && x != y);
        assert_eq!(found[2..], [t(x, y), s(x, y), x, 0.0, t(x, y), s(x, y)], "{name}");
    }
}

#[test]
fn an_earlier_filter_changes_no_score() {
    let score = |path: &str| {
        let query = format!(
            r#"for $p score $s in {path}//*:p[. ftcontains "storm"] where contains($p, "June") return $s"#
        );
        Editor::new().live(&query).unwrap()
    };
    let all = score(r#"collection("letters")"#);
    assert_eq!(all.len(), 1);
    assert_eq!(score(r#"collection("letters")[2]"#), all);
    assert_ne!(score(r#"doc("letters/1871-09-18.xml")"#), all);
}

#[test]
fn judged_nodes_score_one_and_nothing_else_passes() {
    let judged = |list: &str| {
        format!(
            r#"for $a score $s in doc("articles.xml")//article[title ftcontains "XML" judgeRel ({list})] return $a/@id || ":" || $s"#
        )
    };
    check(&judged(r#""t1", "t4""#), "a1:1 a4:1");
    check(&judged(r#""t1" "a4""#), "a1:1");
    check(&judged(""), "");
}

#[test]
fn feedback_finds_judged_nodes_in_other_files() {
    let mut editor = Editor::new();
    editor.write("c/a.xml", r#"<p id="x">storm petrel</p>"#);
    editor.write("c/b.xml", "<r><p>storm glass</p><p>storm petrel nest</p></r>");
    for source in [r#""c""#, r#"concat("c", "")"#] {
        let query = format!(
            r#"for $p score $s in collection({source})//p[. ftcontains "storm" judgeRel ("x") feedback]
            order by $s descending return string($p)"#
        );
        assert_eq!(
            editor.live(&query).unwrap(),
            ["storm petrel", "storm petrel nest", "storm glass"]
        );
    }
}

#[test]
fn ids_lead_to_their_nodes() {
    check(
        r#"every $n in doc("articles.xml")/(., .//node(), .//@*) satisfies mf:node(mf:id($n)) is $n"#,
        "true",
    );
    check(r#"mf:node("articles#t7")/string()"#, "A storm glass on trial");
    check(
        r#"let $f := "letters" return every $p in collection($f)//*:p satisfies mf:node(mf:id($p)) is $p"#,
        "true",
    );
    check("empty(mf:id(<a/>))", "true");
}

#[test]
fn rows_that_the_postings_rule_out_have_no_hits() {
    let mut editor = Editor::new();
    editor.write("cut.xml", r#"<r><l>calm</l><l n="storm"><hi>Storm</hi>y<!--storm--></l></r>"#);
    let nodes =
        r#"(doc("articles.xml")//(* | text()), doc("cut.xml")//(node() | @*), <a>storm</a>)"#;
    let tests = [
        r#". contains text "storm""#,
        r#"(text(), @*) contains text {$word} ftor "XML""#,
        r#". contains text ftnot "storm""#,
        r#"(string(), 2) contains text "storm" ftor "2""#,
        r#"* contains text "storm" without content .//title"#,
        r#". contains text "storm" judgeRel ("articles#t2", "articles#a4")"#,
        r#". contains text "storm" judgeRel ("articles#t2") feedback"#,
    ];
    for test in tests {
        for hits in [
            format!("reverse({nodes})[{test}]"),
            format!("{nodes}[{test} and name()]"),
            format!("(for $n in {nodes} where $n/({test}) return $n)"),
        ] {
            let query =
                format!(r#"let $word := "storm" for $n score $s in {hits} return (mf:id($n), $s)"#);
            let expected = editor.unplanned(&query);
            assert!(expected.as_ref().is_ok_and(|items| items.len() > 1), "{query}: {expected:?}");
            assert_eq!(editor.live(&query), expected, "{query}");
        }
    }
}

#[test]
fn hits_from_several_documents_are_in_document_order_however_those_come() {
    let mut editor = Editor::new();
    for name in ["a", "b", "c"] {
        let lines = format!("<l n='{name}1'>sea</l><l>fog</l><l n='{name}2'>the sea</l>");
        editor.write(&format!("c/{name}.xml"), &format!("<p>{lines}</p>"));
    }
    let all = ["a1", "a2", "b1", "b2", "c1", "c2"];
    for sources in [
        "collection('c')",
        "reverse(collection('c'))",
        "(collection('c'), doc('c/a.xml'))",
        "collection('c')/p[. contains text 'fog']",
    ] {
        let hits = format!("{sources}//l[. contains text 'sea']");
        for count in [1, 3, 6] {
            let query = format!("subsequence({hits}, 1, {count}) ! string(@n)");
            assert_eq!(editor.fresh(&query).unwrap(), all[..count], "{query}");
            assert_eq!(editor.live(&query).unwrap(), all[..count], "{query}");
        }
    }
}
