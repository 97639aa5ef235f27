//! Documents made of several files, XML 1.1, and files that are not quite one document.

use serde_json::json;

use super::{Workspace, run_in};
use crate::client::uri;
use crate::xqlens;

const BOOK: &str = "<book xmlns:xi='http://www.w3.org/2001/XInclude'><p>own</p>
<xi:include href='ch/1.xml'/></book>";

#[test]
fn includes_are_ignored_with_a_warning_until_they_are_switched_on() {
    let mut workspace = Workspace::new(&[("book.xml", BOOK), ("ch/1.xml", "<c><p/><p/></c>")]);
    workspace.check("count(doc('book.xml')//p)", "1");
    let (_, _, warning) = run_in(&workspace.folder, &[]);
    assert!(warning.contains("book.xml:2:1: this XInclude is not expanded"), "{warning}");
    assert_eq!(workspace.client.diagnostics()[0]["code"], "mf:xinclude");
    workspace.write("xqlens.toml", "xinclude = true");
    workspace.announce("xqlens.toml");
    workspace.check("count(doc('book.xml')//p)", "3");
    assert_eq!(run_in(&workspace.folder, &[]).2, "");
}

#[test]
fn an_included_node_is_in_its_own_file_and_follows_it() {
    let mut workspace = Workspace::new(&[
        ("xqlens.toml", "xinclude = true"),
        ("book.xml", BOOK),
        ("ch/1.xml", "<c>\n\n <p>harbour</p></c>"),
    ]);
    let chapter = uri(&workspace.folder.join("ch/1.xml"));
    workspace.check("doc('book.xml')//c/p/string()", "harbour");
    let steps = workspace.client.ask("xqlens/steps", json!({}))["steps"].take();
    let step = steps.as_array().unwrap().iter().find(|step| step["kind"] == "path").unwrap();
    let item =
        workspace.client.ask("xqlens/items", json!({ "step": step["id"] }))["items"][0].take();
    assert_eq!(item["location"]["uri"], chapter);
    assert_eq!(item["location"]["range"]["end"], json!({ "line": 2, "character": 19 }));

    let table = workspace.run("doc('book.xml')//p", &["--format=csv", "--source=file,line"]);
    let rows = table.unwrap();
    assert!(rows.contains("book.xml,1") && rows.contains("ch/1.xml,3"), "{rows}");
    let (_, hits, _) = xqlens(&workspace.folder, &["search", "harbour", "book.xml"]);
    assert!(hits.contains("ch/1.xml:3: "), "{hits}");

    workspace.write("ch/1.xml", "<c><p>lighthouse</p></c>");
    assert_eq!(workspace.output().unwrap(), "lighthouse");
    let unsaved =
        json!({ "uri": chapter, "languageId": "xml", "version": 1, "text": "<c><p>pier</p></c>" });
    workspace.client.notify("textDocument/didOpen", json!({ "textDocument": unsaved }));
    assert_eq!(workspace.output().unwrap(), "pier");
}

#[test]
fn a_broken_or_missing_include_is_named_until_it_is_mended() {
    let mut workspace = Workspace::new(&[("xqlens.toml", "xinclude = true"), ("book.xml", BOOK)]);
    let query = "count(doc('book.xml')//p)";
    workspace.check_error(query, &["book.xml:2:1: ", "1.xml does not exist"]);
    workspace.write("ch/1.xml", "<c>\n<p></c>");
    workspace.check_error(query, &["ch/1.xml:2:4: ", "(included from book.xml:2:1)"]);
    workspace.write("ch/1.xml", "<c>\n<p/></c>");
    workspace.check(query, "2");
}

#[test]
fn an_entity_has_its_own_base_uri() {
    let book = "<!DOCTYPE b [<!ENTITY c SYSTEM 'ch/c.xml'>]><b>&c;</b>";
    let mut workspace = Workspace::new(&[("b.xml", book), ("ch/c.xml", "<c><img/></c>")]);
    workspace.check("ends-with(base-uri(doc('b.xml')//img), '/ch/c.xml')", "true");
}

#[test]
fn control_characters_of_xml_1_1_are_written_as_references() {
    let mut workspace =
        Workspace::new(&[("a.xml", "<?xml version='1.1'?><a k='&#1;'>&#x1b;&#x85;</a>")]);
    workspace.check("doc('a.xml')", "<a k=\"&#x1;\">&#x1B;&#x85;</a>");
    let again =
        "parse-xml(serialize(., map { 'version': '1.1', 'omit-xml-declaration': false() }))";
    workspace.check(&format!("doc('a.xml') ! deep-equal(., {again})"), "true");
}

#[test]
fn the_query_in_the_message_reads_the_file() {
    let declaration = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n";
    let set = "<set><rec>é</rec></set>\n";
    let typed = "<!DOCTYPE set SYSTEM 'set.dtd' [<!ENTITY e 'é'>]>\n<set><rec>&e;</rec></set>\n";
    let latin = format!("\n<?xml version='1.0' encoding='ISO-8859-1'?>{set}");
    let several = "several documents, and the second starts here";
    let cases: [(Vec<u8>, &str, &str); 13] = [
        (format!("\r\n{declaration}{set}").into(), "a blank line stands before it", "é"),
        (format!(" {declaration}{typed}").into(), "white space stands", "é"),
        (format!("\u{FEFF}\u{FEFF}\u{FEFF}{declaration}{set}").into(), "byte-order mark", "é"),
        (format!("<!-- licence -->\n{declaration}{set}").into(), "a comment stands", "é"),
        (format!("HTTP/1.1 200 OK\r\n\r\n{declaration}{set}").into(), "other text", "é"),
        (format!("<br />\n<b>Warning</b>: x\n{declaration}{set}").into(), "other text", "é"),
        (latin.chars().map(|c| c as u8).collect(), "a blank line", "é"),
        (format!("{declaration}{set}").repeat(3).into(), several, "ééé"),
        (format!("\u{FEFF}{declaration}{typed}").repeat(2).into(), several, "éé"),
        (format!("{set}<?xml\nversion='1.0'?>{set}").into(), several, "éé"),
        (typed.repeat(2).into(), several, "éé"),
        (format!("{declaration}{set}{set}").into(), several, "éé"),
        (set.repeat(2).into(), several, "éé"),
    ];
    let mut workspace = Workspace::new(&[]);
    for (number, (content, cause, expected)) in cases.into_iter().enumerate() {
        workspace.write(&format!("R&D 5%/{number}.xml"), content);
        let error = workspace.run(&format!("doc('R&amp;D 5%/{number}.xml')"), &[]).unwrap_err();
        assert!(error.contains(cause), "{number}: {error}");
        let (_, query) = error.lines().next().unwrap().split_once(" with ").unwrap();
        workspace.check(&format!("string-join(({query})//rec)"), expected);
    }
}
