//! What syntax errors say, and where. One mistake gives one error.

use crate::support::errors;

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(query, expected)| {
        let found = errors(query).join("\n").replace("XPST0003 ", "");
        (found != *expected)
            .then(|| format!("{query}\n  expected {expected}\n     found {found}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn unfinished_expressions() {
    check(&[
        ("", "«» expected an expression"),
        ("declare variable $x := 1;", "«» expected an expression after the prolog"),
        ("//a[b = ", "«=» expected an expression after `=`"),
        ("//a[b = ]", "«=» expected an expression after `=`, found `]`"),
        ("//a/", "«/» expected a step after `/`"),
        ("//a/@", "«@» expected a name or a kind test after `@`"),
        ("1 instance of", "«of» expected a type after `of`"),
        ("1 instance", "«instance» expected `of` after `instance`"),
        ("let $x := //a let $", "«$» expected a name after `$`"),
        (
            "if (1) then 2",
            r#"«if» `if` without `else` is not standard XQuery; it needs `dialect = "basex"`"#,
        ),
        ("if (1)", "«)» expected `then` after `)`"),
        ("declare variable $x := //a", "«a» expected an operator or `;` after `a`"),
        (
            "a contains text",
            "«text» expected the words to search for, as a string or in `{}` after `text`",
        ),
        ("count(1, 2", "«(» this `(` is never closed"),
    ]);
}

#[test]
fn clauses() {
    check(&[
        ("for $s in //a[b]", "«for» expected `return` or another clause after this `for`"),
        (
            "for $s in a let $t := 1 order by $t",
            "«order» expected `return` or another clause after this `order by`",
        ),
        (
            "for $a in //a ret",
            "«ret» expected `return` or another clause after the `for` clause, found `ret`",
        ),
        (
            "for $a in //a retrun $a",
            "«retrun» expected `return` or another clause after the `for` clause, found `retrun`",
        ),
        ("for $x in //a let $y := $x/\nreturn $y", "«/» expected a step after `/`, found `return`"),
        (
            "for $x in //a where\nreturn ($x, 1)",
            "«where» expected an expression after `where`, found `return`",
        ),
        ("let $x = 1 return $x", "«=» expected `:=`, `as` or `score` after `$x`, found `=`"),
    ]);
}

#[test]
fn brackets_and_delimiters() {
    check(&[
        ("//a[b", "«[» this `[` is never closed"),
        ("count(//a", "«(» this `(` is never closed"),
        ("//a[count(b]", "«(» this `(` is never closed: expected `)` before `]`"),
        (
            "for $a in //a[b\nreturn $a",
            "«[» this `[` is never closed: expected `]` before `return`",
        ),
        ("1)", "«)» expected an operator, `,` or the end of the query, found `)`"),
        (
            "count(a $b)",
            "«$b» expected an operator, `,` or `)`, found `$b`\nXPST0008 «$b» the variable `$b` is not declared",
        ),
        ("//a[b ftcontains \"gho", "«\"gho» unterminated string: expected a closing `\"`"),
        (
            "let $a := a[b = 'x]\nreturn doc('y')",
            "«'x» unterminated string: expected a closing `'`",
        ),
        ("1 (: a (: b :)", "«(:» unterminated comment: expected a closing `:)`"),
        ("(1, (: a", "«(:» unterminated comment: expected a closing `:)`"),
        ("declare function local:f($a) { $a", "«{» this `{` is never closed"),
        ("10div 3", "«10» expected a space between the number `10` and the word"),
        ("1 +\u{1} 2", "«\u{1}» the character U+0001 is not allowed in a query"),
    ]);
}

#[test]
fn constructors() {
    check(&[
        ("<r>{ //a", "«{» this `{` is never closed"),
        ("<r>{ //a </r>", "«{» this `{` is never closed: expected `}` before `</`"),
        ("<r>text", "«<r>» this `<r>` is never closed"),
        ("<r><b></r>, 1", "«<b>» this `<b>` is never closed"),
        ("<r>a & b</r>", "«&» expected `&amp;` for a `&` in text"),
        ("<r>}</r>", "«}» expected `}}` for a `}` in text"),
        ("<r a=1/>", "«1» expected `\"` or `'` after `=`, found `1`"),
        ("<!-- a -- b -->", "«<!--» an XML comment cannot hold `--`"),
        ("<a b='1'c='2'/>", "«c» expected a space before this attribute"),
        ("<a (: no :)/>", "«/>» a comment cannot stand inside a tag"),
    ]);
}

#[test]
fn habits_from_other_languages() {
    check(&[
        ("for x in //a return $x", "«x» expected a variable after `for`, found `x`"),
        (
            "declare function local:f($a,) { 1 }; local:f(1)",
            "«,» expected a variable after `,`, found `)`",
        ),
        (
            "declare variable $a := 1 local:f()",
            "«local:f» expected an operator or `;`, found `local:f`\nXPST0017 «local:f» there is no function `local:f`",
        ),
        ("if a then 1 else 2", "«a» expected `(` after `if`, found `a`"),
        ("1 < 2 < 3", "«<» expected parentheses around what comes before this `<`"),
        ("//a[b == 1]", "«=» expected an expression after `=`, found `=`"),
        ("//a[b && c]", "«&» expected an operator, `,` or `]`, found `&`"),
        (
            "let $a := 1; return $a",
            "«;» expected `return` or another clause after the `let` clause, found `;`",
        ),
        ("for $a in / return $a", "«return» expected a step after `/`, found `return`"),
        ("<a b={1}/>", "«{» expected `\"` or `'` after `=`, found `{`"),
        ("< a/>", "«a» expected a name right after `<`, found `a`"),
    ]);
}

#[test]
fn two_faults_give_two_errors() {
    check(&[(
        "let $a := //a[b = ]\nlet $b := //b/c\nreturn $a + ",
        "«=» expected an expression after `=`, found `]`\n«+» expected an expression after `+`",
    )]);
}

#[test]
fn slips_in_updates() {
    check(&[
        ("delete a/b", "«a» expected `node` after `delete`, found `a`"),
        ("insert <a/>", "«insert» expected `node` after `insert`"),
        ("insert node a", "«a» expected an operator, `into`, `before`, `after` or `as` after `a`"),
        ("rename node a", "«a» expected an operator or `as` after `a`"),
        ("replace value of a with 1", "«a» expected `node` after `of`, found `a`"),
    ]);
}
