//! The syntax of BaseX and eXist is an error, unless the dialect has it.

use xqlens_store::Dialect;

use crate::static_errors::check;
use crate::support::{Fixture, codes, errors};

fn in_basex(marked: &str) -> Vec<String> {
    let fixture = Fixture { dialect: Dialect::BaseX, ..Fixture::default() };
    codes(&fixture.compile(&marked.replace(['«', '»'], "")))
}

#[test]
fn the_operators_of_basex_need_the_dialect() {
    for (code, marked) in [
        ("XPST0003", "«if» (a) then b"),
        ("XPST0003", "«if» (a) then if (b) then c else d"),
        ("XPST0003", "a «otherwise» b contains text 'c'"),
        ("XPST0003", "a «?:» b"),
        ("XPST0003", "text()«?:»b"),
        ("XPST0003", "a «??» b !! c"),
        ("XPST0003", "a «update» { delete node b }"),
        ("XPST0003", "a «update» delete node b"),
        ("XPST0003", "for $f in a return «updating» $f(b)"),
        ("XUST0001", "a/«(delete node .)»"),
    ] {
        check(code, marked);
        assert!(errors(&marked.replace(['«', '»'], ""))[0].contains("`dialect = \"basex\"`"));
        assert_eq!(in_basex(marked), [""; 0], "{marked}");
    }
}

#[test]
fn the_rest_never_runs() {
    for marked in [
        "declare variable $a «{» 1 }; $a",
        "1 instance of «map()»",
        "declare function local:f() as «empty()» { () }; 1",
        "try { 1 } catch * «($code, $text)» { $code }",
        "map { 'a' «:=» 1 }",
        "a contains text 'b' using «fuzzy»",
    ] {
        check("XPST0003", marked);
        assert_eq!(in_basex(marked), ["XPST0003"], "{marked}");
    }
}

#[test]
fn standard_text_that_looks_like_it() {
    for text in [
        "map { 1 cast as xs:int?: 2, 1 instance of text()?:3, 1 treat as item()?:4 }",
        "map { 1 instance of function() as xs:int?: 2 }",
        "otherwise, update, updating, fuzzy, empty(a), a/otherwise, / otherwise, @update",
        "element update { }, update/update, for $update in update return $update",
        "if (a) then if (b) then c else d else e",
        "for $a in a order by $a cast as xs:int empty least return ?a ! ?b",
    ] {
        assert_eq!(errors(text), [""; 0], "{text}");
    }
}

#[test]
fn the_prefix_of_a_module_is_not_for_nodes() {
    let text =
        "declare option saxon:output 'a'; try { (# db:a #) { 1 } } catch file:* | csv:parse { }";
    assert_eq!(errors(text), [""; 0]);
    check("XPST0081", "//«db:para»");
    check("XPST0081", "<«html:p»/>");
    check("XPST0081", "declare function «db:get»() { 1 }; 1");
}
