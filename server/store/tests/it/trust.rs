//! What may be read: regular files below the roots, and never the network.
#![cfg(unix)]

use std::io::ErrorKind;
use std::net::TcpListener;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixListener;

use xqlens_store::Access;
use xqlens_xdm::Code;

use crate::project::{Project, assert_starts, markup};

#[test]
fn nothing_outside_the_roots_is_read() {
    let project = Project::new(&[
        ("work/ok.xml", "<ok/>"),
        ("work/entity.xml", "<!DOCTYPE a [<!ENTITY e SYSTEM '../work2/s.xml'>]><a>&e;</a>"),
        ("work/dtd.xml", "<!DOCTYPE a SYSTEM '../work2/s.dtd'><a/>"),
        ("work2/s.xml", "<secret/>"),
        ("work2/s.dtd", ""),
    ]);
    symlink("../work2/s.xml", project.root.join("work/link.xml")).unwrap();
    symlink("../work2", project.root.join("work/door")).unwrap();
    symlink("work", project.root.join("alias")).unwrap();
    let absolute = project.root.join("work2/s.xml").display().to_string();
    let outside = [
        "../work2/s.xml",
        "%2E%2E/work2/s.xml",
        "link.xml",
        "door/s.xml",
        "entity.xml",
        "dtd.xml",
        &absolute,
    ];
    project.with_access("work", Access::below(vec![project.root.join("alias")]), |library| {
        assert_eq!(markup(&library.document("../work/ok.xml", None).unwrap()), "<ok></>");
        let documents = outside.map(|name| library.document(name, None).unwrap_err());
        let collections = ["..", "door", "../work2/*.xml"]
            .map(|name| library.collection(Some(name), None).unwrap_err());
        for error in documents.iter().chain(&collections) {
            assert!(
                error.is(Code::FODC0002) && error.message().contains("add its folder to `roots`"),
                "{error}"
            );
        }
        assert!(library.document_labelled("work2/s").is_none());
    });
    let both = Access::below(vec![project.root.join("work"), project.root.join("work2")]);
    project.with_access("work", both, |library| {
        outside.iter().for_each(|name| assert!(library.document(name, None).is_ok(), "{name}"));
    });
}

#[test]
fn only_regular_files_are_read() {
    let project = Project::new(&[("d/a.xml", "<a/>")]);
    let _socket = UnixListener::bind(project.root.join("d/s.xml")).unwrap();
    assert_eq!(project.show("d/s.xml"), "FODC0002: d/s.xml is not a regular file");
    assert_eq!(project.show("d"), "FODC0002: d is a folder, not a file");
    assert_eq!(
        project.query_in("", |library| library.collection(Some("d"), None)).unwrap().len(),
        1
    );
}

#[test]
fn the_network_is_never_used() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}/x", listener.local_addr().unwrap());
    let project = Project::new(&[
        ("dtd.xml", &format!("<!DOCTYPE a SYSTEM '{url}'><a/>")),
        ("entity.xml", &format!("<!DOCTYPE a [<!ENTITY e SYSTEM '{url}'>]><a>&e;</a>")),
    ]);
    assert_starts(&project.show(&url), &format!("FODC0002: {url} is not a file on this machine"));
    assert_eq!(project.show("dtd.xml"), "<a></>");
    assert!(project.show("entity.xml").ends_with("never uses the network"));
    assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}
