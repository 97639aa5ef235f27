//! The static errors, with their places, and the limits.

use xqlens_syntax::MAX_DEPTH;

use crate::support::{Fixture, codes, compile, errors, on_large_stack};

/// The query has one error, between `«` and `»`.
#[track_caller]
pub fn check(code: &str, marked: &str) {
    let text = marked.replace(['«', '»'], "");
    let program = compile(&text);
    assert_eq!(codes(&program), [code], "{text}");
    let span = program.errors[0].span().expect("a place").range();
    assert_eq!(
        format!("{}«{}»{}", &text[..span.start], &text[span.clone()], &text[span.end..]),
        marked
    );
}

#[test]
fn names() {
    check("XPST0008", "(for $x in 1 return $x), «$x»");
    check("XPST0008", "declare variable $x := «$x»; 1");
    check("XPST0008", "//«schema-element(a)»");
    check("XPST0017", "«count»(1, 2)");
    check("XPST0017", "«xs:anyAtomicType»(1)");
    check("XPST0081", "<a xmlns:p='u'/>/«p:b»");
    check("XPST0003", "a/«if»(1)");
    check("XPST0003", "«chld»::a");
    check("XQST0134", "a/«namespace-node()»");
    check("XPST0051", "1 instance of «xs:NMTOKENS»");
    check("XPST0080", "1 cast as «xs:NOTATION»");
    check("XQST0052", "1 cast as «xs:nothing»");
}

#[test]
fn wrong_arities_are_explained() {
    let query = "declare function local:f() {1}; declare function local:f($a, $b) {1}; local:f(1)";
    assert_eq!(errors(query), ["XPST0017 «local:f» `local:f` takes 0 or 2 arguments, not 1"]);
}

#[test]
fn bindings_and_constructors() {
    check("XQST0089", "for $x score «$x» in 1 return 1");
    check("XQST0094", "let $x := 1 return for $y in 1 group by «$x» return 1");
    check("XQST0103", "for tumbling window «$w» in 1 start $w when 1 return 1");
    check("XQST0039", "function($a, «$a») {}");
    check("XQST0076", "for $x in 1 order by $x collation «'urn:none'» return 1");
    check("XQST0040", "<a xmlns:p='u' xmlns:q='u' p:b='' «q:b»=''/>");
    check("XQST0022", "<a xmlns='«{1}»'/>");
    check("XQST0118", "<a></«b»>");
    check("XQST0090", "'é«&#0;»'");
    check("XPST0003", "'a «&» b'");
    check("FTST0019", "a ftcontains 'b' using stemming using «no stemming»");
}

#[test]
fn prologs() {
    check("XQST0031", "xquery version «'4.0'»; 1");
    check("XQST0033", "declare namespace p = 'u'; declare namespace «p» = 'v'; 1");
    check("XQST0049", "declare variable $a := 1; declare variable «$a» := 2; 1");
    check("XQST0045", "declare function «f»() {1}; 1");
    check("XPST0003", "declare variable $a := 1; «declare ordering ordered»; 1");
    check("XQST0097", "declare default decimal-format zero-digit = «'1'»; 1");
    check("XQST0059", "«import module namespace m = 'u'»; m:f($m:v)");
    check("XQST0009", "«import schema 'u'»; 1");
    check("XQST0075", "«validate» { <a/> }");
}

#[test]
fn what_only_parses_says_so() {
    check("mf:unsupported", "«update» value //a with 1");
}

#[test]
fn modules() {
    let a = "module namespace a = 'A'; import module namespace b = 'B';
        declare %private variable $a:secret := 1; declare function a:f() { b:g(), $a:secret };";
    let b = "module namespace b = 'B'; import module namespace a = 'A';
        declare function b:g() { a:f() };";
    let fixture = Fixture::with_modules(&[("A", a), ("B", b), ("C", b)]);
    let import = |body| fixture.compile(&format!("import module namespace a = 'A'; {body}"));
    let program = import("a:f()");
    assert_eq!((program.errors.len(), program.modules.len(), program.functions.len()), (0, 3, 2));
    assert_eq!(program.functions[1].place.0.module, 2);
    assert_eq!(codes(&import("$a:secret")), ["XPST0008"]);
    assert_eq!(codes(&import("Q{B}g()")), ["XPST0017"]);
    assert_eq!(codes(&import("declare function a:f() {1}; 1")), ["XQST0034"]);
    assert_eq!(codes(&import("import module 'C'; 1")), ["XQST0059"]);
    assert!(compile("module namespace m = 'M';").body.is_none());
}

#[test]
fn long_chains_compile_and_deep_nesting_is_refused() {
    on_large_stack(|| {
        for link in ["1 + ", "a or ", "if (1) then 2 else ", "1, ", "a/", "let $x := 1 return "] {
            assert_eq!(codes(&compile(&format!("{}1", link.repeat(5000)))), [""; 0], "{link}");
            assert_eq!(codes(&compile(&link.repeat(5000))), ["XPST0003"], "{link}");
        }
        for (open, close) in [("(", ")"), ("<a>", "</a>"), ("-", ""), ("a/", ""), ("[", "]")] {
            let nested = |depth| format!("{}1{}", open.repeat(depth), close.repeat(depth));
            assert_eq!(codes(&compile(&nested(MAX_DEPTH - 10))), [""; 0], "{open}");
            assert_eq!(codes(&compile(&nested(MAX_DEPTH + 1))), ["XPDY0130"], "{open}");
        }
        assert_eq!(codes(&compile(&"(".repeat(50_000))), ["XPST0003", "XPDY0130"]);
    });
}
