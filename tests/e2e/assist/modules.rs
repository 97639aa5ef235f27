//! Library modules as the queries that import them see them.

use serde_json::{Value, json};

use super::{Fixture, importing, list};

impl Fixture {
    /// Opens a file, and changes it without saving.
    fn edit(&mut self, name: &str, old: &str, new: &str) {
        let (uri, saved) = (self.uri(name), self.files[name].clone());
        let document = json!({ "uri": uri, "languageId": "xquery", "version": 1, "text": saved });
        self.client.notify("textDocument/didOpen", json!({ "textDocument": document }));
        let text = saved.replace(old, new);
        let change = json!({ "textDocument": { "uri": uri, "version": 2 }, "contentChanges": [{ "text": text }] });
        self.client.notify("textDocument/didChange", change);
        self.files.insert(name.to_owned(), text);
    }

    fn close(&mut self, name: &str) {
        self.client
            .notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(name) } }));
    }

    /// Waits for the server to publish diagnostics of the query that pass a test.
    fn published(&mut self, is_awaited: impl Fn(&[Value]) -> bool) -> Value {
        let uri = self.client.uri.clone();
        let mut message = self.client.expect(|message| {
            let found = message["params"]["diagnostics"].as_array();
            message["params"]["uri"] == uri && found.is_some_and(|found| is_awaited(found))
        });
        self.client.forget();
        message["params"]["diagnostics"].take()
    }
}

#[test]
fn an_unsaved_edit_reaches_importers_until_it_is_closed() {
    let middle = "\n//- m.xqm\nmodule namespace m = 'urn:m'; import module namespace t = 'urn:text' at 'lib/text.xqm'; declare variable $m:v := t:greet('you');";
    let indirect =
        format!("import module namespace m = 'urn:m' at 'm.xqm'; $m:v{middle}{}", super::LIBRARY);
    for query in [importing("x:greet('you')"), indirect] {
        let mut fixture = Fixture::new(&query);
        assert_eq!(fixture.client.result()["items"], json!(["Hello you"]));
        fixture.edit("lib/text.xqm", "Hello", "Olá");
        assert_eq!(fixture.client.result()["items"], json!(["Olá you"]));
        fixture.close("lib/text.xqm");
        assert_eq!(fixture.client.result()["items"], json!(["Hello you"]));
    }
}

#[test]
fn an_unsaved_edit_changes_the_diagnostics_and_the_navigation_of_importers() {
    let mut fixture = Fixture::new(&importing("x:gr$0eet('you')"));
    fixture.published(<[Value]>::is_empty);
    fixture.edit(
        "lib/text.xqm",
        "(:~ Between two words. :)",
        "\n\ndeclare variable $t:b := conut(1);",
    );
    let found = fixture.published(|found| !found.is_empty());
    assert_eq!(
        found[0]["message"],
        "text.xqm:5:26: there is no function `conut`; did you mean `count`?"
    );
    assert_eq!(fixture.text(&found[0]["range"]), "\"lib/text.xqm\"");
    let origin = &found[0]["relatedInformation"][0]["location"];
    assert_eq!(fixture.show(&origin["uri"], &origin["range"]), "lib/text.xqm:5 «conut»");
    let declared = &fixture.ask("definition")[0];
    assert_eq!(fixture.show(&declared["uri"], &declared["range"]), "lib/text.xqm:13 «t:greet»");
    fixture.close("lib/text.xqm");
    fixture.published(<[Value]>::is_empty);
}

#[test]
fn an_open_file_outside_the_workspace_stays_unreadable() {
    let outside =
        crate::project(&[("m.xqm", "module namespace m = 'urn:m'; declare variable $m:v := 1;")]);
    let path = outside.path().join("m.xqm");
    let mut fixture =
        Fixture::new(&format!("import module namespace m = 'urn:m' at '{}'; $m:v", path.display()));
    let name = path.to_str().unwrap();
    fixture.files.insert(name.to_owned(), std::fs::read_to_string(&path).unwrap());
    fixture.edit(name, "1", "2");
    assert!(list(&fixture.client.result()["items"]).is_empty());
}

#[test]
fn an_absolute_location_resolves_against_the_module_roots() {
    let files = "\n//- app/lib/x.xqm\nmodule namespace x = 'urn:x'; declare function x:f() { 7 };\n//- xqlens.toml\nmodule-roots = ['app']";
    let mut fixture = Fixture::new(&format!(
        "import module namespace x = 'urn:x' at '/lib/x.xqm'; x:$0f(){files}"
    ));
    assert!(fixture.diagnostics().is_empty());
    assert_eq!(fixture.client.result()["items"], json!(["7"]));
    assert_eq!(fixture.ask("definition")[0]["uri"], fixture.uri("app/lib/x.xqm"));
}
