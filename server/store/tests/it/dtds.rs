//! Entities, attribute defaults and types, absent DTDs, catalogs and bombs.

use xqlens_store::{Access, Disk, load_tree};

use crate::project::{Project, assert_starts, stored};

#[track_caller]
fn check(document: &str, others: &[(&str, &str)], expected: &str) {
    let actual = Project::new(&[others, &[("a.xml", document)]].concat()).show("a.xml");
    match expected.strip_prefix('!') {
        Some(error) => assert_starts(&actual, &format!("FODC0002: a.xml:{error}")),
        None => assert_eq!(actual, expected),
    }
}

#[test]
fn internal_entities_expand() {
    check(
        "<!DOCTYPE a [<!ENTITY n 'M&#252;ller'><!ENTITY m '<b k=\"&n;\">&n;</b>'>]><a>&m;!</a>",
        &[],
        "<a><b k=[Müller]>Müller</>!</>",
    );
    check(
        "<!DOCTYPE a [<!ENTITY q '\"&#39;&#38;#60;&amp;'>]><a k='&q;' l=\"&q;\">&q;</a>",
        &[],
        "<a k=[\"'<&] l=[\"'<&]>\"'<&</>",
    );
    check(
        "<!DOCTYPE a [<!ENTITY e '&#60;b/>'><!ENTITY e 'later'>]><a>&e;</a>",
        &[],
        "<a><b></></>",
    );
    check("<!DOCTYPE a [<!ENTITY e '&#13;&#10;'>]><a k='&e;'>&e;</a>", &[], "<a k=[  ]>\r\n</>");
    check(
        "<!--1--><!DOCTYPE a [<!--it's ]>--><?p ]>?><!ENTITY e ']>'>]><a><!--&e;--><![CDATA[&e;]]>&e;</a>",
        &[],
        "<!--1--><a><!--&e;-->&e;]></>",
    );
}

#[test]
fn external_subsets_and_entities_load_relative_to_their_declaration() {
    check(
        "<!DOCTYPE a SYSTEM 'a.dtd'><a>M&u;ller</a>",
        &[("a.dtd", "<!ENTITY u '&#xFC;'>")],
        "<a>Müller</>",
    );
    check(
        "<!DOCTYPE a PUBLIC '-//X//EN' 'my dtd\\a.dtd' [<!ENTITY who 'inner'>]><a>&who;&part;</a>",
        &[
            (
                "my dtd/a.dtd",
                "<?xml encoding='UTF-8'?><!ENTITY who 'outer'><!ENTITY % more SYSTEM 'sub/more.ent'>%more;",
            ),
            ("my dtd/sub/more.ent", "<!ENTITY part SYSTEM 'part.xml'>"),
            (
                "my dtd/sub/part.xml",
                "\u{FEFF}<?xml version='1.0' encoding='UTF-8'?><p>&who;\r\n</p>",
            ),
        ],
        "<a>inner<p>inner\n</></>",
    );
}

#[test]
fn parameter_entities_and_conditional_sections_apply() {
    let dtd = "<!ENTITY % draft 'IGNORE'><!ENTITY % p 'x'><!ENTITY % name '%p;:a'>
        <!ENTITY % common 'k CDATA \"1\" l (y|z) \"z\"'>
        <![%draft;[ <!ENTITY state 'draft'> <![IGNORE[ <!junk ]]> ]]>
        <![ INCLUDE [ <!ENTITY state 'final %p;'> ]]>
        <!ELEMENT %name; (#PCDATA|b)*><!ATTLIST %name; %common; xmlns:x CDATA #FIXED 'u'>";
    let others = [("a.dtd", dtd)];
    check(
        "<!DOCTYPE x:a SYSTEM 'a.dtd'><x:a>&state;</x:a>",
        &others,
        "<Q{u}x:a k=[1] l=[z]>final x</>",
    );
    check(
        "<!DOCTYPE b SYSTEM 'a.dtd' [<!ENTITY % draft 'INCLUDE'>]><b>&state;</b>",
        &others,
        "<b>draft</>",
    );
    check(
        "<!DOCTYPE a [<!ENTITY % d '&#60;!ENTITY e \"x\">'><!ENTITY % i '&#37;d;'>%i;]><a>&e;</a>",
        &[],
        "<a>x</>",
    );
}

#[test]
fn defaults_and_types_apply() {
    check(
        "<!DOCTYPE a [<!ENTITY e 'x'><!ATTLIST a xmlns CDATA #FIXED 'u'><!ATTLIST b k CDATA '\"&e;>' k CDATA 'no' t NMTOKENS #IMPLIED>
         <!ENTITY m '<b/>'>]><a><b/><b k = ' 1>' t=' p  q '></b>&m;</a>",
        &[],
        "<Q{u}a><Q{u}b k=[\"x>]></><Q{u}b k=[ 1>] t=[p q]></><Q{u}b k=[\"x>]></></>",
    );
    let document = stored(
        "<!DOCTYPE a [<!ATTLIST a key ID #REQUIRED to IDREFS #IMPLIED>]><a key=' k ' to='k' id='n'><b xml:id=' j '/></a>",
    );
    let values = |list: &[u32]| {
        list.iter().map(|&pre| document.tree().string_value(pre)).collect::<Vec<_>>()
    };
    assert_eq!(
        (values(document.tree().ids()), values(document.tree().idrefs())),
        (vec!["k", "j"], vec!["k"])
    );
}

