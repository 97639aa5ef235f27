//! Compressed files and zip archives.

use std::path::Path;

use xqlens_store::{Access, Cache, Disk, Files, Stamp, id_of, locate, packed, read_bytes};

use crate::pack::{self, Member, deflated, stored, zip, zip64};
use crate::project::{Project, assert_starts, markup};

type Compress = fn(&[u8]) -> Vec<u8>;

const CODECS: [(&str, Compress); 4] = [
    ("gzip", |bytes| pack::gzip(bytes)),
    ("bzip2", |bytes| pack::bzip2(bytes)),
    ("xz", |bytes| pack::xz(bytes)),
    ("zstd", |bytes| pack::zstd(bytes)),
];

fn with(name: &str, content: Vec<u8>) -> Project {
    let project = Project::new(&[]);
    project.write(name, content);
    project
}

/// The label of each document, or the error.
fn labels(project: &Project, reference: &str) -> String {
    let documents = project.query_in("", |library| library.collection(Some(reference), None));
    let labels =
        |it: Vec<xqlens_xdm::Node>| Vec::from_iter(it.iter().flat_map(|it| it.label())).join(" ");
    project.outcome(documents.map(labels))
}

#[track_caller]
fn assert_holds(actual: &str, expected: &str) {
    assert!(actual.contains(expected), "\nexpected: ...{expected}...\n  actual: {actual}");
}

fn spaces(count: usize) -> String {
    format!("<a>{}</a>", " ".repeat(count))
}

#[test]
fn a_compressed_file_is_known_by_its_bytes_and_may_have_several_streams() {
    for (name, compress) in CODECS {
        let project = with("one.xml", compress("<a>é</a>".as_bytes()));
        assert_eq!(project.show("one.xml"), "<a>é</>", "{name}");
        project.write("two", [compress(b"<a>1"), compress(b"2</a>"), vec![0; 8]].concat());
        assert_eq!(project.show("two"), "<a>12</>", "{name}");
        let text = project.query_in("", |library| library.bytes("two", None)).unwrap();
        assert_eq!(&*text, b"<a>12</a>");
    }
    let skippable = b"\x50\x2A\x4D\x18\x02\0\0\0ab".to_vec();
    assert_eq!(with("a", [skippable, pack::zstd("<a/>")].concat()).show("a"), "<a></>");
}

#[test]
fn a_stream_that_is_cut_off_or_altered_is_an_error() {
    for (name, compress) in CODECS {
        let whole = compress(b"<list><rec>one</rec><rec>two</rec></list>");
        let project = Project::new(&[]);
        for length in 10..whole.len() {
            project.write("a", &whole[..length]);
            let expected = format!("FODC0002: a is cut off: its {name} data ends too early");
            assert_eq!(project.show("a"), expected, "{length}");
        }
        let mut altered = whole.clone();
        altered[whole.len() / 2] ^= 0x11;
        project.write("a", altered);
        assert_starts(&project.show("a"), "FODC0002: a is ");
        project.write("a", [&whole[..], b"<rec>three</rec>"].concat());
        assert_starts(&project.show("a"), "FODC0002: a is damaged");
    }
}

#[test]
fn a_fault_and_a_node_have_their_place_in_the_unpacked_text() {
    let project = with("a.xml.gz", pack::gzip("<a>\n <b></c></a>"));
    assert_starts(&project.show("a.xml.gz"), "FODC0002: a.xml.gz:2:5: expected the end tag </b>");
    project.write("a.zip", zip(&[deflated("d/m.xml", "<a>\n <b xml:id='k'/></a>")]));
    let b = project.document("a.zip/d/m.xml").unwrap().at(3);
    let place = locate(&b).unwrap();
    assert_eq!((place.start.line, place.start.chars), (1, 1));
    assert_eq!(place.path, project.root.join("a.zip/d/m.xml"));
    assert!(packed::is_packed(&place.path) && packed::is_packed(&project.root.join("a.xml.gz")));
    assert_eq!(id_of(&b).unwrap().to_string(), "a.zip/d/m#k");
    let found = project.query_in("", |library| library.document_labelled("a.zip/d/m"));
    assert_eq!(markup(&found.unwrap()), markup(&b.at(0)));
}

