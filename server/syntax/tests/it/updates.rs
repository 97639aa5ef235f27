//! Where updates may stand. The codes are those of the Update Facility's specification.

use xqlens_syntax::ast::Category;

use crate::static_errors::check;
use crate::support::{Fixture, codes, compile, errors};

#[track_caller]
fn check_category(expected: Category, text: &str) {
    assert_eq!(errors(text), [""; 0], "{text}");
    assert_eq!(compile(text).body.expect("a body").expr.category(), expected, "{text}");
}

#[test]
fn updates_pass_through_branches() {
    for text in [
        "insert nodes <a/> as last into b, (), error()",
        "for $a in a return if ($a) then delete node $a else ()",
        "switch (1) case 1 return rename node a as 'b' default return error()",
        "typeswitch (a) case text() return () default return replace node a with b",
        "try { replace value of node a with 1 } catch * { }",
        "put(a, 'a.xml')",
        "declare updating function local:f() { local:f() }; local:f()",
        "declare revalidation skip; invoke updating function($a) { delete node $a }(b)",
    ] {
        check_category(Category::Updating, text);
    }
}

#[test]
fn copies_and_function_items_are_simple() {
    for text in [
        "copy $a := a, $b := $a modify delete node $b/c return ($a, $b)",
        "a transform with { delete node b, rename node . as 'c' }",
        "a transform with { }",
        "%updating function() { delete node a }",
        "declare %updating function local:f($a) { () }; local:f(?), local:f#1",
        "delete, copy, insert/node, replace(a, b, c), rename, modify, transform, invoke",
    ] {
        check_category(Category::Simple, text);
    }
}

#[test]
fn misplaced_updates() {
    check("XUST0001", "count(«delete node a»)");
    check("XUST0001", "delete node a, «1»");
    check("XUST0001", "if (a) then «1» else delete node a");
    check("XUST0001", "let $a := «delete node a» return $a");
    check("XUST0001", "a ! «(delete node .)»");
    check("XUST0001", "<a>«{ delete node a }»</a>");
    check("XUST0001", "delete node «(delete node a)»");
    check("XUST0001", "copy $a := a modify () return «delete node $a»");
    check("XUST0001", "declare variable $a := «put(a, 'b')»; 1");
    check("XUST0001", "declare function local:f() { «delete node a» }; 1");
    check("XUST0001", "%simple function() { «delete node a» }");
    check("XUST0002", "copy $a := a modify «1» return $a");
    check("XUST0002", "a transform with { «1» }");
    check("XUST0002", "declare updating function local:f() { «1» }; 1");
}

#[test]
fn declarations() {
    check("XUST0003", "declare revalidation skip; «declare revalidation skip»; 1");
    check("XUST0026", "declare revalidation «lax»; 1");
    check("XUST0028", "declare updating function local:f() as «item()» { () }; 1");
    check("XUST0032", "declare «%updating» variable $a := 1; 1");
    check("XUST0033", "declare %simple «%updating» function local:f() { () }; 1");
    check("XUST0034", "1 instance of %simple «%updating» function(*)");
}

#[test]
fn an_imported_function_keeps_its_category() {
    let library = "module namespace m = 'm'; declare %updating function m:f() { delete node a };";
    let fixture = Fixture::with_modules(&[("m", library)]);
    assert_eq!(codes(&fixture.compile("import module namespace m = 'm'; m:f(), 1")), ["XUST0001"]);
}

#[test]
fn an_unfinished_update_has_only_its_syntax_error() {
    for text in [
        "insert node <a/>",
        "insert node <a/> as first",
        "for $a in a return (delete node $a, rename node $a as )",
        "replace value of node a with",
        "replace value",
        "copy $a := a",
        "copy $a := a modify return $a",
        "a transform with {",
        "if (a) then delete node a else",
        "declare updating function local:f($a) {",
    ] {
        assert_eq!(codes(&compile(text)), ["XPST0003"], "{text}");
    }
}
