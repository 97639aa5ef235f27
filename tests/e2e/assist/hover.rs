//! Hover and signature help.

use serde_json::Value;

use super::{Fixture, importing, list, string};

#[track_caller]
fn check(fixture: &str, parts: &[&str]) {
    let hover = Fixture::new(fixture).ask("hover");
    let text = string(&hover["contents"]["value"]);
    assert!(parts.iter().all(|part| text.contains(part)), "in {fixture}:\n{text}");
}

/// The active signature, with the active parameter in «».
#[track_caller]
fn check_signature(fixture: &str, expected: &str) {
    let help = Fixture::new(fixture).ask("signatureHelp");
    let index = |name: &str| help[name].as_u64().unwrap_or_default() as usize;
    let signature = &help["signatures"][index("activeSignature")];
    let mut label: Vec<u16> = string(&signature["label"]).encode_utf16().collect();
    let ends = list(&signature["parameters"][index("activeParameter")]["label"]);
    for (end, mark) in ends.iter().zip(['«', '»']).rev() {
        label.insert(end.as_u64().unwrap() as usize, mark as u16);
    }
    assert_eq!(String::from_utf16(&label).unwrap(), expected, "in {fixture}");
}

#[test]
fn a_builtin_shows_each_arity_and_its_description() {
    let short = "fn:string-join($arg1 as xs:anyAtomicType*) as xs:string\n";
    check("string-j$0oin(1)", &[short, "$arg2 as xs:string)", "with a separator between them"]);
    check("xs:da$0te('2020-01-01')", &["xs:date($arg as xs:anyAtomicType?) as xs:date?"]);
    check("1 instance of xs:in$0teger", &["under `xs:decimal`"]);
    check("declare option mf:no$0rm 'zadeh'; 1", &["combine scores", "`lukasiewicz`"]);
    check("xmldb:st$0ore(1)", &["A function of eXist"]);
}

#[test]
fn a_declaration_shows_its_xqdoc_comment() {
    let heading = "declare function t:greet($name as xs:string) as xs:string\n";
    let tags = "- `$name`: who is greeted\n- *returns* the greeting";
    check(&importing("x:gr$0eet('a'"), &[heading, "Greets a \\<person>.", tags, "From `text.xqm`"]);
    check(&importing("$x:g$0ap"), &["$t:gap as xs:string := \" \"", "Between two words."]);
    check(&importing("1").replacen("x =", "$0x =", 1), &["Helpers for words."]);
    check("(:~ @param $n how many :) declare function local:f($n) { $$0n }; 1", &["how many"]);
    check("(:~ Prices. :) declare Xext local:$0p($a, out $b) { 1 }; 1", &["out $b", "Prices."]);
    check("let $a as xs:integer := 1 + 2 return $$0a", &["let $a as xs:integer := 1 + 2"]);
    check("declare namespace t = 'urn:t'; <a/>/$0t:b", &["declare namespace t = 'urn:t'"]);
}

#[test]
fn the_step_follows_the_signature() {
    let mut fixture = Fixture::new("d$0oc('articles.xml')//article");
    fixture.client.result();
    let hover = fixture.ask("hover");
    let (own, step) = string(&hover["contents"]["value"]).split_once("\n---\n").unwrap();
    assert!(own.contains("fn:doc($uri") && step.contains('|'), "{hover}");
    assert_eq!(fixture.text(&hover["range"]), "doc");
}

#[test]
fn signature_help_follows_the_arguments() {
    let declared = "declare function local:f($é😀) { 1 }; declare function local:f($a, $b) { 2 }; ";
    let check = |call: &str, expected| check_signature(&format!("{declared}{call}"), expected);
    check("local:f($0", "local:f(«$é😀»)");
    check("local:f(1, $0", "local:f($a, «$b»)");
    check("local:f(1, $0)", "local:f($a, «$b»)");
    check("local:f($0 1, 2)", "local:f(«$a», $b)");
    check("local:f((1, 2, $0))", "local:f(«$é😀»)");
    check("local:f(for $a in 1, $b in 2 return 'a, $0", "local:f(«$é😀»)");
    check("local:f(count(1)$0, 2)", "local:f(«$a», $b)");
    check("let $x := local:f(1, $0\nreturn $x", "local:f($a, «$b»)");
    check("1 => local:f($0)", "local:f($a, «$b»)");
    check("local:f(1, true($0))", "fn:true() as xs:boolean");
    check("local:f(1)$0", "");
    check("local:f$0(1)", "");
    check(
        "concat(1, 2, 3, $0",
        "fn:concat($arg1 as xs:anyAtomicType?, «$arg2 as xs:anyAtomicType?», …) as xs:string",
    );
    check("nexi(//a, $0)", "nexi(path, «threshold»)");
}

#[test]
fn a_plain_client_gets_parameters_as_text() {
    let help = Fixture::with(&importing("x:greet($0)"), Value::Null).ask("signatureHelp");
    let parameter = &help["signatures"][0]["parameters"][0];
    assert_eq!(parameter["label"], "$name as xs:string");
    assert_eq!(parameter["documentation"]["value"], "who is greeted");
    assert_eq!(list(&help["signatures"]).len(), 2);
}
