//! The server on each kind of standard input and output. Editors built on Node.js give sockets.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use super::capped;
use crate::client::{framed, read_message};

/// Each way, more than any buffer holds.
const LONG: usize = 3 << 20;

fn start(input: impl Into<Stdio>, output: impl Into<Stdio>, errors: impl Into<Stdio>) -> Child {
    capped().arg("lsp").stdin(input).stdout(output).stderr(errors).spawn().unwrap()
}

fn initialize() -> Value {
    json!({ "id": 1, "method": "initialize", "params": { "capabilities": {} } })
}

fn converse(mut server: Child, mut input: impl Write, output: impl Read) {
    let mut output = BufReader::new(output);
    let mut send = |message: Value| {
        let id = message["id"].clone();
        input.write_all(framed(message).as_bytes()).unwrap();
        let mut replies = std::iter::from_fn(|| read_message(&mut output));
        (!id.is_null()).then(|| replies.find(|it| it["id"] == id && it["method"].is_null()))?
    };
    send(initialize()).unwrap();
    let (uri, text) = ("untitled:q", format!("'{}'", "a".repeat(LONG)));
    let opened = json!({ "uri": uri, "languageId": "xquery", "version": 1, "text": text });
    send(json!({ "method": "textDocument/didOpen", "params": { "textDocument": opened } }));
    let query = json!({ "textDocument": { "uri": uri } });
    let reply = send(json!({ "id": 2, "method": "xqlens/output", "params": query })).unwrap();
    assert_eq!(reply["result"]["text"].as_str().unwrap().trim_end().len(), LONG);
    send(json!({ "id": 3, "method": "shutdown" })).unwrap();
    send(json!({ "method": "exit" }));
    assert!(server.wait().unwrap().success());
}

fn socket() -> (UnixStream, OwnedFd) {
    UnixStream::pair().map(|(ours, theirs)| (ours, theirs.into())).unwrap()
}

#[test]
fn two_pipes() {
    let mut server = start(Stdio::piped(), Stdio::piped(), Stdio::inherit());
    let (input, output) = (server.stdin.take().unwrap(), server.stdout.take().unwrap());
    converse(server, input, output);
}

#[test]
fn two_sockets() {
    let ((input, stdin), (output, stdout)) = (socket(), socket());
    converse(start(stdin, stdout, Stdio::inherit()), input, output);
}

#[test]
fn one_socket_for_both_ways_and_for_errors_too() {
    for has_errors in [false, true] {
        let (ours, theirs) = socket();
        let copy = || Stdio::from(theirs.try_clone().unwrap());
        let server = start(copy(), copy(), if has_errors { copy() } else { Stdio::inherit() });
        drop(theirs);
        converse(server, &ours, &ours);
    }
}

#[test]
fn two_files() {
    let folder = tempfile::tempdir().unwrap();
    let (input, output) = (folder.path().join("in"), folder.path().join("out"));
    std::fs::write(&input, framed(initialize())).unwrap();
    let (stdin, stdout) = (File::open(input).unwrap(), File::create(&output).unwrap());
    start(stdin, stdout, Stdio::inherit()).wait().unwrap();
    let reply = read_message(&mut BufReader::new(File::open(output).unwrap())).unwrap();
    assert_eq!(reply["result"]["serverInfo"]["name"], "xqlens");
}
