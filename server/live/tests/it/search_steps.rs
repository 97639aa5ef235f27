//! NEXI and XFIRM in the editor: their steps, what an edit recomputes, and picks.

use xqlens_live::Paging;

use crate::editor::{Editor, counts, find, ran};
use crate::{incremental, picks};

const NEXI: &str = r#"nexi(doc("articles.xml")//article[about(title, XML) and @year > 2012]
/abstract[about(., storm tide)], 0.1)"#;
const ARTICLES: &str = "predicate [about(title, XML) and @year > 2012]";
const XFIRM: &str =
    r#"mf:xfirm(doc("articles.xml"), "//article(tide) //ec:[title(XML) OR author(Silva)]")"#;

/// Each candidate's ID, with `*` if it is picked, and the words marked in it.
fn listed(editor: &mut Editor, query: &str, step: &str) -> Vec<String> {
    let paging = Paging { limit: 9, width: 200, candidates: true, ..Paging::default() };
    let (_, entries) = find(&editor.show(query), step).page(&paging);
    assert!(entries.is_sorted_by(|a, b| a.score >= b.score && b.score.is_some()));
    let line = |entry: &xqlens_live::Entry| {
        let marked: Vec<_> = entry.matches.iter().map(|at| &entry.preview[at.clone()]).collect();
        format!(
            "{}{} {}",
            entry.id.as_ref().unwrap(),
            if entry.selected { "*" } else { "" },
            marked.join(" ")
        )
    };
    entries.iter().map(line).collect()
}

#[test]
fn each_step_and_each_about_is_listed() {
    // Four titles hold the word, all after 2012. Each of their abstracts but a6's has a storm or a tide.
    let expected = [
        r#"source doc("articles.xml") = 1"#,
        "path article = 8",
        "path title = 8",
        "match about(title, XML) = 4",
        "path @year = 8",
        "predicate @year > 2012 = 7",
        &format!("{ARTICLES} = 4"),
        "path abstract = 4",
        "match about(., storm tide) = 3",
        "predicate [about(., storm tide)] = 3",
        "predicate 0.01 = 3",
        "result = 3",
    ];
    assert_eq!(counts(&Editor::new().show(&NEXI.replace("0.1", "0.01"))), expected);
}

#[test]
fn a_threshold_or_an_about_recomputes_only_what_depends_on_it() {
    incremental::check(NEXI, ("0.1", "0.9"), &["predicate 0.9", "result"]);
    incremental::check(NEXI, ("0.1", "0"), &["predicate 0", "result"]);
    let changed =
        ["match about(., storm)", "predicate [about(., storm)]", "predicate 0.1", "result"];
    incremental::check(NEXI, ("storm tide", "storm"), &changed);
    // The same titles at the same degrees.
    incremental::check(NEXI, ("XML", "+xml"), &["match about(title, +xml)"]);
    let variable = format!("declare variable $least := 0.1; {}", NEXI.replace("0.1", "$least"));
    incremental::check(&variable, ("0.1", "0"), &["$least", "predicate $least", "result"]);
}

