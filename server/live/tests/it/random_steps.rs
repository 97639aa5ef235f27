//! On random queries, every step shows what a plain probed run finds, and every click keeps its node.

use fastrand::Rng;
use xqlens_live::{Edit, Entry, Paging, Snapshot, Step, StepKind, toggle};

use crate::editor::Editor;
use crate::random_queries::{FILES, maker};

/// Gives `check` 60 queries for each seed.
fn for_random_queries(mut check: impl FnMut(&mut Editor, &str, &mut Rng)) -> usize {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(12, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut editor = Editor::new();
        let choices = |rng: &mut Rng| Vec::from_iter((0..131).map(|_| rng.u8(..)));
        for file in FILES {
            editor.write(file, &maker(&choices(&mut rng)).element(2));
        }
        for _ in 0..60 {
            check(&mut editor, &maker(&choices(&mut rng)).query(), &mut rng);
        }
    }
    seeds as usize
}

#[test]
fn every_step_shows_what_a_plain_probed_run_finds() {
    let mut compared = 0;
    let mut in_functions = 0;
    let mut wrong = Vec::new();
    let seeds = for_random_queries(|editor, query, _| {
        let snapshot = editor.show(query);
        match editor.check_steps(&snapshot) {
            Ok(steps) => compared += steps,
            Err(difference) => wrong.push(format!("{difference}\n{query}")),
        }
        in_functions +=
            snapshot.steps.iter().filter(|it| it.function.is_some() && it.count() > 0).count();
    });
    assert_none_wrong(wrong);
    assert!(compared > 500 * seeds && in_functions > 50 * seeds, "{compared}, {in_functions}");
}

fn offered(step: &Step) -> Vec<Entry> {
    step.page(&Paging { limit: 500, width: 40, candidates: true, ..Paging::default() }).1
}

fn looks(entries: &[Entry]) -> Vec<String> {
    let look = |it: &Entry| format!("{:?} {:.6} {}", it.id, it.score.unwrap_or(1.0), it.preview);
    entries.iter().map(look).collect()
}

/// What is wrong after a click on `clicked`, which `step` offered.
fn fault_of_click(
    editor: &mut Editor,
    before: &Snapshot,
    step: &Step,
    clicked: &Entry,
) -> Option<String> {
    let node = clicked.id.as_deref().unwrap();
    let picked = match toggle(before, &step.id, node) {
        Ok(edits) => Edit::apply(before.text(), &edits),
        Err(refusal) => return Some(format!("{refusal:?}")),
    };
    let after = editor.show(&picked);
    let fault = |what: &str| Some(format!("{what}: {picked}"));
    // With fewer nodes, a query may divide by zero.
    if after.result.as_ref().unwrap().is_err() {
        return after
            .errors()
            .iter()
            .find(|it| it.code_text() != "FOAR0001")
            .and_then(|it| fault(it.message()));
    }
    let Some(same) = after.step(&step.id) else { return fault("the step is gone") };
    let list = offered(same);
    if looks(&list) != looks(&offered(step)) {
        return fault("the list has changed");
    }
    if list.iter().any(|entry| entry.selected != (entry.id == clicked.id)) {
        return fault("other nodes are ticked");
    }
    let selection = after.steps.iter().find(|it| it.kind == StepKind::Selection).unwrap();
    let kept = selection.entries(500, 40);
    if kept.is_empty() || kept.iter().any(|entry| entry.id != clicked.id && !same.is_judged()) {
        return fault("the selection holds other nodes");
    }
    // A tuple keeps its position, count and score.
    if step.has_tuples() && selection.has_tuples() {
        let query = xqlens_live::GridQuery { limit: 500, width: 40, ..Default::default() };
        let rows = |step: &Step| {
            let rows = step.grid(&query).rows.into_iter();
            let ticked = rows.filter(|row| row.iter().any(|cell| cell.selected == Some(true)));
            Vec::from_iter(ticked.map(|row| Vec::from_iter(row.into_iter().map(|cell| cell.text))))
        };
        if rows(same).first() != rows(selection).first() {
            return fault("the tuple has changed");
        }
    }
    let restored = toggle(&after, &step.id, node).map(|edits| Edit::apply(&picked, &edits));
    if restored.as_deref() != Ok(before.text()) {
        return fault("a second click does not restore the text");
    }
    None
}

#[test]
fn a_click_keeps_its_node_and_leaves_its_list_as_it_was() {
    let mut clicks = 0;
    let mut wrong = Vec::new();
    let seeds = for_random_queries(|editor, query, rng| {
        let snapshot = editor.show(query);
        let has_boxes = |step: &&Step| step.is_selectable() && snapshot.errors().is_empty();
        let steps = Vec::from_iter(snapshot.steps.iter().filter(has_boxes));
        for step in rng.choose_multiple(steps, 2) {
            let entries = Vec::from_iter(offered(step).into_iter().filter(|it| it.id.is_some()));
            let clicked = rng.choice(&entries).unwrap();
            clicks += 1;
            if let Some(fault) = fault_of_click(editor, &snapshot, step, clicked) {
                wrong.push(format!(
                    "{} `{}`: {fault}",
                    step.kind.name(),
                    snapshot.excerpt(step, 60)
                ));
            }
        }
    });
    assert_none_wrong(wrong);
    assert!(clicks > 50 * seeds, "only {clicks} clicks");
}

/// Fails with the shortest reports, which are the easiest to follow.
#[track_caller]
fn assert_none_wrong(mut wrong: Vec<String>) {
    wrong.sort_by_key(String::len);
    let shortest = wrong[..wrong.len().min(8)].join("\n\n");
    assert!(wrong.is_empty(), "{} wrong:\n\n{shortest}", wrong.len());
}
