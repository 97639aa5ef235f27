//! `xqlens/insertPath`. `$0` marks the cursor, and `PLAYS` stands for the folder's collection.

use serde_json::json;

use super::{Editor, PROLOG, offset, plays, position, text};

const PLAYS: &str = "collection(\"plays\")";

/// The text after some clicks, which `;` parts.
fn clicked(editor: &mut Editor, marked: &str, clicks: &str) -> String {
    let marked = marked.replace("PLAYS", PLAYS);
    let (before, after) = marked.split_once("$0").unwrap();
    editor.client.set_text(&format!("{before}{after}"));
    let mut cursor = position(before, before.len());
    for click in clicks.split("; ") {
        let target = editor.target(&editor.source("plays"), click);
        cursor = editor.insert(&target, &cursor);
    }
    let mut text = editor.client.text.clone();
    text.insert_str(offset(&text, &cursor), "$0");
    text.replace(PLAYS, "PLAYS")
}

/// Each case has the text, the clicks, the new text, and how many items that gives.
#[track_caller]
fn check(cases: &[(&str, &str, &str, u64)]) {
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    for (before, clicks, after, total) in cases {
        let found = clicked(&mut editor, &format!("{PROLOG}{before}"), clicks);
        assert_eq!(found, format!("{PROLOG}{after}"), "{before}");
        assert_eq!(editor.total(), *total, "{after}");
    }
}

#[test]
fn a_path_continues_or_corrects_the_one_at_the_cursor() {
    check(&[
        ("PLAYS/play/*$0\n", "sp", "PLAYS/play/act/sp$0\n", 4),
        ("PLAYS/play/*\n$0", "act; sp; title", "PLAYS/play/title$0\n", 2),
        ("PLAYS//sp/speaker$0", "sp/l", "PLAYS//sp/l$0", 7),
        ("PLAYS//s$0p/spe", "@who", "PLAYS//sp/@who$0", 4),
        ("PLAYS//l$0", "sp/l", "PLAYS//l$0", 8),
        ("PLAYS//$0", "sp/l", "PLAYS//l$0", 8),
        ("PLAYS//sp$0/string()", "speaker", "PLAYS//sp/speaker/string()$0", 4),
        ("PLAYS//sp[lg]$0", "act/@n", "PLAYS//sp[lg]/../@n$0", 1),
        ("PLAYS//sp[lg]/l$0", "title", "PLAYS//sp[lg]/ancestor::play/title$0", 1),
        ("doc('plays/two.xml')//sp$0", "sp/l", "doc('plays/two.xml')//sp/l$0", 3),
        ("'é𝄞', PLAYS//sp$0", "lg", "'é𝄞', PLAYS//sp/lg$0", 2),
    ]);
}

#[test]
fn a_gap_is_filled_from_the_nearest_start() {
    check(&[
        ("$0", "title", "PLAYS/play/title$0", 2),
        ("reverse($0)", "title", "reverse(PLAYS/play/title$0)", 2),
        ("PLAYS//sp[$0]", "lg", "PLAYS//sp[lg$0]", 1),
        ("for $s in PLAYS//sp return$0", "sp/l", "for $s in PLAYS//sp return $s/l$0", 7),
        ("for $s in PLAYS//sp return $s/$0", "lg/l", "for $s in PLAYS//sp return $s/lg/l$0", 1),
        (
            "for $a in PLAYS//act, $s in $a/sp return $0",
            "act/stage",
            "for $a in PLAYS//act, $s in $a/sp return $a/stage$0",
            2,
        ),
        (
            "declare function local:f($x) { $x/$0 }; local:f(PLAYS)",
            "@who",
            "declare function local:f($x) { $x//sp/@who$0 }; local:f(PLAYS)",
            4,
        ),
        ("1 + 1$0", "title", "1 + 1,\nPLAYS/play/title$0", 3),
        ("doc('articles.xml')$0", "title", "doc('articles.xml'),\nPLAYS/play/title$0", 3),
    ]);
}

#[test]
fn a_value_becomes_a_test_where_it_belongs() {
    check(&[
        ("PLAYS/play/*$0", "@who=#ann", "PLAYS/play/act/sp[@who = \"#ann\"]$0", 2),
        ("PLAYS//sp$0", "@who; @who=#bo", "PLAYS//sp[@who = \"#bo\"]$0", 1),
        (
            "PLAYS//sp$0",
            "@who=#bo; @who=#ann; @who=#bo",
            "PLAYS//sp[@who = (\"#bo\", \"#ann\")]$0",
            3,
        ),
        ("PLAYS//sp$0", "@who=R&D \"x\"", "PLAYS//sp[@who = \"R&amp;D \"\"x\"\"\"]$0", 1),
        ("PLAYS//sp$0", "speaker=ANN", "PLAYS//sp[speaker/normalize-space() = \"ANN\"]$0", 2),
        ("PLAYS//sp$0", "sp/l=f", "PLAYS//sp[l = \"f\"]$0", 1),
        ("PLAYS//sp/l$0", "sp/l=f", "PLAYS//sp/l[. = \"f\"]$0", 1),
        ("PLAYS//sp/l$0", "@who=#ann", "PLAYS//sp[@who = \"#ann\"]/l$0", 3),
        ("PLAYS//l$0", "@who=#bo", "PLAYS//l[ancestor::sp/@who = \"#bo\"]$0", 2),
        ("PLAYS/play/act/sp$0", "title=Two", "PLAYS/play[title = \"Two\"]/act/sp$0", 1),
        ("PLAYS//sp[l and $0]", "@who=#bo", "PLAYS//sp[l and @who = \"#bo\"$0]", 1),
        ("PLAYS//sp[@who = $0]", "@who=#bo", "PLAYS//sp[@who = \"#bo\"$0]", 1),
        (
            "PLAYS//sp[speaker = 'x$0']",
            "speaker=ANN",
            "PLAYS//sp[speaker/normalize-space() = \"ANN\"$0]",
            2,
        ),
        (
            "for $s in PLAYS//sp where $0 return $s",
            "@who=#ann",
            "for $s in PLAYS//sp where $s/@who = \"#ann\"$0 return $s",
            2,
        ),
        (
            "for $s in PLAYS//sp return 1$0",
            "@who=#bo",
            "for $s in PLAYS//sp[@who = \"#bo\"]$0 return 1",
            1,
        ),
    ]);
}

