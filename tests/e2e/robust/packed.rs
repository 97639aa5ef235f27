//! Compressed files, archives and HTML, on the command line and in the server, under a memory cap.

#[expect(dead_code, reason = "the store's tests use the rest")]
#[path = "../../../server/store/tests/it/pack.rs"]
mod pack;

use pack::{Member, deflated, gzip, stored, zip, zip64};
use serde_json::json;

use super::Workspace;
use crate::client::uri;
use crate::xqlens;

fn with_archives() -> Workspace {
    let workspace = Workspace::new(&[]);
    let first = [
        deflated("word/document.xml", "<d>\n<p id='x'>harbour</p><p>tide</p></d>"),
        deflated("data.json", r#"{"n": 7}"#),
        stored("ch 1.xhtml", "<d><p>quay</p></d>"),
    ];
    workspace.write("a.docx", zip(&first));
    workspace.write("b.docx", zip64(&[deflated("word/document.xml", "<d><p>mole</p></d>")]));
    workspace.write("set.xml.gz", [gzip("<set><rec/>"), gzip("<rec/></set>")].concat());
    workspace
}

#[test]
fn a_query_reads_what_is_packed() {
    let mut workspace = with_archives();
    let jar = format!("jar:{}!/ch%201.xhtml", uri(&workspace.folder.join("a.docx")));
    for (query, expected) in [
        ("count(doc('set.xml.gz')//rec)", "2"),
        ("string-join(collection('a.docx')//p, ' ')", "quay harbour tide"),
        ("string-join(collection('*.docx/word/*.xml')//p, ' ')", "harbour tide mole"),
        ("count(collection('*.docx'))", "3"),
        ("count(uri-collection('*.docx'))", "2"),
        (&format!("string(doc('{jar}'))"), "quay"),
        ("doc('jar:file:a.docx!/ch 1.xhtml') is doc('a.docx/ch 1.xhtml')", "true"),
        ("json-doc('a.docx/data.json')?n", "7"),
        ("unparsed-text('set.xml.gz')", "<set><rec/><rec/></set>"),
        ("doc-available('a.docx') or doc-available('a.docx/none.xml')", "false"),
        ("mf:id(collection('a.docx')//p[@id])", "a.docx/word/document#x"),
        ("string(mf:node('a.docx/word/document#x'))", "harbour"),
    ] {
        workspace.check(query, expected);
    }
    workspace.check_error("doc('a.docx')", &["doc(\"a.docx/word/document.xml\")", "data.json"]);
    let (_, found, _) = xqlens(&workspace.folder, &["search", "harbour", "a.docx"]);
    assert!(found.contains("a.docx/word/document"), "{found}");
    let (_, described, _) = xqlens(&workspace.folder, &["describe", "a.docx"]);
    assert!(described.contains("2 files"), "{described}");
}

#[test]
fn an_editor_gets_the_text_of_a_member_and_follows_its_archive() {
    let mut workspace = with_archives();
    workspace.serve("doc('a.docx/word/document.xml')//p[1]").unwrap();
    let items = workspace.client.ask("xqlens/items", json!({}));
    let location = &items["items"][0]["location"];
    let member = uri(&workspace.folder.join("a.docx/word/document.xml"));
    assert_eq!(location["uri"], member.replacen("file", "xqlens-packed", 1));
    assert_eq!(location["range"]["start"], json!({ "line": 1, "character": 0 }));

    let mut params = json!({ "textDocument": { "uri": location["uri"] } });
    let reply = workspace.client.request("xqlens/unpacked", params.clone());
    assert_eq!(reply["text"], "<d>\n<p id='x'>harbour</p><p>tide</p></d>");
    params["unless"] = reply["version"].clone();
    assert!(workspace.client.request("xqlens/unpacked", params.clone())["text"].is_null());

    workspace.write("a.docx", zip(&[stored("word/document.xml", "<p>new</p>")]));
    workspace.announce("a.docx");
    assert_eq!(workspace.output().unwrap(), "<p>new</p>");
    assert_eq!(workspace.client.request("xqlens/unpacked", params)["text"], "<p>new</p>");

    workspace.write("../secret.gz", gzip("<secret/>"));
    let outside = uri(&workspace.folder.with_file_name("secret.gz"));
    let id =
        workspace.client.begin("xqlens/unpacked", json!({ "textDocument": { "uri": outside } }));
    let refusal = workspace.client.reply_to(id)["error"]["message"].to_string();
    assert!(refusal.contains("lies outside the folders"), "{refusal}");
}

#[test]
fn bombs_are_refused() {
    let mut workspace = Workspace::new(&[]);
    let elements = format!("<a>{}</a>", "<b/>".repeat(250_000));
    let member = deflated("m.xml", &elements);
    let copies = |member: &Member, count: usize| {
        let copy = |number| Member { name: format!("{number}.xml").into(), ..member.clone() };
        zip64(&Vec::from_iter((0..count).map(copy)))
    };
    for (name, bomb, cause) in [
        ("a.gz", gzip(&elements).repeat(10_000), "`unpacked-ratio`"),
        ("a.bz2", pack::bzip2(&elements).repeat(10_000), "`unpacked-ratio`"),
        ("a.zst", pack::zstd_with_window(b"<a>", 40, 1_000_000), "`unpacked-ratio`"),
        ("lying.zip", zip(&[Member { length: 10, ..member.clone() }]), "its length is not"),
        ("wide.zip", copies(&member, 5000), "unpacks to more than"),
        ("overlap.zip", copies(&Member { start: Some(0), ..member.clone() }, 20), "overlaps"),
        ("many.zip", copies(&stored("", "<a/>"), 200_001), "`archive-members`"),
        ("nested.zip", zip(&[stored("in.xml", copies(&member, 20))]), "inside an archive"),
    ] {
        workspace.write(name, bomb);
        workspace.check_error(&format!("count(collection('{name}')//b)"), &["FODC0002", cause]);
    }
    workspace.write("window.xz", pack::xz_with_window(b"<a>1</a>", 40));
    workspace.check("string(doc('window.xz'))", "1");
    workspace.write("xqlens.toml", "[limits]\nunpacked-ratio = 1_000_000");
    workspace.check_error("unparsed-text('a.zst')", &["ulimit -v"]);
    workspace.write("dense.gz", gzip(&elements).repeat(30));
    workspace.check_error("doc('dense.gz')", &["tags and attributes", "ulimit -v"]);
}

#[test]
fn html_is_in_its_namespace_and_a_step_without_it_gets_a_hint() {
    let page = "<!doctype html>\n<html><body><p>one<br>two</body></html>";
    let mut workspace = Workspace::new(&[("page.html", page)]);
    workspace.check("count(doc('page.html')//*:p)", "1");
    workspace.check("count(doc('page.html')//p)", "0");
    let hints = json!(workspace.client.diagnostics()).to_string();
    assert!(hints.contains("http://www.w3.org/1999/xhtml"), "{hints}");
}
