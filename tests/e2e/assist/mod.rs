//! Help from the language, through the server: each fixture is a query with a `$0` cursor, then
//! any other files, each after a line `//- name`.

mod check;
mod completion;
mod diagnostics;
mod hover;
mod imports;
mod modules;
mod navigation;
mod other_engines;
mod structure;
mod typing;

use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::{Value, json};

use crate::client::{Client, uri};

/// Appended to a fixture that imports it.
const LIBRARY: &str = r#"
//- lib/text.xqm
(:~ Helpers for words. :)
module namespace t = "urn:text";
(:~ Between two words. :)
declare variable $t:gap as xs:string := " ";
(:~
 : Greets a <person>.
 : @param $name who is
 :   greeted
 : @return the greeting
 :)
declare function t:greet($name as xs:string) as xs:string { t:hello() || $t:gap || $name };
declare function t:greet($name, $times) { (1 to $times) ! t:greet($name) };
declare %private function t:hello() { "Hello" };"#;
const IMPORT: &str = r#"import module namespace x = "urn:text" at "lib/text.xqm"; "#;

fn importing(query: &str) -> String {
    format!("{IMPORT}{query}{LIBRARY}")
}

fn rich_client() -> Value {
    let offsets = json!({ "parameterInformation": { "labelOffsetSupport": true } });
    json!({ "capabilities": {
        "workspace": { "workspaceEdit": { "documentChanges": true } },
        "textDocument": {
            "completion": { "completionItem": { "snippetSupport": true } },
            "signatureHelp": { "signatureInformation": offsets },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
        },
    }})
}

struct Fixture {
    client: Client,
    folder: tempfile::TempDir,
    /// As the editor has them; the query is `q.xq`.
    files: BTreeMap<String, String>,
    cursor: usize,
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn string(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

impl Fixture {
    fn new(fixture: &str) -> Fixture {
        Fixture::with(fixture, rich_client())
    }

    fn with(fixture: &str, initialization: Value) -> Fixture {
        let mut sections = fixture.split("\n//- ");
        let marked = sections.next().unwrap();
        let query = marked.replace("$0", "");
        let mut files: Vec<_> = sections.map(|file| file.split_once('\n').unwrap()).collect();
        files.push(("q.xq", &query));
        let folder = crate::project(&files);
        Fixture {
            client: Client::start(folder.path(), &query, initialization),
            folder,
            files: files.iter().map(|(name, text)| (name.to_string(), text.to_string())).collect(),
            cursor: marked.find("$0").unwrap_or_default(),
        }
    }

    fn uri(&self, name: &str) -> String {
        uri(&self.folder.path().join(name))
    }

    fn name(&self, uri: &Value) -> String {
        string(uri).strip_prefix(&self.uri("")).unwrap().to_owned()
    }

    fn position(&self, text: &str, offset: usize) -> Value {
        let line = text[..offset].rsplit('\n').next().unwrap();
        let character = if self.client.utf8 { line.len() } else { line.encode_utf16().count() };
        json!({ "line": text[..offset].matches('\n').count(), "character": character })
    }

    fn bytes(&self, name: &str, range: &Value) -> Range<usize> {
        let text = &self.files[name];
        let offset = |position: &Value| {
            let lines =
                text.split_inclusive('\n').take(position["line"].as_u64().unwrap() as usize);
            let mut offsets = lines.map(str::len).sum()..=text.len();
            offsets.find(|&at| text.is_char_boundary(at) && self.position(text, at) == *position)
        };
        offset(&range["start"]).unwrap()..offset(&range["end"]).unwrap()
    }

    fn text(&self, range: &Value) -> &str {
        &self.files["q.xq"][self.bytes("q.xq", range)]
    }

    /// The whole reply to a request at the cursor.
    fn reply(&mut self, method: &str, mut params: Value) -> Value {
        let position = self.position(&self.files["q.xq"], self.cursor);
        params["range"] = json!({ "start": position, "end": position });
        params["positions"] = json!([position]);
        params["position"] = position;
        let request =
            self.client.begin(&format!("textDocument/{method}"), self.client.about(params));
        self.client.reply_to(request)
    }

    fn ask_with(&mut self, method: &str, params: Value) -> Value {
        let mut reply = self.reply(method, params);
        assert!(reply["error"].is_null(), "{method} in {:?}: {reply}", self.files["q.xq"]);
        reply["result"].take()
    }

    fn ask(&mut self, method: &str) -> Value {
        self.ask_with(method, json!({}))
    }

    /// `file: line`, with the range in «».
    fn show(&self, uri: &Value, range: &Value) -> String {
        let name = self.name(uri);
        let (text, Range { start, end }) = (&self.files[&name], self.bytes(&name, range));
        let before = text[..start].rsplit([' ', '\n']).next().unwrap();
        let line = range["start"]["line"].as_u64().unwrap() + 1;
        format!("{name}:{line} {before}«{}»", &text[start..end])
    }

    /// The files that a workspace edit changes, as they would be, in the form of a fixture.
    fn edited(&self, edit: &Value) -> String {
        let versioned = list(&edit["documentChanges"]).iter();
        let versioned = versioned.map(|it| (it["textDocument"]["uri"].clone(), &it["edits"]));
        let plain =
            edit["changes"].as_object().into_iter().flatten().map(|(uri, it)| (json!(uri), it));
        let mut files: Vec<_> = (versioned.chain(plain))
            .map(|(uri, edits)| {
                let name = self.name(&uri);
                let mut text = self.files[&name].clone();
                for edit in list(edits).iter().rev() {
                    text.replace_range(self.bytes(&name, &edit["range"]), string(&edit["newText"]));
                }
                if name == "q.xq" { text } else { format!("\n//- {name}\n{text}") }
            })
            .collect();
        files.sort_by_key(|text| (text.starts_with("\n//- "), text.clone()));
        files.concat()
    }

    /// Each as `severity code «text» message`, once the evaluation has ended.
    fn diagnostics(&mut self) -> Vec<String> {
        let (uri, mut latest) = (self.client.uri.clone(), Value::Null);
        loop {
            let message = self.client.expect(|it| it["params"]["uri"] == uri);
            match &message["params"]["state"] {
                Value::Null => latest = message["params"]["diagnostics"].clone(),
                state if state != "running" => break,
                _ => {}
            }
        }
        let show = |found: &Value| {
            let level = found["severity"].as_u64().unwrap() as usize;
            let severity = ["error", "warning", "note", "hint"][level - 1];
            let (code, text) = (string(&found["code"]), self.text(&found["range"]));
            format!("{severity} {code} «{text}» {}", string(&found["message"]))
        };
        list(&latest).iter().map(show).collect()
    }
}
