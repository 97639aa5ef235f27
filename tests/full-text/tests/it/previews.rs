//! `mf:snippet`, and the previews behind lenses and hovers.

use xqlens_engine::{Highlighter, highlighter};
use xqlens_syntax::ast::ExprKind;

use crate::workspace::{Workspace, check};

/// Previews the first item of `context`, with each match in brackets.
#[track_caller]
fn check_preview(context: &str, selection: Option<&str>, max_chars: usize, expected: &str) {
    let workspace = Workspace::with(&[]);
    let marker = selection.map_or_else(Highlighter::default, |selection| {
        let query = workspace
            .compile(&format!("declare variable $x := 'sea'; . contains text {selection}"));
        let ExprKind::ContainsText(test) = &query.program.body.as_ref().unwrap().expr.kind else {
            panic!("not a test")
        };
        highlighter(&query, test)
    });
    let mut preview =
        marker.preview(&workspace.evaluate(context).unwrap().get(0).unwrap(), max_chars);
    for range in preview.matches.iter().rev() {
        preview.text.insert(range.end, ']');
        preview.text.insert(range.start, '[');
    }
    assert_eq!(preview.text, expected);
}

#[test]
fn previews_show_the_words_around_the_match() {
    let speech = "<sp><l>Or to take arms against a sea of troubles</l><l>And, by opposing, end them.</l></sp>";
    check_preview(speech, None, 20, "Or to take arms…");
    check_preview(speech, Some("'troubles and'"), 30, "…of [troubles And], by…");
    check_preview(speech, Some("'oppose' using stemming"), 30, "…And, by [opposing], end them.");
    check_preview(
        speech,
        Some("'arms' ftand ftnot 'take' ftand {$x}"),
        24,
        "…take [arms] against a…",
    );
    check_preview(speech, Some("'or to' any word using stop words ('to')"), 12, "[Or] to take…");
    check_preview("<p>É <b>v</b>erão,\n  é</p>", Some("'verao'"), 40, "É [verão], é");
    check_preview("'a b'", Some("'a.{' using wildcards"), 40, "a b");
    check_preview("map {}", None, 40, "");
}

#[test]
fn a_long_node_shows_its_best_match() {
    let lines = "(1 to 2000) ! <l>w{.}</l>";
    let long = format!("<d><l>sea</l>{{{lines}}}<l>troubled sea</l>{{{lines}}}</d>");
    check_preview(&long, Some("'sea' ftor 'troubled'"), 34, "…w2000 [troubled] [sea] w1 w2 w3 w4…");
    check_preview(&long, Some("'absent'"), 12, "sea w1 w2…");
    check_preview(&long, None, 12, "sea w1 w2…");
}

#[test]
fn snippets() {
    check(
        r#"
        mf:snippet(<l>against a sea of troubles</l>, "sea of") ==> <snippet>against a <mark>sea of</mark> troubles</snippet>
        mf:snippet(<l>against a sea of troubles</l>, "troubles sea")/mark/string() ==> sea troubles
        mf:snippet("one two three four five six", "four", map {"length": 18}) ==> <snippet>…<mark>four</mark> five six</snippet>
        mf:snippet("les chevaux", "cheval", map {"stemming": true(), "language": "fr"})/mark/string() ==> chevaux
        mf:snippet("a b", ()) ==> <snippet>a b</snippet>
        mf:snippet((), "a") ==>
        mf:snippet("a", "a", map {"size": 1}) ==> mf:option
        mf:snippet("a", "a", map {"length": "1"}) ==> XPTY0004
    "#,
    );
}
