//! Which file an import means.

use xqlens_store::{Access, uri};
use xqlens_xdm::Str;

use crate::project::Project;

const MODULE: &str = "module namespace m = 'urn:m';";

/// The file that a query in `p/q` imports for `urn:m`, or the error. The workspace is `p`.
fn import(project: &Project, locations: &[&str]) -> String {
    let locations = Vec::from_iter(locations.iter().map(|location| Str::from(*location)));
    let base = uri::from_path(&project.root.join("p/q/query.xq"));
    let access = Access::below(vec![project.root.join("p")]);
    let found =
        project.with_access("p/q", access, |it| it.import("urn:m", &locations, Some(&base)));
    let text =
        found.map_or_else(|it| it.message().to_owned(), |it| it[0].path.display().to_string());
    text.replace(&*project.root.to_string_lossy(), "").replace('\\', "/")
}

#[test]
fn the_choice_is_by_name_then_root_then_nearness_then_path() {
    let project = Project::new(&[("p/z/m.xqm", MODULE), ("p/q/query.xq", "1")]);
    assert_eq!(import(&project, &[]), "/p/z/m.xqm");
    for better in ["p/a/m.xq", "p/m.xql", "p/q/x/y/m.XQY", "p/q/m.xquery"] {
        project.write(better, MODULE);
        assert_eq!(import(&project, &[]), format!("/{better}"));
    }
    project.write("p/xqlens.toml", "module-roots = ['z', 'a']");
    assert_eq!(import(&project, &[]), "/p/z/m.xqm");
    assert_eq!(import(&project, &["https://example.invalid/other.xq"]), "/p/z/m.xqm");
    assert_eq!(import(&project, &["https://example.invalid/m.xql"]), "/p/m.xql");
    assert_eq!(import(&project, &["xmldb:exist:///db/apps/m.xql"]), "/p/m.xql");
    assert_eq!(import(&project, &["https://example.invalid/m.xql", "../a/m.xq"]), "/p/a/m.xq");
    assert!(import(&project, &["gone.xqm"]).starts_with("cannot import \"gone.xqm\""));
}

#[test]
fn only_the_declaration_at_the_top_counts() {
    for (text, is_found) in [
        (&b"\xEF\xBB\xBFxquery version '3.1';\r\nmodule namespace m=\"urn:m\";"[..], true),
        (b"(: a (: nested :) ; ::) module(::)namespace m = ' urn:m ';", true),
        (b"xquery version '1.0' encoding 'latin1'; (: \xE9 :) module namespace m = 'urn:m';", true),
        (b"(: module namespace m = 'urn:m'; :) 1", false),
        (b"xquery version '3.1'; import module namespace m = 'urn:m'; 1", false),
        (b"module namespace n = 'urn:n'; import module namespace m = 'urn:m';", false),
        (b"(: never closed \xC3\xA9", false),
        (b"module namespace m = '", false),
    ] {
        let project = Project::new(&[]);
        project.write("p/q/m.xqm", text);
        let found = import(&project, &[]);
        assert_eq!(found == "/p/q/m.xqm", is_found, "{}: {found}", text.escape_ascii());
    }
}

#[test]
fn a_failed_search_says_where_it_looked_and_stays_within_the_roots() {
    let project = Project::new(&[
        ("outside/m.xqm", MODULE),
        ("p/node_modules/m.xqm", MODULE),
        ("p/.history/m.xqm", MODULE),
        ("p/q/query.xq", MODULE),
        ("p/xqlens.toml", "module-roots = '../outside'"),
    ]);
    #[cfg(unix)]
    std::os::unix::fs::symlink(project.root.join("outside"), project.root.join("p/link")).unwrap();
    let message = import(&project, &["http://example.invalid/m.xqm"]);
    for part in ["never uses the network", "/outside lies outside", "no file below /p declares"] {
        assert!(message.contains(part), "{message}");
    }
    project.write("p/xqlens.toml", "module-roots = 'node_modules'");
    assert_eq!(import(&project, &[]), "/p/node_modules/m.xqm");
}
