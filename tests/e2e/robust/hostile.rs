//! What may be typed or opened, under a cap on memory and time. Each case ends in a clear error,
//! and the server then answers the next request.

use super::{Workspace, assert_fails};

const BRIEF: &str = "0.15";

impl Workspace {
    #[track_caller]
    fn check_refused(&mut self, query: &str, parts: &[&str]) {
        self.check_error(query, parts);
        assert_eq!(self.serve("1 + 1").as_deref(), Ok("2"));
    }
}

/// Nothing but the time limit ends these soon.
fn check_stopped(queries: &[&str]) {
    let wide = format!("<r>{}</r>", "<a>x</a>".repeat(3000));
    let settings = format!("[limits]\nlive-seconds = {BRIEF}");
    let mut workspace = Workspace::new(&[("wide.xml", &wide), ("xqlens.toml", &settings)]);
    for query in queries {
        assert_fails(workspace.run(query, &["--timeout", BRIEF]), &["--timeout"], query);
        assert_fails(workspace.serve(query), &["mf:stopped", "live-seconds"], query);
        assert_eq!(workspace.serve("1 + 1").as_deref(), Ok("2"));
    }
}

fn nested(open: &str, inside: &str, close: &str) -> String {
    [&open.repeat(100_000), inside, &close.repeat(100_000)].concat()
}

#[test]
fn entity_bombs_are_refused() {
    let bomb = |kind: &str, reference: &str| -> String {
        let level =
            |n| format!("<!ENTITY {kind} e{n} '{}'>", format!("{reference}e{};", n - 1).repeat(10));
        format!(
            "<!ENTITY {kind} e0 '{}'>{}",
            "ha".repeat(50),
            (1..12).map(level).collect::<String>()
        )
    };
    let square = format!("<!ENTITY e '{}'>]><a>{}</a>", "x".repeat(100_000), "&e;".repeat(30_000));
    let mut workspace = Workspace::new(&[
        ("text.xml", &format!("<!DOCTYPE a [{}]><a>&e11;</a>", bomb("", "&"))),
        ("attribute.xml", &format!("<!DOCTYPE a [{}]><a k='&e11;'/>", bomb("", "&"))),
        ("square.xml", &format!("<!DOCTYPE a [{square}")),
        ("parameter.xml", "<!DOCTYPE a SYSTEM 'p.dtd'><a/>"),
        ("p.dtd", &bomb("%", "%")),
    ]);
    workspace.check_refused("doc('text.xml')", &["text.xml:1:", "more than 10000000 bytes"]);
    workspace.write("xqlens.toml", "limits.entity-expansion = '100 KB'");
    for name in ["attribute", "square", "parameter"] {
        workspace.check_refused(&format!("doc('{name}.xml')"), &["FODC0002", "entity-expansion"]);
    }
    workspace.check_refused("parse-xml(unparsed-text('text.xml'))", &["entity-expansion"]);
}

#[test]
fn a_hundred_thousand_levels_in_a_file_are_refused() {
    let mut workspace = Workspace::new(&[
        ("deep.xml", &nested("<a>", "", "</a>")),
        ("deep.json", &nested("[", "", "]")),
        ("plain.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a/>"),
    ]);
    workspace.check_refused("doc('deep.xml')", &["deep.xml:1:30001", "document-depth"]);
    workspace.check_refused("parse-xml(unparsed-text('deep.xml'))", &["document-depth"]);
    workspace.check_refused("json-doc('deep.json')", &["FOJS0001", "10000 deep"]);
    // These have no limit, and need none.
    workspace.write("a.dtd", nested("<![INCLUDE[", "<!ATTLIST a k CDATA 'd'>", "]]>"));
    workspace.check("doc('plain.xml')", "<a k=\"d\"/>");
    workspace.write("xqlens.toml", format!("context = {}", nested("[", "", "]")));
    workspace.check_error("1", &["mf:settings"]);
}

#[test]
fn a_hundred_thousand_levels_in_a_query_are_refused() {
    let mut workspace = Workspace::new(&[]);
    for query in [nested("(", "1", ")"), nested("<a>", "", "</a>")] {
        workspace.check_refused(&query, &["XPDY0130", "query-depth"]);
    }
    workspace.check_refused(&nested("(", "1", ""), &["XP"]);
    workspace.check_refused(&format!("matches('a', '{}')", nested("(", "a", ")")), &["XPDY0130"]);
    workspace.check_refused(&format!("mf:xfirm((), '{}')", nested("(", "a", ")")), &["nest"]);
}

