//! Saxon's parameters, braces and backslashes in the reference of a collection.

use crate::project::{Project, assert_starts};

fn project() -> Project {
    let names =
        "a.xml B.XML ab.xml a+b.xml c.tei .h.xml sub/b.xml sub/c.tei sub/deep/e.xml .hid/f.xml";
    let project = Project::new(&[("d/n.txt", "hi"), ("d/x y.xml", "<r/>")]);
    names.split(' ').for_each(|name| project.write(&format!("d/{name}"), "<r/>"));
    project
}

fn names(project: &Project, reference: &str) -> String {
    let uris = project.query_in("", |library| library.collection_uris(Some(reference), None));
    let name = |uri: &xqlens_xdm::Str| uri.rsplit_once("/d/").unwrap().1.to_owned();
    project.outcome(uris.map(|uris| Vec::from_iter(uris.iter().map(name)).join(" ")))
}

/// The expected lists are those of SaxonC-HE 13.1.
#[test]
fn select_and_match_choose_what_saxon_does() {
    let project = project();
    for (reference, expected) in [
        ("d?select=*.xml", ".h.xml a+b.xml a.xml ab.xml x%20y.xml"),
        (
            "d/?select=*.xml;recurse=yes",
            ".h.xml .hid/f.xml a+b.xml a.xml ab.xml sub/b.xml sub/deep/e.xml x%20y.xml",
        ),
        ("d?select=*.(xml|tei)", ".h.xml a+b.xml a.xml ab.xml c.tei x%20y.xml"),
        ("d?select=(a|c).*", "a.xml c.tei"),
        ("d?select=?.xml", "a.xml"),
        ("d?select=ab?.xml", "ab.xml"),
        ("d?select=a+b.xml", "ab.xml"),
        ("d?select=a{1}.xml", "a.xml"),
        ("d?select=[a-c].*", "a.xml c.tei"),
        ("d?select=[^a].*", "B.XML c.tei n.txt"),
        ("d?select=x%20y.xml", "x%20y.xml"),
        ("d?select=a.xml|c.tei", "a.xml c.tei"),
        ("d?select=sub/*.xml;recurse=yes", ""),
        (r"d?match=.*\.tei;recurse=yes", "c.tei sub/c.tei"),
        ("d?match=a", ""),
        ("d?match=%5Ba-c%5D%5C.xml", "a.xml"),
        ("d?select=*.xml;match=c.*", "c.tei"),
        ("d?select=*.xml;select=*.tei", "c.tei"),
    ] {
        assert_eq!(names(&project, reference), expected, "{reference}");
    }
}

#[test]
fn other_spellings_work_too() {
    let project = project();
    for (reference, expected) in [
        ("d?select=*.tei&recurse=true", "c.tei sub/c.tei"),
        ("d/sub?select=*.{xml,tei}", "sub/b.xml sub/c.tei"),
        ("d/sub?recurse=yes;stable=no", "sub/b.xml sub/deep/e.xml"),
        ("d/sub?content-type=application/xml", "sub/b.xml sub/c.tei"),
        (r"d?match=\w\w\.xml", "ab.xml"),
        ("d/s*?select=*.tei", "sub/c.tei"),
        (r"d\sub?select=*.tei", "sub/c.tei"),
        (r"d\sub\*.xml", "sub/b.xml"),
        (r".\d\sub\deep", "sub/deep/e.xml"),
        ("d/sub/**/*.{xml,tei}", "sub/b.xml sub/c.tei sub/deep/e.xml"),
        ("d/{sub/deep/e,a{,b}}.xml", "a.xml ab.xml sub/deep/e.xml"),
        ("d/{a,a}.xml", "a.xml"),
    ] {
        assert_eq!(names(&project, reference), expected, "{reference}");
    }
    assert_eq!(project.document(r"d\sub\b.xml").unwrap().label(), Some("d/sub/b"));
    project.write("xqlens.toml", r"collections.t = 'd\sub?match=.*\.tei'");
    assert_eq!(names(&project, "t"), "sub/c.tei");
}

#[test]
fn a_wrong_parameter_is_an_error() {
    let project = project();
    for (reference, expected) in [
        ("d?recurse=maybe", "FODC0004: the parameter `recurse` must be yes or no"),
        ("d?select=(a", "FODC0004: `select=(a` is not a valid pattern"),
        ("d?metadata=yes", "FODC0004: `metadata=yes` is not supported"),
        ("d?content-type=text/plain", "FODC0004: `content-type=text/plain` is not supported"),
        ("none?select=*.xml", "FODC0002: none does not exist"),
        ("d/{guid}.xml", "FODC0002: d/{guid}.xml does not exist"),
        (&format!("d/{}", "{a,b}".repeat(11)), "FODC0004: the braces"),
    ] {
        assert_starts(&names(&project, reference), expected);
    }
}

#[test]
#[cfg(unix)]
fn a_name_that_looks_like_syntax_keeps_its_meaning() {
    let project = project();
    for name in ["d/q?select=a.xml", r"d/b\c.xml", "d/{a,ab}.xml"] {
        project.write(name, "<r/>");
        let documents = project.query_in("", |library| library.collection(Some(name), None));
        assert_eq!(documents.unwrap(), [project.document(name).unwrap()]);
    }
}

#[test]
fn parameters_change_no_label() {
    let project = project();
    let labels = |reference| {
        let documents = project.query_in("", |library| library.collection(Some(reference), None));
        Vec::from_iter(documents.unwrap().iter().map(|it| it.label().unwrap().to_owned()))
    };
    assert_eq!(labels("d/sub?select=*.xml;recurse=yes"), ["d/sub/b", "d/sub/deep/e"]);
    assert_eq!(labels("d/sub"), ["d/sub/b", "d/sub/deep/e"]);
}

#[test]
fn on_error_overrules_the_settings() {
    let project = Project::new(&[("d/a.xml", "<a/>"), ("d/b.xml", "<a>")]);
    let outcome = |reference| {
        project.query_in("", |library| {
            let mut notices = Vec::new();
            let documents = library.collection_with_notices(Some(reference), None, &mut notices);
            (documents.map(|all| all.len()).ok(), notices.len())
        })
    };
    assert_eq!(outcome("d?on-error=warning"), (Some(1), 1));
    assert_eq!(outcome("d?on-error=ignore"), (Some(1), 0));
    project.write("xqlens.toml", "skip-broken-files = true");
    assert_eq!(outcome("d?on-error=fail"), (None, 0));
}
