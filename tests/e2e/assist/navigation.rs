//! Definition, references, highlights and renaming.

use serde_json::{Value, json};

use super::{Fixture, IMPORT, LIBRARY, importing, list, string};

const OTHER: &str = "\n//- deep/er/other.xq\nimport module namespace o = 'urn:text' at '../../lib/text.xqm';\n'😀', o:greet#1, 'a' => o:greet(2)";
const STRANGER: &str = "\n//- stranger.xq\ndeclare namespace t = 'urn:text'; declare function t:greet($a) { 1 }; t:greet(1)";

#[track_caller]
fn check(method: &str, fixture: &str, expected: &[&str]) {
    let mut opened = Fixture::new(fixture);
    let found = opened.ask_with(method, json!({ "context": { "includeDeclaration": true } }));
    let own = json!(opened.client.uri);
    let show = |it: &Value| opened.show(it.get("uri").unwrap_or(&own), &it["range"]);
    assert_eq!(Vec::from_iter(list(&found).iter().map(show)), expected, "in {fixture}");
}

/// `expected` is the changed files, or the refusal.
#[track_caller]
fn check_rename(fixture: &str, name: &str, expected: &str) {
    let mut opened = Fixture::new(fixture);
    let reply = opened.reply("rename", json!({ "newName": name }));
    let refusal = reply["error"]["message"].as_str().map(str::to_owned);
    assert_eq!(refusal.unwrap_or_else(|| opened.edited(&reply["result"])), expected);
}

#[test]
fn definition_finds_the_binding_in_scope() {
    let check = |fixture: &str, expected: &str| check("definition", fixture, &[expected]);
    check("let $a := 1\nlet $a := $$0a\nreturn $a", "q.xq:1 «$a»");
    check("let $a := 1\nlet $a := $a\nreturn $a$0", "q.xq:2 «$a»");
    check("for $a in 1\ngroup by $a\nreturn $$0a +", "q.xq:1 «$a»");
    check("declare variable $a := $$0b;\ndeclare variable $b := 1; 1", "q.xq:2 «$b»");
    check(
        "declare function local:f() { 1 };\ndeclare function local:f($a) { 2 }; 1 => $0local:f()",
        "q.xq:2 «local:f»",
    );
    check("declare namespace p = 'urn:a';\n<a xmlns:p='urn:b'>{ $0p:c }</a>", "q.xq:2 xmlns:«p»");
    check("copy $c := <a/> modify delete node $$0c/b return $c", "q.xq:1 «$c»");
    check(
        "declare Xext local:p($a, out $b) { map {} };\nfor $o in <o/> Xcext $o add $o <t><b/></t> by { local:$0p(1, $o/t/b) } return $o",
        "q.xq:1 «local:p»",
    );
    check(&importing("x:gr$0eet('a', 2)"), "lib/text.xqm:12 «t:greet»");
    check(&importing("Q{urn:text}gr$0eet("), "lib/text.xqm:11 «t:greet»");
    check(&importing("1").replacen("lib/", "l$0ib/", 1), "lib/text.xqm:1 «»");
    self::check("definition", "cou$0nt(1)", &[]);
}

#[test]
fn references_cross_modules_and_keep_arities_apart() {
    let fixture = importing("x:gr$0eet('a')") + OTHER + STRANGER;
    let library = ["lib/text.xqm:11 «t:greet»", "lib/text.xqm:12 «t:greet»"];
    check(
        "references",
        &fixture,
        &["q.xq:1 «x:greet»", library[0], library[1], "deep/er/other.xq:2 «o:greet»"],
    );
    let twin = "declare function local:$0f() { local:f() }; 1\n//- b.xq\ndeclare function local:f() { 1 }; local:f()";
    check("references", twin, &["q.xq:1 «local:f»", "q.xq:1 «local:f»"]);
    let uses = Fixture::new(twin)
        .ask_with("references", json!({ "context": { "includeDeclaration": false } }));
    assert_eq!(list(&uses).len(), 1);
}

#[test]
fn highlights_stay_in_the_file() {
    let check = |fixture: &str, expected| check("documentHighlight", fixture, expected);
    check(
        "let $a := 1\nreturn ($$0a,\nfor $a in $a\nreturn $a)",
        &["q.xq:1 «$a»", "q.xq:2 («$a»", "q.xq:3 «$a»"],
    );
    check("<$0a>\n<a/>\n</a>", &["q.xq:1 <«a»", "q.xq:3 </«a»"]);
    check(&importing("$x:g$0ap"), &["q.xq:1 «$x:gap»"]);
    let found = Fixture::new("let $$0a := 1 return $a").ask("documentHighlight");
    assert_eq!((&found[0]["kind"], &found[1]["kind"]), (&json!(3), &json!(2)));
}

