//! Completion of keywords, names and paths.

use serde_json::{Value, json};

use super::{Fixture, importing, list, string};

fn labels(found: &Value) -> Vec<&str> {
    list(&found["items"]).iter().map(|item| string(&item["label"])).collect()
}

/// Both lists are separated by commas. `*` as the second means all that is not in the first.
#[track_caller]
fn check(fixture: &str, offered: &str, not_offered: &str) {
    let found = Fixture::new(fixture).ask("completion");
    let (labels, offered) = (labels(&found), Vec::from_iter(offered.split_terminator(", ")));
    if not_offered == "*" {
        assert_eq!(labels, offered, "in {fixture}");
    }
    for label in offered {
        assert!(labels.contains(&label), "no {label} in {fixture}: {labels:?}");
    }
    for label in not_offered.split(", ") {
        assert!(!labels.contains(&label), "{label} in {fixture}");
    }
}

/// The query after accepting an item.
fn accept(mut fixture: Fixture, label: &str) -> String {
    let found = fixture.ask("completion");
    let item = list(&found["items"]).iter().find(|item| item["label"] == label).expect(label);
    fixture.edited(&json!({ "changes": { fixture.uri("q.xq"): [item["textEdit"]] } }))
}

#[test]
fn keywords_are_those_that_can_follow() {
    check("$0", "for, let, if, declare, import, xquery, module", "return, where, else, update");
    check("$0", "insert, delete, replace, rename, copy, invoke updating, file:exists", "updating");
    check("replace $0", "node, value", "for");
    check("insert node <a/> $0", "into, before, after, as", "return, update, otherwise");
    check("copy $a := <a/> $0", "modify, transform with", "return");
    check("<a/> $0\n//- xqlens.toml\ndialect = 'basex'", "update, otherwise", "");
    check("for $a in 1 to 3 $0", "return, where, order by, group by, let, and", "if, then, count(");
    check("for $a in 1 to 3\nret$0\n", "return", "declare, concat");
    check("for $a $0", "in, allowing empty, as, at, score", "*");
    check("for $0", "sliding, tumbling", "*");
    check("if (1) $0", "then", "*");
    check("if (1) then 2 e$0", "else, eq, except", "return, element()");
    check("declare $0", "function, variable, namespace, option, Xext, default", "div, for, count");
    check("declare default $0", "order, function, collation, decimal-format, element", "*");
    check("import $0", "module", "*");
    check("for $a in 1 order by $a $0", "descending, empty, return", "by");
    check("'a' contains text 'b' $0", "ftand, using, judgeRel", "return");
    check("'a' contains text 'b' using $0", "stemming, wildcards, language", "ftand");
    check("'a' contains $0", "text", "*");
    check("1 + $0", "count, map", "for, if, let");
    check("util:log(1), $0", "insert, update, copy", "");
}

#[test]
fn keywords_survive_a_fault_before_and_after_the_cursor() {
    check("let $a := (1, ] 2)\nfor $b in $a $0", "return, where", "if");
    check("declare function local:f() { 1 + };\nif (1) $0 ] ]", "then", "*");
    check("declare variable $a := 1\ndeclare $0", "function", "div");
}

#[test]
fn variables_are_those_in_scope_innermost_first() {
    check("declare variable $g := 1; for $a at $i in 1 let $b := $$0", "$i, $a, $g", "*");
    check("let $a := 1 let $a := 2 return ($$0, let $later := 1 return 2)", "$a", "*");
    check("(for $gone in 1 return 2), $$0", "", "*");
    check("declare function local:f($p) { $$0 }; declare variable $g := 1; 1", "$p, $g", "*");
    check("declare variable $g := $$0; declare variable $h := 1; 1", "$h", "*");
    check("some $a in 1 satisfies function($b) { $$0", "$b, $a", "*");
    check("typeswitch (1) case $a as item() return 1 default $d return $$0", "$d", "*");
    check("for tumbling window $w in 1 start $s when $$0", "$s", "*");
    check("try { 1 } catch * { $err:$0 }", "$err:code, $err:description", "count");
    check("for $a in 1\nwhere $$0\nreturn <p>{ 1 }</p>", "$a", "*");
    check("for $a in 1 return <p x='{ $$0 }'/>", "$a", "*");
    check("let $a := 1 for $$0", "", "*");
    check("$$0\n//- xqlens.toml\n[variables]\nyear = 1", "$year", "*");
    check(&importing("$$0"), "$x:gap", "*");
}

