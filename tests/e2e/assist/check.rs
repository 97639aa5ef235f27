//! `xqlens check`.

use crate::{examples, project, xqlens};

const FILES: [(&str, &str); 8] = [
    ("empty/notes.txt", ""),
    ("endless.xq", "declare function local:f() { local:f() }; doc('gone.xml'), 1 div 0, local:f()"),
    ("typo.xq", "1,\n  conut(1)"),
    ("unused.xq", "let $a := 1 return $given"),
    ("vendor.xq", "xmldb:store(1)"),
    ("lib/bad.xqm", "module namespace m = 'urn:m';\ndeclare function m:f() { $gone };"),
    ("lib/user.xq", "import module namespace m = 'urn:m' at 'bad.xqm'; m:f()"),
    ("set/xqlens.toml", "colour = 1"),
];

/// `headings` are the lines that start a diagnostic or give its place.
#[track_caller]
fn check(arguments: &str, status: i32, headings: &[&str]) {
    let folder = project(&FILES);
    std::fs::write(folder.path().join("set/q.xq"), "1").unwrap();
    let arguments = Vec::from_iter(["check"].into_iter().chain(arguments.split_whitespace()));
    let (found, output, report) = xqlens(folder.path(), &arguments);
    let lines = report.lines().map(str::trim);
    let lines: Vec<_> =
        lines.filter(|it| it.starts_with("-->") || it.starts_with(char::is_lowercase)).collect();
    let is_same =
        lines.len() == headings.len() && lines.iter().zip(headings).all(|(a, b)| a.starts_with(b));
    assert!(found == status && output.is_empty() && is_same, "status {found}:\n{report}");
}

#[test]
fn check_runs_nothing() {
    check("endless.xq", 0, &[]);
}

#[test]
fn only_errors_fail_unless_it_is_strict() {
    let typo =
        ["error[XPST0017]: there is no function `conut`; did you mean `count`?", "--> typo.xq:2:3"];
    check("endless.xq typo.xq", 1, &typo);
    let unused = ["warning[mf:unused]", "--> unused.xq:1:5"];
    check("unused.xq --var given=1", 0, &unused);
    check("unused.xq --var given=1 --strict", 1, &unused);
    check("vendor.xq --strict", 1, &["note[mf:cannot-run]", "--> vendor.xq:1:1"]);
    check("set/q.xq", 1, &["error[mf:settings]", "--> set/q.xq"]);
    check("empty", 2, &["error: there is no query below empty"]);
    check("gone.xq typo.xq", 2, &["error: cannot read gone.xq", typo[0], typo[1]]);
}

#[test]
fn an_error_in_a_library_is_told_once_at_its_place() {
    for arguments in ["lib/bad.xqm", "lib/user.xq", "lib"] {
        check(arguments, 1, &["error[XPST0008]", "--> lib/bad.xqm:2:26"]);
    }
}

#[test]
fn the_examples_pass() {
    let (status, _, report) = xqlens(&examples(), &["check", "--strict", "."]);
    assert_eq!(status, 0, "{report}");
}
