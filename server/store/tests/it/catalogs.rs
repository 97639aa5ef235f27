//! Catalogs. The expected files are those of OASIS XML Catalogs 1.1, sections 6 to 8.

use xqlens_store::Notice;

use crate::project::Project;

const BOTH: &str = "PUBLIC '-//X//DTD A//EN' 'http://example.invalid/a/b.dtd'";
const SYSTEM: &str = "<system systemId='http://example.invalid/a/b.dtd' uri='system'/>";
const PUBLIC: &str = "<public publicId='-//X//DTD A//EN' uri='public'/>";
const NEXT: &str = "<nextCatalog catalog='1.xml'/>";
const DELEGATE_SYSTEM: &str =
    "<delegateSystem systemIdStartString='http://example.invalid/' catalog='1.xml'/>";
const DELEGATE_PUBLIC: &str = "<delegatePublic publicIdStartString='-//X//' catalog='1.xml'/>";

/// A document with this identifier, and catalogs named `0.xml`, `1.xml`... The settings name the first.
fn project(id: &str, catalogs: &[&str]) -> Project {
    let document = format!("<!DOCTYPE a {id}><a/>");
    let project = Project::new(&[("xqlens.toml", "catalogs = ['0.xml']"), ("a.xml", &document)]);
    for (number, entries) in catalogs.iter().enumerate() {
        let start = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>";
        project.write(&format!("{number}.xml"), format!("{start}{entries}</catalog>"));
    }
    for name in ["system", "public", "suffix", "other", "r/b.dtd", "r/a/b.dtd", "r/é b.dtd"] {
        project.write(name, format!("<!ATTLIST a from CDATA '{name}'>"));
    }
    project
}

/// `expected` is the file that was read as the DTD, or empty for none.
#[track_caller]
fn check(id: &str, catalogs: &[&str], expected: &str) {
    let attribute = if expected.is_empty() { String::new() } else { format!(" from=[{expected}]") };
    assert_eq!(project(id, catalogs).show("a.xml"), format!("<a{attribute}></>"));
}

#[test]
fn kinds_of_entries_have_an_order_whatever_that_of_the_file() {
    let other = "<systemSuffix systemIdSuffix='.dtd' uri='other'/>";
    let entries = [
        (SYSTEM, "system"),
        (
            "<rewriteSystem systemIdStartString='http://example.invalid/a/' rewritePrefix='r/'/>",
            "r/b.dtd",
        ),
        (
            "<rewriteSystem systemIdStartString='http://example.invalid/' rewritePrefix='r/'/>",
            "r/a/b.dtd",
        ),
        ("<systemSuffix systemIdSuffix='/b.dtd' uri='suffix'/>", "suffix"),
        (DELEGATE_SYSTEM, "other"),
        (PUBLIC, "public"),
        ("<delegatePublic publicIdStartString='-//X//' catalog='2.xml'/>", "suffix"),
        (NEXT, "other"),
    ];
    for first in 0..entries.len() {
        let catalog: String = entries[first..].iter().rev().map(|entry| entry.0).collect();
        check(BOTH, &[&catalog, other, &PUBLIC.replace("'public'", "'suffix'")], entries[first].1);
    }
}

#[test]
fn delegation_is_final_and_keeps_one_identifier() {
    check(BOTH, &[&format!("{DELEGATE_SYSTEM}{PUBLIC}"), PUBLIC], "");
    check(BOTH, &[&format!("{DELEGATE_SYSTEM}<nextCatalog catalog='2.xml'/>"), "", SYSTEM], "");
    check(BOTH, &[DELEGATE_PUBLIC, &format!("{SYSTEM}{PUBLIC}")], "public");
    let longer = "<delegateSystem systemIdStartString='http://example.invalid/a' catalog='2.xml'/>";
    let both = format!("{DELEGATE_SYSTEM}{longer}");
    check(BOTH, &[&both, SYSTEM, &SYSTEM.replace("'system'", "'other'")], "other");
    check(BOTH, &[&both, SYSTEM, ""], "system");
}

#[test]
fn next_catalogs_are_read_depth_first_and_once() {
    let two = format!("{NEXT}<nextCatalog catalog='2.xml'/>");
    check(BOTH, &[&two, "<nextCatalog catalog='3.xml'/>", SYSTEM, PUBLIC], "public");
    check(BOTH, &[&two, "<nextCatalog catalog='0.xml'/>", SYSTEM], "system");
    check(BOTH, &[DELEGATE_SYSTEM, DELEGATE_SYSTEM], "");
}

