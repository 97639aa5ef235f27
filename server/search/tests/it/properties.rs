//! What must hold for every selection and text.

use fastrand::Rng;
use xqlens_search::{Case, Highlighter, Markup, MatchOptions, Mode, Searcher, Selection, Words};
use xqlens_xdm::{Identity, Item, Node, NodeKind, Result, TreeBuilder};

use crate::all_matches::{self, Token};
use crate::generate::Generator;

const SPELLINGS: &[&str] =
    &["run", "Run", "RUNS", "running", "thé", "the", "the\u{301}", "t.e", "r.*", "网", "站"];

fn never_stop() -> Result<()> {
    Ok(())
}

fn searcher(selection: &Selection) -> Searcher {
    Searcher::new(selection, &Markup::default(), &never_stop).unwrap()
}

#[test]
fn the_sweep_agrees_with_all_matches() {
    let mut verdicts = [0; 2];
    for seed in 0..20_000 {
        let mut random = Generator {
            rng: Rng::with_seed(seed),
            vocabulary: &["a", "b", "c"],
            varies_options: false,
        };
        let mut text = String::new();
        let mut tokens = Vec::<Token>::new();
        let mut units = (0, 0);
        for _ in 0..random.rng.u32(..9) {
            let word = random.pick(random.vocabulary);
            tokens.push((units.0, units.1, word));
            let (gap, sentences, paragraphs) = random.pick(&[
                (" ", 0, 0),
                (" ", 0, 0),
                (", ", 0, 0),
                (". ", 1, 0),
                ("\n\n", 1, 1),
            ]);
            text.extend([word, gap]);
            units = (units.0 + sentences, units.1 + paragraphs);
        }
        let depth = random.rng.u32(2..5);
        let selection =
            if seed % 4 == 0 { random.selection(depth) } else { random.filtered(depth) };
        let Some(expected) = all_matches::satisfies(&tokens, &selection) else { continue };
        let actual = searcher(&selection).matches(&text.as_str().into(), &[], &never_stop);
        assert_eq!(actual.ok(), Some(expected), "seed {seed}: {text:?} and {selection:?}");
        verdicts[usize::from(expected)] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 1500), "too one-sided: {verdicts:?}");
}