#[test]
fn an_absent_dtd_leaves_the_standard_characters() {
    for system in ["missing.dtd", "http://example.invalid/x.dtd", "C:\\dtd\\x.dtd", ""] {
        let doctype = format!("<!DOCTYPE a PUBLIC '-//X//EN' '{system}'>\n");
        check(
            &format!("{doctype}<a k='&eacute;'>&nbsp;&mdash;&LT;&agr;&OHgr;</a>"),
            &[],
            "<a k=[é]>\u{A0}—<αΩ</>",
        );
        check(
            &format!("{doctype}<a>&product;</a>"),
            &[],
            "!2:4: the entity &product; is not declared, and part of the DTD was not read",
        );
    }
    check(
        "<!DOCTYPE a [<!ENTITY % iso SYSTEM 'iso.ent'>%iso;<!ATTLIST a %gone; k CDATA 'v'><!ENTITY e 'x'>]><a>&e;&uuml;</a>",
        &[],
        "<a k=[v]>xü</>",
    );
}

#[test]
fn catalogs_map_identifiers_to_files() {
    let catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
        <group xml:base='dtd/'><public publicId='-//X//DTD A//EN' uri='p.dtd'/></group>
        <system systemId='urn:s' uri='dtd/s.dtd'/>
        <rewriteSystem systemIdStartString='http://example.invalid/' rewritePrefix='dtd/'/>
        <nextCatalog catalog='absent.xml'/><nextCatalog catalog='next.xml'/></catalog>";
    let others = [
        ("xqlens.toml", "catalogs = ['c/catalog.xml']"),
        ("c/catalog.xml", catalog),
        (
            "c/next.xml",
            "<catalog><systemSuffix systemIdSuffix='/n.dtd' uri='dtd/n.dtd'/><nextCatalog catalog='catalog.xml'/></catalog>",
        ),
        ("c/dtd/p.dtd", "<!ENTITY e 'public'>"),
        ("c/dtd/s.dtd", "<!ENTITY e 'system'>"),
        ("c/dtd/r.dtd", "<!ENTITY e 'rewritten'>"),
        ("c/dtd/n.dtd", "<!ENTITY e 'next'>"),
    ];
    for (id, expected) in [
        ("PUBLIC '-//X//DTD  A//EN' 'x.dtd'", "<a>public</>"),
        ("PUBLIC '-//X//DTD A//EN' 'urn:s'", "<a>system</>"),
        ("SYSTEM 'http://example.invalid/r.dtd'", "<a>rewritten</>"),
        ("SYSTEM 'far/n.dtd'", "<a>next</>"),
        ("SYSTEM 'unknown.dtd'", "!1:37: the entity &e; is not declared"),
    ] {
        check(&format!("<!DOCTYPE a {id}><a>&e;</a>"), &others, expected);
    }
    check(
        "<!DOCTYPE a SYSTEM 'a.dtd'><a/>",
        &others[..1],
        "!1:1: the catalog c/catalog.xml does not exist",
    );
}

