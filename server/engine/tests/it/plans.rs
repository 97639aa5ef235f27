//! Following a plan saves work, and changes no result.

use xqlens_engine::{Evaluator, Halt, Inputs, Interrupt, Passes};
use xqlens_xdm::serialize::item_text;

use crate::with_query;

/// The items or the error code; `None` if the fuel ran out.
fn outcome(text: &str, planned: bool, fuel: usize) -> Option<Result<Vec<String>, String>> {
    with_query(text, |query, host| {
        assert!(query.program.errors.is_empty(), "{text}\n{:?}", query.program.errors);
        let inputs = Inputs::default();
        let mut evaluator = Evaluator::new(query, host, &inputs, Interrupt::default());
        evaluator.set_fuel(fuel);
        if !planned {
            evaluator.set_passes(Passes::NONE);
        }
        let items = evaluator.run().map_err(|error| error.code_text());
        let items = items.map(|items| items.iter().map(|item| item_text(&item).unwrap()).collect());
        (evaluator.halt() != Some(Halt::OutOfFuel)).then_some(items)
    })
}

/// With 2,000 rows on each side, a nested loop would take several million units of work.
#[test]
fn joins_take_linear_work() {
    let prolog =
        "declare variable $d := <d>{ for $i in 1 to 2000 return <r k='{$i}'><v>{$i}</v></r> }</d>;
        declare function local:row($k) { $d/r[@k = $k] };";
    for (body, expected) in [
        ("count(for $a in $d/r, $b in $d/r where $a/@k = $b/v return $b)", 2000),
        ("count(for $a in $d/r, $b in $d/r where xs:integer($a/@k) eq $b/v * 2 return 1)", 1000),
        (
            "sum(for $a in $d/r let $m := for $b in $d/r where $b/v = $a/@k return $b return $m/v)",
            2001000,
        ),
        (
            "count(for $a in $d/r return for $b in $d/r let $k := $b/v where $k = $a/@k return <x/>)",
            2000,
        ),
        ("count(for $a in $d/r, $b in $d/r, $v in $b/v where $v = $a/@k return 1)", 2000),
        (
            "count(for $a in $d/r, $b in $d/r, $c in $d/r where $c/v = $b/v and $a/v = $b/v and $a/v > 1500 return 1)",
            500,
        ),
        (
            "count(for $a in $d/r, $b in $d/r where name($a) = name($b) and $a/v = $b/v return 1)",
            2000,
        ),
        ("count(for $a in $d/r, $b in $d/r where $b/v > $a/v + 1990 return 1)", 45),
        (
            "sum(for $a in $d/r let $l := for $b in $d/r where $b/v < number($a/v) return $b return count($l))",
            1999000,
        ),
        ("sum(for $a in $d/r return count($d/r[v >= number($a/v)]))", 2001000),
        ("count((1 to 2000) ! local:row(.))", 2000),
        ("count($d/r[some $b in $d/r satisfies $b/@k = 2000] )", 2000),
        ("count(for $a in $d/r where some $b in $d/r satisfies $b/@k = $a/v * 4 return 1)", 500),
        ("let $even := (1 to 2000) ! (. * 2) return count($d/r[v = $even])", 1000),
        ("count(for $a in $d/r where $a/v > avg($d/r/v) return 1)", 1000),
    ] {
        let query = format!("{prolog} xs:integer({body})");
        assert_eq!(outcome(&query, true, 400_000), Some(Ok(vec![expected.to_string()])), "{body}");
        assert_eq!(outcome(&query, false, 400_000), None, "{body}");
    }
}

/// The units of work that a query takes.
fn work(text: &str) -> usize {
    with_query(text, |query, host| {
        let inputs = Inputs::default();
        let mut evaluator = Evaluator::new(query, host, &inputs, Interrupt::default());
        // With little fuel, no other thread takes over a part of the work.
        evaluator.set_fuel(5_000_000);
        let before = evaluator.work();
        evaluator.run().unwrap_or_else(|error| panic!("{text}: {error:?}"));
        evaluator.work().wrapping_sub(before)
    })
}

