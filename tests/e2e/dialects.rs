//! `dialect = "basex"`: on the command line, in the editor and in translations.

use serde_json::json;

use crate::client::Client;
use crate::{project, xqlens};

const SETTINGS: (&str, &str) = ("xqlens.toml", "dialect = 'basex'");

/// Each query with what BaseX 9.7.2 gives. That version has no `otherwise`, whose results follow
/// the draft of XQuery 4.0.
const CASES: [(&str, &str); 24] = [
    ("if (0) then 1, 2", "2"),
    ("if (1) then if (0) then 1 else 2", "2"),
    ("for $a in 1 to 4 return if ($a mod 2) then $a", "1 3"),
    ("5 ?: 1 + 2", "5"),
    ("0 or 0 ?: 2", "false"),
    ("<a/>/text() ?: 'none'", "none"),
    ("map { 1: 2 }?1?:3", "2"),
    ("() ?: for $x in 1 to 2 return $x", "1 2"),
    ("() ?: 0 ?? 1 !! 2", "2"),
    ("5 ?: 0 ?? 1 !! 2", "5"),
    ("1 ?? 0 ?? 1 !! 2 !! 3", "2"),
    ("0 ?? 1 !! 0 ?? 2 !! 3", "3"),
    ("<a/> | <b/> update { rename node . as 'c' }", "<c/> <c/>"),
    ("(<a/>, <b/>) transform with { rename node . as 'c' }", "<c/> <c/>"),
    ("<a/> update { rename node . as 'c' } update { insert node name() into . }", "<c>c</c>"),
    ("<a/> => head() update rename node . as 'c'", "<c/>"),
    ("(<a/>, <b/>) update { }, () update { }", "<a/> <b/>"),
    ("<a><b/><c/></a> update { b ! (delete node .), if (d) then delete node c }", "<a><c/></a>"),
    ("<a/> update { updating function($a) { rename node $a as 'c' }(.) }", "<c/>"),
    ("let $a := <a><b/></a> return ($a update { delete node b }, $a)", "<a/> <a><b/></a>"),
    ("5 otherwise 1 + 2", "5"),
    ("() otherwise () otherwise (3, 4)", "3 4"),
    ("1 otherwise error()", "1"),
    ("1 otherwise 2 = 1", "true"),
];

fn words(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

#[test]
fn the_operators_run_with_the_setting_only() {
    let (with, without) = (project(&[SETTINGS]), project(&[]));
    for (query, expected) in CASES {
        let (status, output, errors) = xqlens(with.path(), &["run", "-e", query]);
        assert_eq!((status, words(&output).as_str()), (0, expected), "{query}\n{errors}");
        let (status, _, errors) = xqlens(with.path(), &["steps", "-e", query]);
        assert_eq!(status, 0, "{query}\n{errors}");
        if !query.contains("transform with") {
            let (status, _, errors) = xqlens(without.path(), &["run", "-e", query]);
            let is_offered = errors.contains("XPST0003") && errors.contains("dialect = \"basex\"");
            assert!(status == 1 && is_offered, "{query}\n{errors}");
        }
    }
}

#[test]
fn a_translation_needs_no_setting() {
    let (with, without) = (project(&[SETTINGS]), project(&[]));
    for (query, expected) in CASES {
        let (status, text, errors) = xqlens(with.path(), &["translate", "-e", query]);
        if query.contains("b ! (delete") {
            assert!(status == 1 && errors.contains("use `for`"), "{errors}");
            continue;
        }
        let (_, output, errors) = xqlens(without.path(), &["run", "-e", &text]);
        assert_eq!(words(&output), expected, "{text}\n{errors}");
    }
}

#[test]
fn the_quick_fix_sets_the_dialect_for_the_query_and_its_imports() {
    let library = "module namespace m = 'urn:m'; declare function m:f() { () ?: 2 };";
    let folder = project(&[("m.xqm", library)]);
    let query = "import module namespace m = 'urn:m' at 'm.xqm';\n() otherwise m:f()";
    let mut client = Client::start(folder.path(), query, json!({}));
    let found = client.diagnostics();
    assert!(found.len() == 2 && found.iter().all(|it| it["code"] == "XPST0003"), "{found:?}");
    let context = json!({ "diagnostics": [], "only": ["quickfix"] });
    let at = json!({ "range": client.range_of("otherwise"), "context": context });
    let actions = client.ask("textDocument/codeAction", at);
    let setting = &actions[0]["edit"]["documentChanges"][1]["edits"][0]["newText"];
    assert_eq!(setting, "dialect = \"basex\"\n", "{actions}");

    let path = folder.path().join("xqlens.toml");
    std::fs::write(&path, setting.as_str().unwrap()).unwrap();
    client.expect(|message| message["params"]["diagnostics"] == json!([]));
    assert_eq!(client.result()["total"], 1);
    client.forget();
    std::fs::write(&path, "dialect = 'standard'").unwrap();
    client.expect(|message| message["params"]["diagnostics"][1]["code"] == "XPST0003");
}

#[test]
fn an_unknown_dialect_is_an_error() {
    let folder = project(&[("xqlens.toml", "dialect = 'exist'")]);
    let (status, _, errors) = xqlens(folder.path(), &["run", "-e", "1"]);
    assert!(status != 0 && errors.contains("must be \"standard\" or \"basex\""), "{errors}");
}
