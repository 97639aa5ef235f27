//! Finds which old units can stay when new content takes their place.
//!
//! Words and tags are compared first, then tags by their names alone, and at last the two ends of
//! what is left. So from `caf&eacute; noir` to `cafés noirs` all stays, and each word gains an `s`.

use std::hash::Hash;
use std::ops::Range;
use std::time::{Duration, Instant};

use similar::{Algorithm, DiffOp, capture_diff_slices_deadline};
use xqlens_xdm::fingerprint;

use super::lex::{Symbol, Unit};

/// After this long, a comparison settles for a larger difference than the least.
const PATIENCE: Duration = Duration::from_secs(2);

/// Pairs of equal stretches of two lists, in order.
pub fn equal_stretches<T: Hash + Ord>(old: &[T], new: &[T]) -> Vec<(Range<usize>, Range<usize>)> {
    let deadline = Some(Instant::now() + PATIENCE);
    let operations = capture_diff_slices_deadline(Algorithm::Myers, old, new, deadline);
    let equal = operations.iter().filter(|it| matches!(it, DiffOp::Equal { .. }));
    equal.map(|it| (it.old_range(), it.new_range())).collect()
}

/// For each new symbol, the old unit that stays for it. These ascend.
pub fn align(units: &[Unit], new: &[Symbol]) -> Vec<Option<usize>> {
    let old = Vec::from_iter(units.iter().map(|unit| unit.symbol.clone()));
    let mut aligner = Aligner { old: &old, new, kept: vec![None; new.len()] };
    aligner.by_words(0..old.len(), 0..new.len(), true);
    let mut kept = aligner.kept;

    // A reference stays with all that it stands for, or not at all.
    let shares_reference =
        |at: usize| at > 0 && at < units.len() && units[at - 1].range == units[at].range;
    let mut at = 0;
    while at < kept.len() {
        let Some(first) = kept[at] else {
            at += 1;
            continue;
        };
        let mut length = 1;
        while shares_reference(first + length)
            && kept.get(at + length) == Some(&Some(first + length))
        {
            length += 1;
        }
        let has_other_tag = length > 1 && old[first..first + length] != new[at..at + length];
        if shares_reference(first) || shares_reference(first + length) || has_other_tag {
            kept[at..at + length].fill(None);
        }
        at += length;
    }
    kept
}

struct Aligner<'a> {
    old: &'a [Symbol],
    new: &'a [Symbol],
    kept: Vec<Option<usize>>,
}

impl Aligner<'_> {
    fn by_words(&mut self, old: Range<usize>, new: Range<usize>, with_attributes: bool) {
        if old.is_empty() || new.is_empty() {
            return;
        }
        let (old_starts, old_keys) = words(self.old, old.clone(), with_attributes);
        let (new_starts, new_keys) = words(self.new, new.clone(), with_attributes);
        let mut stretches = match (old_keys.len(), new_keys.len()) {
            (1, 1) => Vec::new(),
            _ => equal_stretches(&old_keys, &new_keys),
        };
        stretches.push((old_keys.len()..old_keys.len(), new_keys.len()..new_keys.len()));
        let mut old_at = old.start;
        let mut new_at = new.start;
        for (old_words, new_words) in stretches {
            let old_gap = old_at..old_starts[old_words.start];
            let new_gap = new_at..new_starts[new_words.start];
            let has_tags =
                self.old[old_gap.clone()].iter().any(|it| !matches!(it, Symbol::Char(_)));
            if with_attributes && has_tags {
                self.by_words(old_gap.clone(), new_gap.clone(), false);
            } else {
                self.by_ends(old_gap.clone(), new_gap.clone());
            }
            old_at = old_starts[old_words.end];
            new_at = new_starts[new_words.end];
            for (old, new) in (old_gap.end..old_at).zip(new_gap.end..new_at) {
                self.kept[new] = Some(old);
            }
        }
    }

    fn by_ends(&mut self, mut old: Range<usize>, mut new: Range<usize>) {
        let is_same = |old: usize, new: usize| loose(&self.old[old]) == loose(&self.new[new]);
        while !old.is_empty() && !new.is_empty() && is_same(old.start, new.start) {
            self.kept[new.start] = Some(old.start);
            old.start += 1;
            new.start += 1;
        }
        while !old.is_empty() && !new.is_empty() && is_same(old.end - 1, new.end - 1) {
            old.end -= 1;
            new.end -= 1;
            self.kept[new.end] = Some(old.end);
        }
    }
}

/// The symbol without its attributes.
fn loose(symbol: &Symbol) -> Symbol {
    match *symbol {
        Symbol::Start { name, .. } => Symbol::Start { name, attributes: 0 },
        _ => symbol.clone(),
    }
}

/// Where each word starts and the last one ends, and a digest of each. Whatever is no letter or
/// digit is a word by itself, and so is each character of the scripts that have no spaces.
fn words(all: &[Symbol], range: Range<usize>, with_attributes: bool) -> (Vec<usize>, Vec<u128>) {
    let is_letter =
        |it: &Symbol| matches!(*it, Symbol::Char(c) if c.is_alphanumeric() && c < '\u{2E80}');
    let mut starts = vec![range.start];
    let mut keys = Vec::new();
    let mut end = range.start;
    for word in all[range].chunk_by(|a, b| is_letter(a) && is_letter(b)) {
        end += word.len();
        starts.push(end);
        keys.push(match word {
            [one] if !with_attributes => fingerprint(&loose(one)),
            _ => fingerprint(&word),
        });
    }
    (starts, keys)
}
