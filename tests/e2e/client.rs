//! A small LSP client that keeps one query's text, as an editor does.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use serde_json::{Value, json};

/// Only there so that a hang fails the test instead of the run.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Client {
    pub server: Child,
    pub input: Option<ChildStdin>,
    messages: Receiver<Value>,
    unread: VecDeque<Value>,
    requests: u64,
    pub utf8: bool,
    pub uri: String,
    pub text: String,
    pub version: i64,
}

pub fn uri(path: &Path) -> String {
    format!("file://{}", path.display())
}

impl Client {
    /// `extra` adds to the parameters of `initialize`.
    pub fn start(folder: &Path, text: &str, extra: Value) -> Client {
        Client::start_as(Command::new(crate::binary()), folder, text, extra)
    }

    /// `command` starts the binary.
    pub fn start_as(mut command: Command, folder: &Path, text: &str, extra: Value) -> Client {
        let mut server = command
            .args(["lsp", "--stdio"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, messages) = channel();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        std::thread::spawn(move || {
            std::iter::from_fn(|| read_message(&mut output)).try_for_each(|m| sender.send(m))
        });
        let (input, uri) = (server.stdin.take(), uri(&folder.join("q.xq")));
        let mut client = Client {
            server,
            input,
            messages,
            unread: VecDeque::new(),
            requests: 0,
            utf8: false,
            uri,
            text: text.into(),
            version: 1,
        };

        let refreshing = json!({ "refreshSupport": true });
        let workspace =
            json!({ "applyEdit": true, "codeLens": refreshing, "inlayHint": refreshing });
        let capabilities =
            json!({ "workspace": workspace, "window": { "workDoneProgress": true } });
        let mut params = json!({ "rootUri": self::uri(folder), "capabilities": capabilities });
        extra
            .as_object()
            .into_iter()
            .flatten()
            .for_each(|(key, value)| params[key] = value.clone());
        client.utf8 =
            client.request("initialize", params)["capabilities"]["positionEncoding"] == "utf-8";
        client.notify("initialized", json!({}));
        let document =
            json!({ "uri": client.uri, "languageId": "xquery", "version": 1, "text": text });
        client.notify("textDocument/didOpen", json!({ "textDocument": document }));
        client
    }

    pub fn send(&mut self, message: Value) {
        self.input.as_mut().unwrap().write_all(framed(message).as_bytes()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "method": method, "params": params }));
    }

    pub fn begin(&mut self, method: &str, params: Value) -> u64 {
        self.requests += 1;
        self.send(json!({ "id": self.requests, "method": method, "params": params }));
        self.requests
    }

    pub fn reply_to(&mut self, id: u64) -> Value {
        self.expect(|message| message["id"] == id && message["method"].is_null())
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.begin(method, params);
        let mut reply = self.reply_to(id);
        assert!(reply["error"].is_null(), "{method}: {reply}");
        reply["result"].take()
    }

    /// Adds the query's URI to the parameters.
    pub fn about(&self, mut params: Value) -> Value {
        params["textDocument"] = json!({ "uri": self.uri });
        params
    }

    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        self.request(method, self.about(params))
    }

    /// Takes the first message that `wanted` accepts, answering the server's requests meanwhile.
    pub fn expect(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(index) = self.unread.iter().position(&wanted) {
                return self.unread.remove(index).unwrap();
            }
            let message = self
                .messages
                .recv_timeout(PATIENCE)
                .unwrap_or_else(|_| panic!("only got {:#?}", self.unread));
            // An edit with a label is for other files than the query.
            if message["method"] == "workspace/applyEdit" && message["params"]["label"].is_string()
            {
                self.send(json!({ "id": message["id"], "result": { "applied": true } }));
            } else if message["method"] == "workspace/applyEdit" {
                self.apply_edit(&message["params"]["edit"], Some(&message["id"]));
            } else if message["method"].is_string() && !message["id"].is_null() {
                self.send(json!({ "id": message["id"], "result": null }));
            }
            self.unread.push_back(message);
        }
    }

    /// Waits for the server to end by itself, without closing its input.
    pub fn exit_status(&mut self) -> Option<i32> {
        let end =
            std::iter::repeat_with(|| self.messages.recv_timeout(PATIENCE)).find(Result::is_err);
        assert_eq!(end, Some(Err(RecvTimeoutError::Disconnected)));
        self.server.wait().unwrap().code()
    }

    pub fn forget(&mut self) {
        self.unread.clear();
    }

    pub fn apply_edit(&mut self, edit: &Value, request: Option<&Value>) {
        let change = &edit["documentChanges"][0];
        let applied = change["textDocument"]["version"] == self.version;
        // As editors do, the reply comes before the notice of the change.
        request.inspect(|id| self.send(json!({ "id": id, "result": { "applied": applied } })));
        let edits = change["edits"].as_array().unwrap().iter().rev().filter(|_| applied);
        self.change(
            edits.map(|edit| json!({ "range": edit["range"], "text": edit["newText"] })).collect(),
        );
    }

    fn change(&mut self, changes: Vec<Value>) {
        for change in &changes {
            self.text.replace_range(self.bytes(&change["range"]), change["text"].as_str().unwrap());
        }
        self.announce(changes);
    }

    pub fn set_text(&mut self, text: &str) {
        self.text = text.to_owned();
        self.announce(vec![json!({ "text": text })]);
    }

    fn announce(&mut self, changes: Vec<Value>) {
        if !changes.is_empty() {
            self.version += 1;
            let document = json!({ "uri": self.uri, "version": self.version });
            self.notify(
                "textDocument/didChange",
                json!({ "textDocument": document, "contentChanges": changes }),
            );
        }
    }

    pub fn replace(&mut self, old: &str, new: &str) {
        self.change(vec![json!({ "range": self.range_of(old), "text": new })]);
    }

    fn position(&self, offset: usize) -> Value {
        let before = &self.text[..offset];
        let line = before.rsplit('\n').next().unwrap();
        let character = if self.utf8 { line.len() } else { line.encode_utf16().count() };
        json!({ "line": before.matches('\n').count(), "character": character })
    }

    pub fn range_of(&self, part: &str) -> Value {
        let start = self.text.find(part).unwrap();
        json!({ "start": self.position(start), "end": self.position(start + part.len()) })
    }

    fn bytes(&self, range: &Value) -> std::ops::Range<usize> {
        let mut offsets =
            (0..=self.text.len()).filter(|&offset| self.text.is_char_boundary(offset));
        let start =
            offsets.clone().find(|&offset| self.position(offset) == range["start"]).unwrap();
        start..offsets.find(|&offset| self.position(offset) == range["end"]).unwrap()
    }

    pub fn text_at(&self, range: &Value) -> &str {
        &self.text[self.bytes(range)]
    }

    /// The commands of the lenses.
    pub fn lenses(&mut self) -> Vec<Value> {
        let lenses = self.ask("textDocument/codeLens", json!({}));
        lenses.as_array().unwrap().iter().map(|lens| lens["command"].clone()).collect()
    }

    pub fn run(&mut self, command: &Value) {
        self.request("workspace/executeCommand", command.clone());
    }

    pub fn result(&mut self) -> Value {
        self.ask("xqlens/result", json!({ "offset": 0, "limit": 100 }))
    }

    /// The next diagnostics for the current version.
    pub fn diagnostics(&mut self) -> Vec<Value> {
        let version = self.version;
        let published = self.expect(|m| {
            m["method"] == "textDocument/publishDiagnostics" && m["params"]["version"] == version
        });
        published["params"]["diagnostics"].as_array().unwrap().clone()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

pub fn framed(mut message: Value) -> String {
    message["jsonrpc"] = json!("2.0");
    let body = message.to_string();
    format!("Content-Length: {}\r\n\r\n{body}", body.len())
}

pub fn read_message(output: &mut BufReader<impl Read>) -> Option<Value> {
    let headers: Vec<String> =
        output.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let length = headers.iter().find_map(|header| header.strip_prefix("Content-Length: "))?;
    let mut body = vec![0; length.parse().ok()?];
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
