//! What each pass of the planner makes of a query, as `explain` prints it.

use xqlens_engine::{Passes, explain};

use crate::with_query;

const DOCUMENT: &str = "doc(\"d.xml\")";
const PROLOG: &str =
    "declare variable $s as xs:integer* external; declare variable $k as xs:string external;";

/// `$d` stands for a document. A variable's nodes could have scores, which `for` drops.
fn plan(query: &str, passes: Passes) -> String {
    let query = query.replace("$d", DOCUMENT);
    let plan = with_query(&format!("{PROLOG}\n{query}"), |compiled, _| {
        assert!(compiled.program.errors.is_empty(), "{query}\n{:?}", compiled.program.errors);
        explain(&compiled.program, passes)
    });
    let lines = plan.lines().skip_while(|line| *line != "query").skip(1);
    lines.map(|line| &line[2..]).collect::<Vec<_>>().join("\n").replace(DOCUMENT, "$d")
}

/// The plan with all passes is the one expected, and it is another without `pass`.
#[track_caller]
fn check(pass: Passes, query: &str, expected: &[&str]) {
    let planned = plan(query, Passes::ALL);
    assert_eq!(planned, expected.join("\n"), "{query}");
    assert_ne!(plan(query, Passes::ALL - pass), planned, "{query}");
}

#[track_caller]
fn check_same(part: &str, spellings: &[&str]) {
    let first = plan(spellings[0], Passes::ALL);
    assert!(first.contains(part), "{first}");
    for spelling in &spellings[1..] {
        assert_eq!(plan(spelling, Passes::ALL), first, "{spelling}");
    }
}

#[test]
fn the_spellings_of_a_lookup_get_one_plan() {
    check_same(
        "index of values for $d//p with @id = \"x\"",
        &[
            "$d//p[@id = 'x']",
            "$d//p[@id eq 'x']",
            "$d//p['x' = @id]",
            "$d//p['x' eq ./@id]",
            "$d/descendant::p[attribute::id = 'x']",
            "$d/descendant-or-self::node()/p[@id = 'x']",
            "($d//p)[@id = 'x']",
            "$d//p[boolean(@id = 'x')]",
            "let $id := 'x' return $d//p[@id = $id]",
            "let $all := $d//p return $all[@id = 'x']",
            "declare variable $id := 'x'; $d//p[@id eq $id]",
            "for $p in $d//p where $p/@id = 'x' return $p",
            "for $p in $d//p let $id := $p/@id where 'x' eq $id return $p",
            "for $p in $d//p return if ($p/@id = 'x') then $p else ()",
            "declare function local:id($p) { $p/@id }; $d//p[local:id(.) = 'x']",
        ],
    );
}

#[test]
fn the_spellings_of_two_conditions_get_one_plan() {
    check_same(
        "index of values for $d//p with name = $k",
        &[
            "$d//p[@rare][name = $k]",
            "$d//p[@rare and name = $k]",
            "$d//p[exists(@rare) and $k = name]",
            "for $p in $d//p where $p/@rare and $p/name = $k return $p",
            "for $p in $d//p[@rare] where $p/name = $k return $p",
            "for $p in $d//p where $p/@rare where $k = $p/name return $p",
        ],
    );
}

#[test]
fn the_spellings_of_a_search_get_one_plan() {
    check_same(
        "index of words for $d//l with \"crown\"",
        &[
            "$d//l[. contains text 'crown']",
            "$d/descendant::l[. contains text { 'crown' }]",
            "let $word := 'crown' return ($d//l)[. contains text { $word }]",
        ],
    );
    let as_clause = plan("for $l in $d//l where $l contains text 'crown' return $l", Passes::ALL);
    assert!(as_clause.contains("index of words for $d//l"), "{as_clause}");
}

#[test]
fn the_spellings_of_a_join_get_one_plan() {
    check_same(
        "hash join on @id = $o/@by",
        &[
            "for $o in $d//o return $d//c[@id = $o/@by]",
            "for $o in $d//o return $d//c[$o/@by eq @id]",
            "for $o in $d//o, $c in $d//c where $c/@id = $o/@by return $c",
            "for $o in $d//o return for $c in $d//c where $o/@by eq $c/@id return $c",
        ],
    );
}

#[test]
fn the_spellings_of_an_existence_test_get_one_plan() {
    check_same(
        "any(following::b)",
        &[
            "$d//a[following::b]",
            "$d//a[exists(following::b)]",
            "$d//a[count(following::b) > 0]",
            "$d//a[1 le count(following::b)]",
            "$d//a[not(empty(following::b))]",
            "for $a in $d//a where $a/following::b return $a",
        ],
    );
}

