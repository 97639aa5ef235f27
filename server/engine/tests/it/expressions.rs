//! Paths, constructors and the prolog.

use xqlens_engine::{Evaluator, Inputs, Interrupt};

use crate::{check, with_query};

#[test]
fn a_step_stops_at_the_position_it_needs() {
    let row = "let $a := <r>{ (1 to 40) ! <a>{.}</a> }</r>/a[20], $k := 3 return $a !";
    for case in [
        "(following-sibling::a[$k], preceding-sibling::a[$k], following::a[0]) => 23|17",
        "(preceding-sibling::a[. mod 7 = 0][2], following::a[. > 38][1]) => 7|39",
        "preceding-sibling::a[. mod 2 = 0][position() < 4] => 14|16|18",
        "(preceding-sibling::a[position() > 2][1], following::a[. = 99][1]) => 17",
        "(following::a[last()][1], following::a[position() = last() - 1][1]) => 40|39",
    ] {
        check(&format!("{row} {case}"));
    }
}

#[test]
fn a_step_that_is_a_test_looks_for_one_node() {
    let text = "let $a := <r>{ (1 to 3000) ! <a/> }</r>/a return count($a[following-sibling::a]) + \
                count($a[not(preceding::a)]) + count($a[preceding-sibling::a and following::a])";
    with_query(text, |query, host| {
        let inputs = Inputs::default();
        let mut evaluator = Evaluator::new(query, host, &inputs, Interrupt::default());
        // Each axis has 4.5 million nodes in all.
        evaluator.set_fuel(500_000);
        assert_eq!(evaluator.run().unwrap().get(0).unwrap().string_value().unwrap(), "5998");
    });
}

#[test]
fn a_predicate_comes_before_the_check_of_a_paths_result() {
    check(
        "<r><a>x</a></r>/(a, 1)[. instance of node()] => x
        <r><a>x</a></r>/(a, 1)[true()] => XPTY0018",
    );
}

#[test]
fn only_copies_inherit_the_namespaces_of_names() {
    check(
        "declare namespace p = 'u'; <p:a><b/>{ <c/> }</p:a>/*/count(in-scope-prefixes(.)) => 1|2
        <a xmlns:p='u'><b/></a>/b/namespace-uri-for-prefix('p', .) => u
        declare default element namespace 'd'; declare namespace p = 'u'; serialize(<a><p:b/></a>/*) => <p:b xmlns:p=\"u\"/>
        <a xmlns:p='u'>{ element { QName('v', 'p:b') } { <p:c/> } }</a>//*/(name(), namespace-uri()) => p:b|v|p:c|u",
    );
}

#[test]
fn a_variable_cannot_need_itself() {
    check(
        "declare variable $a := local:f(); declare function local:f() { 1 + $a }; 0 => XQDY0054
        declare variable $a := local:f(1); declare function local:f($n) { if ($n) then 7 else $a }; $a => 7
        declare variable $a := local:f(0); declare function local:f($n) { if ($n) then 7 else $a }; $a => XQDY0054
        declare variable $a := local:f#0; declare function local:f() { count($a) }; $a() => 1
        declare variable $a := local:f(); declare function local:f() { local:f() }; 0 => 0",
    );
}

#[test]
fn an_array_is_flattened_within_bounds() {
    check(
        "<a>{ 1, [[], [2, <b/>], ()], 3 }</a> ! (string(), count(*)) => 1 23|1
        <a>{ [1 to 10000000000] }</a> => XPDY0130
        [[1 to 10000000000]] = 5 => XPDY0130",
    );
}

#[test]
fn a_context_item_that_needs_itself_is_marked() {
    let text = "declare variable $a := 1; declare context item := last(); .";
    let error = crate::evaluate(text).unwrap_err();
    assert_eq!(error.code_text(), "XQDY0054");
    assert_eq!(&text[error.span().unwrap().range()], "declare context item := last()");
}

#[test]
fn a_step_from_many_nodes_takes_linear_work() {
    let row = "let $a := <r>{ (1 to 3000) ! <a/>, <b/>, (1 to 3000) ! <a/> }</r>/a";
    for axis in ["following", "preceding", "following-sibling", "preceding-sibling"] {
        let text = format!("{row} return count($a/{axis}::b) + count($a/{axis}::c)");
        let count = with_query(&text, |query, host| {
            let inputs = Inputs::default();
            let mut evaluator = Evaluator::new(query, host, &inputs, Interrupt::default());
            evaluator.set_fuel(200_000);
            evaluator.run().map(|count| count.get(0).unwrap().string_value().unwrap())
        });
        assert_eq!(count.ok().as_deref(), Some("1"), "{axis}");
    }
}