#[test]
fn a_pick_on_an_about_goes_on_its_path_and_keeps_the_ranking() {
    let pick = r#"[mf:select(., ("articles#t4"))]"#;
    for (path, step) in [
        (format!("title«{pick}»"), "match about(title, XML)"),
        (format!("title«{pick}»"), "path title"),
        (format!("«( »title | author« ){pick}»"), "match about(title | author, XML)"),
    ] {
        picks::check(&format!("nexi($d//article[about({path}, XML)], 0.1)"), step, "articles#t4");
    }
    picks::check(
        &format!("nexi($d//title[about(.«{pick}», XML)], 0.1)"),
        "match about(., XML)",
        "articles#t4",
    );
    picks::check(
        &format!("nexi($d//title[about(., XML)]«{pick}», 0)"),
        "predicate [about(., XML)]",
        "articles#t4",
    );
    picks::check(
        &format!("nexi($d//title[about(., XML)], 0.1)«{pick}»"),
        "predicate 0.1",
        "articles#t4",
    );

    let (mut editor, query) =
        (Editor::new(), r#"nexi(doc("articles.xml")//title[about(., lighthouse map)], 0.1)"#);
    let picked = editor.click(query, "match about(., lighthouse map)", "articles#t4").unwrap();
    assert!(ran(&editor.show(&picked)).iter().all(|step| !step.starts_with("match")));
    for step in [format!("match about(.{pick}, lighthouse map)"), format!("selection {pick}")] {
        assert_eq!(listed(&mut editor, &picked, &step)[0].split(' ').next(), Some("articles#t4*"));
        assert_eq!(listed(&mut editor, &picked, &step).len(), 2);
    }
    assert_eq!(
        listed(&mut editor, query, "predicate 0.1"),
        ["articles#t4 lighthouse", "articles#t8 map"]
    );
    assert_eq!(editor.live(&picked).unwrap().len(), 1);
}

#[test]
fn each_part_of_an_xfirm_query_is_a_step() {
    // Four articles have a tide. Two of them have both such a title and Silva.
    let expected = [
        r#"source doc("articles.xml") = 1"#,
        "match article(tide) = 4",
        "match title(XML) = 4",
        "match author(Silva) = 4",
        "predicate title(XML) OR author(Silva) = 8",
        "path //article(tide) //ec:[title(XML) OR author(Silva)] = 4",
        &format!("match {XFIRM} = 4"),
        "result = 4",
    ];
    assert_eq!(counts(&Editor::new().show(XFIRM)), expected);
}

#[test]
fn the_parts_before_a_syntax_error_stay_visible() {
    let snapshot = Editor::new().show(&XFIRM.replace("author(Silva)", "author("));
    assert_eq!(counts(&snapshot)[1..], ["match article(tide) = 4", "match title(XML) = 4"]);
    assert_eq!(snapshot.errors().len(), 1);
}

#[test]
fn one_part_recomputes_only_what_depends_on_it() {
    for query in [XFIRM, &XFIRM.replace("]\")", "]\", map { 'or': function($a, $b) { $a } })")] {
        let call = format!("match {}", query.replace("tide", "storm"));
        let path = "path //article(storm) //ec:[title(XML) OR author(Silva)]";
        let function = if query.contains("function") { &["function#2"][..] } else { &[] };
        let ran = [&["match article(storm)", path], function, &[&call, "result"]].concat();
        incremental::check(query, ("tide", "storm"), &ran);
        incremental::check(query, ("XML", "xml"), &[&["match title(xml)"], function].concat());
        incremental::check(query, (" OR ", "  OU "), function);
    }
}

#[test]
fn a_pick_goes_after_an_xfirm_call() {
    for call in ["mf:xfirm($d, 'title(wreck map)')", "mf:xfirm($d, 'ma' || 'p')"] {
        let marked = format!(r#"{call}«[mf:select(., ("articles#t8"))]»"#);
        picks::check(&marked, &format!("match {call}"), "articles#t8");
    }
    let call = "mf:xfirm(doc('articles.xml'), 'title(maps -herring)')";
    assert_eq!(listed(&mut Editor::new(), call, &format!("match {call}")), ["articles#t8 map"]);
}

#[test]
fn a_change_to_one_file_updates_the_statistics_and_reads_no_other() {
    let query = "for $p score $s in (nexi(collection('letters')//*:p[about(., storm rail)], 0.01),
                 mf:xfirm(collection('letters'), 'p(storm rail)')) return $s";
    let mut editor = Editor::new();
    let mut seen = vec![editor.live(query)];
    for content in [Some("<x>storm</x>"), Some("<x>a rail</x>"), None] {
        match content {
            Some(content) => editor.write("letters/new.xml", content),
            None => std::fs::remove_file(editor.path("letters/new.xml")).unwrap(),
        }
        assert_eq!(editor.show(query).loaded.len(), usize::from(content.is_some()));
        seen.push(editor.live(query));
        assert_eq!(seen.last(), Some(&editor.fresh(query)));
    }
    assert!(seen[0] != seen[1] && seen[1] != seen[2] && seen[3] == seen[0]);
}
