//! Which step a line shows, and how.

use xqlens_live::{LensAction, Paging, Snapshot, ViewState, hints, hover, lenses};

use crate::editor::{Editor, find, label};

const ARTICLES: &str = r#"doc("articles.xml")//article"#;

fn titles(snapshot: &Snapshot, view: &ViewState) -> Vec<String> {
    lenses(snapshot, view).into_iter().map(|lens| lens.title).collect()
}

#[track_caller]
fn check_shown(query: &str, expected: &[&str]) {
    let snapshot = Editor::new().show(&query.replace("ARTICLES", ARTICLES));
    let mut shown: Vec<String> = lenses(&snapshot, &ViewState::default())
        .iter()
        .map(|lens| label(&snapshot, snapshot.step(&lens.step).unwrap()))
        .collect();
    shown.dedup();
    assert_eq!(shown.join("; "), expected.join("; ").replace("ARTICLES", ARTICLES));
}

#[test]
fn a_line_shows_its_last_step_that_can_be_picked_from() {
    check_shown(r#"for $a in ARTICLES[author = "Silva"]"#, &[r#"predicate [author = "Silva"]"#]);
    check_shown(
        r#"for $a in ARTICLES[title ftcontains "XML"]"#,
        &[r#"match title ftcontains "XML""#],
    );
    check_shown(
        "for $a in ARTICLES\nwhere $a/@year > 2015\nreturn $a/title",
        &["path article", "where", "path title"],
    );
    check_shown("ARTICLES/title/string()", &["path title"]);
    check_shown(
        "ARTICLES[position() < count(ARTICLES/title)]",
        &["predicate [position() < count(ARTICLES/title)]"],
    );
    check_shown(r#"ARTICLES[mf:select(., "a4")]"#, &["path article"]);
    check_shown("let $x := 1\nreturn $x + 1", &["let", "result"]);
}

#[test]
fn after_a_pick_the_other_candidates_stay_with_their_scores() {
    let mut editor = Editor::new();
    let query = format!(r#"{ARTICLES}[title ftcontains "XML"]"#);
    let before = titles(&editor.show(&query), &ViewState::default());
    let judged = editor.click(&query, r#"match title ftcontains "XML""#, "articles#t2").unwrap();
    let after = titles(&editor.show(&judged), &ViewState::default());
    assert_eq!((&*before[0], &*after[0]), ("4 title", "4 title · 1 picked"));
    // Each entry starts with its box, its ID and its score.
    let starts = |row: &[String]| {
        Vec::from_iter(row[3..].iter().map(|it| String::from_iter(it.chars().take(9))))
    };
    let ticked: Vec<String> = starts(&before).iter().map(|it| it.replace("☆ t2", "★ t2")).collect();
    assert_ne!(ticked, starts(&before));
    assert_eq!(starts(&after), ticked);
}

#[test]
fn ranked_steps_list_the_best_first() {
    let mut editor = Editor::new();
    editor.write(
        "d.xml",
        "<r><p>sea and sky and sand</p><p>sea sea sea</p><p>sky</p><p>sea and sky</p></r>",
    );
    let snapshot = editor.show(r#"doc("d.xml")//p[. contains text "sea"]"#);
    let entries = find(&snapshot, r#"match . contains text "sea""#).entries(9, 50);
    let previews: Vec<&str> = entries.iter().map(|entry| &*entry.preview).collect();
    assert_eq!(previews, ["sea sea sea", "sea and sky", "sea and sky and sand"]);
}

#[test]
fn a_predicate_previews_the_words_that_its_test_found() {
    let snapshot =
        Editor::new().show(&format!(r#"{ARTICLES}[abstract contains text "samphire"][@year]"#));
    let entry = find(&snapshot, "predicate [@year]").entries(1, 30).remove(0);
    assert_eq!(&entry.preview[entry.matches[0].clone()], "samphire");
}

#[test]
fn a_row_pages_and_can_show_another_step() {
    let snapshot = Editor::new().show(&format!("{ARTICLES}//reference"));
    let mut view = ViewState::default();
    let mut seen = Vec::new();
    loop {
        let row = lenses(&snapshot, &view);
        assert!(row.iter().map(|lens| lens.title.chars().count() + 3).sum::<usize>() <= 100 + 3);
        seen.extend(row.iter().filter_map(|lens| match &lens.action {
            LensAction::Toggle { node, .. } => Some(node.to_string()),
            _ => None,
        }));
        let LensAction::Page { step, offset: offset @ 1.. } = row[2].action.clone() else { break };
        view.page(step, offset);
    }
    assert_eq!(seen, Vec::from_iter((1..=15).map(|number| format!("articles#r{number}"))));
    view.focus(find(&snapshot, "path article").id.clone());
    assert_eq!(titles(&snapshot, &view)[0], "8 article");
}

#[test]
fn a_node_reached_in_several_tuples_is_listed_once() {
    let snapshot = Editor::new().show(&format!("for $a in {ARTICLES} return $a/.."));
    assert_eq!((find(&snapshot, "path ..").count(), find(&snapshot, "return").count()), (1, 8));
}

#[test]
fn a_step_has_a_hint_with_its_count_unless_that_repeats_the_last() {
    let query =
        format!("for $a in {ARTICLES}[@year > 2019] order by 1 for $b in (1, 2) return$a/author");
    let snapshot = Editor::new().show(&query);
    let mut hints = hints(&snapshot);
    hints.sort_by_key(|hint| hint.offset);
    let mut text = query.clone();
    hints.iter().rev().for_each(|hint| text.insert_str(hint.offset, &hint.label));
    assert_eq!(
        text,
        r#"for $a in doc("articles.xml")‹1›//article‹8›[@year‹8› > 2019]‹2› order by 1 for‹4› $b in (1, 2) return‹6›$a/author‹3›"#
    );
}

#[test]
fn items_can_be_filtered_and_a_selection_can_list_its_candidates() {
    let snapshot = Editor::new().show(&format!(r#"{ARTICLES}[mf:select(., "a4")]"#));
    let step = find(&snapshot, r#"selection [mf:select(., "a4")]"#);
    let total = |candidates, filter: &str| {
        step.page(&Paging { candidates, filter: filter.into(), ..Paging::default() }).0
    };
    assert_eq!(
        [total(false, ""), total(true, ""), total(true, "SILVA"), total(true, "#a5")],
        [1, 8, 4, 1]
    );
}

#[test]
fn document_text_stays_text() {
    let mut editor = Editor::new();
    editor.write("d.xml", "<p>$(bug) [x](command:y) &lt;b&gt; a|b www.x</p>");
    let snapshot = editor.show(r#"doc("d.xml")/p"#);
    assert!(titles(&snapshot, &ViewState::default())[1].contains("$\u{200B}(bug)"));
    assert!(
        hover(find(&snapshot, "path p"))
            .contains(r"| \$(bug) \[x\](command\:y) \<b\> a\|b www\.x |")
    );
}

#[test]
fn the_first_pages_and_the_later_ones_make_one_ranking() {
    // A shorter line scores higher, and lines of one length tie.
    let length = |n: usize| n * 5 % 7;
    let line = |n| format!("<l xml:id='n{n}'>storm{}</l>", " sea".repeat(length(n)));
    let mut editor = Editor::new();
    editor.write("lines.xml", &format!("<r>{}</r>", String::from_iter((0..300).map(line))));
    let mut expected = Vec::from_iter(0..300);
    expected.sort_by_key(|&n| length(n));
    let expected = Vec::from_iter(expected.iter().map(|n| format!("lines#n{n}")));

    // The loop reaches each line twice.
    let snapshot = editor
        .show(r#"for $w in ("storm", "Storm") return doc("lines.xml")//l[. contains text {$w}]"#);
    let step = find(&snapshot, "match . contains text {$w}");
    let pages =
        (0..3).map(|n| step.page(&Paging { offset: n * 100, limit: 100, ..Paging::default() }));
    let ids = pages.flat_map(|(_, entries)| entries).map(|entry| entry.id.unwrap().to_string());
    assert_eq!((step.count(), Vec::from_iter(ids)), (300, expected));
}
