//! The shape of the resolved tree.

use tree_sitter_xquery_ext::automaton::Symbol;
use xqlens_syntax::ast::{ClauseKind, Expr, ExprKind, FtCase, FtSelection, Program};
use xqlens_xdm::is_ncname;

use crate::support::{codes, compile, expressions};

/// The tree as nested calls: the kind, then the operands. A leaf is its value or its text.
fn outline(expr: &Expr, text: &str) -> String {
    let mut operands = Vec::new();
    expr.each_operand(&mut |operand, _| operands.push(outline(operand, text)));
    let debug = format!("{:?}", expr.kind);
    let kind = debug.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    match &expr.kind {
        ExprKind::Literal(literal) => format!("{:?}", literal.0.to_str()),
        ExprKind::Local(variable) => format!("${}", variable.slot),
        _ if operands.is_empty() => text[expr.span().range()].to_owned(),
        _ => format!("{kind}({})", operands.join(", ")),
    }
}

#[track_caller]
fn valid(text: &str) -> Program {
    let program = compile(text);
    assert_eq!(codes(&program), [""; 0], "{text}: {:?}", program.errors);
    program
}

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(outline(&valid(text).body.expect("a main module").expr, text), expected);
}

#[test]
fn no_word_is_reserved() {
    check("for $for in for return return", "Flwor(for, return)");
    check("div div div", "Arithmetic(div, div)");
    check("element element { element }", r#"Element("element", Parenthesized(element))"#);
    check("declare union import", "Set(declare, import)");
    check("update/delete/about/nexi", "Path(Path(Path(update, delete), about), nexi)");
    check("ftcontains ftcontains 'x'", r#"ContainsText(ftcontains, "x")"#);
}

#[test]
fn every_keyword_is_a_name_wherever_one_may_stand() {
    let template = "declare namespace W = 'u'; declare decimal-format W;
        declare variable $W:W := W; declare function W:W($W) { W }; declare option W '';
        W, /W, (/) | W//W[W]/@W/child::W, -W * W, W:W(W), map { W : W }?W, [W], <W W='{W}' W:W=''>{W}</W>,
        element W {W}, attribute W {W}, namespace W {W}, processing-instruction W {W}, element(W),
        for $W in W let $W := W where W group by $W order by W count $W return W,
        for sliding window $w in W start when W end when W return W, try {W} catch W | W {W},
        some $W in W satisfies W, if (W) then W else W, switch (W) case W return W default return W,
        W contains text {W} window W words distance from W to W words without content W, %W:W function() {W}";
    let words: Vec<_> = Symbol::tokens().map(Symbol::name).filter(|name| is_ncname(name)).collect();
    assert!(words.len() > 150);
    for word in words {
        valid(&template.replace('W', word));
    }
}

#[test]
fn a_query_may_own_the_names_of_extensions() {
    let prolog = "declare default function namespace 'u';
        declare function about($a, $b) { 1 }; declare function nexi() { 1 };";
    check(
        &format!("{prolog} about(a, b -c), nexi()"),
        "Sequence(Call(a, Arithmetic(b, c)), nexi())",
    );
}

#[test]
fn lexical_rules() {
    check("/ (: a (: b :) :) *", "Path(/, *)");
    check("/ = /", "GeneralComparison(/, /)");
    check("4 treat as item() + - 5", r#"Arithmetic(Treat("4"), "5")"#);
    check("map{xs:b:c}", "Map(xs:b, c)");
    check("\u{FEFF}//a", "Path(//, a)");
}

#[test]
fn literals_and_content() {
    check("'a''b&lt;&#x41;\r\n\r&#13;'", r#""a'b<A\n\n\r""#);
    check(
        "<a b='x\r\n&#10;{{''{1}'/>",
        r#"Element("a", Attribute("b", "x \n{'", Parenthesized("1")))"#,
    );
    check(
        "<a> <b/> &#32;{}<![CDATA[ ]]></a>",
        r#"Element("a", Element("b"), "  ", Parenthesized({}), " ")"#,
    );
    check("declare boundary-space preserve; <a> </a>", r#"Element("a", " ")"#);
    check("``[a]`{1}`(: b :)]]``", r#"StringConstructor("a", "]", "1", "(: b :)]")"#);
}

#[test]
fn calls() {
    check("1 => count()", r#"Call("1")"#);
    check("xs:integer('1')", r#"Cast("1")"#);
    check("concat(?, 1)", r#"DynamicCall(concat, "1")"#);
    check("?a", r#"Lookup(?, "a")"#);
}

#[test]
fn variables_get_slots_of_their_own() {
    check("let $a := 1 let $a := $a return $a", r#"Flwor("1", $0, $1)"#);
    check(
        "some $a in 1, $b as item() in $a satisfies $b",
        r#"Quantified("1", Quantified(Checked($0), $1))"#,
    );
    let program = valid("let $a := 1, $b := 2 return function($c) { function() { $b, $c } }");
    let captures = expressions(&program).into_iter().filter_map(|expr| match &expr.kind {
        ExprKind::InlineFunction { captures, .. } => {
            Some(captures.iter().map(|v| v.slot).collect())
        }
        _ => None,
    });
    assert_eq!(captures.collect::<Vec<Vec<_>>>(), [vec![1], vec![1, 2]]);
}

#[test]
fn grouping_leaves_out_hidden_variables() {
    let body =
        valid("for $a in 1, $b in 2, $b in 3 group by $k := $a return 1").body.expect("a body");
    let ExprKind::Flwor(flwor) = body.expr.kind else { panic!("not a FLWOR") };
    let ClauseKind::GroupBy { keys, others } = &flwor.clauses[4].kind else { panic!("{flwor:?}") };
    assert_eq!(keys[0].variable.slot, 3);
    assert_eq!(others.iter().map(|other| other.slot).collect::<Vec<_>>(), [0, 2]);
}

#[test]
fn inner_match_options_win() {
    let text = "declare ft-option using stemming using lowercase;
        a contains text ('x' using no stemming ftor 'y') using uppercase judgeRel ('t1' 't2') feedback";
    let ExprKind::ContainsText(test) = valid(text).body.expect("a body").expr.kind else {
        panic!()
    };
    let FtSelection::Or(operands) = &test.selection else { panic!("{test:?}") };
    let options = operands.iter().map(|operand| match operand {
        FtSelection::Words(words) => (words.options.stemming, words.options.case),
        other => panic!("{other:?}"),
    });
    assert_eq!(
        options.collect::<Vec<_>>(),
        [(false, FtCase::Uppercase), (true, FtCase::Uppercase)]
    );
    assert!(text[test.place.0.range()].ends_with("uppercase"));
    let judge = test.judge.expect("judgeRel");
    assert_eq!((judge.ids.len(), judge.feedback), (2, true));
}
