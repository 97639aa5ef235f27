//! The static checks of `declare Xext` and `Xcext`.

use crate::static_errors::check;
use crate::support::{Fixture, codes, errors};

const PROLOG: &str = "declare Xext local:f($a, out $x, out $y) external 'f';
    declare function local:g($a, $x, $y) { 1 };";

#[track_caller]
fn check_clause(code: &str, clause: &str) {
    check(code, &format!("{PROLOG} declare variable $v := 1; for $o in //o {clause} return $o"));
}

#[test]
fn declarations() {
    check("mf:xcext", "declare Xext local:f«($a)» { map {} }; 1");
    check("mf:xcext", "declare Xext local:f(out «$local:x») { map {} }; 1");
    check("mf:xcext", "declare Xext local:f(out $x) { map { 'x': «$x» } }; 1");
    check("mf:xcext", "declare Xext local:f(out $x) external «' '»; 1");
    check("mf:xcext", "declare Xext local:f(out $x) external «'run \"a b'»; 1");
    check("XQST0039", "declare Xext local:f($x, out «$x») { map {} }; 1");
    check("XQST0045", "declare Xext «f»(out $x) { map {} }; 1");
    check("XQST0034", &format!("{PROLOG} declare Xext «local:g»($a, $b, out $c) {{ 1 }}; 1"));
    check("mf:xcext", &format!("{PROLOG} «local:f»(1, 2, 3)"));
    check("mf:xcext", &format!("{PROLOG} «local:f»#3"));
}

#[test]
fn the_variable_and_the_add_path() {
    let rest = "doc('t') by { local:f(1, $o/t/x, $o/t/y) }";
    check("mf:xcext", &format!("{PROLOG} let $o := //o «Xcext» $o add $o {rest} return $o"));
    check_clause("XPST0008", &format!("Xcext «$p» add $o {rest}"));
    check_clause("mf:xcext", &format!("Xcext «$v» add $v {rest}"));
    check_clause("mf:xcext", &format!("return for $p in 1 Xcext «$o» add $o {rest}"));
    for path in ["$v", "//o", "$o/..", "$o/@a", "$o/text()"] {
        check_clause("mf:xcext", &format!("Xcext $o add «{path}» {rest}"));
    }
}

#[test]
fn the_call() {
    let start = "Xcext $o add $o/l <t n=''><x/><y/><z><w/></z></t> by";
    check_clause("XPST0017", &format!("{start} {{ «local:h»() }}"));
    check_clause("XPST0017", &format!("{start} {{ «local:f»(1, $o/l/t/x) }}"));
    check_clause("mf:xcext", &format!("{start} {{ «local:g»(1, $o/l/t/x, $o/l/t/y) }}"));
    check_clause("mf:xcext", &format!("{start} {{ local:f(«?», $o/l/t/x, $o/l/t/y) }}"));
    let wrong =
        "1 $o $o/l $v/l/t/y $o/t/y $o/l/t/* $o/l/t/y[a] $o/l/t/x $o/l/u/y $o/l/t/z $o/l/t/@m";
    for path in wrong.split(' ') {
        check_clause("mf:xcext", &format!("{start} {{ local:f(1, $o/l/t/x, «{path}») }}"));
    }
    for path in ["$o/l/t/y", "$o/l/t/z/w", "$o/l/t/@n", "$o//w", "$o/l/t/y[1]"] {
        let query =
            format!("{PROLOG} for $o in //o {start} {{ local:f(1, $o/l/t/x, {path}) }} return 1");
        assert_eq!(errors(&query), [""; 0], "{path}");
    }
}

#[test]
fn a_library_may_keep_a_procedure_private() {
    let library = "module namespace m = 'M';
        declare Xext m:open(out $x) { map { 'x': 1 } };
        declare %private Xext m:closed(out $x) { map { 'x': 1 } };";
    let fixture = Fixture::with_modules(&[("M", library)]);
    for (name, expected) in [("open", &[][..]), ("closed", &["XPST0017"])] {
        let query = format!(
            "import module namespace m = 'M';
            for $o in //o Xcext $o add $o <x/> by {{ m:{name}($o/x) }} return $o"
        );
        assert_eq!(codes(&fixture.compile(&query)), expected);
    }
}
