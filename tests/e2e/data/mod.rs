//! Help from the documents, through the server. `$0` marks the cursor.

mod completion;
mod empty_steps;
mod ids;
mod near_words;
mod plays;
mod rules;
mod xcext;

use serde_json::{Value, json};

use crate::client::Client;

/// Small enough to count by eye: 4 books, 5 authors, 3 notes, 1 map.
const SHOP: &str = r#"<shop>
  <shelf floor="1">
    <book id="b1" kind="novel" year="1999">
      <title>The Tide Mill</title><author>Silva</author><price>12</price>
    </book>
    <book id="b2" kind="novel" year="2005" signed="yes">
      <title>Tide and time</title><author>O'Neil</author><author>Silva</author><price>30</price>
      <note>Torn <em>cover</em></note>
    </book>
  </shelf>
  <shelf floor="2">
    <book id="b3" kind="R&amp;D &quot;x&quot;" year="2010">
      <title>The timetable of the tide</title><author>Okafor </author><price>8</price>
      <note>Élan</note><note>Spare</note>
    </book>
    <book id="b4" kind="atlas" year="2020">
      <title>Harbours</title><author>Silva</author><price>45</price>
    </book>
    <map/>
  </shelf>
</shop>"#;

const FEED: &str = r#"<feed xmlns="urn:example:news" xmlns:geo="urn:example:places">
  <entry xml:lang="en" geo:zone="n"><head>One</head><geo:point/></entry>
  <entry><head>Two</head></entry>
</feed>"#;

struct Desk {
    client: Client,
    folder: tempfile::TempDir,
    cursor: Value,
}

impl Desk {
    fn new(files: &[(&str, &str)]) -> Desk {
        let folder = crate::project(&[&[("shop.xml", SHOP), ("feed.xml", FEED)], files].concat());
        let client = Client::start(folder.path(), "()", json!({}));
        Desk { client, folder, cursor: Value::Null }
    }

    /// Replaces the text. `SHOP` and `FEED` stand for those documents.
    fn write(&mut self, marked: &str) {
        let marked = expand(marked);
        let (before, after) = marked.split_once("$0").unwrap_or((&marked, ""));
        self.client.replace(&self.client.text.clone(), &format!("{before}{after}"));
        self.cursor = self.client.range_of(before)["end"].take();
    }

    fn at_cursor(&mut self, method: &str) -> Value {
        self.client.ask(method, json!({ "position": self.cursor }))
    }

    /// The list without the items that come from the language.
    fn complete(&mut self, marked: &str) -> (Vec<Value>, bool) {
        self.write(marked);
        let list = self.at_cursor("textDocument/completion");
        let mut items = list["items"].as_array().cloned().unwrap_or_default();
        items.retain(|item| text(&item["sortText"]).starts_with('0'));
        items.sort_by_key(|item| text(&item["sortText"]).to_owned());
        (items, list["isIncomplete"] == true)
    }

    fn accept(&mut self, item: &Value) {
        let mut edits = item["additionalTextEdits"].as_array().cloned().unwrap_or_default();
        edits.push(item["textEdit"].clone());
        let document = json!({ "version": self.client.version });
        let change = json!({ "textDocument": document, "edits": edits });
        self.client.apply_edit(&json!({ "documentChanges": [change] }), None);
    }

    /// The diagnostics that come from the documents.
    fn findings(&mut self) -> Vec<Value> {
        let version = self.client.version;
        let mut found = Vec::new();
        // A slow evaluation publishes twice, and only the last list is whole.
        loop {
            let told = self.client.expect(|message| message["params"]["version"] == version);
            match told["params"]["diagnostics"].as_array() {
                Some(diagnostics) => found.clone_from(diagnostics),
                None if told["params"]["state"] == "done" => break,
                None => {}
            }
        }
        found.retain(|one| {
            ["mf:empty-step", "mf:near-value", "mf:near-word"].contains(&text(&one["code"]))
        });
        found
    }

    /// The code actions in a range that edit the text, and whose kind is this.
    fn actions(&mut self, range: &Value, kind: &str) -> Vec<Value> {
        let context = json!({ "diagnostics": [], "only": [kind] });
        let params = json!({ "range": range, "context": context });
        let actions = self.client.ask("textDocument/codeAction", params);
        actions.as_array().unwrap().iter().filter(|one| one["edit"].is_object()).cloned().collect()
    }

    fn results(&mut self) -> Vec<String> {
        let result = self.client.result();
        assert!(result["error"].is_null(), "{}\n{result}", self.client.text);
        result["items"].as_array().unwrap().iter().map(|item| text(item).to_owned()).collect()
    }
}

fn expand(text: &str) -> String {
    text.replace("SHOP", "doc(\"shop.xml\")").replace("FEED", "doc(\"feed.xml\")")
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// Such as `author 5, title 4`.
fn counts(items: &[Value]) -> String {
    let count = |item: &Value| text(&item["detail"]).split(' ').next().unwrap().to_owned();
    let entries = items.iter().map(|item| format!("{} {}", text(&item["label"]), count(item)));
    Vec::from_iter(entries).join(", ")
}