#[test]
fn identifiers_are_normalized() {
    let system = |id: &str| format!("<system systemId='{id}' uri='system'/>");
    check("SYSTEM 'urn:é b{'", &[&system("urn:%C3%A9%20b%7B")], "system");
    check("SYSTEM 'urn:%c3%a9%20%20b'", &[&system("urn:é  b")], "system");
    check("SYSTEM 'urn:a b'", &[&system("urn:a  b")], "");
    let rewrite = "<rewriteSystem systemIdStartString='urn:ü/' rewritePrefix='r/'/>";
    check("SYSTEM 'urn:%C3%BC/é b.dtd'", &[rewrite], "r/é b.dtd");
    check("PUBLIC ' -//X//DTD\n A//EN ' 'x'", &[&PUBLIC.replace("DTD", "DTD ")], "public");
}

#[test]
fn a_urn_stands_for_a_public_identifier() {
    check("SYSTEM 'urn:publicid:-:X:DTD+A:EN'", &[PUBLIC], "public");
    check("PUBLIC 'urn:publicid:-:X:DTD+A:EN' 'x'", &[PUBLIC], "public");
    check("PUBLIC '-//X//DTD A//EN' 'urn:publicid:another'", &[PUBLIC], "public");
    let odd = "<public publicId='+//a::b/c:%2B' uri='public'/>";
    check("SYSTEM 'URN:PUBLICID:%2B:a;b%2fc%3A%252B'", &[odd], "public");
}

#[test]
fn foreign_elements_are_ignored_with_all_that_they_hold() {
    let foreign = SYSTEM.replace("<system", "<x:system xmlns:x='urn:x'");
    check(BOTH, &[&format!("{foreign}{PUBLIC}")], "public");
    check(BOTH, &[&format!("<x:old xmlns:x='urn:x'>{SYSTEM}</x:old>{PUBLIC}")], "public");
    let nested = "<group xml:base='r/'><group><group xml:base='a/'>
        <public publicId='-//X//DTD A//EN' uri='b.dtd'/></group></group></group>";
    check(BOTH, &[nested], "r/a/b.dtd");
}

/// The standard would find nothing in the cases with one catalog.
#[test]
fn what_the_standard_leaves_out_is_a_last_resort() {
    let unwanted = format!("<group prefer='system'>{PUBLIC}</group>{NEXT}");
    check(BOTH, &[&unwanted, SYSTEM], "system");
    check(BOTH, &[&unwanted], "public");
    check(BOTH, &[&unwanted.replace("'system'", "'public'"), SYSTEM], "public");
    let for_uris = "<uri name='http://example.invalid/a/b.dtd' uri='other'/>";
    check(BOTH, &[&format!("{for_uris}{PUBLIC}")], "public");
    check(BOTH, &[for_uris], "other");
}

#[test]
fn a_next_catalog_that_cannot_be_read_is_passed_over() {
    let notices = |catalogs: &[&str]| {
        let project = project(BOTH, catalogs);
        let notices = Notice::of(project.document("a.xml").unwrap().tree());
        let own = notices.iter().filter(|notice| notice.code == "mf:catalog");
        let root = format!("{}/", project.root.display());
        Vec::from_iter(own.map(|notice| notice.message.replace(&root, "")))
    };
    let two = format!("{NEXT}<nextCatalog catalog='2.xml'/>");
    check(BOTH, &[&two, "\n<group>", SYSTEM], "system");
    assert_eq!(
        notices(&[&two, "\n<group>", SYSTEM]),
        ["1.xml:2:8: expected the end tag </group>, but found </catalog>; this catalog is ignored"]
    );
    let absent = "<nextCatalog catalog='absent.xml'/>
        <nextCatalog catalog='http://example.invalid/c.xml'/>";
    check(BOTH, &[&format!("{absent}{NEXT}"), SYSTEM], "system");
    let absent = "<nextCatalog catalog='absent.xml'/>";
    assert_eq!(notices(&[&format!("{absent}{NEXT}"), SYSTEM]), [""; 0]);
    assert_eq!(notices(&[absent]), ["the catalog absent.xml does not exist, so it is ignored"]);
}
