//! Comments and line breaks between any two tokens. `XQLENS_SEEDS=5000` tries more.

use fastrand::Rng;
use xqlens_format::Options;
use xqlens_syntax::Node;

use crate::{QUERIES, formatted};

/// `#` stands for a comment.
const INSERTS: [&str; 10] =
    [" ", "\n", "\n\n\n", " #", " # # ", " #\n", "\n#", "\n  #\n", "\n\n#\n\n#\n", "\r\n\t"];

/// Where the language allows a comment.
fn places(node: Node, found: &mut Vec<usize>) {
    if node.kind().ends_with("_tag") {
        return;
    }
    let is_text = matches!(node.kind(), "direct_element" | "string_constructor");
    for (index, child) in node.children().enumerate() {
        if index > 0 && !is_text && child.kind() != "`" {
            found.push(child.span().range().start);
        }
        places(child, found);
    }
}

fn strew(text: &str, places: &[usize], rng: &mut Rng) -> String {
    let rarity = [1, 3, 10, 50][rng.usize(..4)];
    let inserts = if rng.bool() { &INSERTS[..] } else { &INSERTS[rng.usize(..10)..][..1] };
    let mut text = text.to_owned();
    for &place in places.iter().rev() {
        if rng.usize(..rarity) == 0 {
            let comment = if rng.usize(..8) == 0 { "(:~ «\n   : » :)" } else { "(: «» :)" };
            text.insert_str(place, &inserts[rng.usize(..inserts.len())].replace('#', comment));
        }
    }
    text
}

/// For each strewn comment, whether it starts a line, and whether it ends one.
fn line_edges(text: &str) -> Vec<bool> {
    let starts = text.match_indices('«').map(|(at, _)| {
        text[..at].rsplit_once("(:").unwrap().0.trim_end_matches([' ', '\t']).ends_with('\n')
    });
    let ends = text.split("» :)").skip(1);
    starts.chain(ends.map(|rest| rest.trim_start_matches(' ').starts_with(['\r', '\n']))).collect()
}

#[test]
fn nothing_is_lost_and_a_second_run_changes_nothing() {
    let seeds = std::env::var("XQLENS_SEEDS").map_or(40, |seeds| seeds.parse().unwrap());
    let visible = |text: &str| text.split_whitespace().collect::<String>();
    for (query, _) in QUERIES {
        let mut found = vec![0];
        places(xqlens_syntax::parse(query, 0, &mut Vec::new()).root(), &mut found);
        found.push(query.len());
        for seed in 0..seeds {
            let rng = &mut Rng::with_seed(seed);
            let input = strew(query, &found, rng);
            let options =
                Options { width: rng.usize(20..140), indent: rng.usize(1..9), tabs: rng.bool() };
            let output = formatted(&input, options);
            assert_eq!(visible(&output), visible(&input), "seed {seed}");
            let mut edges = line_edges(&input).into_iter().zip(line_edges(&output)).skip(1);
            assert!(edges.all(|(before, after)| after || !before), "seed {seed}:\n{output}");
            assert!(!output.lines().any(|line| line.ends_with([' ', '\t'])), "seed {seed}");
        }
    }
}