#[test]
fn an_archive_is_a_folder() {
    let members = [
        stored("mimetype", "text/plain"),
        stored("d/", ""),
        deflated("d/b.xml", "<b/>"),
        stored("d-e.xml", "<e/>"),
        stored("empty.xml", ""),
        stored("__MACOSX/._b.xml", "\0"),
        Member { method: 12, data: pack::bzip2("<c/>"), ..stored("d/f/c.xml", "<c/>") },
        Member { method: 93, data: pack::zstd("<z/>"), ..stored("z.xml", "<z/>") },
    ];
    let stub = b"#!/bin/sh\n".to_vec();
    for archive in [zip(&members), zip64(&members), [stub, zip(&members)].concat()] {
        let project = with("a.zip", archive);
        assert_eq!(labels(&project, "a.zip"), "a.zip/d-e a.zip/d/b a.zip/d/f/c a.zip/z");
        assert_eq!(labels(&project, "a.zip/d/*.xml"), "a.zip/d/b");
        assert_eq!(project.show("a.zip/d/f/../f/c.xml"), "<c></>");
        assert_starts(
            &project.show("a.zip/d/none.xml"),
            "FODC0002: a.zip/d/none.xml does not exist",
        );
        assert_eq!(project.show("a.zip/d"), "FODC0002: a.zip/d is a folder, not a file");
        let text = project.query_in("", |library| library.bytes("a.zip/mimetype", None));
        assert_eq!(&*text.unwrap(), b"text/plain");
    }
}

#[test]
fn a_whole_archive_is_no_document_and_names_its_members() {
    let archive = zip(&[stored("a.png", "0123456789"), stored("word/document.xml", "<d/>")]);
    for name in ["a.docx", "unnamed"] {
        let expected = format!(
            "FODC0002: {name} is a zip archive, not a document; name a member, as in \
             doc(\"{name}/word/document.xml\"), or read them all with collection(\"{name}\"). Its \
             members are word/document.xml, a.png"
        );
        assert_eq!(with(name, archive.clone()).show(name), expected);
    }
    assert_eq!(with("flat.odt", b"<a/>".to_vec()).show("flat.odt"), "<a></>");
}

#[test]
fn names_are_utf_8_or_code_page_437_and_stay_in_the_archive() {
    let names: [&[u8]; 7] = [
        "é.xml".as_bytes(),
        b"\x81ber\xE1.xml",
        b"../out.xml",
        b"/abs.xml",
        b"C:\\w\\in.xml",
        b"./a//b.xml",
        b"a b#%.xml",
    ];
    let project = with("d/a.zip", zip(&names.map(|name| stored(name, "<in/>"))));
    project.write("d/out.xml", "<out/>");
    let documents = project.query_in("d", |library| library.collection(Some("a.zip"), None));
    let archive = project.root.join("d/a.zip");
    let mut found = Vec::new();
    for document in documents.unwrap() {
        assert_eq!(markup(&document), "<in></>");
        found.push(locate(&document).unwrap().path.strip_prefix(&archive).unwrap().to_owned());
    }
    found.sort();
    let expected =
        ["C_/w/in.xml", "__/out.xml", "a/b.xml", "a b#%.xml", "abs.xml", "é.xml", "überß.xml"];
    assert_eq!(found, expected.map(Path::new));
}

#[test]
fn a_members_dtd_and_entities_are_found_in_its_archive() {
    let members = [
        deflated("text/a.xml", "<!DOCTYPE a SYSTEM '../dtd/a.dtd'><a>&part;</a>"),
        deflated("dtd/a.dtd", "<!ATTLIST a n CDATA '1'><!ENTITY part SYSTEM 'part.ent'>"),
        deflated("dtd/part.ent", "<b/>"),
    ];
    assert_eq!(with("a.zip", zip(&members)).show("a.zip/text/a.xml"), "<a n=[1]><b></></>");
}

#[test]
fn an_archive_outside_the_roots_shows_nothing() {
    let project = with("outside/a.zip", zip(&[stored("secret.xml", "<a/>")]));
    project.write("work/q.xq", "");
    let disk = Disk::new(Access::below(vec![project.root.join("work")]), Vec::new());
    for name in ["outside/a.zip", "outside/a.zip/secret.xml", "outside/a.zip/none.xml"] {
        let path = project.root.join(name);
        let errors = [disk.tree(&path).err(), disk.bytes(&path).err(), disk.entries(&path).err()];
        for error in errors {
            assert_holds(error.unwrap().message(), "a.zip lies outside the folders");
        }
    }
}

