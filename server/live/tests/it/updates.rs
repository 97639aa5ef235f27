//! Updating queries: their steps and picks, what runs again, and the changes that they would make.

use fastrand::Rng;
use xqlens_live::{Edit, Snapshot, ViewState, lenses, toggle};

use crate::editor::{Editor, counts, find, ran};
use crate::random_queries::{FILES, maker};

const WORDS: &str =
    "<r>\n<w id='a' n='1'>sea</w>\n<w id='b' n='2'>fog</w>\n<w id='c' n='3'>tide</w>\n</r>";

const FILE: &str = "declare namespace file = 'http://expath.org/ns/file';";

fn editor() -> Editor {
    let editor = Editor::new();
    editor.write("w.xml", WORDS);
    editor
}

fn titles(snapshot: &Snapshot) -> Vec<String> {
    lenses(snapshot, &ViewState::default()).into_iter().map(|lens| lens.title).collect()
}

#[track_caller]
fn new_texts(snapshot: &Snapshot) -> Vec<String> {
    assert_eq!(Vec::from_iter(snapshot.errors().iter().map(|it| it.message())), [""; 0]);
    let changes = snapshot.changes.clone().unwrap().unwrap();
    changes.set.changes().iter().map(|change| change.new_text().unwrap()).collect()
}

#[test]
fn every_spelling_shows_its_targets_and_each_box_narrows_the_changes() {
    let mut editor = editor();
    for query in [
        "delete nodes doc('w.xml')//w",
        "let $all := doc('w.xml')//w\nreturn delete nodes $all",
        "for $w in doc('w.xml')//w\nreturn delete node $w/@n",
        "for $n in doc('w.xml')//@n\nreturn replace value of node $n with 0",
        "for $w in doc('w.xml')//w\nreturn replace value of node $w/@n with 0",
        "for $w in doc('w.xml')//w\nlet $n := $w/@n\nreturn rename node $n as 'm'",
        "for $w in doc('w.xml')//w return insert node <x/> into $w",
        "for $w in doc('w.xml')//w return if ($w/@n = 2) then delete node $w else rename node $w as 'v'",
        "declare updating function local:fix($n) {\nrename node $n as 'm'\n};\nfor $w in doc('w.xml')//w\nreturn local:fix($w/@n)",
        "declare updating function local:fix($d) {\nfor $w in $d//w\nreturn rename node $w as 'v'\n};\nlocal:fix(doc('w.xml'))",
    ] {
        let snapshot = editor.show(query);
        assert!(
            titles(&snapshot).join(" · ").contains("3 changes in 1 file · Preview · Apply"),
            "{query}"
        );
        assert!(editor.check_steps(&snapshot).unwrap() > 2, "{query}");
        let updates = snapshot.steps.iter().filter(|step| step.kind.name() == "update");
        let targets = Vec::from_iter(updates.flat_map(|step| step.entries(9, 9)));
        assert!(targets.len() == 3 && targets.iter().all(|it| it.id.is_some()), "{query}");
        let clicks = lenses(&snapshot, &ViewState::default()).into_iter().filter_map(|lens| {
            match lens.action {
                xqlens_live::LensAction::Toggle { step, node } => Some((step, node)),
                _ => None,
            }
        });
        let mut left = Vec::new();
        for (step, node) in clicks.filter(|(_, node)| !node.ends_with('/')) {
            let picked = Edit::apply(query, &toggle(&snapshot, &step, &node).unwrap());
            let after = editor.show(&picked);
            assert!(after.errors().is_empty(), "{picked}");
            left.push(after.updates().unwrap().len());
        }
        assert!(left.contains(&1), "{query}: {left:?}");
    }
    assert_eq!(editor.read("w.xml"), WORDS);
}

#[test]
fn a_delete_is_picked_from_as_a_whole_and_no_box_empties_one_turn() {
    let mut editor = editor();
    let query = "delete nodes (doc('w.xml')//w[3], doc('w.xml')//w[1])";
    let id =
        find(&editor.show(query), &format!("update {query}")).entries(9, 9).remove(1).id.unwrap();
    let picked = editor.click(query, &format!("update {query}"), &id).unwrap();
    let snapshot = editor.show(&picked);
    assert_eq!(new_texts(&snapshot), [WORDS.replace("<w id='a' n='1'>sea</w>", "")]);
    let step = find(&snapshot, &format!("update {picked}"));
    let paging = xqlens_live::Paging { limit: 9, width: 9, candidates: true, ..Default::default() };
    assert_eq!(Vec::from_iter(step.page(&paging).1.iter().map(|it| it.selected)), [false, true]);

    for body in ["replace value of node $w with $w/@n", "file:write($w/@n || '.xml', $w)"] {
        let snapshot = editor.show(&format!("{FILE} for $w in doc('w.xml')//w return {body}"));
        assert!(
            find(&snapshot, "for").is_selectable() && !find(&snapshot, "path @n").is_selectable()
        );
    }
}

#[test]
fn a_temporary_file_that_is_left_behind_is_no_change() {
    let query = "let $t := file:create-temp-file('a', 'b')
        return (file:write-text($t, 'x'), file:write-text('out.txt', file:read-text($t)))";
    assert_eq!(new_texts(&editor().show(&format!("{FILE} {query}"))), ["x"]);
}

#[test]
fn the_steps_inside_a_copy_have_counts_and_change_no_file() {
    let mut editor = editor();
    let snapshot = editor.show(
        "copy $c := doc('w.xml') modify for $w in $c//w[@n > 1] return delete node $w return $c//text()[. = 'sea']",
    );
    for (step, count) in [("path w", 3), ("for", 2), ("update delete node $w", 2), ("result", 1)] {
        assert_eq!(find(&snapshot, step).count(), count, "{step}");
    }
    assert!(snapshot.changes.is_none());
    assert!(editor.check_steps(&snapshot).unwrap() > 5);
    let snapshot = editor.show("doc('w.xml')//w ! (. transform with { delete node @n })");
    assert_eq!(find(&snapshot, "update delete node @n").count(), 3);
}