#[test]
fn the_index_and_the_scan_agree_on_matches_and_scores() {
    let mut verdicts = [0; 2];
    for seed in 0..2000 {
        let mut random =
            Generator { rng: Rng::with_seed(seed), vocabulary: SPELLINGS, varies_options: true };
        let root = random.tree(1);
        let selection = random.selection(seed as u32 % 3);
        let mut indexed = searcher(&selection);
        let mut scanning = searcher(&selection).scanning();
        for node in (0..root.tree().node_count()).map(|pre| root.at(pre)) {
            let [by_index, by_scan] = [&mut indexed, &mut scanning].map(|searcher| {
                searcher
                    .score(&node.clone().into(), &[], &never_stop)
                    .map_err(|error| error.code_text())
            });
            assert_eq!(by_index, by_scan, "seed {seed}: {node:?} and {selection:?}");
            if let Ok(score) = by_index {
                assert!(
                    score.is_none_or(|score| 0.0 < score && score < 1.0),
                    "seed {seed}: {score:?}"
                );
                verdicts[usize::from(score.is_some())] += 1;
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 3000), "too one-sided: {verdicts:?}");
}

#[test]
fn the_candidates_hold_every_match() {
    let mut matches = 0;
    let mut spared = 0;
    let mut narrowed = 0;
    for seed in 0..2000 {
        let mut random =
            Generator { rng: Rng::with_seed(seed), vocabulary: SPELLINGS, varies_options: true };
        let root = random.tree(2);
        let selection = random.selection(seed as u32 % 3);
        let mut indexed = searcher(&selection);
        let mut scanning = searcher(&selection).scanning();
        if !indexed.needs_words() {
            continue;
        }
        let tree = &**root.tree();
        let top = random.rng.u32(..2);
        let [mut children, mut below] = [Vec::new(), Vec::new()];
        for (deep, found) in [(false, &mut children), (true, &mut below)] {
            indexed.candidates((tree, top), deep, (|_| true, None), found, &never_stop).unwrap();
        }
        assert!(below.is_sorted_by(|a, b| a < b), "seed {seed}: {below:?}");
        assert!(below.iter().all(|&pre| tree.is_ancestor(top, pre)), "seed {seed}: {below:?}");
        assert!(below.iter().filter(|&&pre| tree.parent(pre) == Some(top)).eq(&children));
        let has_words = |&pre: &u32| matches!(tree.kind(pre), NodeKind::Element | NodeKind::Text);
        for pre in (top + 1..tree.end(top)).filter(has_words) {
            let is_match = scanning.matches(&root.at(pre).into(), &[], &never_stop).unwrap();
            assert!(!is_match || below.contains(&pre), "seed {seed}: {pre} and {selection:?}");
            matches += usize::from(is_match);
            spared += usize::from(!below.contains(&pre));
        }
        // Knowing how long the elements of one name are, it can spare more of those.
        for name in tree.names() {
            let is_named = |pre| tree.name(pre) == Some(name);
            let mut named = Vec::new();
            searcher(&selection)
                .candidates((tree, top), true, (is_named, Some(name)), &mut named, &never_stop)
                .unwrap();
            for pre in below.iter().filter(|&&pre| is_named(pre) && !named.contains(&pre)) {
                let is_match = scanning.matches(&root.at(*pre).into(), &[], &never_stop).unwrap();
                assert!(!is_match, "seed {seed}: {pre} and {selection:?}");
                narrowed += 1;
            }
        }
    }
    assert!(matches > 2000 && spared > 2000, "too one-sided: {matches} and {spared}");
    assert!(narrowed > 10, "only {narrowed} were spared by their length");
}

#[test]
fn the_index_finds_prefixes_and_tells_many_spellings_apart() {
    let many: String = (0..70_000).map(|number| format!("w{number} ")).collect();
    let mut builder = TreeBuilder::new();
    builder.start_document();
    builder.text(&format!("Straße Œuvre ﬁnal Étienne e\u{301}tude ПЕРЕВОД interesting {many} w3"));
    let root = Node::root_of(builder.finish(Identity::Stored(0), None, None).unwrap());
    let exact = MatchOptions { case: Case::Sensitive, diacritics_sensitive: true, ..wild() };
    // Whether the words are found when case and diacritics are ignored, and when they are not.
    for (words, expected) in [
        ("stras.*", [true, false]),
        ("Straß.", [true, true]),
        ("oeu.+ fin.l", [true, false]),
        ("Ét.* étu.*", [true, true]),
        ("etie.*", [true, false]),
        ("пере.{3,3}", [true, false]),
        ("interes.*g w0", [true, true]),
        ("interex.*", [false, false]),
        ("interest.*sting", [false, false]),
        ("w69998 w69999 w3", [true, true]),
        ("w65540 w5", [false, false]),
        ("w4 w65541", [false, false]),
    ] {
        for (options, expected) in [wild(), exact.clone()].into_iter().zip(expected) {
            let strings = vec![words.into()];
            let options = options.into();
            let selection =
                Selection::Words(Words { strings, mode: Mode::Any, occurs: None, options });
            let found = searcher(&selection).matches(&root.clone().into(), &[], &never_stop);
            assert_eq!(found.ok(), Some(expected), "{words}");
        }
    }
}

fn wild() -> MatchOptions {
    MatchOptions { wildcards: true, ..MatchOptions::default() }
}

#[test]
fn a_preview_fits_its_room_and_shows_the_text() {
    for seed in 0..1500 {
        let mut random =
            Generator { rng: Rng::with_seed(seed), vocabulary: SPELLINGS, varies_options: true };
        let root = random.tree(if seed % 10 == 0 { 60 } else { 1 });
        let marking = Highlighter::new(&random.selection(1), &Markup::default()).unwrap();
        let node = root.at(random.rng.u32(..root.tree().node_count().min(4)));
        let string = node.string_value().to_owned();
        for item in [Item::Node(node.clone()), string.as_str().into()] {
            let letters = item.string_value().unwrap().split_whitespace().collect::<String>();
            for highlighter in [&marking, &Highlighter::default()] {
                let room = random.pick(&[0, 1, 2, 3, 10, 25, 60, usize::MAX]);
                let preview = highlighter.preview(&item, room);
                let text = &preview.text;
                let shown = preview.text.trim_matches('…').replace(' ', "");
                assert!(text.chars().count() <= room, "seed {seed}: {preview:?} in {room}");
                assert!(letters.contains(&shown), "seed {seed}: {preview:?}");
                assert!(
                    room < 10 || text.contains('…') == (shown != letters),
                    "seed {seed}: {preview:?}"
                );
                assert!(preview.matches.iter().all(|range| text.get(range.clone()).is_some()));
                assert!(preview.matches.windows(2).all(|pair| pair[0].end < pair[1].start));
            }
        }
    }
}