/// Four times the items would take sixteen times the work if it were quadratic.
#[test]
fn common_idioms_take_linear_work() {
    for body in [
        "sum(for $i in 1 to $n return $s[count($s) + 1 - $i])",
        "sum(for $i in 1 to $n return $s[$s[$i] idiv 2])",
        "sum(for $i in 1 to $n return $s[position() = $i to $i + 2])",
        "sum(for $i in 1 to $n return $s[position() ge $i and position() lt $i + 3])",
        "sum(for $i in 1 to $n return $s[position() > $i][1])",
        "sum(for $i in 1 to $n return $s[last() - $i])",
        "sum(for $i in 1 to $n let $all := sum($s[. mod 4 = 0]) return $all - $i)",
        "count($d/r[following-sibling::r])",
        "count($d/r[exists(following::r[@k])])",
        "count($d/r[not(preceding::r)])",
        "count($d/r[count(preceding-sibling::*) > 0])",
        "count($d/r/preceding-sibling::r[@k][1])",
        "count(for $r in $d/r where some $o in $r/following::r satisfies $o/@k return $r)",
        "count(for $i in 1 to $n return head($s[. > 3]))",
    ] {
        let [small, large] = [500, 2000].map(|n| {
            work(&format!(
                "declare variable $n := {n}; declare variable $s := (1 to $n) ! (2 * .);
                 declare variable $d := <d>{{ (1 to $n) ! <r k='{{.}}'/> }}</d>; {body}"
            ))
        });
        assert!(large < 5 * small, "{body}: {small}, then {large}");
    }
}

#[test]
fn let_is_lazy_with_and_without_passes() {
    for (query, expected) in [
        (
            "for $y in ('7', 'x') let $n := xs:integer($y) return if ($y castable as xs:integer) then $n else 0",
            "7 0",
        ),
        (
            "for $y in ('7', 'x') let $n := xs:integer($y) where $y castable as xs:integer return $n + $n",
            "14",
        ),
        (
            "let $d := doc('none.xml') return if (doc-available('none.xml')) then ($d, $d) else 'no'",
            "no",
        ),
        ("let $unused := 1 div 0 return 'fine'", "fine"),
        ("let $a := <a>{ 1 div 0 }</a> let $b := <b/> return if ($b/*) then ($a, $a) else 1", "1"),
        (
            "for $i in (2, 0, 1) let $q := 2 idiv $i order by $i return if ($i) then $q else 'none'",
            "none 2 1",
        ),
        (
            "for $i in (2, 0) let $q := 2 idiv $i group by $i return if ($i) then $q else 'none'",
            "1 none",
        ),
        (
            "let $bad := error() let $f := function($use) { if ($use) then $bad else 1 } return $f(false())",
            "1",
        ),
        ("let $bad := 1 div 0 return try { $bad, $bad } catch * { 'caught' }", "FOAR0001"),
        ("try { let $bad := 1 div 0 return ($bad, $bad) } catch * { 'caught' }", "caught"),
        ("let $bad := 1 div 0 return for $i in 1 to 2 return $bad", "FOAR0001"),
        ("let $a := <a>a</a> let $b := <b>b</b> return ($b | $a) ! string()", "a b"),
    ] {
        for planned in [true, false] {
            let found = outcome(query, planned, usize::MAX)
                .unwrap()
                .map_or_else(|code| code, |items| items.join(" "));
            assert_eq!(found, expected, "{query}, planned: {planned}");
        }
    }
}

#[test]
fn a_condition_that_runs_early_raises_only_the_errors_that_are_due() {
    crate::check(
        "for $a in (0, 1) for $b in 1 to $a where 1 div $a = 1 return $b => 1
         for $a in (0, 1) for $b in 0 to $a where 1 div $a = 1 return $b => FOAR0001
         for $a in ('x', '2') for $b in (1, 2) where $b = 2 and $a != 'x' where xs:integer($a) = 2 return $b => 2
         declare function local:f($n) { exists(for $i in 1 to $n where local:f($n - 1) or true() return 1) }; local:f(3) => true
         declare variable $bad := error(); (for $a in 1, $b in () where $bad return 1), try { 1 div 0 } catch * { 2 } => 2
         let $s := ('x', 1 to 20) for $a in (1, 2, 3) for $b in $s where $b instance of xs:integer and $b = $a return $b => 1|2|3
         let $s := (1 to 20, 'x') for $a in (1, 2, 3) for $b in $s where $b = $a return $b => XPTY0004",
    );
}

