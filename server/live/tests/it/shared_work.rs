//! Where the result comes first from a plan that shares work between rows, the steps still show
//! what the text says.

use crate::editor::{Editor, find};

/// Three acts of ten speeches, where the `n`th speech has `n` lines: 165 lines.
fn editor() -> Editor {
    let speeches: String = (1..=10).map(|n| format!("<sp>{}</sp>", "<l/>".repeat(n))).collect();
    let acts: String = (1..=3).map(|n| format!("<div n='{n}'>{speeches}</div>")).collect();
    let editor = Editor::new();
    editor.write("play.xml", &format!("<play>{acts}</play>"));
    editor
}

#[track_caller]
fn check(query: &str, result: &str, steps: &[(&str, &str)]) {
    let mut editor = editor();
    let query = query.replace("$play", "doc('play.xml')");
    let snapshot = editor.show(&query);
    assert_eq!(snapshot.output().unwrap().trim_end(), result, "{query}");
    assert_eq!(editor.unplanned(&query).unwrap().join("\n"), result, "{query}");
    editor.check_steps(&snapshot).unwrap();
    for (at, summary) in steps {
        assert_eq!(find(&snapshot, at).summary(), *summary, "{query}");
    }
}

#[test]
fn a_search_from_the_parent() {
    // Three times the sum of the squares up to 10.
    check("sum($play//l ! count(../*))", "1155", &[("path ..", "30 sp"), ("path *", "165 l")]);
    check("sum(for $l in $play//l let $sp := $l/.. return count($sp/*))", "1155", &[]);
    check("count($play//l[. is ../*[last()]])", "30", &[("predicate [last()]", "30 l")]);
}

#[test]
fn a_condition_on_ancestors() {
    check("count($play//l[ancestor::div[@n = '2']])", "55", &[("predicate [@n = '2']", "1 div")]);
}

#[test]
fn a_value_that_only_an_outer_loop_changes() {
    let query = "for $act in $play//div let $all := $act/sp
        return count($all[count(l) = max($all/count(*))])";
    check(query, "1\n1\n1", &[("path *", "165 l")]);
}

#[test]
fn a_union_with_a_long_sequence() {
    let mut editor = Editor::new();
    editor.write("n.xml", &format!("<d>{}</d>", "<r k=''/><r/>".repeat(400)));
    let query =
        "let $some := doc('n.xml')//r[@k] return count(doc('n.xml')//r[count(. | $some) = 400])";
    let snapshot = editor.show(query);
    assert_eq!(snapshot.output().unwrap(), "400\n");
    editor.check_steps(&snapshot).unwrap();
}

#[test]
fn rows_that_repeat_each_other_are_listed_after_the_result() {
    let mut editor = Editor::new();
    editor.write("n.xml", &format!("<d>{}</d>", "<r k=''/>".repeat(500)));
    // 124,750 pairs, in which all but the first `r` occur.
    for (query, at) in [
        (
            "for $r in doc('n.xml')//r let $rest := $r/following-sibling::* return $rest[1]/@k",
            "path following-sibling::*",
        ),
        (
            "for $r in doc('n.xml')//r return ($r/following-sibling::*/@k)[2 - count($r)]",
            "path following-sibling::*",
        ),
        (
            "let $all := doc('n.xml')//r for $r at $n in $all let $rest := $all[position() > $n] return $rest[1]/@k",
            "predicate [position() > $n]",
        ),
    ] {
        let snapshot = editor.show(&format!("count({query})"));
        assert_eq!(snapshot.output().unwrap(), "499\n", "{query}");
        let step = find(&snapshot, at);
        assert_eq!((step.summary().as_str(), step.is_partial), ("499 r", false), "{query}");
        assert_eq!(step.entries(1000, 9).len(), 499, "{query}");
    }
}

#[test]
fn each_variable_of_a_window_in_an_outer_loop() {
    let query = "for $n in (3, 0, 5)
        for tumbling window $w in (1 to $n) ! (. * 10)
            start $first at $from previous $before when true()
            end $last at $to next $after when $to - $from = 1
        return string-join((sum($w), $first, $from, [$before], $last, $to, [$after]) ! (data(), '-')[1], ' ')";
    let rows = ["30 10 1 - 20 2 30", "30 30 3 20 30 3 -"];
    let more = ["30 10 1 - 20 2 30", "70 30 3 20 40 4 50", "50 50 5 40 50 5 -"];
    check(query, &[&rows[..], &more].concat().join("\n"), &[]);
    let ranges = "for sliding window $w in 1 to 4 start when true() only end at $e when $e mod 2 = 0 return sum($w)";
    check(ranges, "3\n2\n7\n4", &[]);
}
