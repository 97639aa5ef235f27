//! No write is dropped, repeated or moved, and no read passes one.

use fastrand::Rng;
use xqlens_engine::{Passes, explain};

use crate::file_module::Workspace;

/// `local:w` appends to a file, and `local:r` reads it.
const PROLOG: &str = r#"declare function local:w($x) { file:append-text("log", string($x)) };
    declare function local:r() { if (file:exists("log")) then file:read-text("log") else "-" };"#;

#[test]
fn writes_happen_as_they_are_written() {
    let cases = r#"let $_ := local:w(1) return local:r() => 1
        let $old := local:r() return (local:w(1), $old, local:r()) => -|1
        for $i in 1 to 3 return (local:w($i), local:r()) => 1|12|123
        for $i in 1 to 3 let $_ := local:w("x") where $i = 2 return local:r(), local:r() => xx|xxx
        for $i in (2, 1) let $_ := local:w($i) order by $i return local:w($i), local:r() => 2112
        for $i in 1 to 3 where local:r() = "-" return local:w($i), local:r() => 1
        for $seen in (1 to 3) ! local:r() return local:w($seen), local:r() => ---
        count((1 to 3)[local:w(.)]), (local:w(4), 5, local:w(6))[1], local:r() => 0|5|12346
        exists((1, local:w(1))), empty(local:w(2)), local:w(3) instance of item(), local:r() => true|true|false|123
        try { local:w(1), error(), local:w(2) } catch * { local:w(3) }, local:r() => 13
        try { let $_ := file:delete("no") return 1 } catch file:not-found { 2 } => 2
        for tumbling window $w in 1 to 4 start at $p when (local:w($p), $p mod 2 = 1) return local:w("w"), local:r() => 123w4w
        for $i in 1 to 4 let $_ := local:w($i) group by $odd := $i mod 2 return local:w("g"), local:r() => 1234gg
        count(doc("a.xml")/*[name() = (local:w(1), "old")]), (every $i in 2 to 3 satisfies (local:w($i), false())), local:r() => 1|false|123
        let $t := file:read-text("no") return (local:w(1), local:r()) => 1
        let $f := local:w#1 let $_ := (1 to 2) ! $f("x") return local:r() => xx
        let $f := file:append-text("log", ?) let $_ := for-each(("a", "b"), $f) return local:r() => ab
        let $r := local:r#0 for $i in 1 to 2 return (local:w($i), $r()) => 1|12
        let $_ := function-lookup(QName("http://expath.org/ns/file", "append-text"), 2)("log", "x") return file:read-text("log") => x
        declare variable $old := local:r(); declare variable $_ := local:w(1); declare variable $new := local:r(); local:w(2), $new, $old => 1|-
        declare variable $d := doc("a.xml"); file:write("a.xml", <new/>), $d/*/name() => old
        for $i in 1 to 2 where doc(("a.xml", "d/b.xml")[$i])/(old, new) return (file:write("d/b.xml", <new/>), $i) => 1|2
        (1 to 100)[not(file:exists("n" || .))][1], local:w(1) => 1
        for $i in 1 to 60 return local:w(sum((1 to 9000) ! (. * $i)) idiv 40504500), local:r() = string-join(1 to 60) => true"#;
    let prolog = PROLOG.replace('\n', " ");
    let cases = Vec::from_iter(cases.lines().map(|case| format!("{prolog} {case}")));
    Workspace::new().check(&cases.join("\n"));
}

#[test]
fn a_write_that_cannot_be_foreseen_is_refused() {
    Workspace::new().check(
        r#"function-lookup(QName("http://expath.org/ns/" || "file", "delete"), 1)("a.txt") => file:io-error"#,
    );
}

#[test]
fn what_does_not_write_keeps_its_plan() {
    let work = Workspace::new();
    let plan = |text: &str| work.with_query(text, |query, _| explain(&query.program, Passes::ALL));
    let join =
        r#"for $a in doc("a.xml")//a, $b in doc("d/b.xml")//b where $a/@id = $b/@ref return"#;
    let has_join = |text: &str| ["join", "index"].iter().any(|word| plan(text).contains(word));
    assert!(!has_join(r#"doc("a.xml")//a"#));
    assert!(has_join(&format!("{join} $b")));
    assert!(has_join(&format!("file:write('n', <r>{{ {join} $b }}</r>)")));
    assert!(has_join(&format!("{join} file:write($a/@id, $b)")));
    assert!(!plan("let $_ := file:read-text('a.txt') return 1").contains("read-text"));
    // A library's writing function does not count unless it is called.
    work.with_query(&format!("{PROLOG} local:r()"), |query, _| assert!(!query.writes_files()));
}

/// What a strict interpreter knows: the log's text, and the values of the variables in scope.
#[derive(Default)]
struct State {
    log: String,
    variables: Vec<Vec<i64>>,
}

type Meaning = Box<dyn Fn(&mut State) -> Vec<i64>>;

fn with(state: &mut State, value: Vec<i64>, meaning: &Meaning) -> Vec<i64> {
    state.variables.push(value);
    let result = meaning(state);
    state.variables.pop();
    result
}

fn sum(items: Vec<i64>) -> i64 {
    items.iter().sum()
}

fn form(text: String, meaning: impl Fn(&mut State) -> Vec<i64> + 'static) -> (String, Meaning) {
    (format!("({text})"), Box::new(meaning))
}

fn leaf(rng: &mut Rng, scope: usize) -> (String, Meaning) {
    let n = rng.i64(0..4);
    match rng.u8(0..6) {
        0 | 1 => {
            let letter = rng.lowercase();
            form(format!("file:append-text('log', '{letter}')"), move |state| {
                state.log.push(letter);
                Vec::new()
            })
        }
        2 => form("file:size('log')".into(), |state| vec![state.log.len() as i64]),
        3 | 4 if scope > 0 => {
            let index = rng.usize(0..scope);
            form(format!("$v{index}"), move |state| state.variables[index].clone())
        }
        _ => form(format!("1 to {n}"), move |_| Vec::from_iter(1..=n)),
    }
}

/// A random expression, and what it means from left to right. `$v0` and so on are in scope.
fn expression(rng: &mut Rng, depth: usize, scope: usize) -> (String, Meaning) {
    if depth == 0 || rng.u8(0..6) == 0 {
        return leaf(rng, scope);
    }
    let v = format!("$v{scope}");
    let choice = rng.u8(0..28);
    let inner_scope = scope + usize::from(choice < 10);
    let (a, first) = expression(rng, depth - 1, scope);
    let (b, second) = expression(rng, depth - 1, inner_scope);
    let (c, third) = expression(rng, depth - 1, inner_scope);
    match choice {
        0 | 1 => {
            let bound = format!("let {v} := {a} return {b}");
            let called = format!("function({v}) {{ {b} }}({a})");
            form(if choice == 0 { bound } else { called }, move |state| {
                let value = first(state);
                with(state, value, &second)
            })
        }
        2..=4 => {
            let texts = [
                format!("for {v} in {a} return {b}"),
                format!("{a} ! (let {v} := . return {b})"),
                format!("for-each({a}, function({v}) {{ {b} }})"),
            ];
            form(texts[usize::from(choice) - 2].clone(), move |state| {
                first(state).into_iter().flat_map(|it| with(state, vec![it], &second)).collect()
            })
        }
        5 => form(format!("for {v} in {a} where sum({b}) > 1 return {c}"), move |state| {
            let mut items = Vec::new();
            for it in first(state) {
                if sum(with(state, vec![it], &second)) > 1 {
                    items.extend(with(state, vec![it], &third));
                }
            }
            items
        }),
        6 => form(format!("for {v} in {a} let $_ := {b} where {v} = 2 return {c}"), move |state| {
            let mut items = Vec::new();
            for it in first(state) {
                with(state, vec![it], &second);
                if it == 2 {
                    items.extend(with(state, vec![it], &third));
                }
            }
            items
        }),
        7 => form(format!("for {v} in {a} stable order by -sum({b}) return {c}"), move |state| {
            let keyed =
                first(state).into_iter().map(|it| (-sum(with(state, vec![it], &second)), it));
            let mut keyed = Vec::from_iter(keyed);
            keyed.sort_by_key(|(key, _)| *key);
            keyed.into_iter().flat_map(|(_, it)| with(state, vec![it], &third)).collect()
        }),
        8 => form(format!("{a}[let {v} := . return sum({b}) = .]"), move |state| {
            let items = first(state).into_iter();
            items.filter(|&it| sum(with(state, vec![it], &second)) == it).collect()
        }),
        9 => form(format!("for {v} in {a} return sum({b}) + sum({c})"), move |state| {
            let items = first(state);
            let each =
                |it| sum(with(state, vec![it], &second)) + sum(with(state, vec![it], &third));
            items.into_iter().map(each).collect()
        }),
        10 | 11 => form(format!("{a}, {b}"), move |state| [first(state), second(state)].concat()),
        12 => form(format!("if (exists({a})) then {b} else {c}"), move |state| {
            if first(state).is_empty() { third(state) } else { second(state) }
        }),
        13 => form(format!("count({a})"), move |state| vec![first(state).len() as i64]),
        14 => form(format!("head({a})"), move |state| first(state).into_iter().take(1).collect()),
        15 => form(format!("{a}[last()]"), move |state| Vec::from_iter(first(state).pop())),
        16 => form(format!("local:second({a}, {b})"), move |state| {
            first(state);
            second(state)
        }),
        17 => form(format!("try {{ {a}, error(), {c} }} catch * {{ {b} }}"), move |state| {
            first(state);
            second(state)
        }),
        18 => form(format!("xs:integer({a} = {b})"), move |state| {
            let (left, right) = (first(state), second(state));
            vec![i64::from(left.iter().any(|it| right.contains(it)))]
        }),
        19 => form(format!("[{a}, {b}](2)"), move |state| {
            first(state);
            second(state)
        }),
        20 => form(format!("map {{ 1: {a}, 2: {b} }}?1"), move |state| {
            let value = first(state);
            second(state);
            value
        }),
        21 => form(format!("count(<e a='{{{a}}}'><f/>{{{b}}}</e>/f)"), move |state| {
            first(state);
            second(state);
            vec![1]
        }),
        22 => form(format!("subsequence({a}, 2, 1)"), move |state| {
            first(state).into_iter().skip(1).take(1).collect()
        }),
        23 => form(format!("xs:integer({a} instance of xs:integer)"), move |state| {
            vec![i64::from(first(state).len() == 1)]
        }),
        24 => form(format!("{a}[count({b})]"), move |state| {
            let items = first(state).into_iter().enumerate();
            items.filter(|(at, _)| second(state).len() == at + 1).map(|(_, it)| it).collect()
        }),
        25 => form(format!("xs:integer(count({a}) > 1)"), move |state| {
            vec![i64::from(first(state).len() > 1)]
        }),
        26 => form(format!("head({a}) + head({b})"), move |state| {
            let (left, right) = (first(state), second(state));
            Vec::from_iter(left.first().zip(right.first()).map(|(left, right)| left + right))
        }),
        _ => form(format!("string-length(string-join({a}) || string-join({b}))"), move |state| {
            let digits =
                |items: Vec<i64>| sum(items.iter().map(|it| it.to_string().len() as i64).collect());
            vec![digits(first(state)) + digits(second(state))]
        }),
    }
}

#[test]
fn random_queries_do_what_a_strict_interpreter_does() {
    let work = Workspace::new();
    let mut wrong = Vec::new();
    for seed in 0..2000 {
        let (text, meaning) = expression(&mut Rng::with_seed(seed), 1 + seed as usize % 4, 0);
        let mut state = State::default();
        let mut expected = Vec::from_iter(meaning(&mut state).iter().map(i64::to_string));
        expected.push(state.log);
        let query = format!(
            "declare function local:second($a, $b) {{ $b }};
            file:write-text('log', ''), {text}, file:read-text('log')"
        );
        for passes in [Passes::ALL, Passes::NONE] {
            let (actual, _) = work.run(&query, passes);
            if actual != expected.join("|") {
                wrong.push(format!(
                    "{text}\n  gave {actual} for {expected:?} with {:#x}",
                    passes.bits()
                ));
            }
        }
    }
    wrong.sort_by_key(String::len);
    assert!(
        wrong.is_empty(),
        "{} wrong:\n{}",
        wrong.len(),
        wrong[..wrong.len().min(16)].join("\n")
    );
}