#[test]
fn small_functions_are_inlined() {
    let query = "declare function local:twice($n as xs:integer) { 2 * $n }; local:twice(count($s))";
    check(Passes::INLINE, query, &["2 * count($s)"]);
}

#[test]
fn paths_are_normalized() {
    check(Passes::NORMALIZE, "$d//p/(a | b)", &["let $1 := $d//p", "return $1/a | $1/b"]);
    check(Passes::NORMALIZE, "for $x in $d//a return $x", &["$d//a"]);
}

#[test]
fn a_let_goes_where_it_is_needed() {
    check(
        Passes::LETS,
        "let $n := xs:integer($k) return if ($k) then $n else 0",
        &["if ($k) then xs:integer($k) else 0"],
    );
    check(
        Passes::LETS,
        "let $n := xs:integer($k) return $n * $n",
        &["let $n := xs:integer($k)", "return $n * $n"],
    );
    check(Passes::LETS, "let $n := xs:integer($k) return 1", &["1"]);
}

#[test]
fn conditions_are_pushed_down_to_their_loops() {
    check(
        Passes::PUSHDOWN,
        "for $a in $s, $b in 1 to $a where $a > 3 return $b * 2",
        &["for $a in $s[. > 3]", "for $b in 1 to $a", "return $b * 2"],
    );
}

#[test]
fn positions_are_selected() {
    check(Passes::POSITIONS, "$s[last()]", &["last-of($s)"]);
    check(
        Passes::POSITIONS,
        "$s[position() > 2 and position() < 5]",
        &["at($s, position > 2, position < 5)"],
    );
}

#[test]
fn a_search_stops_at_its_first_item() {
    check(Passes::EARLY_EXIT, "count($d//a | $d//b) = 0", &["not(any(($d//a, $d//b)))"]);
}

#[test]
fn a_comparison_with_an_outer_loop_is_a_join() {
    check(
        Passes::JOINS,
        "for $a in $d//a return count($s[. < number($a)])",
        &["for $a in $d//a", "return count(…)", "  sorted join on . < number($a)", "    over $s"],
    );
}

#[test]
fn text_and_elements_have_indexes() {
    check(
        Passes::INDEXES,
        "$d//*[text() = 'Yes']",
        &["index of values for $d//* with text() = \"Yes\"", "filter text() = \"Yes\""],
    );
}

#[test]
fn invariant_work_is_done_once() {
    check(
        Passes::HOIST,
        "for $n in $s return $n - avg($s)",
        &["for $n in $s", "return $n - once(avg($s))"],
    );
}

#[test]
fn a_search_from_a_parent_is_done_once_for_its_children() {
    check(
        Passes::HOIST,
        "for $l in $d//l return count($l/../l)",
        &["for $l in $d//l", "let $1 := $l/parent::node()", "return once(count($1/l))"],
    );
    for query in [
        "for $l in $d//l let $p := $l/.. return ($p/@n, count($p/l))",
        "$d//l ! string-join(ancestor::div[1]//head)",
        "$d//l[ancestor::div[@n = '3']]",
        "$d//l[. is ../l[last()]]",
    ] {
        assert!(plan(query, Passes::ALL).contains("once("), "{query}");
    }
    // These are quicker than keeping their values.
    for query in ["$d//l ! ../@n", "$d//l[../head = .]", "$d//l[ancestor::div]"] {
        let planned = plan(query, Passes::ALL);
        assert!(!planned.contains("once("), "{planned}");
    }
}

#[test]
fn the_spellings_of_a_name_test_get_one_plan() {
    check_same(
        "$d//*:p",
        &[
            "$d//*:p",
            "$d//*[local-name() = 'p']",
            "$d//*['p' eq local-name(.)]",
            "$d//*[self::*:p]",
            "for $e in $d//* where local-name($e) = 'p' return $e",
            "declare function local:all($n, $name) { $n//*[local-name() = $name] }; local:all($d, 'p')",
        ],
    );
    check_same(
        "$1//*:p | $1//*:l",
        &[
            "$d//*[local-name() = ('p', 'l')]",
            "$d//*[local-name() = 'p' or local-name() = 'l']",
            "$d//*[self::*:p or self::*:l]",
        ],
    );
    check(Passes::NORMALIZE, "$d//*[name() = 'tei:p']", &["$d//*:p[name(.) = \"tei:p\"]"]);
}
