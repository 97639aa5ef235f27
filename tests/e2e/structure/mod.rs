//! From documents to a query: `describe`, and the requests of docs/structure.md.

mod describe;
mod insert;
mod nodes;
mod real;
mod starters;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::client::{Client, uri};

/// Small enough to count by eye: 3 `sp`, 5 `l` (one of them in an `lg`), 2 `stage`.
const ONE: &str = r##"<play xmlns="urn:play" xmlns:x="urn:extra" year="1601">
  <title>One</title>
  <act n="1">
    <stage type="entrance">Enter Ann.</stage>
    <sp who="#ann" xml:id="s1"><speaker>ANN </speaker><l>a</l><l x:part="I">b</l></sp>
    <sp who="#bo"><speaker>BO</speaker><l>c</l><lg><l>d</l></lg></sp>
  </act>
  <act n="2">
    <sp who="#ann"><speaker>ANN</speaker><l>é𝄞</l><stage type="exit">Exit.</stage></sp>
  </act>
</play>"##;

/// 1 `sp`, 3 `l`.
const TWO: &str = r##"<play xmlns="urn:play" year="1599"><title>Two</title><act n="1">
<sp who='R&amp;D "x"'><speaker>BO</speaker><l>e</l><l>f</l><l>g</l></sp></act></play>"##;

const PROLOG: &str = "declare default element namespace \"urn:play\";\n";

fn plays(more: &[(&str, &str)]) -> tempfile::TempDir {
    crate::project(&[&[("plays/one.xml", ONE), ("plays/two.xml", TWO)], more].concat())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("no list: {value}"))
}

/// The position of an offset, in UTF-16.
fn position(text: &str, offset: usize) -> Value {
    let before = &text[..offset];
    let line = before.rsplit('\n').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

fn offset(text: &str, wanted: &Value) -> usize {
    (0..=text.len()).find(|&at| text.is_char_boundary(at) && position(text, at) == *wanted).unwrap()
}

#[track_caller]
fn titled<'c>(reply: &'c Value, title: &str) -> &'c Value {
    let found = list(&reply["choices"]).iter().rfind(|choice| choice["title"] == title);
    found.unwrap_or_else(|| panic!("no {title} in {reply:#}"))
}

/// An editor with a workspace and one open query.
struct Editor {
    client: Client,
    folder: PathBuf,
}

impl Editor {
    fn new(folder: &Path) -> Editor {
        Editor { client: Client::start(folder, "", json!({})), folder: folder.to_owned() }
    }

    fn source(&self, name: &str) -> Value {
        json!({ "uri": uri(&self.folder.join(name)) })
    }

    fn structure(&mut self, source: &Value) -> Value {
        self.client.request("xqlens/structure", json!({ "source": source }))
    }

    /// The target of the first path whose text ends so. A value may follow a `=`.
    fn target(&mut self, source: &Value, click: &str) -> Value {
        let (ending, value) = click.split_once('=').map_or((click, None), |(a, b)| (a, Some(b)));
        let structure = self.structure(source);
        let is_it = |path: &&Value| text(&path["path"]).ends_with(&format!("/{ending}"));
        let path = list(&structure["paths"]).iter().find(is_it).expect(click);
        json!({ "source": source, "path": path["id"], "value": value })
    }

    /// Applies the edits, and gives the new cursor.
    fn insert(&mut self, target: &Value, cursor: &Value) -> Value {
        let mut params = target.clone();
        params["position"] = cursor.clone();
        let mut reply = self.client.ask("xqlens/insertPath", params);
        assert_eq!(reply["version"], self.client.version);
        let change =
            json!({ "textDocument": { "version": reply["version"] }, "edits": reply["edits"] });
        self.client.apply_edit(&json!({ "documentChanges": [change] }), None);
        reply["cursor"].take()
    }

    fn refusal(&mut self, method: &str, params: Value) -> String {
        let id = self.client.begin(method, params);
        let reply = self.client.reply_to(id);
        assert_eq!(reply["error"]["code"], -32803, "{reply}");
        text(&reply["error"]["message"]).to_owned()
    }

    /// The parameters for the place in a file just after the first `before`.
    fn after(&self, name: &str, before: &str) -> Value {
        let content = std::fs::read_to_string(self.folder.join(name)).unwrap();
        let position = position(&content, content.find(before).unwrap() + before.len());
        json!({ "textDocument": self.source(name), "position": position })
    }

    /// Makes a query at this URI the open one.
    fn open(&mut self, location: &Value, query: &str) {
        let client = &mut self.client;
        if client.uri == text(location) {
            return client.set_text(query);
        }
        client.notify("textDocument/didClose", client.about(json!({})));
        (client.uri, client.text) = (text(location).to_owned(), query.to_owned());
        let document = json!({ "uri": location, "languageId": "xquery", "version": client.version, "text": query });
        client.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    #[track_caller]
    fn total(&mut self) -> u64 {
        let result = self.client.ask("xqlens/result", json!({ "limit": 0 }));
        assert!(result["error"].is_null(), "{}\n{result}", self.client.text);
        self.client.forget();
        result["total"].as_u64().unwrap()
    }

    /// The names of the result's columns, and then its rows.
    fn table(&mut self) -> Vec<Vec<String>> {
        let table = self.client.ask("xqlens/table", json!({ "limit": 100_000 }));
        assert!(table["error"].is_null(), "{}\n{table}", self.client.text);
        let row =
            |row: &Value| list(row).iter().map(|cell| text(&cell["text"]).to_owned()).collect();
        let head = list(&table["columns"]).iter().map(|name| text(name).to_owned()).collect();
        [head].into_iter().chain(list(&table["rows"]).iter().map(row)).collect()
    }

    fn run(&mut self, reply: &Value, title: &str) -> Vec<Vec<String>> {
        self.open(&reply["uri"], text(&titled(reply, title)["text"]));
        self.table()
    }

    /// Runs a choice where the server says that it belongs, and compares its count.
    #[track_caller]
    fn check(&mut self, reply: &Value, choice: &Value) {
        let query = text(&choice["text"]);
        let found = if choice["kind"] == "report" {
            let summed = query.replacen("for $", "sum((for $", 1) + ")?count)";
            self.open(&reply["uri"], &summed);
            let result = self.client.result();
            text(&result["items"][0]).parse().unwrap_or_else(|_| panic!("{query}\n{result}"))
        } else {
            self.open(&reply["uri"], query);
            self.total()
        };
        assert_eq!(json!(found), choice["count"], "{query}");
    }

    #[track_caller]
    fn check_all(&mut self, reply: &Value) {
        assert!(!list(&reply["choices"]).is_empty());
        for choice in list(&reply["choices"]) {
            self.check(reply, choice);
        }
    }
}
