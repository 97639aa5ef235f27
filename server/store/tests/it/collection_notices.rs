//! What is said of files that a reference misses, and the remedies that come with it.

use xqlens_store::{Advice, Notice, Remedy};

use crate::project::Project;

fn project(names: &str) -> Project {
    Project::new(&Vec::from_iter(names.split(' ').map(|name| (name, "<r/>"))))
}

fn notices(project: &Project, reference: &str) -> Vec<Notice> {
    let mut notices = Vec::new();
    project
        .query_in("", |it| it.collection_with_notices(Some(reference), None, &mut notices))
        .unwrap();
    notices
}

#[test]
fn each_remedy_takes_in_the_files_and_ends_the_warning() {
    let project = project("m/a.xml m/s/b.tei m/c.dita m/style.xsl m/n.txt t/s/a.nxml h/a.xsl");
    project.write("u/a.p5", "<?xml version='1.0'?><r/>");
    for (reference, code, remedy, count) in [
        ("m", "mf:left-out", "m/**/*.{xml,dita,tei}", 3),
        ("m/**", "mf:left-out", "m/**/*.{xml,dita,tei}", 3),
        ("m?recurse=yes", "mf:left-out", "m?select=*.(xml|dita|tei);recurse=yes", 3),
        ("t/", "mf:empty-collection", "t/**/*.nxml", 1),
        (r"t\*.xml", "mf:empty-collection", "t/**/*.nxml", 1),
        ("t?select=*.xml", "mf:empty-collection", "t?select=*.nxml;recurse=yes", 1),
        ("h", "mf:empty-collection", "h/**/*.xsl", 1),
        ("u", "mf:empty-collection", "u/**/*.p5", 1),
    ] {
        let [notice] = &notices(&project, reference)[..] else { panic!("{reference}") };
        assert_eq!(notice.code, code);
        let expected = Remedy::Reference { old: reference.into(), new: remedy.into() };
        assert_eq!(notice.remedies[0], expected);
        let documents = project.query_in("", |library| library.collection(Some(remedy), None));
        assert_eq!((documents.unwrap().len(), notices(&project, remedy)), (count, Vec::new()));
    }
    assert_eq!(notices(&project, "m/**/*.xml"), []);
}

#[test]
fn a_named_collection_is_mended_in_the_settings() {
    let project = project("m/a.xml m/b.tei");
    let settings = "[collections]\nwhole = ['m/', 'm/*.tei']\npart = 'm' # ours\n";
    project.write("xqlens.toml", settings);
    assert_eq!(notices(&project, "whole"), []);
    assert_eq!(
        applied(&notices(&project, "part")[0].remedies[0], settings),
        "[collections]\nwhole = ['m/', 'm/*.tei']\npart = \"m/**/*.{xml,tei}\" # ours\n"
    );
}

fn applied(remedy: &Remedy, text: &str) -> String {
    let (range, new) = remedy.settings_edit(text).unwrap();
    [&text[..range.start], &new, &text[range.end..]].concat()
}

#[test]
fn a_setting_keeps_the_rest_of_the_text() {
    for (before, after) in [
        ("", "k = true\n"),
        ("k = false # why\n", "k = true # why\n"),
        ("# limits\r\n[limits]\r\nk = 1", "k = true\r\n# limits\r\n[limits]\r\nk = 1"),
        ("# Ours\n\nother = 1\n", "# Ours\n\nk = true\nother = 1\n"),
        ("# no line end", "k = true\n# no line end"),
    ] {
        assert_eq!(applied(&Remedy::setting("k", "true"), before), after);
    }
}

#[test]
fn a_mistyped_name_gets_the_nearest() {
    let project = project("data/hamlet.xml data/macbeth.xml data/old/lear.xml hamlet.xq");
    project.write("xqlens.toml", "collections.tragedies = 'data'");
    for (reference, is_collection, expected) in [
        ("data/hamlte.xml", false, Some("data/hamlet.xml")),
        ("./Data/Hamlet", false, Some("./data/hamlet.xml")),
        ("data/macbeth.tei", false, Some("data/macbeth.xml")),
        ("lear.xml", false, Some("data/old/lear.xml")),
        ("hamlet.xml", false, Some("data/hamlet.xml")),
        ("data/othello.xml", false, None),
        ("dta/*.xml", true, Some("data/*.xml")),
        ("dta?select=*.xml", true, Some("data?select=*.xml")),
        ("tragedy", true, None),
        ("tragedie", true, Some("tragedies")),
    ] {
        let advice = project.query_in("", |library| {
            let error = match is_collection {
                true => library.collection(Some(reference), None).unwrap_err(),
                false => library.document(reference, None).unwrap_err(),
            };
            Advice::on(&error, library.folder, library.files)
        });
        assert_eq!(advice.nearest.as_deref(), expected, "{reference}");
    }
}

#[test]
fn many_notices_are_counted() {
    let notices = Vec::from_iter((0..25).map(|n| Notice::new("mf:x", format!("{}", n % 13))));
    let shown = Notice::digest(notices.iter().map(|notice| (notice, ())));
    assert_eq!((shown.len(), &*shown[10].0.message), (11, "3 more warnings of the kind mf:x"));
}
