//! The Update Facility, where the W3C's tests do not reach: what version 3.0 added, the planner,
//! and the amount of work. Expected values follow from the specification.

use xqlens_engine::{Evaluator, Inputs, Interrupt, Passes, explain};
use xqlens_xdm::Result;
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::update::{Action, PendingUpdates};

use crate::{check, with_query};

fn run(text: &str, passes: Passes) -> Result<PendingUpdates> {
    with_query(text, |query, host| {
        let inputs = Inputs::default();
        let mut evaluator = Evaluator::new(query, host, &inputs, Interrupt::default());
        evaluator.set_passes(passes);
        query.split_updates(evaluator.run()?).map(|(_, updates)| updates)
    })
}

/// The updates turn `$d`, which is `before`, into `after`: with all passes, and with none.
#[track_caller]
fn check_update(before: &str, updates: &str, after: &str) {
    let (prolog, body) = updates
        .rsplit_once(';')
        .map_or((String::new(), updates), |parts| (format!("{};", parts.0), parts.1));
    let query = format!("{prolog} declare variable $d := {before}; {body}");
    for passes in [Passes::ALL, Passes::NONE] {
        let updated = run(&query, passes).and_then(|updates| updates.trees()[0].apply());
        let found = updated.map_or_else(|e| e.code_text(), |it| item_text(&it.into()).unwrap());
        assert_eq!(found, after, "{updates}");
    }
}

#[test]
fn primitives_take_effect_in_the_order_of_the_specification() {
    let tree = "<r>a<x>b</x>c</r>";
    for (updates, after) in [
        (
            "delete node $d/x, insert node '1' before $d/x, insert node '2' after $d/x",
            "<r>a12c</r>",
        ),
        ("delete node $d/x, replace node $d/x with <y/>", "<r>a<y/>c</r>"),
        ("rename node $d/x as 'y', replace node $d/x with <z/>", "<r>a<z/>c</r>"),
        ("insert node <y/> into $d, replace value of node $d with 'v'", "<r>v</r>"),
        (
            "insert node <l/> as last into $d/x, insert node <i/> into $d/x, \
             insert node <f/> as first into $d/x",
            "<r>a<x><f/>b<i/><l/></x>c</r>",
        ),
        (
            "replace value of node $d with 'v', insert node attribute n { 1 } before $d/x",
            "<r n=\"1\">v</r>",
        ),
        ("insert node ([1, [2]], 3, text { 4 }, 5) into $d/x", "<r>a<x>b1 2 345</x>c</r>"),
    ] {
        check_update(tree, updates, after);
    }
    check(
        "count((<r>a<x/>b</r> transform with { delete node x })/text()) => 1
         count((<r>a</r> transform with { replace value of node text() with '' })/node()) => 0",
    );
}

#[test]
fn names_keep_their_namespaces() {
    check_update(
        "<r xmlns='u'/>",
        "insert node <a/> into $d",
        "<r xmlns=\"u\"><a xmlns=\"\"/></r>",
    );
    check_update(
        "<r><a/></r>",
        "rename node $d as QName('u', 'r')",
        "<r xmlns=\"u\"><a xmlns=\"\"/></r>",
    );
    check_update("<r xmlns='u'/>", "rename node $d as 's'", "XUDY0023");
    check_update("<r xmlns='u' a='1'/>", "rename node $d/@a as 'b'", "<r xmlns=\"u\" b=\"1\"/>");
    // The subtrees that no update touches are copied in bulk, with the declarations inside them.
    check_update(
        "<r><x/><a><p:b xmlns:p='u'><c xmlns='v' p:n='1'/></p:b></a></r>",
        "delete node $d/x",
        "<r><a><p:b xmlns:p=\"u\"><c xmlns=\"v\" p:n=\"1\"/></p:b></a></r>",
    );
}