/// Members of an array, each the keys of one row or one value to look up.
const KEY_LISTS: [&str; 14] = [
    "1, 2, 2, (), 3",
    "(1, 2), (2, 3.0), [1, [4]], 2.5",
    "1e0, xs:double('NaN'), -0e0, 0, xs:float(0.1), 0.1, 0.1e0",
    "9007199254740993, 9007199254740992, 9007199254740992e0, xs:float(16777216), 16777217",
    "<a>1</a>, <a>01</a>, <a> 2 </a>, <a>10</a>, (<a>1.0</a>, <a>1</a>)",
    "<a>1</a>, <a>a</a>, <a/>, <a> a </a>",
    "'1', 'a', '', '10', xs:NCName('a'), xs:anyURI('a')",
    "xs:anyURI('a'), xs:anyURI('1'), ()",
    "true(), false(), ()",
    "<a>2020-01-02</a>, <a>2020-01-01Z</a>, xs:date('2020-01-02+14:00')",
    "xs:date('2020-01-01Z'), xs:date('2020-01-01-10:00'), xs:date('2020-01-02')",
    "xs:dayTimeDuration('PT0S'), xs:yearMonthDuration('P0M'), xs:duration('P1D')",
    "xs:dayTimeDuration('P1D'), <a>PT24H</a>, xs:dayTimeDuration('PT1H')",
    "xs:QName('a'), xs:QName('xs:a'), <a>a</a>",
];

/// Where the join is the only condition, even the errors are the same.
#[test]
fn a_join_keeps_the_rules_of_comparison() {
    let sides = KEY_LISTS;
    for (number, (keys, probes)) in
        sides.iter().flat_map(|a| sides.iter().map(move |b| (a, b))).enumerate()
    {
        for op in ["=", "<", "eq", ["<=", ">", ">=", "lt", "le", "gt", "ge"][number % 7]] {
            let text = format!(
                "let $keys := [{keys}] let $rows := (1 to 3) ! (1 to array:size($keys))
                 for $p in (1, 2) ! (1 to array:size([{probes}])) let $probe := [{probes}]($p)
                 return try {{ string-join(for $r at $i in $rows where $keys($r) {op} $probe return $i, ' ') }}
                        catch * {{ $err:code }}"
            );
            assert_eq!(
                outcome(&text, true, usize::MAX),
                outcome(&text, false, usize::MAX),
                "{text}"
            );
        }
    }
}

#[test]
fn the_first_items_of_a_sort_are_those_of_the_whole() {
    crate::check(
        "(for $n in 1 to 100 order by $n mod 10 descending return $n)[position() le 3] => 9|19|29
         subsequence(for $n in 1 to 100 order by -$n return <a>{$n}</a>, 2, 2) => 99|98
         head(for $n in 1 to 9 let $e := $n[. > 5] order by $n return $e) => 6
         head(for $n in 1 to 9 order by $n where $n > 5 return $n) => 6",
    );
}

/// Each turn costs enough for the loop to be shared, where there are several cores.
#[test]
fn a_loop_on_several_cores_keeps_its_order_its_errors_and_its_files() {
    crate::check(&format!(
        "deep-equal((1 to 400) ! (. + count((. to . + 299)[. mod 2 = 0])), 151 to 550) => true
         sum((1 to 400)[count((1 to .)[. mod 2 = 0]) = 150]) => 601
         (1 to 400) ! (if (. = 200) then error(xs:QName('first')) else if (. > 200) then error() else .[count((. to . + 299)[. mod 2 = 0]) > .]) => first
         count((1 to 400)[count((1 to 300 + .)[. < 0]) = 0 and (. < 100 or unparsed-text-available('{}/Cargo.toml'))]) => 400",
        env!("CARGO_MANIFEST_DIR"),
    ));
}
