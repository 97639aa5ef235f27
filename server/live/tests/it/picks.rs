//! What a click writes into the query, and takes out again.

use xqlens_live::{Edit, Refusal, remove_id, set_picked, toggle};

use crate::editor::{Editor, find, label};

const DOC: &str = r#"declare variable $d := doc("articles.xml"); "#;

/// Picks `node` at a step and unpicks it. In `expected`, `«»` enclose what the pick adds.
#[track_caller]
pub fn check(expected: &str, at: &str, node: &str) {
    let expected = format!("{DOC}{expected}");
    let before: String = expected.split(['«', '»']).step_by(2).collect();
    let mut editor = Editor::new();
    let snapshot = editor.show(&before);
    let step = &find(&snapshot, at).id;
    let picked = Edit::apply(&before, &toggle(&snapshot, step, node).unwrap());
    assert_eq!(picked, expected.replace(['«', '»'], ""));
    // Another session, which knows the text alone.
    let restored = toggle(&Editor::new().show(&picked), step, node).unwrap();
    assert_eq!(Edit::apply(&picked, &restored), before);
}

#[test]
fn a_pick_follows_its_step() {
    check(r#"$d//article«[mf:select(., ("articles#a4"))]»/title"#, "path article", "articles#a4");
    check(
        r#"$d//article[@year > 2015]«[mf:select(., ("articles#a4"))]»"#,
        "predicate [@year > 2015]",
        "articles#a4",
    );
    check(r#"$d//article«[mf:select(., ("articles#a4"))]»[1]"#, "path article", "articles#a4");
    check(r#"$d//reference[1]«[mf:select(., ("articles#r6"))]»"#, "predicate [1]", "articles#r6");
    check(r#"$d//title/..«[mf:select(., ("articles#a4"))]»"#, "path ..", "articles#a4");
    check(
        r#"$d//reference/ancestor::*[2]«[mf:select(., ("articles#a4"))]»"#,
        "path ancestor::*[2]",
        "articles#a4",
    );
    check(r#"$d//article[title«[mf:select(., ("articles#t4"))]»]"#, "path title", "articles#t4");
    check(
        r#"collection("letters")«[mf:select(., ("letters/1871-03-02#/"))]»"#,
        r#"source collection("letters")"#,
        "letters/1871-03-02#/",
    );
    check(
        r#"(: é😀 :) for $a in $d//article«[mf:select(., ("articles#a4"))]»"#,
        "path article",
        "articles#a4",
    );
}

#[test]
fn brackets_are_added_only_where_needed_and_go_with_the_pick() {
    let (union, node) = ("path $d//title | $d//reference", "articles#t4");
    check(r#"«( »$d//title | $d//reference« )[mf:select(., ("articles#t4"))]»"#, union, node);
    check(r#"($d//title | $d//reference)«[mf:select(., ("articles#t4"))]»"#, union, node);
    check(r#"( «( »$d//title | $d//reference« )[mf:select(., ("articles#t4"))]» )"#, union, node);
    check(
        r#"count(«( »$d//title | $d//reference« )[mf:select(., ("articles#t4"))]»)"#,
        union,
        node,
    );
    check(
        r#"<r>{«( »$d//title | $d//reference« )[mf:select(., ("articles#t4"))]»}</r>"#,
        union,
        node,
    );
    check(
        r#"$d//article/(title | abstract)«[mf:select(., ("articles#t4"))]»"#,
        "path (title | abstract)",
        node,
    );
    check(
        r#"for $t in «( »$d//title => reverse()« )[mf:select(., ("articles#t4"))]» return 1"#,
        "call reverse()",
        node,
    );
    check(
        r#"let $t as node()* := reverse($d//title)«[mf:select(., ("articles#t4"))]» return 1"#,
        "let",
        node,
    );
    check(r#"for $t in $d//title return $t«[mf:select(., ("articles#t4"))]»"#, "return", node);
}

#[test]
fn a_pick_on_a_clause_is_written_right_after_it() {
    let check = |query: &str, at| {
        check(&query.replace("PICK", r#"where mf:select($t, ("articles#t4"))"#), at, "articles#t4")
    };
    check("for $t in $d//title where $t« PICK» return 1", "where");
    check("for $t in $d//title, $n in (1, 2)« PICK» return 1", "for");
    check("\n  for $t in $d//title«\n  PICK»\n  order by $t return 1", "for");
    check("\r\nfor $t in $d//title\r\ncount $c«\r\nPICK»\r\nreturn 1", "count");
    // In the source, it would number the items anew.
    check("for $t at $i in $d//title« PICK» return $i", "path title");
}

#[test]
fn a_picked_tuple_keeps_its_position_and_its_list() {
    let mut editor = Editor::new();
    for numbered in ["for $a at $i in $d//article", "for $a in $d//article count $i"] {
        let query = format!("{DOC}{numbered} where $i mod 2 = 0 return $i");
        let picked = editor.click(&query, "where", "articles#a6").unwrap();
        assert_eq!(editor.live(&picked).unwrap(), ["6"]);
        let entries = find(&editor.show(&picked), "where").entries(9, 9);
        assert_eq!(
            Vec::from_iter(entries.iter().map(|it| it.selected)),
            [false, false, true, false]
        );
    }
}

#[test]
fn no_box_is_offered_where_a_pick_would_not_keep_its_node() {
    let check = |query: &str, expected: &[&str]| {
        let snapshot = Editor::new().show(&format!("{DOC}{query}"));
        let offered = snapshot.steps.iter().skip(2).filter(|step| step.is_selectable());
        assert_eq!(Vec::from_iter(offered.map(|step| label(&snapshot, step))), expected, "{query}");
    };
    check("for $a in $d//article group by $k := $a/@year return 1", &["path article", "for"]);
    check(
        "for $a in $d//article where $a/@year > 1 and $a/author = 'Silva' order by $a/title return 1",
        &["path article", "for", "where", "order"],
    );
    check("count(($d//title, 1)[true()])", &["path title"]);
    check(
        "declare function local:f($n) { $n/@id, for $c in $n/* return local:f($c) }; count(local:f($d))",
        &["path @id", "call local:f($d)"],
    );
    check(
        "declare function local:f($n) { $n/* }; count(local:f(local:f($d)))",
        &["call local:f($d)", "call local:f(local:f($d))"],
    );
}

#[test]
fn many_picks_are_one_edit_and_wrap_over_lines() {
    let mut editor = Editor::new();
    let query = format!("{DOC}\n  $d//reference");
    let ids = Vec::from_iter((1..=15).map(|number| format!("articles#r{number}")));
    let mut set = |text: &str, ids: &[String], is_picked| {
        let snapshot = editor.show(text);
        let edits = set_picked(&snapshot, &find(&snapshot, "path reference").id, ids, is_picked);
        (edits.as_ref().unwrap().len(), Edit::apply(text, &edits.unwrap()))
    };
    let (edits, picked) = set(&query, &ids, true);
    assert_eq!((edits, picked.lines().count()), (1, 4), "{picked}");
    assert!(picked.lines().all(|line| line.len() <= 100) && picked.contains(",\n    \"articles#r"));
    assert_eq!(set(&picked, &ids[..3], true).0, 0);
    let (_, fewer) = set(&picked, &[&ids[..2], &ids[3..14]].concat(), false);
    assert_eq!(fewer, format!(r#"{query}[mf:select(., ("articles#r3", "articles#r15"))]"#));
    assert_eq!(set(&picked, &ids, false).1, query);
}

#[test]
fn a_pick_on_a_match_is_a_judgment() {
    let at = r#"match title ftcontains "XML""#;
    check(r#"$d//article[title ftcontains "XML"« judgeRel ("articles#t4")»]"#, at, "articles#t4");
    check(
        r#"$d//article[title ftcontains "XML"« judgeRel ("articles#t4")»  (: c :) and @year]"#,
        at,
        "articles#t4",
    );
    check(
        r#"$d//article[title ftcontains "XML" judgeRel ("t2"«, "articles#t4"»)]"#,
        at,
        "articles#t4",
    );
    check(
        r#"$d//article[title ftcontains "XML" judgeRel («"articles#t4"») feedback]"#,
        at,
        "articles#t4",
    );
}

#[test]
fn a_second_pick_extends_the_list() {
    let picked = r#"$d//article[mf:select(., ("a2"«, "articles#a4"»))]"#;
    check(picked, "path article", "articles#a4");
    check(picked, r#"selection [mf:select(., ("a2"))]"#, "articles#a4");
}

#[test]
fn unpicking_takes_out_one_id_however_it_is_written() {
    let mut editor = Editor::new();
    let mut without = |list: &str, node| {
        let text = editor
            .click(&format!("{DOC}$d//article[mf:select(., {list})]"), "path article", node)
            .unwrap();
        text[DOC.len()..].to_owned()
    };
    assert_eq!(
        without(r#"("a2", "a4", "a8")"#, "articles#a2"),
        r#"$d//article[mf:select(., ("a4", "a8"))]"#
    );
    assert_eq!(
        without(r#"("a2", 'a4', "a8")"#, "articles#a4"),
        r#"$d//article[mf:select(., ("a2", "a8"))]"#
    );
    assert_eq!(
        without(r#"("a2" (: x, y :), "a4")"#, "articles#a4"),
        r#"$d//article[mf:select(., ("a2" (: x, y :) ))]"#
    );
    assert_eq!(without(r#""a2""#, "articles#a2"), "$d//article");
    assert_eq!(
        without(r#""a2""#, "articles#a4"),
        r#"$d//article[mf:select(., ("a2", "articles#a4"))]"#
    );
}

#[test]
fn an_outdated_click_does_what_was_meant_or_nothing() {
    let mut editor = Editor::new();
    let old = editor.show(&format!("{DOC}$d//article[@year > 2015]"));
    let step = &find(&old, "predicate [@year > 2015]").id;
    let mut click = |text: &str, node| {
        let text = format!("{DOC}{text}");
        toggle(&editor.show(&text), step, node)
            .map(|edits| Edit::apply(&text, &edits)[DOC.len()..].to_owned())
    };
    let moved = click("1,\n $d//article[ @year > 2015 ]/title", "articles#a4");
    assert_eq!(
        moved.unwrap(),
        "1,\n $d//article[ @year > 2015 ][mf:select(., (\"articles#a4\"))]/title"
    );
    assert_eq!(click("$d//article[@year > 2018]", "articles#a8"), Err(Refusal::UnknownStep));
    assert_eq!(
        click("$d//article[@year > 2015], $d//article[@year > 2015]", "articles#a4"),
        Err(Refusal::UnknownStep)
    );
    assert_eq!(click("$d//article[@year > 2015]", "articles#a1"), Err(Refusal::UnknownNode));
    assert_eq!(click("$d//article[@year > 2015]", "\"), error(), (\""), Err(Refusal::UnknownNode));
    assert_eq!(click("$d//article[@year > 2015", "articles#a4"), Err(Refusal::Unfinished));
}

#[test]
fn a_stale_id_warns_and_can_be_removed_or_replaced() {
    let mut editor = Editor::new();
    editor.write("d.xml", "<r><p>one fish</p><p>two fish</p><p>red fish</p></r>");
    let id = editor.live(r#"mf:id(doc("d.xml")//p[2])"#).unwrap().remove(0);
    let query = editor.click(r#"doc("d.xml")//p"#, "path p", &id).unwrap();
    assert!(editor.show(&query).warnings.is_empty());

    editor.write(
        "d.xml",
        "<r>\n  <p>new fish</p>\n  <p>one fish</p>\n  <p>two fish</p>\n  <p>red fish</p>\n</r>",
    );
    assert_eq!(editor.live(&query).unwrap(), ["<p>two fish</p>"]);

    editor.write("d.xml", "<r><p>one fish</p><p>two fishes</p><p>red fish</p></r>");
    let snapshot = editor.show(&query);
    assert_eq!(snapshot.result_count(), 0);
    let [warning] = &snapshot.warnings[..] else { panic!("{:?}", snapshot.warnings) };
    assert_eq!(query[warning.span.range()], format!("\"{id}\""));
    assert_eq!(
        editor.live(&query.replace(&id, &warning.replacements[0])).unwrap(),
        ["<p>two fishes</p>"]
    );
    assert_eq!(
        Edit::apply(&query, &remove_id(&snapshot, warning.span).unwrap()),
        r#"doc("d.xml")//p"#
    );
}

#[test]
fn a_bare_id_in_several_documents_warns() {
    let mut editor = Editor::new();
    editor.write("two/a.xml", r#"<p xml:id="x">a</p>"#);
    editor.write("two/b.xml", r#"<p xml:id="x">b</p>"#);
    let mut select = |id: &str| {
        let snapshot = editor.show(&format!(
            r#"let $ids := "{id}" return collection("two")/p[mf:select(., $ids)]/string()"#
        ));
        (snapshot.result_page(0, 9).unwrap().join(" "), snapshot.warnings.len())
    };
    assert_eq!(select("x"), ("a b".to_owned(), 1));
    assert_eq!(select("two/b#x"), ("b".to_owned(), 0));
}