#[test]
fn an_attribute_without_a_prefix_gets_one_that_suits_its_element() {
    check(
        "(<r xmlns:p='u' a='1'/> transform with { rename node @a as QName('u', 'a') })/@*/name() => p:a
         (<r xmlns:p='u' a='1'/> transform with { replace node @a with attribute Q{u}b { } })/@*/name() => p:b
         (<r xmlns:ns0='w'/> transform with { insert node (attribute Q{u}a { }, attribute { QName('u', 'b') } { }) into . })/@*/namespace-uri() => u|u
         (<r xmlns:ns0='w'/> transform with { insert node (attribute { QName('u', 'a') } { }, attribute { QName('v', 'a') } { }) into . })/@*/name() => ns1:a|ns2:a",
    );
}

#[test]
fn no_plan_drops_repeats_or_reorders_an_update() {
    let tree = "<r><k n='2'/><k n='1'/><k n='2'/><o/></r>";
    let keys = "<r><k n=\"2\"/><k n=\"1\"/><k n=\"2\"/>";
    for (updates, content) in [
        // The same update in every turn.
        ("for $k in $d/k return insert node 'x' into $d/o", "xxx"),
        ("for $k in $d/k order by $k/@n return insert node data($k/@n) into $d/o", "122"),
        (
            "for $a at $i in $d/k, $b at $j in $d/k where $a/@n = $b/@n \
             return insert node $i || $j || '.' into $d/o",
            "11.13.22.31.33.",
        ),
        (
            "declare updating function local:f($n) { insert node 'f' into $n }; \
             for $i in 1 to 2 return (local:f($d/o), insert node $i into $d/o, local:f($d/o))",
            "f1ff2f",
        ),
        (
            "declare updating function local:f($n, $i) { if ($i = 0) then () else \
             (insert node $i into $n, local:f($n, $i - 1)) }; local:f($d/o, 3)",
            "321",
        ),
    ] {
        check_update(tree, updates, &format!("{keys}<o>{content}</o></r>"));
    }
    check_update(tree, "for $k in $d/k return rename node $d/o as 'p'", "XUDY0015");
}

#[test]
fn a_loop_on_several_cores_keeps_the_order_of_its_updates() {
    let updates = "for $i in 1 to 200 \
                   return insert node $i + count((1 to 5000)[. * $i = 0]) || ',' into $d";
    let numbers: String = (1..=200).map(|number| format!("{number},")).collect();
    check_update("<r/>", updates, &format!("<r>{numbers}</r>"));
}

#[test]
fn a_failed_try_leaves_no_update() {
    for (updates, after) in [
        (
            "try { insert node <a/> into $d, error() } catch * { insert node <b/> into $d }",
            "<r><b/></r>",
        ),
        (
            "try { rename node $d as 'a', rename node $d as 'b' } \
             catch err:XUDY0015 { rename node $d as 'c' }",
            "<c/>",
        ),
        ("rename node $d as 'a', try { rename node $d as 'b' } catch * { () }", "XUDY0015"),
    ] {
        check_update("<r/>", updates, after);
    }
}

#[test]
fn only_invoke_updating_calls_an_updating_function_item() {
    let declared = "declare updating function local:f($n, $name) { rename node $n as $name };";
    for (body, after) in [
        ("invoke updating local:f#2($d, 'a')", "<a/>"),
        ("let $f := local:f(?, 'a') return invoke updating $f($d)", "<a/>"),
        ("let $f := function($n) { rename node $n as 'a' } return invoke updating $f($d)", "<a/>"),
        (
            "let $f := function-lookup(xs:QName('local:f'), 2) return invoke updating $f($d, 'a')",
            "<a/>",
        ),
        (
            "declare updating function local:g($f as %updating function(node()) as empty-sequence()) \
             { invoke updating $f($d) }; local:g(local:f(?, 'a'))",
            "<a/>",
        ),
        ("local:f#2($d, 'a')", "XUDY0038"),
        ("local:f(?, 'a')($d)", "XUDY0038"),
        ("for-each($d, local:f(?, 'a'))", "XUDY0038"),
        ("apply(put#2, [$d, 'file:///a.xml'])", "XUDY0038"),
    ] {
        check_update("<r/>", &format!("{declared} {body}"), after);
    }
}