#[test]
fn functions_are_spelt_with_the_prefixes_of_the_query() {
    check(
        "declare function local:f() { 1 }; co$0",
        "count, local:f, map:get, xs:date, mf:id",
        "fn:count",
    );
    check("fn:$0", "fn:count", "count, map:get, for");
    check(
        "declare namespace m = 'http://www.w3.org/2005/xpath-functions/map'; m:g$0",
        "m:get",
        "map:get",
    );
    check("declare default function namespace 'urn:f'; $0", "fn:count", "count");
    check(&importing("x:$0"), "$x:gap, x:greet, x:greet", "*");
    check("'a' => $0", "upper-case", "true, for, child::");
    let procedure = "declare Xext local:p($a, out $b) { map {} }; for $o in <o/>";
    check(&format!("{procedure} Xcext $o add $o <t/> by {{ $0"), "local:p", "*");
    check(&format!("{procedure} return $0"), "count", "local:p");
    check("module namespace m = 'urn:m'; declare function $0", "m:", "*");
}

#[test]
fn types_axes_prefixes_and_options_come_where_they_fit() {
    check(
        "1 instance of $0",
        "xs:integer, item(), element(), map(*), empty-sequence()",
        "count, for",
    );
    check("1 cast as xs:$0", "xs:date", "item(), count");
    check("declare function local:f($a as $0) { 1 }; 1", "xs:string, node()", "local:f");
    check(
        "declare namespace t = 'urn:t'; <a/>/$0",
        "ancestor::, text(), t:",
        "count, for, xs:string",
    );
    check("<a/>/child::$0", "node(), xml:", "count, child::");
    check("<a xmlns:p='urn:p'>{ $0 }</a>", "p:", "");
    check("declare option mf:$0", "mf:norm, mf:ief, mf:language", "mf:id, output:method");
    check("declare option $0 'x'; 1", "mf:norm, output:indent", "count");
    check("declare option mf:norm '$0'; 1", "zadeh, probabilistic, lukasiewicz", "*");
    check("declare %$0 function local:f() { 1 }; 1", "private, public", "count");
    check("declare namespace tei = '$0'; 1", "http://www.tei-c.org/ns/1.0", "count");
}

#[test]
fn paths_are_those_that_exist() {
    let files = "\n//- data/a#1.xml\n<a/>\n//- lib/m.xqm\n1\n//- xqlens.toml\nmodule-roots = ['lib']\n[collections]\nplays = 'data'";
    check(&format!("doc(\"$0{files}"), "articles.xml, data/, lib/", "*");
    check(&format!("doc('data/a$0')//b{files}"), "a%231.xml", "*");
    check(&format!("collection('$0'){files}"), "plays, data/, lib/", "*");
    check(&format!("import module 'urn:m' at 'lib/$0'; 1{files}"), "m.xqm", "*");
    check(&format!("import module 'urn:m' at '/$0'; 1{files}"), "m.xqm", "*");
    check("doc('/$0')", "", "*");
}

#[test]
fn nothing_is_offered_in_text() {
    for fixture in [
        "(: co$0 :) 1",
        "1 (: co$0",
        "'co$0'",
        "concat('co$0",
        "<a>co$0</a>",
        "<a b='c$0'/>",
        "<!-- c$0 -->",
        "12$0",
    ] {
        check(fixture, "", "*");
    }
    let triggered = json!({ "context": { "triggerKind": 2, "triggerCharacter": ":" } });
    assert!(labels(&Fixture::new("map { 'a':$0").ask_with("completion", triggered)).is_empty());
}

#[test]
fn an_item_replaces_what_was_typed() {
    let rich = |fixture, label| accept(Fixture::new(fixture), label);
    assert_eq!(
        rich("'😀',\r\n'漢😀', subs$0", "substring"),
        "'😀',\r\n'漢😀', substring(${1:sourceString}, ${2:start})$0"
    );
    assert_eq!(rich("'a' => subs$0", "substring"), "'a' => substring(${1:start})$0");
    assert_eq!(rich("cou$0(1)", "count"), "count(1)");
    assert_eq!(rich("1-map:si$0", "map:size"), "1-map:size(${1:map})$0");
    assert_eq!(rich("let $é := 1 return $$0", "$é"), "let $é := 1 return $é");
    assert_eq!(accept(Fixture::with("subs$0", Value::Null), "substring"), "substring");
}
