//! Steps in functions and library modules, tables and errors, over LSP and on the command line.

use serde_json::{Value, json};

use crate::client::{Client, uri};
use crate::{project, xqlens};

const MODULE: &str = "module namespace m = 'm';
declare function m:titles($articles) {
  $articles/title
};
declare function m:share($n) { 6 idiv $n };";

fn importing(body: &str) -> String {
    format!("import module namespace m = 'm' at 'm.xqm';\n{body}")
}

fn by(author: &str) -> String {
    importing(&format!("count(m:titles(doc('articles.xml')//article[author = '{author}']))"))
}

/// Opens another file, which the client's requests are then about.
fn open(client: &mut Client, uri: String, text: &str) {
    let document = json!({ "uri": uri, "languageId": "xquery", "version": 1, "text": text });
    client.notify("textDocument/didOpen", json!({ "textDocument": document }));
    (client.uri, client.text, client.version) = (uri, text.to_owned(), 1);
}

/// For the file that was opened last, once its evaluation has found something.
fn first_diagnostic(client: &mut Client) -> Value {
    let (uri, version) = (client.uri.clone(), client.version);
    let mut published = client.expect(|message| {
        let params = &message["params"];
        params["uri"] == uri && params["version"] == version && params["diagnostics"][0].is_object()
    });
    published["params"]["diagnostics"][0].take()
}

fn step(client: &mut Client, text: &str) -> Value {
    let steps = client.ask("xqlens/steps", json!({}))["steps"].take();
    let is_it = |step: &&Value| step["text"].as_str().unwrap().starts_with(text);
    steps.as_array().unwrap().iter().find(is_it).unwrap_or_else(|| panic!("{steps:#}")).clone()
}

#[test]
fn a_module_shows_the_steps_for_the_query_last_used() {
    let folder = project(&[("m.xqm", MODULE), ("brandt.xq", &by("Brandt"))]);
    let mut client = Client::start(folder.path(), &by("Silva"), json!({}));
    open(&mut client, uri(&folder.path().join("m.xqm")), MODULE);
    let titles = step(&mut client, "title");
    assert_eq!((&titles["count"], &titles["function"]), (&json!(4), &json!("m:titles#1")));
    assert_eq!(client.result()["items"], json!(["4"]));
    let mut choose = client.lenses().remove(0);
    assert_eq!(choose["title"], "Steps for q.xq · Choose another query");

    client.run(&choose);
    let question = client.expect(|message| message["method"] == "window/showMessageRequest");
    assert_eq!(
        question["params"]["actions"],
        json!([{ "title": "brandt.xq" }, { "title": "q.xq" }])
    );
    choose["arguments"][0]["caller"] = uri(&folder.path().join("brandt.xq")).into();
    client.run(&choose);
    assert_eq!(step(&mut client, "title")["count"], 2);

    client.replace("/title", "/titel");
    assert_eq!(client.result()["items"], json!(["0"]));
    let warning = first_diagnostic(&mut client);
    assert_eq!(
        (client.text_at(&warning["range"]), &warning["code"]),
        ("titel", &json!("mf:empty-step"))
    );
}

#[test]
fn a_module_finds_a_caller_in_the_workspace_or_says_that_there_is_none() {
    for (files, title) in [
        (&[("sub/a.xq", by("Silva").replace("m.xqm", "../m.xqm"))][..], "Steps for a.xq"),
        (&[], "No query imports this module"),
    ] {
        let folder = project(&Vec::from_iter(files.iter().map(|(name, text)| (*name, &**text))));
        let mut client = Client::start(folder.path(), "1", json!({}));
        open(&mut client, uri(&folder.path().join("m.xqm")), MODULE);
        let lens = client.lenses().remove(0);
        assert!(lens["title"].as_str().unwrap().starts_with(title), "{lens}");
    }
}

#[test]
fn a_function_pages_through_its_calls() {
    let query = "declare function local:f($n) {\n(1 to $n)[. > 1]\n};\n(3, 5) ! local:f(.)";
    let folder = project(&[]);
    let mut client = Client::start(folder.path(), query, json!({}));
    let mut counts = Vec::new();
    for title in ["each ›", "›", "call 2 of 2"] {
        counts.push(step(&mut client, "[. > 1]")["count"].take());
        let lens = client.lenses().into_iter().find(|lens| lens["title"] == title).unwrap();
        client.run(&lens);
    }
    counts.push(step(&mut client, "[. > 1]")["count"].take());
    assert_eq!(counts, [6, 2, 4, 6]);
}

