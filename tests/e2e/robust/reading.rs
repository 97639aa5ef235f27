//! The XML that people really have.

use serde_json::{Value, json};

use super::{Workspace, run_in};
use crate::xqlens;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(bytes).collect()
}

/// The first item of the last path step.
fn first_node(workspace: &mut Workspace) -> Value {
    let steps = workspace.client.ask("xqlens/steps", json!({}))["steps"].take();
    let step = steps.as_array().unwrap().iter().rfind(|step| step["kind"] == "path").unwrap();
    workspace.client.ask("xqlens/items", json!({ "step": step["id"] }))["items"][0].take()
}

#[test]
fn every_encoding_and_line_end_gives_the_same_text_and_positions() {
    let declared = |name: &str| format!("<?xml version='1.0' encoding='{name}'?>\n");
    let body = "<a>\n<b>Zoë</b><c>é\nü</c></a>";
    let latin = |name| (declared(name) + body).chars().map(|c| c as u8).collect::<Vec<u8>>();
    let clean = declared("UTF-8") + body;
    let mut workspace = Workspace::new(&[]);
    for (index, bytes) in [
        clean.clone().into_bytes(),
        format!("\u{FEFF}{clean}").into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        latin("ISO-8859-1"),
        latin("windows-1252"),
        utf16(&(declared("UTF-16") + body).replace('\n', "\r\n"), u16::to_le_bytes),
        utf16(&(declared("UTF-16") + body), u16::to_be_bytes),
    ]
    .into_iter()
    .enumerate()
    {
        workspace.write(&format!("{index}.xml"), bytes);
        workspace.check(&format!("doc('{index}.xml')/a/c"), "<c>é\nü</c>");
        let (start, end) =
            (json!({"line": 2, "character": 10}), json!({"line": 3, "character": 5}));
        let range = first_node(&mut workspace)["location"]["range"].take();
        assert_eq!(range, json!({ "start": start, "end": end }), "file {index}");
    }
    workspace.write("w.xml", b"<?xml version='1.0' encoding='windows-1252'?><a>\x80\x93</a>");
    workspace.write("j.xml", b"<?xml version='1.0' encoding='Shift_JIS'?><a>\x93\xFA\x96\x7B</a>");
    workspace.check("doc('w.xml') || doc('j.xml')", "€“日本");
}

#[test]
fn a_query_and_a_module_may_have_a_mark_and_any_line_end() {
    let mut workspace = Workspace::new(&[]);
    let module = "module namespace m = 'm';\r\ndeclare variable $m:v := 'é\r\nü';";
    workspace.write("m.xqm", utf16(module, u16::to_le_bytes));
    let query = "import module namespace m = 'm' at 'm.xqm';\r\n$m:v = 'é&#10;ü'";
    workspace.check(&format!("\u{FEFF}{query}"), "true");
    workspace.write("q.xq", utf16(query, u16::to_be_bytes));
    assert_eq!(run_in(&workspace.folder, &[]).1, "true\n");

    let wrong = "\u{FEFF}1,\r\n'😀', $x";
    assert!(workspace.run(wrong, &[]).unwrap_err().contains("q.xq:2:6"));
    workspace.serve(wrong).unwrap_err();
    let range = workspace.client.diagnostics()[0]["range"].take();
    assert_eq!(range["start"], json!({ "line": 1, "character": 6 }));
}

#[test]
fn dtds_supply_entities_defaults_and_ids() {
    let dtd = "<!ENTITY uuml '&#252;'> <!ENTITY % on 'INCLUDE'> <!ENTITY % more SYSTEM 'more.ent'>
        <![%on;[ %more; ]]> <![IGNORE[ <!ENTITY mark 'ignored'> ]]> <!ENTITY mark '<i>x</i>'>";
    let mut workspace = Workspace::new(&[
        ("a.dtd", dtd),
        ("more.ent", "<!ENTITY part SYSTEM 'part.ent'>"),
        ("part.ent", "<?xml encoding='UTF-8'?><p>y</p>"),
        ("name.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a>M&uuml;ller</a>"),
        ("parts.xml", "<!DOCTYPE a PUBLIC '-//A//EN' 'urn:a'><a>&mark;&part;</a>"),
        ("catalog.xml", "<catalog><public publicId='-//A//EN' uri='a.dtd'/></catalog>"),
        ("xqlens.toml", "catalogs = 'catalog.xml'"),
        (
            "defaults.xml",
            "<!DOCTYPE a [<!ATTLIST a k CDATA 'd' xmlns CDATA #FIXED 'u'>
            <!ATTLIST b key ID #IMPLIED>]><a><b key='x'>1</b><b key='y'>2</b></a>",
        ),
    ]);
    workspace.check("string(doc('name.xml'))", "Müller");
    workspace.check("doc('parts.xml')", "<a><i>x</i><p>y</p></a>");
    workspace.check("doc('defaults.xml') ! (Q{u}a/@k || id('y'))", "d2");
}