#[test]
fn an_edit_runs_only_what_depends_on_it() {
    let mut editor = editor();
    let query = "for $w in doc('w.xml')//w[@n > 1] return replace value of node $w/@n with 'x'";
    let first = editor.show(query);
    let spaced = editor.show(&format!("(: note :) {query}"));
    assert_eq!(ran(&spaced), [""; 0]);
    let set = |snapshot: &Snapshot| snapshot.changes.clone().unwrap().unwrap().set;
    assert!(std::sync::Arc::ptr_eq(&set(&first), &set(&spaced)));
    let other = editor.show(&query.replace("'x'", "'y'"));
    assert_eq!(ran(&other), ["update replace value of node $w/@n with 'y'", "return", "result"]);
    assert_eq!(new_texts(&other), [WORDS.replace("'2'", "'y'").replace("'3'", "'y'")]);
}

#[test]
fn a_conflict_and_a_refusal_stand_at_their_update_wherever_that_has_moved() {
    let mut editor = editor();
    editor.write("e.xml", "<!DOCTYPE r [<!ENTITY e '<w/>'>]><r>&e;</r>");
    for (query, code, update) in [
        (
            "for $w in doc('w.xml')//w return rename node $w/.. as 'v'",
            "XUDY0015",
            "rename node $w/.. as 'v'",
        ),
        (
            "for $w in doc('e.xml')//w return rename node $w as 'v'",
            "mf:unchangeable",
            "rename node $w as 'v'",
        ),
    ] {
        for text in [query.to_owned(), format!("(: moved :)\n{query}")] {
            let snapshot = editor.show(&text);
            let [error] = &snapshot.errors()[..] else { panic!("{text}") };
            let found = snapshot.diagnostic(error);
            assert_eq!((found.code.as_str(), &text[found.span.range()]), (code, update));
            assert!(!titles(&snapshot).contains(&"Apply".to_owned()));
        }
    }
}

#[test]
fn a_query_that_writes_files_sees_its_writes_and_follows_the_disk() {
    let mut editor = editor();
    editor.write("in.txt", "a b");
    let query = "declare namespace file = 'http://expath.org/ns/file';
        for $w in tokenize(file:read-text('in.txt'))
        return (file:append-text('out.txt', $w), file:read-text('out.txt'))";
    assert_eq!(editor.live(query).unwrap(), ["a", "ab"]);
    let snapshot = editor.show(query);
    assert_eq!((find(&snapshot, "for").count(), find(&snapshot, "return").count()), (2, 2));
    assert_eq!(new_texts(&snapshot), ["ab"]);
    assert!(!editor.path("out.txt").exists());

    editor.write("in.txt", "a b c");
    editor.write("out.txt", "0");
    let snapshot = editor.show(query);
    assert_eq!(find(&snapshot, "for").count(), 3, "{:?}", counts(&snapshot));
    assert_eq!(new_texts(&snapshot), ["0abc"]);
    assert_eq!(editor.read("out.txt"), "0");
}

#[test]
fn the_place_of_a_put_is_watched_and_must_lie_in_the_workspace() {
    let mut editor = editor();
    let token = |snapshot: Snapshot| snapshot.changes.unwrap().unwrap().token;
    let absent = token(editor.show("put(<a/>, 'new.xml')"));
    assert_eq!(token(editor.show("put(<a/>, 'new.xml')")), absent);
    editor.write("new.xml", "<precious/>");
    assert_ne!(token(editor.show("put(<a/>, 'new.xml')")), absent);

    let outside = tempfile::tempdir().unwrap();
    let place = xqlens_store::uri::from_path(&outside.path().join("new.xml"));
    let snapshot = editor.show(&format!("put(<a/>, '{place}')"));
    assert_eq!(snapshot.errors().len(), 1);
    assert!(!titles(&snapshot).contains(&"Apply".to_owned()));
}

#[test]
fn random_updates_are_those_of_a_plain_run() {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
    let (mut with_updates, mut conflicts, mut reused) = (0, 0, 0);
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut editor = Editor::new();
        let choices = |rng: &mut Rng| Vec::from_iter((0..61).map(|_| rng.u8(..)));
        FILES.iter().for_each(|file| editor.write(file, &maker(&choices(&mut rng)).element(2)));
        let mut own = choices(&mut rng);
        for _ in 0..60 {
            match rng.usize(..8) {
                0 => editor.write(FILES[rng.usize(..3)], &maker(&choices(&mut rng)).element(2)),
                1 => own = choices(&mut rng),
                _ => own[rng.usize(..40)] = rng.u8(..),
            }
            let query = " ".repeat(rng.usize(..3)) + &maker(&own).updating_query();
            let snapshot = editor.show(&query);
            reused += snapshot.steps.iter().filter(|step| !step.recomputed).count();
            let live = crate::editor::live_updates(&snapshot);
            assert_eq!(live, editor.fresh_updates(&query), "seed {seed}: {query}");
            if let Err(difference) = editor.check_steps(&snapshot) {
                panic!("seed {seed}: {difference}\n{query}");
            }
            with_updates += u64::from(live.as_ref().is_ok_and(|updates| !updates.is_empty()));
            conflicts += u64::from(live.is_err_and(|error| error.starts_with("XUDY")));
        }
    }
    let reached = format!("{with_updates} with updates, {conflicts} conflicts, {reused} reused");
    assert!(
        with_updates > 15 * seeds && conflicts > seeds && reused as u64 > 100 * seeds,
        "{reached}"
    );
}
