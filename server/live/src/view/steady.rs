//! Keeps rows and hints in place while the text is briefly broken.
//!
//! Half of all keystrokes leave a query that does not parse, and so has fewer steps. A row that came
//! and went with those would move every line below it. So what was shown last stays, at its place
//! in the new text, until the query is sound again.

use std::ops::Range;

use rustc_hash::FxHashSet;
use xqlens_xdm::is_name_char;

use super::{Hint, Lens, Lines, ViewState};
use crate::Snapshot;

/// With more bytes changed since the text was sound, what it showed then would only mislead.
const MAX_CHANGED: usize = 400;

/// What one editor was last given.
#[derive(Default)]
pub struct Steady {
    lenses: Option<Shown<Lens>>,
    hints: Option<Shown<Hint>>,
}

struct Shown<T> {
    text: String,
    all: Vec<T>,
    changed: usize,
}

/// One range of an old text, and the range of a new one that stands in its place.
struct Change {
    old: Range<usize>,
    new: Range<usize>,
}

impl Change {
    fn between(old: &str, new: &str) -> Change {
        let length = |(a, b): (char, char)| if a == b { Some(a.len_utf8()) } else { None };
        let start: usize = old.chars().zip(new.chars()).map_while(length).sum();
        let ends = old[start..].chars().rev().zip(new[start..].chars().rev());
        let rest: usize = ends.map_while(length).sum();
        Change { old: start..old.len() - rest, new: start..new.len() - rest }
    }

    /// `None` for an offset in the text that is gone.
    fn moved(&self, offset: usize) -> Option<usize> {
        if offset <= self.old.start {
            return Some(offset);
        }
        Some(offset.checked_sub(self.old.end)? + self.new.end)
    }
}

/// `merge` makes one list of the last and the fresh one.
fn update<T: Clone>(
    last: &mut Option<Shown<T>>,
    snapshot: &Snapshot,
    fresh: Vec<T>,
    merge: impl FnOnce(Vec<T>, Vec<T>, &Change) -> Vec<T>,
) -> Vec<T> {
    let text = snapshot.text().to_owned();
    if snapshot.is_finished && !snapshot.is_broken() {
        *last = Some(Shown { text, all: fresh.clone(), changed: 0 });
        return fresh;
    }
    let Some(before) = last.take() else { return fresh };
    let change = Change::between(&before.text, &text);
    let changed = before.changed + change.old.len().max(change.new.len());
    if changed > MAX_CHANGED {
        return fresh;
    }
    let all = merge(before.all, fresh, &change);
    *last = Some(Shown { text, all: all.clone(), changed });
    all
}

impl Steady {
    pub fn lenses(&mut self, snapshot: &Snapshot, view: &ViewState) -> Vec<Lens> {
        update(
            &mut self.lenses,
            snapshot,
            super::lenses(snapshot, view),
            |last, mut fresh, change| {
                let lines = Lines::of(snapshot.text());
                let line = |lens: &Lens| lines.at(lens.range.start);
                let mut moved = Vec::new();
                for lens in last {
                    // A row goes with its text if a line is opened before that.
                    let is_pushed = lens.range.start == change.old.end && change.old.is_empty();
                    let start = if is_pushed {
                        Some(change.new.end)
                    } else {
                        change.moved(lens.range.start)
                    };
                    let start = start.unwrap_or(change.new.start);
                    moved.push((lens.range.start, Lens { range: start..start, ..lens }));
                }
                let had_rows: FxHashSet<usize> = moved.iter().map(|(_, lens)| line(lens)).collect();
                let edited = lines.at(change.new.start)..=lines.at(change.new.end);
                let is_news = !snapshot.is_broken();
                fresh.retain(|lens| {
                    is_news || had_rows.contains(&line(lens)) || edited.contains(&line(lens))
                });
                let has_rows: FxHashSet<usize> = fresh.iter().map(line).collect();
                // Of the rows of lines that were joined, the first stays.
                let mut kept: Vec<(usize, Lens)> = Vec::new();
                for (old_start, lens) in moved {
                    let is_joined = |(other, first): &(usize, Lens)| {
                        line(first) == line(&lens)
                            && *other < change.old.end
                            && old_start > change.old.start
                            && *other != old_start
                    };
                    if !has_rows.contains(&line(&lens)) && !kept.last().is_some_and(is_joined) {
                        kept.push((old_start, lens));
                    }
                }
                fresh.extend(kept.into_iter().map(|(_, lens)| lens));
                fresh.sort_by_key(line);
                fresh
            },
        )
    }

    pub fn hints(&mut self, snapshot: &Snapshot) -> Vec<Hint> {
        update(&mut self.hints, snapshot, super::hints(snapshot), |last, mut fresh, change| {
            let text = snapshot.text();
            let taken: FxHashSet<usize> = fresh.iter().map(|hint| hint.offset).collect();
            let is_in_word = |at: usize| {
                text[..at].ends_with(is_name_char) && text[at..].starts_with(is_name_char)
            };
            for hint in last {
                if let Some(offset) = change.moved(hint.offset)
                    && !taken.contains(&offset)
                    && !is_in_word(offset)
                {
                    fresh.push(Hint { offset, ..hint });
                }
            }
            fresh
        })
    }
}
