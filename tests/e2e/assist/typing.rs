//! Every feature, while a query is being typed and while one runs for ever.

use serde_json::json;

use super::{Fixture, IMPORT, LIBRARY, list};

const TYPED: &str = "(:~ é😀 :)\r\ndeclare function local:f($a as xs:int*) { <x:p q='{$a}'>漢{ $a => sum() }</x:p> };\nfor $b at $i in doc(\"articles.xml\")//a[@b] let $c := x:greet#1\nreturn try { local:f($i, ``[`{$c}`]``) } catch * { $err:code }";

const METHODS: [&str; 13] = [
    "completion",
    "signatureHelp",
    "hover",
    "definition",
    "references",
    "documentHighlight",
    "prepareRename",
    "rename",
    "selectionRange",
    "codeAction",
    "documentSymbol",
    "foldingRange",
    "documentLink",
];

/// A panic would be answered with an internal error.
fn ask_everything(fixture: &mut Fixture) {
    let context = json!({ "includeDeclaration": true, "diagnostics": [], "triggerKind": 1, "isRetrigger": false });
    for method in METHODS.into_iter().chain(["semanticTokens/full"]) {
        let reply = fixture.reply(method, json!({ "context": context, "newName": "new" }));
        let is_refusal = method.ends_with("ename") && reply["error"]["code"] == -32803;
        let (before, after) = fixture.files["q.xq"].split_at(fixture.cursor);
        assert!(reply["error"].is_null() || is_refusal, "{method} at {before}$0{after}: {reply}");
    }
    fixture.client.forget();
}

#[test]
fn every_feature_answers_at_every_keystroke_and_position() {
    let whole = format!("{IMPORT}{TYPED}");
    let offsets = || (IMPORT.len()..=whole.len()).filter(|&offset| whole.is_char_boundary(offset));
    let mut fixture = Fixture::new(&format!("{whole}{LIBRARY}"));
    for offset in offsets() {
        fixture.cursor = offset;
        ask_everything(&mut fixture);
    }
    for (version, offset) in (2..).zip(offsets()) {
        let document = json!({ "uri": fixture.client.uri, "version": version });
        let change =
            json!({ "textDocument": document, "contentChanges": [{ "text": whole[..offset] }] });
        fixture.client.notify("textDocument/didChange", change);
        fixture.files.insert("q.xq".to_owned(), whole[..offset].to_owned());
        fixture.cursor = offset;
        ask_everything(&mut fixture);
    }
}

#[test]
fn every_feature_answers_while_the_query_runs() {
    let mut fixture = Fixture::new(
        "declare function local:f($n) { local:f($n) };\nlet $unused := 1\nreturn local:$0f(1)",
    );
    let result = fixture.client.begin("xqlens/result", fixture.client.about(json!({})));
    assert_eq!(fixture.client.diagnostics()[0]["code"], "mf:unused");
    ask_everything(&mut fixture);
    assert_eq!(list(&fixture.ask("completion")["items"])[0]["label"], "local:f");
    // Only a request that is still waiting can be cancelled.
    fixture.client.notify("$/cancelRequest", json!({ "id": result }));
    assert_eq!(fixture.client.reply_to(result)["error"]["code"], -32800);
}