#[test]
fn what_cannot_be_read_says_why() {
    let good = || deflated("m.xml", "<a>some text</a>");
    let show = |archive| with("a.zip", archive).show("a.zip/m.xml");
    for (member, expected) in [
        (Member { flags: 1, ..good() }, "a.zip/m.xml is encrypted"),
        (Member { method: 9, ..good() }, "a.zip/m.xml is compressed with Deflate64"),
        (Member { checksum: 1, ..good() }, "a.zip/m.xml is damaged: its checksum"),
        (Member { length: 5, ..good() }, "a.zip/m.xml is damaged: its length"),
        (Member { length: 500, ..good() }, "a.zip/m.xml is damaged: its length"),
        (Member { start: Some(1 << 30), ..good() }, "a.zip is a damaged zip archive"),
        (stored("m.xml", zip(&[good()])), "a.zip/m.xml is an archive inside an archive"),
        (stored("m.xml", pack::gzip(pack::gzip("<a/>"))), "a.zip/m.xml is compressed twice"),
    ] {
        assert_starts(&show(zip(&[member])), &format!("FODC0002: {expected}"));
    }
    assert_holds(&show(zip(&[good()])[..60].to_vec()), "it may have been cut off");
    assert_holds(&show(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1".to_vec()), "encrypted with a password");
    assert_holds(&show(b"<h1>Not found</h1>".to_vec()), "a.zip is not a zip archive");
    let mut last_part = zip(&[good()])[8..].to_vec();
    let disk = last_part.len() - 18;
    last_part[disk] = 1;
    assert_holds(&show(last_part), "a.zip is one part of a split zip archive");
    let nested = with("a.zip", zip(&[stored("b.zip", zip(&[good()]))]));
    assert_starts(&nested.show("a.zip/b.zip/m.xml"), "FODC0002: a.zip/b.zip is an archive inside");
    let tar = [&[b'a'; 257][..], b"ustar\0", &[0; 249]].concat();
    assert_holds(&with("a.tgz", pack::gzip(tar)).show("a.tgz"), "holds a tar archive");
}

#[test]
fn no_altered_byte_of_an_archive_gives_other_content() {
    let whole = zip64(&[deflated("m.xml", "<a>text</a>"), stored("n.xml", "<n/>")]);
    let project = Project::new(&[]);
    for (at, value) in (0..whole.len()).flat_map(|at| [(at, 0), (at, 0xFF)]) {
        let mut altered = whole.clone();
        altered[at] = value;
        project.write("a.zip", altered);
        if let Ok(bytes) = read_bytes(&project.root.join("a.zip/m.xml"), &Access::everywhere()) {
            assert_eq!(&*bytes, b"<a>text</a>", "{at}");
        }
    }
}

#[test]
fn a_bomb_is_refused_by_its_ratio() {
    let million = spaces(1_000_000);
    for bomb in [
        pack::gzip(&million).repeat(5000),
        pack::zstd_with_window(b"<a>", 17, 100_000),
        pack::zstd_with_window(b"<a>", 40, 100_000),
    ] {
        assert_holds(&with("a", bomb).show("a"), "a unpacks to more than 200 times its size");
    }
    let member = deflated("m.xml", &million);
    let huge = with("a.zip", zip64(&[Member { length: 1 << 30, ..member.clone() }]));
    assert_holds(&huge.show("a.zip/m.xml"), "raise `unpacked-ratio`");

    // Each of these would pass alone.
    let named = |member: &Member| {
        let copy = |number| Member { name: format!("{number}.xml").into(), ..member.clone() };
        Vec::from_iter((0..100).map(copy))
    };
    for member in [member.clone(), deflated("", pack::gzip(&million))] {
        let many = with("a.zip", zip(&named(&member)));
        assert_holds(&many.show("a.zip/7.xml"), "raise `unpacked-ratio`");
        assert!(with("a.zip", zip(&named(&member)[..1])).document("a.zip/0.xml").is_ok());
    }
    let overlapping = with("a.zip", zip(&named(&Member { start: Some(0), ..member })));
    assert_holds(&labels(&overlapping, "a.zip"), "overlaps what follows it");
}

#[test]
fn a_huge_window_costs_nothing_by_itself() {
    let frames = [pack::zstd_with_window(b"<a>", 40, 0), pack::zstd_with_window(b"</a>", 40, 0)];
    assert_eq!(with("a", frames.concat()).show("a"), "<a></>");
    assert_eq!(with("a", pack::xz_with_window(b"<a/>", 40)).show("a"), "<a></>");
}

#[test]
fn the_limits_can_be_set() {
    let project = with("a.gz", pack::gzip(spaces(993)));
    project
        .write("a.zip", zip(&[deflated("d/a.xml", spaces(593)), deflated("b.xml", spaces(593))]));
    let set = |limit: &str| project.write("xqlens.toml", format!("[limits]\n{limit}"));
    set("unpacked-size = 1000");
    assert!(project.document("a.gz").is_ok() && project.document("a.zip/b.xml").is_ok());
    assert_holds(&labels(&project, "a.zip"), "a.zip unpacks to more than 1000 bytes");
    set("unpacked-size = 999");
    assert_holds(&project.show("a.gz"), "raise `unpacked-size`");
    assert!(project.query_in("", |library| library.bytes("a.gz", None)).is_err());
    set("document-size = 599");
    assert_holds(&project.show("a.gz"), "a.gz has 1000 bytes, and a document may have 599");
    assert_holds(&project.show("a.zip/b.xml"), "b.xml has 600 bytes");
    set("archive-members = 3");
    assert_eq!(labels(&project, "a.zip"), "a.zip/b a.zip/d/a");
    set("archive-members = 2");
    assert_holds(&labels(&project, "a.zip"), "a.zip has more than 2 members");
    project.write("big.zst", [pack::zstd_with_window(b"<a/>", 17, 300)].concat());
    assert_holds(&project.show("big.zst"), "raise `unpacked-ratio`");
    set("unpacked-ratio = 100_000");
    assert_eq!(
        project.query_in("", |it| it.bytes("big.zst", None)).unwrap().len(),
        4 + (300 << 17)
    );
}

#[test]
fn the_index_keeps_what_is_large_unpacked_and_follows_its_archive() {
    let project = with("a.xml.gz", pack::gzip(spaces(20_000)));
    project.write("small.xml.gz", pack::gzip("<a/>"));
    let archive = |text: &str| {
        let document = format!("<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;{}</a>", " ".repeat(20_000));
        let dtd = format!("<!ENTITY e '{text}'>");
        let members = [stored("a.xml", document), stored("a.dtd", dtd), stored("s.xml", "<s/>")];
        project.write("a.zip", zip(&members));
    };
    let cache = Cache::new(&project.root.join("cache"), 1 << 30, "test");
    let load = |name: &str| {
        let disk = Disk::new(Access::everywhere(), Vec::new()).with_cache(Some(cache.clone()));
        let tree = disk.tree(&project.root.join(name)).unwrap();
        cache.flush().unwrap();
        xqlens_xdm::Node::stored(tree, "d".into(), None)
    };
    archive("old");
    for _ in 0..2 {
        assert_eq!(load("a.xml.gz").string_value().len(), 20_000);
        assert_eq!(load("a.zip/a.xml").string_value().trim(), "old");
        assert!(!load("small.xml.gz").tree().has_sections());
        assert!(!load("a.zip/s.xml").tree().has_sections());
        assert_eq!(
            std::fs::read_dir(cache.folder())
                .unwrap()
                .flatten()
                .filter(|it| it.path().is_dir())
                .count(),
            2
        );
    }
    let before = Stamp::of(&project.root.join("a.zip/a.xml"));
    archive("new");
    assert_ne!(Stamp::of(&project.root.join("a.zip/a.xml")), before);
    assert_eq!(load("a.zip/a.xml").string_value().trim(), "new");
}

#[test]
fn the_index_keeps_a_small_file_that_includes_a_large_one() {
    let book = "<b><include xmlns='http://www.w3.org/2001/XInclude' href='part.xml.gz'/></b>";
    let project = Project::new(&[("book.xml", book)]);
    let cache = Cache::new(&project.root.join("cache"), 1 << 30, "test");
    let limits = xqlens_store::Limits { xinclude: true, ..Default::default() };
    for (length, is_kept) in [(20_000, true), (20_000, true), (30_000, true), (5, false)] {
        project.write("part.xml.gz", pack::gzip(spaces(length)));
        let disk = Disk::new(Access::everywhere(), Vec::new()).with_limits(limits);
        let tree =
            disk.with_cache(Some(cache.clone())).tree(&project.root.join("book.xml")).unwrap();
        cache.flush().unwrap();
        assert_eq!(tree.has_sections(), is_kept);
        assert_eq!(xqlens_xdm::Node::stored(tree, "d".into(), None).string_value().len(), length);
    }
}
