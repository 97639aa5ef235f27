//! Random edits to queries and documents: the live result is always that of a fresh run.

use fastrand::Rng;
use xqlens_live::{Edit, toggle};

use crate::editor::{Editor, counts};
use crate::random_queries::{FILES, maker};

/// Picks a random node at a random step.
fn click(editor: &mut Editor, query: &str, rng: &mut Rng) -> Option<String> {
    let snapshot = editor.show(query);
    let step = rng.choice(&snapshot.steps)?;
    let id = rng.choice(step.entries(9, 9))?.id?;
    Some(Edit::apply(query, &toggle(&snapshot, &step.id, &id).ok()?))
}

#[test]
fn the_live_result_is_that_of_a_fresh_run() {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(12, |seeds| seeds.parse().unwrap());
    let (mut answered, mut failed, mut reused, mut clicks) = (0, 0, 0, 0);
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut editor = Editor::new();
        // The choices behind each file, and behind the query.
        let mut choices: [Vec<u8>; 4] =
            std::array::from_fn(|_| (0..61).map(|_| rng.u8(..)).collect());
        FILES
            .iter()
            .zip(&choices)
            .for_each(|(file, choices)| editor.write(file, &maker(choices).element(2)));
        let mut history = vec![maker(&choices[3]).query()];
        for turn in 0..100 {
            let mut query = history.last().unwrap().clone();
            match rng.usize(..12) {
                0 => {
                    let (file, at) = (rng.usize(..3), rng.usize(..30));
                    choices[file][at] = rng.u8(..);
                    editor.write(FILES[file], &maker(&choices[file]).element(2));
                }
                1 => drop(std::fs::remove_file(editor.path(FILES[2]))),
                2 => query = rng.choice(&history).unwrap().clone(),
                3 => query = query.replacen('\n', "\n (: note :) ", 1),
                4 => drop(query.remove(rng.usize(..query.len()))),
                5 | 6 => {
                    query = click(&mut editor, &query, &mut rng)
                        .inspect(|_| clicks += 1)
                        .unwrap_or(query)
                }
                _ => {
                    choices[3][rng.usize(..25)] = rng.u8(..);
                    query = maker(&choices[3]).query();
                }
            }
            let snapshot = editor.show(&query);
            reused += snapshot.steps.iter().filter(|step| !step.recomputed).count();
            if turn % 4 == 0 {
                assert_eq!(
                    counts(&snapshot),
                    counts(&editor.show_afresh(&query)),
                    "seed {seed}: {query}"
                );
            }
            let live = editor.live(&query);
            assert_eq!(live, editor.fresh(&query), "seed {seed}: {query}");
            answered += usize::from(live.as_ref().is_ok_and(|items| !items.is_empty()));
            failed += usize::from(live.is_err_and(|error| !error.starts_with("XPST")));
            history.push(query);
        }
    }
    // The edits must reach results, dynamic errors, reuse and picks, or the test shows little.
    let seeds = seeds as usize;
    let reached =
        format!("{answered} results, {failed} errors, {reused} reused steps, {clicks} clicks");
    assert!(
        answered > 30 * seeds && failed > seeds && reused > 100 * seeds && clicks > 3 * seeds,
        "{reached}"
    );
}