#[test]
fn a_copy_is_a_tree_of_its_own() {
    check(
        "let $r := <r><a>1</a></r> return (($r transform with { delete node a })/a, $r/a) => 1
         let $r := <r/> return ($r transform with { }) is $r => false
         count((for $i in 1 to 3 return <r/> transform with { })/.) => 3
         copy $a := <a>1</a>, $b := $a modify (replace value of node $a with 2, insert node $a into $b) return ($a, $b) => 2|11
         let $r := <r/> return copy $c := $r modify rename node $r as 'x' return 1 => XUDY0014
         copy $c := <r/> modify put($c, 'file:///a.xml') return 1 => XUDY0037
         (<r/>, <r/>) transform with { } => XUTY0013
         base-uri(<r xml:base='http://a/b/'><x xml:base='c/'/></r>/x transform with { rename node . as 'y' }) => http://a/b/c/
         (document { <r><x n='a'/></r> } transform with { rename node //@n as 'xml:id' })/id('a')/name() => x
         attribute a { 1 } transform with { replace value of node . with 2 } => 2",
    );
}

#[test]
fn put_stores_a_node_as_it_is_after_the_other_updates() {
    let query = "declare variable $d := <r xmlns:p='u'><x><y/></x></r>;
        delete node $d/x, rename node $d/x/y as 'z', put($d/x, 'file:///a b.xml'), put($d, 'file:///c.xml')";
    let updates = run(query, Passes::ALL).unwrap();
    let stored = updates.puts().map(|put| {
        let Action::Put { uri, .. } = &put.action else { unreachable!() };
        format!("{uri} {}", item_text(&updates.updated(&put.target).unwrap().into()).unwrap())
    });
    let stored: Vec<String> = stored.collect();
    assert!(stored[0].ends_with("/a%20b.xml <x xmlns:p=\"u\"><z/></x>"), "{stored:?}");
    assert!(stored[1].ends_with("/c.xml <r xmlns:p=\"u\"/>"), "{stored:?}");

    let twice = "put(<a/>, 'file:///a b.xml'), put(<b/>, 'file:///x/../a%20b.xml')";
    assert_eq!(run(twice, Passes::ALL).unwrap_err().code_text(), "XUDY0031");
}

#[test]
fn a_primitive_knows_its_expression_and_a_conflict_its_node() {
    let query = "let $d := <r><a/></r> return if (true()) then (delete node $d/a) else ()";
    let updates = run(query, Passes::ALL).unwrap();
    assert_eq!(&query[updates.updates()[0].span.range()], "delete node $d/a");

    let query = "let $root := doc('tests/it/modules/parameters.xml')/*
        return (replace value of node $root with 1, replace value of node $root with 2)";
    let error = run(query, Passes::ALL).unwrap_err();
    assert_eq!(&query[error.span().unwrap().range()], "replace value of node $root with 2");
    assert!(error.message().contains("parameters.xml:1:1: the element"), "{error}");
}

#[test]
fn indexes_and_joins_find_the_targets() {
    let query = "for $w in doc('a.xml')//w[@type = 'x'], $fix in doc('b.xml')//fix
        where $fix/@id = $w/@id return replace value of node $w/@n with $fix";
    let plan = with_query(query, |query, _| explain(&query.program, Passes::ALL));
    for part in ["index of values for", "hash join on @id", "replace value of node"] {
        assert!(plan.contains(part), "{plan}");
    }
}

/// With 2,000 rows, a square would take several million units of work.
#[test]
fn updates_and_copies_take_linear_work() {
    for body in [
        "for $a in $d/r, $b in $d/r where $a/@k = $b/v return delete node $b",
        "count($d/r ! (. transform with { delete node v }))",
        "count($d transform with { for $r in r return insert node <n/> after $r })",
        "copy $c := $d modify (for $v in $d/r/v return delete node $c/r[@k = $v]) return 1",
    ] {
        let rows = "for $i in 1 to 2000 return <r k='{$i}'><v>{$i}</v></r>";
        let text = format!("declare variable $d := <d>{{ {rows} }}</d>; {body}");
        with_query(&text, |query, host| {
            let inputs = Inputs::default();
            let mut evaluator = Evaluator::new(query, host, &inputs, Interrupt::default());
            evaluator.set_fuel(300_000);
            assert!(evaluator.run().is_ok(), "{body}");
        });
    }
}
