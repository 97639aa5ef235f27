//! Real documents: the plays, and the sources of the W3C suites.

use std::path::Path;

use xqlens_store::{Access, Disk, Library, NodeId, Settings, id_of};
use xqlens_testkit::shared;
use xqlens_xdm::{Node, QName};

use crate::id_format::assert_each_id_finds_its_node;
use crate::project::{nodes, stored};

fn in_folder<T>(folder: &Path, action: impl FnOnce(Library) -> T) -> T {
    let files = Disk::new(Access::everywhere(), Vec::new());
    action(Library { files: &files, folder, settings: &Settings::default() })
}

/// Malformed on purpose, or resting on files that the suite leaves out.
const NOT_WELL_FORMED: [&str; 13] = [
    "employees.xml",
    "BCisInvalid.xml",
    "InvalidUmlaut.xml",
    "badxml.xml",
    "invalid-xml.xml",
    "text-xml-unknown-encoding.xml",
    "ft-3.3-examples-q2.xml",
    "ftstopword-results-q2.xml",
    "data-model.xml",
    "serialization.xml",
    "xpath-functions.xml",
    "xqueryx.xml",
    "xslt20.xml",
];

#[test]
fn the_suites_documents_load() {
    let Some(suite) = shared("suites/qt3").and(shared("suites/xqftts")) else { return };
    let failed = in_folder(&suite.join(".."), |library| {
        let mut uris = library.collection_uris(Some("."), None).unwrap();
        uris.retain(|uri| library.document(uri, None).is_err());
        uris
    });
    let names: Vec<_> = failed.iter().filter_map(|uri| uri.rsplit('/').next()).collect();
    assert_eq!(names, NOT_WELL_FORMED);
}

#[test]
fn every_node_of_hamlet_has_its_own_id() {
    let Some(corpora) = shared("corpora/bosak").and(shared("corpora/tei")) else { return };
    for play in ["../bosak/hamlet.xml", "hamlet.xml"] {
        assert_each_id_finds_its_node(
            &in_folder(&corpora, |library| library.document(play, None)).unwrap(),
        );
    }
}

/// Rewrites every tenth speech of Hamlet, and checks the IDs of the speeches, speakers and lines
/// of all the others. What `edit` marks with `k=''` is new or changed. Gives how many were lost.
fn lost_in_hamlet(text: &str, edit: impl Fn(&str) -> String) -> usize {
    let rewritten = |edit: &dyn Fn(&str) -> String| {
        let mut pieces = Vec::new();
        let mut number = 0;
        for piece in text.split_inclusive("</SPEECH>") {
            let (before, speech) = piece.split_at(piece.find("<SPEECH>").unwrap_or(piece.len()));
            number += 1;
            pieces.extend([
                before.into(),
                if number % 10 == 5 { edit(speech) } else { speech.into() },
            ]);
        }
        stored(&pieces.concat())
    };
    let names = ["SPEECH", "SPEAKER", "LINE"].map(QName::plain);
    let spoken = |play: &Node| -> Vec<Node> {
        nodes(play).filter(|node| node.name().is_some_and(|name| names.contains(name))).collect()
    };
    let is_marked = |node: &Node| {
        let mut lineage = std::iter::successors(Some(node.clone()), Node::parent);
        lineage.any(|node| node.attribute_value("", "k").is_some())
    };
    let before = stored(text);
    let after = rewritten(&edit);
    let marks = spoken(&rewritten(&|speech| speech.replace("<SPEECH>", "<SPEECH k=''>")));
    let mut kept = spoken(&after).into_iter().filter(|node| !is_marked(node));
    let others = spoken(&before).into_iter().zip(marks).filter(|(_, mark)| !is_marked(mark));
    let lost = others.filter(|(old, _)| {
        let found = NodeId::parse(&id_of(old).unwrap()).find(&after);
        let truth = kept.next().unwrap().pre();
        assert!(found.is_none_or(|found| found == truth));
        found.is_none()
    });
    lost.count()
}

#[test]
fn hamlet_survives_edits_to_every_tenth_speech() {
    let Some(path) = shared("corpora/bosak/hamlet.xml") else { return };
    let text = std::fs::read_to_string(path).unwrap();
    let changed_and_another = |speech: &str| {
        speech.replace("<SPEECH>", "<SPEECH k=''>").replace("</LINE>", "!?</LINE>")
            + "<SPEECH k=''><SPEAKER>HAMLET</SPEAKER><LINE>Ay, my lord.</LINE></SPEECH>"
    };
    // Of over 5,000, a few twins lose both sides at once: one neighbour is edited, and the other
    // repeated one of its lines and so becomes a landmark.
    assert!(lost_in_hamlet(&text, |_| String::new()) < 10);
    assert!(lost_in_hamlet(&text, changed_and_another) < 10);
}
