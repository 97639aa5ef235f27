//! Which files a reference means, and the labels that they get.

use std::sync::Arc;

use xqlens_store::{NodeId, uri};
use xqlens_xdm::Node;

use crate::project::{Project, assert_starts, markup};

fn project(names: &[&str]) -> Project {
    Project::new(&names.iter().map(|&name| (name, "<a id='x'/>")).collect::<Vec<_>>())
}

fn labels(project: &Project, folder: &str, reference: Option<&str>) -> String {
    let documents = project.query_in(folder, |library| library.collection(reference, None));
    project.outcome(documents.map(|documents| {
        assert!(documents.is_sorted());
        documents.iter().filter_map(Node::label).collect::<Vec<_>>().join(" ")
    }))
}

#[test]
fn a_collection_is_a_folder_a_glob_or_a_file() {
    let project = project(&[
        "d/b.xml",
        "d/a.xml",
        "d/C.XML",
        "d/n.txt",
        "d/s/t/e.xml",
        "d/s/f.tei",
        "d/.git/x.xml",
        "d/._a.xml",
        "[o]/g.xml",
    ]);
    for (reference, expected) in [
        ("d", "d/C.XML d/a d/b d/s/t/e"),
        ("./d/s/", "d/s/t/e"),
        ("d/*.xml", "d/C.XML d/a d/b"),
        ("d/?.xml", "d/C.XML d/a d/b"),
        ("d/[ab].*", "d/a d/b"),
        ("**/*.tei", "d/s/f.tei"),
        ("d/*/**", "d/s/t/e"),
        ("d/*.none", ""),
        ("d/n.txt", "d/n.txt"),
        ("[o]", "%5Bo%5D/g"),
        ("[o]/*.xml", "%5Bo%5D/g"),
        ("none", "FODC0002: none does not exist"),
        ("none/*.xml", "FODC0002: none does not exist"),
    ] {
        assert_eq!(labels(&project, "", Some(reference)), expected);
    }
    assert_eq!(labels(&project, "[o]", Some("*.xml")), "g");
    assert_starts(&labels(&project, "", Some("d/[a")), "FODC0004: \"[a\" is not a valid glob");
    assert_starts(&labels(&project, "", Some("%gg")), "FODC0004");
    assert_starts(&labels(&project, "", None), "FODC0002: there is no default collection");
    project.query_in("", |library| {
        let documents = library.collection(Some("d"), None).unwrap();
        assert!(Arc::ptr_eq(documents[0].corpus().unwrap(), documents[3].corpus().unwrap()));
        assert_eq!(documents[1], library.document("d/a.xml", None).unwrap());
        let uris = library.collection_uris(Some("d"), None).unwrap();
        assert_eq!(documents[0], library.document(&uris[0], None).unwrap());
    });
}

#[test]
fn the_first_broken_file_is_named() {
    let project = Project::new(&[("d/a.xml", "<a/>"), ("d/b.xml", "<a>\n</b>"), ("d/c.xml", "<")]);
    assert_starts(
        &labels(&project, "", Some("d")),
        "FODC0002: d/b.xml:2:1: expected the end tag </a>",
    );
}

#[test]
#[cfg(unix)]
fn links_are_followed_but_not_in_circles() {
    let project = project(&["d/a/1.xml", "d/b/2.xml"]);
    for (target, link) in
        [("../b", "d/a/to"), ("../a", "d/b/to"), ("..", "d/up"), ("none", "d/dead.xml")]
    {
        std::os::unix::fs::symlink(target, project.root.join(link)).unwrap();
    }
    assert_eq!(labels(&project, "", Some("d")), "d/a/1 d/a/to/2 d/b/2 d/b/to/1");
}

#[test]
fn every_name_has_its_own_label_and_is_found_by_it() {
    let cases = [
        ("a.xml", "a"),
        ("a", "a."),
        ("a.", "a%2E"),
        ("a.XML", "a.XML"),
        ("a.b", "a.b"),
        ("a.b.xml", "a.b.xml"),
        ("my plays/é 日本.xml", "my%20plays/é%20日本"),
        ("no#1 & 'it'.xml", "no%231%20%26%20%27it%27"),
        ("100%.xml", "100%25"),
        ("x%41.xml", "x%2541"),
        ("12:30.xml", "12%3A30"),
    ];
    let project = project(&cases.map(|(name, _)| name));
    for (name, label) in cases {
        let document = project.document(name).unwrap();
        assert_eq!(document.label(), Some(label));
        assert_eq!(NodeId::parse(&format!("{label}#x")).find(&document), Some(1));
        assert_eq!(
            project.query_in("", |library| library.document_labelled(label)),
            Some(document)
        );
    }
    assert_eq!(project.show("my%20plays/%C3%A9 日本.xml"), "<a id=[x]></>");
    assert_starts(&project.show("%gg"), "FODC0005");
    assert_starts(&project.show(":/"), "FODC0005");
}

#[test]
fn a_label_depends_on_how_the_file_was_named() {
    let project = project(&["data/h.xml", "q/own/o.xml"]);
    let absolute = |name| project.root.join(name).display().to_string();
    let module = uri::from_path(&project.root.join("q/lib/m.xqm"));
    project.query_in("q", |library| {
        let label = |reference: &str, base| {
            library.document(reference, base).unwrap().label().unwrap().to_owned()
        };
        assert_eq!(label("../data/./h.xml", None), "data/h");
        assert_eq!(label("../own/o.xml", Some(&module)), "own/o");
        assert_eq!(label(&absolute("q/own/o.xml"), None), "own/o");
        assert_eq!(label(&absolute("data/h.xml"), None), "h");
        assert_eq!(markup(&library.document_labelled("data/h").unwrap()), "<a id=[x]></>");
        let finds = |id, path| {
            NodeId::parse(id).find(&library.document_at(&project.root.join(path)).unwrap())
        };
        assert_eq!(
            ["h#x", "data/h#x", "ata/h#x"].map(|id| finds(id, "data/h.xml")),
            [Some(1), Some(1), None]
        );
        assert_eq!(
            ["own/o#x", "q/own/o#x", "o#x"].map(|id| finds(id, "q/own/o.xml")),
            [Some(1), None, None]
        );
    });
}

#[test]
fn no_two_documents_of_a_collection_share_a_label() {
    let project =
        project(&["q/data/h.xml", "data/h.xml", "data/data/h.xml", "x/v/h.xml", "y/v/h.xml"]);
    let root = project.root.display();
    let settings = format!(
        "[collections]\ndefault = ['data', '../data', 'data/*.xml']\nfar = ['{root}/x/v', '{root}/y/v']"
    );
    project.write("q/xqlens.toml", settings);
    assert_eq!(labels(&project, "q", None), "../data/data/h ../data/h data/h");
    assert_eq!(labels(&project, "q", Some("far")), "x/v/h y/v/h");
    project.query_in("q", |library| {
        let documents = library.collection(Some(&format!("{root}/data")), None).unwrap();
        let found =
            documents.iter().filter(|document| NodeId::parse("data/h#x").find(document).is_some());
        assert_eq!(found.map(|document| document.label().unwrap()).collect::<Vec<_>>(), ["data/h"]);
        assert_eq!(library.document_labelled("../data/h").as_ref(), documents.last());
    });
}
