//! One item or tuple of a step, described for a list.

use std::ops::Range;

use xqlens_engine::Preview;
use xqlens_store::id::original;
use xqlens_store::{Location, id_of, locate};
use xqlens_xdm::{Item, Node, Str, collapse_whitespace};

use super::added::is_extended;
use super::preview::{held_text, name_of, preview};
use crate::snapshot::{Listing, Tuples};
use crate::{Step, shorten};

/// A filter looks at no more items than this.
const MAX_FILTERED: usize = 10_000_000;

/// Which of a step's items to list.
#[derive(Clone, Debug, Default)]
pub struct Paging {
    pub offset: usize,
    pub limit: usize,
    /// The most characters in a preview.
    pub width: usize,
    /// Whether to list all that the step's picks were chosen from.
    pub candidates: bool,
    /// Keeps the items whose text or ID holds this, in any case.
    pub filter: String,
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// Only the nodes of stored documents have an ID and a location. A tuple has those of the node
    /// that it is picked by.
    pub id: Option<Str>,
    pub name: Option<String>,
    pub score: Option<f64>,
    pub preview: String,
    /// The words of `preview` that matched, in bytes.
    pub matches: Vec<Range<usize>>,
    pub selected: bool,
    pub location: Option<Location>,
}

pub(super) fn mentions(item: &Item, lowercase: &str) -> bool {
    const CONTAINER_WIDTH: usize = 10_000;
    let holds = |text: &str| collapse_whitespace(text).to_lowercase().contains(lowercase);
    let is_in_text = match item.string_value() {
        Ok(text) => holds(&text),
        Err(_) => holds(&super::preview::item_text(item, CONTAINER_WIDTH)),
    };
    is_in_text || item.as_node().and_then(id_of).is_some_and(|id| holds(&id))
}

impl Tuples {
    pub(super) fn mentions(&self, row: usize, lowercase: &str) -> bool {
        let mut values = (0..self.columns.len()).filter_map(|column| self.value(row, column));
        values.any(|value| value.iter().take(MAX_FILTERED).any(|item| mentions(&item, lowercase)))
    }

    /// The telling values of a tuple, as `a · b`; a call is `(a, b) → c`.
    pub(super) fn text(&self, row: usize, width: usize) -> String {
        let held: Vec<_> =
            self.layout.telling.iter().map(|&it| self.columns[it].get(row)).collect();
        let mut texts: Vec<String> = held.iter().map(|held| held_text(held, width)).collect();
        // The short ones stay whole, and the others share what is left.
        let mut room = width.saturating_sub(3 * texts.len().saturating_sub(1));
        room -= if self.layout.has_result { room.min(2) } else { 0 };
        let mut by_length = Vec::from_iter(0..texts.len());
        by_length.sort_by_key(|&index| texts[index].chars().count());
        for (done, &index) in by_length.iter().enumerate() {
            let share = room / (texts.len() - done);
            if texts[index].chars().count() > share {
                texts[index] = held_text(&held[index], share.max(2));
            }
            room = room.saturating_sub(texts[index].chars().count());
        }
        let text = match texts.split_last() {
            Some((result, arguments)) if self.layout.has_result => {
                format!("({}) → {result}", arguments.join(", "))
            }
            _ => texts.join(" · "),
        };
        shorten(text, width)
    }
}

/// How many rows pass, and those of them on the page.
fn filtered<T>(passing: impl Iterator<Item = T>, paging: &Paging) -> (usize, Vec<T>) {
    let mut page = Vec::new();
    let mut total = 0;
    for row in passing {
        if total >= paging.offset && page.len() < paging.limit {
            page.push(row);
        }
        total += 1;
    }
    (total, page)
}

impl Step {
    /// The first items, with previews of at most `width` characters.
    pub fn entries(&self, limit: usize, width: usize) -> Vec<Entry> {
        self.page(&Paging { limit, width, ..Paging::default() }).1
    }

    /// How many items there are to page through, and the page.
    pub fn page(&self, paging: &Paging) -> (usize, Vec<Entry>) {
        let listing = if paging.candidates { self.offered() } else { self.listing.as_ref() };
        let wanted = paging.filter.to_lowercase();
        match listing {
            None => (0, Vec::new()),
            Some(Listing::Items(items)) => {
                let (total, page) = if wanted.is_empty() {
                    (items.len(), items.page(paging.offset, paging.limit).collect())
                } else {
                    let all = items.page(0, MAX_FILTERED);
                    filtered(all.filter(|(item, _)| mentions(item, &wanted)), paging)
                };
                let describe = |(item, score): (Item, _)| {
                    self.entry(
                        item.as_node(),
                        score,
                        preview(&item, &self.highlighter, paging.width),
                    )
                };
                (total, page.into_iter().map(describe).collect())
            }
            Some(Listing::Tuples(tuples)) => {
                let (total, page) = if wanted.is_empty() {
                    (tuples.len, (paging.offset..tuples.len).take(paging.limit).collect())
                } else {
                    let all = 0..tuples.len.min(MAX_FILTERED);
                    filtered(all.filter(|&row| tuples.mentions(row, &wanted)), paging)
                };
                let describe = |row| {
                    let preview = Preview { text: tuples.text(row, paging.width), matches: vec![] };
                    self.entry(tuples.lead(row).as_ref(), tuples.score(row), preview)
                };
                (total, page.into_iter().map(describe).collect())
            }
        }
    }

    fn entry(&self, node: Option<&Node>, score: Option<f64>, preview: Preview) -> Entry {
        let stored = node.and_then(original);
        Entry {
            id: stored.as_ref().and_then(id_of),
            name: node.map(name_of),
            score,
            preview: preview.text,
            matches: preview.matches,
            selected: stored.as_ref().is_some_and(|node| self.has_picked(node)),
            location: stored.as_ref().and_then(locate),
        }
    }

    pub(super) fn has_picked(&self, node: &Node) -> bool {
        self.pick.as_ref().is_some_and(|pick| pick.position_of(node).is_some())
    }

    pub fn picked_count(&self) -> usize {
        self.pick.as_ref().and_then(|pick| pick.list.as_ref()).map_or(0, |list| list.ids.len())
    }

    /// Whether its items get boxes, with which a click writes them into the query.
    pub fn is_selectable(&self) -> bool {
        let Some(listing) = self.offered() else { return false };
        let is_stored = |node: Node| original(&node).is_some_and(|node| node.label().is_some());
        // A judgment asks nothing of the other items.
        self.pick.is_some()
            && self.offers_picks
            && (self.is_judged() || listing.holds_only_nodes())
            && listing.nodes().next().is_some_and(is_stored)
    }

    /// Whether it is a clause that binds what `Xcext` made.
    pub(super) fn shows_added_values(&self) -> bool {
        let Some(Listing::Tuples(tuples)) = &self.listing else { return false };
        let column = if tuples.len > 0 { tuples.layout.telling.first() } else { None };
        let first = column.and_then(|&column| tuples.value(0, column)?.get(0));
        self.kind == crate::StepKind::Clause && first.is_some_and(|item| is_extended(&item))
    }
}