#[test]
fn endless_recursion_is_refused() {
    let mut workspace = Workspace::new(&[]);
    for query in [
        "declare function local:f($n) { 1 + local:f($n + 1) }; local:f(0)",
        "let $f := function($f) { <a>{ $f($f) }</a> } return $f($f)",
        "declare function local:f($n) { for-each($n, local:f#1) }; local:f(0)",
    ] {
        workspace.check_refused(query, &["XPDY0130", "recursion-memory"]);
    }
}

#[test]
fn a_long_chain_of_variables_is_followed_once() {
    let chain = |length: usize, last: &str| {
        let link = |n| format!("declare variable $v{n} := $v{} + 1;\n", n + 1);
        let links: String = (0..length).map(link).collect();
        format!("{links} declare variable $v{length} := {last}; $v0")
    };
    Workspace::new(&[]).check(&chain(1200, "0"), "1200");
    check_stopped(&[&chain(60, "sum((1 to 10000000000) ! (. mod 7))")]);
}

#[test]
fn endless_loops_and_joins_are_stopped() {
    check_stopped(&[
        "declare function local:f($n) { local:f($n + 1) }; local:f(0)",
        "let $d := doc('wide.xml') for $a in $d//*, $b in $d//*, $c in $d//* return ($a, $b, $c)",
        "count(doc('wide.xml')//*[count(//*[count(//*[. << root()/*/*[last()]]) > 0]) > 0]
            ! (let $a := position() return //* ! (let $b := position() return
                //*[contains($a || $b || position(), 'x')])))",
        "string-join(1 to 10000000000)",
        "(1 to 10000000000)[doc-available('no/' || . || '.xml')]",
        "try { sum((1 to 10000000000) ! (. mod 7)) } catch * { 0 }",
    ]);
}

#[test]
fn catastrophic_regular_expressions_are_answered_or_stopped() {
    let text = format!("'{}!'", "a".repeat(60));
    Workspace::new(&[]).check(&format!("matches({text}, '^(a+)+$')"), "false");
    check_stopped(&[&format!(r"matches({text}, '^(a*)*(a*)*(a*)*(a*)*(a*)*(a*)*\1\2\3\4\5\6$')")]);
}

#[test]
fn long_operations_inside_one_function_are_stopped() {
    let shared = "fold-left(1 to 26, [1], function($a, $_) { [$a, $a] })";
    let long = "fold-left(1 to 19, 'a', function($s, $_) { $s || $s })";
    check_stopped(&[
        &format!("count(data({shared}))"),
        &format!("deep-equal({shared}, {shared})"),
        &format!("string-length(serialize({shared}, map {{ 'method': 'json' }}))"),
        &format!("contains({long}, 'ab', 'http://www.w3.org/2013/collation/UCA')"),
    ]);
}

#[test]
fn values_that_outgrow_the_cap_are_refused() {
    let mut workspace = Workspace::new(&[]);
    for query in [
        "count(reverse(1 to 99000000)[. mod 2 = 0])",
        "count(fold-left(1 to 99, <a>{ string-join(1 to 9999) }</a>, function($a, $_) {
            <a>{ $a, $a }</a> })//*)",
    ] {
        workspace.check_refused(query, &["memory"]);
    }
    let tripling = "fold-left(1 to 40, 'ab', function($s, $_) { concat($s, $s, $s) })";
    workspace.check_refused(&format!("string-length({tripling})"), &["a string may hold"]);
}

#[test]
fn a_vast_result_is_shown_by_its_start() {
    let vast = "fold-left(1 to 60, [1], function($a, $_) { [$a, $a] })";
    let mut client = Workspace::new(&[]).client;
    client.set_text(&format!("(1 to 3) ! {vast}"));
    let page = client.ask("xqlens/result", serde_json::json!({ "maxLength": 4 }));
    assert_eq!(page["items"], serde_json::json!(["[[[…", "[[[…", "[[[…"]));
    assert_eq!(client.lenses()[0]["title"], "3 items");
}
