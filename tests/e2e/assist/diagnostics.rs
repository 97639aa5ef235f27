//! Static errors, warnings, and their fixes.

use serde_json::json;

use super::{Fixture, IMPORT, LIBRARY, importing, list};

#[track_caller]
fn check(fixture: &str, expected: &[&str]) {
    assert_eq!(Fixture::new(fixture).diagnostics(), expected, "in {fixture}");
}

/// The query after the first fix at the cursor.
#[track_caller]
fn check_fix(fixture: &str, expected: &str) {
    let mut opened = Fixture::new(fixture);
    let context = json!({ "context": { "diagnostics": [], "only": ["quickfix"] } });
    let actions = opened.ask_with("codeAction", context);
    assert_eq!(opened.edited(&list(&actions).first().expect(fixture)["edit"]), expected);
}

#[test]
fn an_unknown_name_comes_with_the_nearest_known_one() {
    check(
        "for $title in 1 return ($title, $titel)",
        &["error XPST0008 «$titel» the variable `$titel` is not declared; did you mean `$title`?"],
    );
    check(
        "conut(1)",
        &["error XPST0017 «conut» there is no function `conut`; did you mean `count`?"],
    );
    check("frobnicate(1)", &["error XPST0017 «frobnicate» there is no function `frobnicate`"]);
    check(
        &importing("x:hello()"),
        &["error XPST0017 «x:hello» the function `x:hello` is private to its module"],
    );
    check_fix("'😀', stringL$0ength('a')", "'😀', string-length('a')");
    check_fix("for $a in 1 ret$0run $a", "for $a in 1 return $a");
    check_fix("sq$0rt(2)", "math:sqrt(2)");
    check_fix(
        "declare function local:f() { 1 }; $0f()",
        "declare function local:f() { 1 }; local:f()",
    );
    check_fix("declare function $0f() { 1 }; 1", "declare function local:f() { 1 }; 1");
    check_fix(&importing("x:gre$0t('a')"), &format!("{IMPORT}x:greet('a')"));
    check_fix("1 cast as xs:int$0ger", "1 cast as xs:integer");
    check_fix("1 instance of str$0ing", "1 instance of xs:string");
    check_fix("1 instance of no$0de", "1 instance of node()");
    check_fix("<a/>/decend$0ant::b", "<a/>/descendant::b");
    check_fix("ma$0ht:pi()", "math:pi()");
    check_fix("declare option mf:stem$0ing 'off'; 1", "declare option mf:stemming 'off'; 1");
}

#[test]
fn a_wrong_arity_is_brought_to_the_nearest_right_one() {
    check("count(1, 2)", &["error XPST0017 «count» `count` takes 1 argument, not 2"]);
    check_fix("$0count(1, 2, 3)", "count(1)");
    check_fix("$0true(1)", "true()");
    check_fix("$0substring('a')", "substring('a', ())");
    check_fix("'a' => $0contains()", "'a' => contains(())");
    check_fix("$0count#2", "count#1");
}

#[test]
fn an_undeclared_prefix_gets_declared() {
    let tei = r#"declare namespace tei = "http://www.tei-c.org/ns/1.0";"#;
    check_fix("//$0tei:sp", &format!("{tei}\n//tei:sp"));
    check_fix(
        "xquery version '3.1'; (: a :)\r\n//$0tei:sp",
        &format!("xquery version '3.1'; (: a :)\r\n{tei}\r\n//tei:sp"),
    );
    check_fix(
        "module namespace m = 'urn:m';\ndeclare variable $m:a := <$0tei:p/>;",
        &format!("module namespace m = 'urn:m';\n{tei}\ndeclare variable $m:a := <tei:p/>;"),
    );
    check_fix(
        "//$0own:a\n//- b.xq\ndeclare namespace own = 'urn:ours'; 1",
        "declare namespace own = \"urn:ours\";\n//own:a",
    );
    check_fix("//$0unheard:a", "declare namespace unheard = \"urn:unheard\";\n//unheard:a");
    check_fix(
        &format!("$0t:greet('a'){LIBRARY}"),
        "import module namespace t = \"urn:text\" at \"lib/text.xqm\";\nt:greet('a')",
    );
}

#[test]
fn what_is_unused_is_marked_and_still_runs() {
    let query = importing(
        "declare variable $g := 1; declare function local:f($p) { local:f(1) }; for $i in 1 let $a := 2 let $_b := 3 return 4",
    );
    let mut fixture = Fixture::new(&query);
    let expected = [
        &*format!(
            "warning mf:unused «{}» the imported module \"urn:text\" is never used",
            IMPORT.trim_end_matches("; ")
        ),
        "warning mf:unused «$g» the variable `$g` is never used",
        "warning mf:unused «$a» the variable `$a` is never used",
        "hint mf:unused «local:f» the function `local:f` is never used",
        "hint mf:unused «$p» the parameter `$p` is never used",
        "hint mf:unused «$i» the variable `$i` is never used",
    ];
    assert_eq!(fixture.diagnostics(), expected);
    assert_eq!(fixture.client.result()["items"], json!(["4"]));
    check("for $a in 1 group by $k := $a return 1", &[]);
    check(&importing("$x:gap"), &[]);
    check(
        "module namespace m = 'urn:m'; declare variable $m:a := 1; declare function m:f() { 1 };",
        &[],
    );
    assert!(Fixture::new("let $a := 1").diagnostics().iter().all(|it| it.contains("XPST0003")));
}

#[test]
fn what_is_unused_can_be_removed() {
    check_fix(&importing("\n1").replacen("module", "$0module", 1), "1");
    check_fix("let $$0a := 1\nreturn 2", "2");
    check_fix("for $i in 1\n  let $$0a := 1\nreturn $i", "for $i in 1\nreturn $i");
    check_fix("let $$0a := 1, $b := 2 return $b", "let $b := 2 return $b");
    check_fix("let $a := 1, $$0b := 2 return $a", "let $a := 1 return $a");
    check_fix("let $$0a := 1 where true() return 2", "let $_a := 1 where true() return 2");
    check_fix(
        "declare variable $a := 1;\n(:~ Old. :)\ndeclare variable $$0b := 2;\n$a",
        "declare variable $a := 1;\n$a",
    );
}

#[test]
fn static_errors_show_while_evaluation_is_paused() {
    let mut fixture = Fixture::new("count(1)");
    assert!(fixture.diagnostics().is_empty());
    let argument = json!({ "uri": fixture.client.uri, "paused": true });
    fixture.client.run(&json!({ "command": "xqlens.pause", "arguments": [argument] }));
    fixture.client.replace("count", "conut");
    assert_eq!(fixture.client.diagnostics()[0]["code"], "XPST0017");
}

#[test]
fn an_import_that_leads_nowhere_gets_the_location_of_its_module() {
    let mended = "import module 'urn:text' at \"lib/text.xqm\"; 1";
    check_fix(&format!("import $0module 'urn:text' at 'text.xqm'; 1{LIBRARY}"), mended);
    let second = "\n//- z.xqm\nmodule namespace t = 'urn:text';";
    check_fix(&format!("import $0module 'urn:text'; 1{LIBRARY}{second}"), mended);
}
