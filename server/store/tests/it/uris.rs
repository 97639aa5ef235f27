//! Resolving references, against the examples of RFC 3986.

use std::path::Path;

use xqlens_store::uri;
use xqlens_xdm::Code;

#[test]
fn references_resolve_as_in_section_5_4() {
    for (reference, expected) in [
        ("g:h", "g:h"),
        ("./g", "http://a/b/c/g"),
        ("/g", "http://a/g"),
        ("//g", "http://g"),
        ("?y", "http://a/b/c/d;p?y"),
        ("#s", "http://a/b/c/d;p?q#s"),
        ("", "http://a/b/c/d;p?q"),
        (".", "http://a/b/c/"),
        ("..", "http://a/b/"),
        ("../..", "http://a/"),
        ("../../../g", "http://a/g"),
        ("..g", "http://a/b/c/..g"),
        ("./g/.", "http://a/b/c/g/"),
        ("g;x=1/../y", "http://a/b/c/y"),
        ("g?y/../x", "http://a/b/c/g?y/../x"),
        ("my file é", "http://a/b/c/my file é"),
    ] {
        assert_eq!(uri::resolve(reference, Some("http://a/b/c/d;p?q")).unwrap(), expected);
    }
}

#[test]
fn what_cannot_resolve_is_an_error() {
    for reference in ["%gg", ":/", "a#b#c"] {
        assert!(uri::resolve(reference, Some("file:///a/")).unwrap_err().is(Code::FORG0002));
    }
    assert!(uri::resolve("a", Some("b")).unwrap_err().is(Code::FORG0002));
    assert!(uri::resolve("a", None).unwrap_err().is(Code::FONS0005));
}

#[test]
#[cfg(unix)]
fn paths_go_to_uris_and_back() {
    let path = Path::new("/a b/é#1?/100%.xml");
    assert_eq!(uri::from_path(path), "file:///a%20b/%C3%A9%231%3F/100%25.xml");
    assert_eq!(uri::to_path(&uri::from_path(path)).unwrap(), path);
    assert_eq!(uri::from_directory(Path::new("/a/b/..")), "file:///a/");
    assert_eq!(uri::from_directory(Path::new("/")), "file:///");
    for local in ["file:/a", "file://localhost/a", "FILE:///a", "file:///b/%2E%2E/a"] {
        assert_eq!(uri::to_path(local).unwrap(), Path::new("/a"));
    }
    for other in ["file://host/a", "http://host/a", "a", "file:a"] {
        assert_eq!(uri::to_path(other), None);
    }
}