#[test]
fn rename_changes_every_mention_and_nothing_else() {
    check_rename(
        "for $$0a in 1 return (<a b='{$a} $a'>$a{$ a}</a>, ``[`{$a}`]``, '$a', let $a := $a return $a",
        "$漢",
        "for $漢 in 1 return (<a b='{$漢} $a'>$a{$ 漢}</a>, ``[`{$漢}`]``, '$a', let $a := $漢 return $a",
    );
    check_rename(
        "declare option mf:norm 'local:t local:t'; declare function $0local:t($a, $b) { $a }; local:t#2",
        "local:norm",
        "declare option mf:norm 'local:norm local:norm'; declare function local:norm($a, $b) { $a }; local:norm#2",
    );
    check_rename(
        "declare namespace $0p = 'urn:p'; <p:a p:b=''>{ p:*, xs:QName('p:c'), (# p:d #) { <p:e xmlns:p='urn:q'/> } }</p:a>",
        "tei",
        "declare namespace tei = 'urn:p'; <tei:a tei:b=''>{ tei:*, xs:QName('tei:c'), (# tei:d #) { <p:e xmlns:p='urn:q'/> } }</tei:a>",
    );
    check_rename(
        &importing("$0x:greet($x:gap)"),
        "y",
        &(IMPORT.replace("x =", "y =") + "y:greet($y:gap)"),
    );
}

#[test]
fn rename_reaches_importers_that_are_not_open() {
    let library =
        LIBRARY.replace("t:greet($name a", "t:hail($name a").replace("! t:greet", "! t:hail");
    let other = OTHER.replace("greet#1", "hail#1");
    let fixture = importing("x:gr$0eet('a')") + OTHER + STRANGER;
    check_rename(&fixture, "hail", &format!("{IMPORT}x:hail('a'){other}{library}"));
    let edit = Fixture::new(&fixture).ask_with("rename", json!({ "newName": "hail" }));
    let versions =
        list(&edit["documentChanges"]).iter().map(|it| it["textDocument"]["version"].clone());
    assert_eq!(Value::from_iter(versions), json!([1, null, null]));
    let plain =
        Fixture::with(&fixture, Value::Null).ask_with("rename", json!({ "newName": "hail" }));
    assert_eq!(plain["changes"].as_object().unwrap().len(), 3);
}

#[test]
fn rename_refuses_what_would_change_the_meaning() {
    let captured = |name| format!("`{name}` on line 1 of q.xq would come to mean something else");
    check_rename("let $$0a := 1 let $b := 2 return $a + $b", "b", &captured("$a"));
    check_rename("let $a := 1 let $$0b := 2 return $a + $b", "a", &captured("$a"));
    check_rename("declare variable $$0g := 1; for $a in 1 return $g", "a", &captured("$g"));
    check_rename(
        "declare namespace $0p = 'urn:p'; <a xmlns:q='urn:q'><p:b/></a>",
        "q",
        &captured("p:b"),
    );
    check_rename("for $a in 1 group by $a, $$0k := 2 return 3", "a", &captured("$a"));
    check_rename("function($$0a, $b) { 1 }", "b", "`$b` is already bound here");
    check_rename("declare namespace $0p = 'urn:p'; 1", "xs", "the prefix `xs` is already in use");
    check_rename(
        "declare variable $$0a := 1; declare variable $b := 2; 1",
        "b",
        "`$b` is already declared in q.xq",
    );
    let rival = "\n//- r.xq\nimport module namespace r = 'urn:text' at 'lib/text.xqm'; declare function r:hail($a) { 1 }; 1";
    check_rename(
        &(importing("x:gr$0eet('a')") + rival),
        "hail",
        "`r:hail` is already declared in r.xq",
    );
    let own = "declare default function namespace 'urn:f'; declare function $0f() { 1 }; f()";
    check_rename(own, "text", "`text` would be read as a keyword in q.xq");
    for bad in ["1a", "a b", "", "$"] {
        check_rename("let $$0a := 1 return $a", bad, &format!("`{bad}` is not a valid name"));
    }
    check_rename(
        "let $$0a := 1 return $a",
        "p:a",
        "`p:a` has another prefix, and renaming keeps the namespace",
    );
    check_rename("cou$0nt(1)", "size", "`count` is built in, so it cannot be renamed");
}

#[test]
fn prepare_rename_gives_the_part_that_changes() {
    let prepared = |fixture: &str| {
        let reply = Fixture::new(fixture).reply("prepareRename", json!({}));
        format!("{}{}", string(&reply["result"]["placeholder"]), string(&reply["error"]["message"]))
    };
    assert_eq!(prepared(&importing("x:gr$0eet('a')")), "greet");
    assert_eq!(prepared(&importing("$0x:greet('a')")), "x");
    assert_eq!(prepared("let $0$name := 1 return 2"), "name");
    assert_eq!(prepared("1 +$0 2"), "only variables, functions and prefixes can be renamed");
    for fixture in [
        "try { 1 } catch * { $err:co$0de }",
        "$0xs:date('')",
        "declare Xext local:p(out $$0a) { 1 }; 1",
        "declare %rest:path('/{$id}') function local:f($$0id) { 1 }; 1",
    ] {
        assert!(prepared(fixture).ends_with("so it cannot be renamed"), "{fixture}");
    }
}

#[test]
fn the_variable_of_a_copy_is_like_any_other() {
    let query = "let $a := <a/> return copy $a := $a, $b := $a modify delete node $$0a/b return $a";
    let mut fixture = Fixture::new(query);
    let found = fixture.diagnostics();
    assert!(matches!(&found[..], [only] if only.starts_with("hint mf:unused «$b»")), "{found:?}");
    let edit = fixture.ask_with("rename", json!({ "newName": "c" }));
    let renamed = "let $a := <a/> return copy $c := $a, $b := $c modify delete node $c/b return $c";
    assert!(fixture.edited(&edit).contains(renamed), "{}", fixture.edited(&edit));
}