#[test]
fn a_table_has_the_tuples_of_a_clause_or_the_items_of_the_result() {
    let query = "for $a at $i in doc('articles.xml')//article where $i > 6 return map { 'n': $i }";
    let folder = project(&[]);
    let mut client = Client::start(folder.path(), query, json!({}));
    let id = step(&mut client, "where")["id"].take();
    let table = client
        .ask("xqlens/table", json!({ "step": id, "limit": 1, "sort": "$i", "descending": true }));
    assert_eq!((&table["total"], &table["columns"]), (&json!(2), &json!(["$a", "$i"])));
    let row = &table["rows"][0];
    let eight = json!({ "text": "8", "number": 8.0 });
    assert_eq!((&row[0]["id"], &row[1]), (&json!("articles#a8"), &eight));
    assert_eq!(row[0]["location"]["uri"], uri(&folder.path().join("articles.xml")));
    let result = client.ask("xqlens/table", json!({ "offset": 1 }));
    let expected = json!({
        "total": 2, "columns": ["n"], "numeric": [true],
        "rows": [[eight]], "rowSources": [{ "index": 1 }],
    });
    assert_eq!(result, expected);
}

#[test]
fn an_error_in_a_module_shows_its_calls_in_both_files() {
    let folder = project(&[("m.xqm", MODULE)]);
    let query = importing("for $n in (2, 0) return m:share($n)");
    let mut client = Client::start(folder.path(), &query, json!({}));
    let error = client.diagnostics().remove(0);
    assert_eq!(client.text_at(&error["range"]), "m:share($n)");
    let related = &error["relatedInformation"];
    assert_eq!(related[0]["message"], "failed in m:share#1 with $n = 0");
    assert_eq!(related[0]["location"]["uri"], uri(&folder.path().join("m.xqm")));
    assert_eq!(related[1]["message"], "called with $n = 0");
    open(&mut client, uri(&folder.path().join("m.xqm")), MODULE);
    let error = first_diagnostic(&mut client);
    assert_eq!(client.text_at(&error["range"]), "6 idiv $n");

    let (status, _, errors) = xqlens(folder.path(), &["run", "-e", &query]);
    assert!(status == 1 && errors.contains("failed in m:share#1 with $n = 0"), "{errors}");
    assert!(errors.contains("called with $n = 0") && errors.contains("query:2:25"), "{errors}");
}

#[test]
fn steps_prints_tables_and_takes_a_caller() {
    let folder = project(&[
        ("m.xqm", MODULE),
        ("q.xq", &by("Brandt")),
        ("other.xq", "1"),
        ("broken.xq", "import modul"),
    ]);
    let steps = |arguments: &[&str]| xqlens(folder.path(), &[&["steps"], arguments].concat());
    let (_, output, _) = steps(&["-e", "for $a in (1, 22) let $b := 'x ' return 0"]);
    assert!(
        output.contains("⇒ 2 tuples\n         $a  $b\n         1   \"x \"\n         22  \"x \"\n"),
        "{output}"
    );
    let (status, output, _) = steps(&["--caller", "q.xq", "m.xqm"]);
    assert!(
        status == 0 && output.contains("⇒ 1 call") && output.contains("title  ⇒ 2 title"),
        "{output}"
    );
    let (status, _, errors) = steps(&["--caller", "other.xq", "m.xqm"]);
    assert!(status == 1 && errors.contains("other.xq does not import m.xqm"), "{errors}");
    let (_, _, errors) = steps(&["--caller", "broken.xq", "m.xqm"]);
    assert!(errors.contains("XPST0003") && errors.contains("broken.xq:1:"), "{errors}");
    assert!(steps(&["m.xqm"]).2.contains("--caller"));
}

/// An editor narrows a list by what was typed since it asked, but closes one that is empty.
#[test]
fn completion_answers_for_its_own_text_while_the_user_types_on() {
    let folder = project(&[]);
    let mut client = Client::start(folder.path(), "doc('articles.xml')//article/a", json!({}));
    client.result();
    let position = client.range_of("article/a")["end"].take();
    let request =
        client.begin("textDocument/completion", client.about(json!({ "position": position })));
    client.replace("article/a", "article/au");
    client.replace("article/au", "article/aut");
    let items = client.reply_to(request)["result"]["items"].take();
    assert!(items.as_array().unwrap().iter().any(|item| item["label"] == "author"), "{items}");
}