#[test]
fn namespaces_are_declared_without_changing_other_names() {
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    let cases = [
        ("$0", "title", format!("{PROLOG}PLAYS/play/title$0")),
        (
            "<a>{$0}</a>/*",
            "title",
            "declare namespace play = \"urn:play\";\n<a>{PLAYS/play:play/play:title$0}</a>/*"
                .to_owned(),
        ),
        (
            "declare namespace x = 'urn:play';\r\nPLAYS//x:l$0\r\n",
            "@x:part",
            "declare namespace x = 'urn:play';\r\ndeclare namespace extra = \"urn:extra\";\r\n\
             PLAYS//x:l/@extra:part$0\r\n"
                .to_owned(),
        ),
    ];
    for (before, click, after) in cases {
        assert_eq!(clicked(&mut editor, before, click), after);
        assert!(editor.total() > 0, "{after}");
    }
}

#[test]
fn the_source_is_named_from_the_folder_of_the_query() {
    let folder = plays(&[("xqlens.toml", "[collections]\nplays = 'articles.xml'"), ("q/a.xq", "")]);
    let mut editor = Editor::new(folder.path());
    for (query, reference) in [("q/a.xq", "../plays"), ("b.xq", "./plays"), ("plays/c.xq", ".")] {
        editor.open(&editor.source(query)["uri"], "");
        let found = clicked(&mut editor, "$0", "title");
        assert_eq!(found, format!("{PROLOG}collection(\"{reference}\")/play/title$0"));
        assert_eq!(editor.total(), 2);
    }
}

#[test]
fn a_context_document_needs_no_call() {
    let folder = plays(&[("xqlens.toml", "context = 'plays/one.xml'")]);
    let mut editor = Editor::new(folder.path());
    assert_eq!(
        clicked(&mut editor, "$0", "sp; @who=#bo"),
        format!("{PROLOG}/play/act/sp[@who = \"#bo\"]$0")
    );
    assert_eq!(editor.total(), 1);
}

#[test]
fn a_module_without_a_gap_is_left_alone() {
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    editor.client.set_text("module namespace m = 'm';");
    let mut params = editor.target(&editor.source("plays/one.xml"), "title");
    params["position"] = position("", 0);
    let params = editor.client.about(params);
    assert!(editor.refusal("xqlens/insertPath", params).contains("put the cursor"));
}

/// Wherever the cursor is, the query still compiles, and keeps all that the user wrote but steps.
#[test]
fn any_click_anywhere_leaves_a_query_that_compiles() {
    let queries = [
        "for $s at $i in PLAYS//sp[@who != 'x'][2] (: c :) let $l := $s/l\n\
         where some $x in $l satisfies $x = ('a', 'b') group by $k := string($s/@who)\n\
         return <r n='{$k}'>t {count($l) div 2, map { 'k': $s/speaker }?k}</r>",
        "declare variable $d := PLAYS; declare function local:f($sp as element()) { -$sp/l[1] ! . };\n\
         if ($d/play => exists()) then ($d//(l | lg))[. contains text 'a'] else array { 1 }[$d/*/..]",
    ];
    let folder = plays(&[]);
    let mut editor = Editor::new(folder.path());
    let pause = json!({ "uri": editor.client.uri, "paused": true });
    editor.client.run(&json!({ "command": "xqlens.pause", "arguments": [pause] }));
    let clicks = ["title", "lg/l", "@who=#ann", "sp/l=f", "@x:part=I", "play"];
    let targets = clicks.map(|click| editor.target(&editor.source("plays"), click));
    for query in queries {
        let query = format!("{PROLOG}{}", query.replace("PLAYS", PLAYS));
        for at in PROLOG.len() - 3..=query.len() {
            editor.client.set_text(&query);
            editor.insert(&targets[at % targets.len()], &position(&query, at));
            let after = editor.client.text.clone();
            let plan = editor.client.ask("xqlens/explain", json!({}));
            assert!(plan["error"].is_null(), "at {at}: {after}\n{}", text(&plan["error"]));
            for kept in ["(: c :)", "[2]", "group by $k", "=> exists()", "contains text 'a'", "[1]"]
            {
                assert!(after.contains(kept) || !query.contains(kept), "at {at}: {after}");
            }
            editor.client.forget();
        }
    }
}