#[test]
fn a_document_loads_without_its_dtd() {
    let mut workspace = Workspace::new(&[
        ("gone.xml", "<!DOCTYPE a SYSTEM 'JATS.dtd'><a>&eacute;&mdash;&alpha;</a>"),
        ("url.xml", "<!DOCTYPE a PUBLIC '-//A//EN' 'http://dtd.invalid/a.dtd'><a>&copy;</a>"),
        ("own.xml", "<!DOCTYPE a SYSTEM 'JATS.dtd'>\n<a>&product;</a>"),
    ]);
    workspace.check("doc('gone.xml') || doc('url.xml')", "é—α©");
    workspace.check_error("doc('own.xml')", &["own.xml:2:4", "&product;", "catalog"]);
}

#[test]
fn a_string_parses_whatever_it_says_of_its_encoding() {
    let query = r#"parse-xml("&#xFEFF;<a>é</a>"),
        parse-xml("<?xml version='1.0' encoding='UTF-16'?><b>é</b>")"#;
    Workspace::new(&[]).check(query, "<a>é</a>\n<b>é</b>");
}

#[test]
fn odd_paths_work_in_doc_collections_ids_and_locations() {
    let mut workspace = Workspace::new(&[
        ("my déjà/50% #1.XML", "<r><p>one</p></r>"),
        ("my déjà/a%20b.xml", "<r><p>two</p></r>"),
    ]);
    workspace.check("string(doc('my déjà/50% #1.XML'))", "one");
    workspace.check("uri-collection('my déjà') ! string(doc(.))", "one\ntwo");
    workspace.check("'漢😀', collection('my déjà')//p", "漢😀\n<p>one</p>\n<p>two</p>");
    let location = first_node(&mut workspace)["location"]["uri"].take();
    assert!(location.as_str().unwrap().ends_with("/my%20d%C3%A9j%C3%A0/50%25%20%231.XML"));

    let click = workspace.lens("xqlens.toggle");
    workspace.client.run(&click);
    let picked = workspace.client.text.clone();
    assert!(picked.starts_with("'漢😀', collection('my déjà')//p[mf:select("), "{picked}");
    workspace.check(&picked, "漢😀\n<p>one</p>");
}

#[test]
fn a_damaged_file_is_named_with_line_and_cause() {
    let mut workspace = Workspace::new(&[("cut.xml", "<a>\n<b>text</b>\n<c")]);
    workspace.write("bytes.xml", b"<?xml version='1.0' encoding='UTF-8'?>\n<a>Zo\xEB</a>");
    workspace.check_error("doc('bytes.xml')", &["FODC0002", "bytes.xml:2:6", "UTF-8"]);
    workspace.check_error("doc('cut.xml')", &["FODC0002", "cut.xml:3:", "ends"]);
}

#[test]
fn one_broken_file_among_thousands_is_named_or_skipped() {
    let mut workspace = Workspace::new(&[("many/1000.xml", "<n>\n</m>")]);
    (1..=2000).filter(|&n| n != 1000).for_each(|n| {
        workspace.write(&format!("many/{n}.xml"), format!("<n>{n} tide</n>"));
    });
    let query = "count(collection('many'))";
    workspace.check_error(query, &["FODC0002", "many/1000.xml:2:1"]);

    workspace.write("xqlens.toml", "skip-broken-files = true");
    let warning = "skipped many/1000.xml:2:1: expected the end tag </n>";
    let (status, output, errors) = run_in(&workspace.folder, &[]);
    assert_eq!((status, output.as_str()), (Some(0), "1999\n"));
    assert!(errors.starts_with(&format!("warning: {warning}")), "{errors}");
    let (status, _, errors) = xqlens(&workspace.folder, &["search", "tide", "many/100*.xml"]);
    assert!(status == 0 && errors.contains(warning), "{errors}");

    workspace.announce("xqlens.toml");
    assert_eq!(workspace.serve(query).as_deref(), Ok("1999"));
    let found = workspace.client.diagnostics();
    assert_eq!((found.len(), &found[0]["code"]), (1, &json!("mf:skipped")));
    assert_eq!(found[0]["severity"], 2);
    assert!(found[0]["message"].as_str().unwrap().starts_with(warning));
    assert_eq!(workspace.client.text_at(&found[0]["range"]), "collection('many')");

    workspace.write("many/1000.xml", "<n/>");
    workspace.announce("many/1000.xml");
    assert_eq!(workspace.serve(query).as_deref(), Ok("2000"));
    assert_eq!(workspace.client.diagnostics(), [Value::Null; 0]);
}

#[test]
fn skipping_spares_no_single_document_and_names_a_hundred_files() {
    let mut workspace = Workspace::new(&[("xqlens.toml", "skip-broken-files = true")]);
    (0..103).for_each(|n| workspace.write(&format!("bad/{n}.xml"), "<"));
    workspace.check_error("doc('bad/0.xml')", &["bad/0.xml:1:"]);
    workspace.check("count((collection('b' || 'ad'), collection('bad')))", "0");
    let errors = run_in(&workspace.folder, &[]).2;
    assert_eq!(errors.matches("warning: skipped bad/").count(), 100);
    assert!(errors.contains("skipped 3 more files"), "{errors}");
}