#[test]
fn faults_name_their_place() {
    check("<!DOCTYPE a [\n<!ATTLIST a k>]><a/>", &[], "!2:14: the <!ATTLIST declaration");
    check(
        "<!DOCTYPE a [\n<!ENTITY e 'x>]><a/>",
        &[],
        "!2:12: this quotation in the DTD is never closed",
    );
    check(
        "<!DOCTYPE a [<!ENTITY e '<b>'>]>\n<a>&e;</b></a>",
        &[],
        "!2:4: the markup in the entity &e; is not balanced",
    );
    check(
        "<!DOCTYPE a [<!ENTITY e '<b></c>'>]>\n<a>&e;</a>",
        &[],
        "!2:4: in what the DTD supplies here, expected the end tag </b>",
    );
    check(
        "<!DOCTYPE a [<!ENTITY e SYSTEM 'e.xml'>]>\n<a>&e;</a>",
        &[],
        "!2:4: the entity &e; cannot be read: e.xml does not exist",
    );
    check(
        "<!DOCTYPE a [<!ENTITY e '&f;'><!ENTITY f '&e;'>]>\n<a>&e;</a>",
        &[],
        "!2:4: the entity &e; refers to itself",
    );
    check(
        "<!DOCTYPE a [<!ENTITY % p '&#37;p;'>\n%p;]><a/>",
        &[],
        "!2:1: the entity %p; refers to itself",
    );
}

#[test]
fn bombs_are_refused() {
    for (seed, sigil, use_it) in
        [("lol", '&', "]><a>&e9;</a>"), ("", '&', "]><a k='&e9;'/>"), ("lol", '%', "]><a/>")]
    {
        let kind = if sigil == '%' { "% " } else { "" };
        let level = |n: usize| {
            format!("<!ENTITY {kind}e{n} '{}'>", format!("{sigil}e{};", n - 1).repeat(10))
        };
        let levels: String = (1..10).map(level).collect();
        let project = Project::new(&[(
            "a.xml",
            &format!("<!DOCTYPE a [<!ENTITY {kind}e0 '{seed}'>{levels}{use_it}"),
        )]);
        project.write("xqlens.toml", "limits.entity-expansion = 100_000");
        assert!(project.show("a.xml").contains("add more than 100000 bytes; to allow more"));
    }
    let quadratic = format!(
        "<!DOCTYPE a [<!ENTITY e '{}'>]><a>{}</a>",
        "x".repeat(50_000),
        "&e;".repeat(50_000)
    );
    assert!(
        Project::new(&[("a.xml", &quadratic)])
            .show("a.xml")
            .contains("add more than 10000000 bytes")
    );
    let chain: String = (0..5000).map(|n| format!("<!ENTITY e{n} '&e{};'>", n + 1)).collect();
    check(
        &format!("<!DOCTYPE a [{chain}]>\n<a>&e0;</a>"),
        &[],
        "!2:4: entities are nested more than 64 deep",
    );
}

#[test]
fn identity_covers_everything_read() {
    let project = Project::new(&[("a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a/>"), ("a.dtd", "")]);
    let identity = || project.document("a.xml").unwrap().tree().identity();
    let first = identity();
    assert_eq!(first, identity());
    project.write("a.dtd", "<!ATTLIST a k CDATA 'v'>");
    assert_ne!(first, identity());
}

#[test]
fn damaged_documents_load_or_give_a_placed_error() {
    let whole = "<?xml version='1.0'?>\r\n<!DOCTYPE é [<!ENTITY % p 'k CDATA \"&#233;&e;\"'><!ENTITY e 'é&#13;'><!--é-->\
        <!ENTITY m '<b>&e;</b>'><![IGNORE[é]]><!ATTLIST b %p; i ID #IMPLIED>]><é xmlns:p='u' p:k='&e;'>&m;<![CDATA[é]]><?p é?><b/></é>";
    let whole: Vec<char> = whole.chars().collect();
    let files = Disk::new(Access::below(Vec::new()), Vec::new());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let mut text = whole.clone();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..=text.len());
            let from = random.usize(..whole.len());
            let removed = at..text.len().min(at + [0, 1, 5, 500][random.usize(..4)]);
            text.splice(removed, whole[from..].iter().copied().take(random.usize(..4)));
        }
        let text = String::from_iter(text);
        if let Err(error) = load_tree("/d.xml".as_ref(), text.as_bytes(), &files, &[]) {
            assert_starts(error.message(), "/d.xml:");
        }
    }
}
