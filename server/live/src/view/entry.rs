//! One item or tuple of a step, described for a list.

use std::ops::Range;

use xqlens_engine::{Highlighter, Preview};
use xqlens_results::Choice;
use xqlens_store::Location;
use xqlens_store::id::original;
use xqlens_xdm::{Node, Str, fingerprint};

use super::added::is_extended;
use super::preview::{held_text, name_of, preview};
use super::{List, ListQuery, Origin};
use crate::snapshot::{Listing, Tuples};
use crate::{Step, shorten};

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
    /// Its place before any filter.
    pub index: usize,
    /// Only the nodes of stored documents have an ID, a location and a file. A tuple has those of the node
    /// that it is picked by.
    pub id: Option<Str>,
    pub name: Option<String>,
    pub score: Option<f64>,
    pub preview: String,
    /// The words of `preview` that matched, in bytes.
    pub matches: Vec<Range<usize>>,
    pub selected: bool,
    pub location: Option<Location>,
    pub file: Option<String>,
}

impl Tuples {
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

impl List<'_> {
    /// A row, with a preview of at most `width` characters.
    pub fn entry(&self, row: usize, width: usize) -> Entry {
        let item = self.rows.item(row);
        let Preview { text, matches } = match (self.listing, &item, self.step) {
            (Some(Listing::Tuples(tuples)), ..) => {
                Preview { text: tuples.text(row, width), matches: Vec::new() }
            }
            (_, Some(item), Some(step)) => preview(item, &step.highlighter, width),
            (_, Some(item), None) => preview(item, &Highlighter::default(), width),
            (_, None, _) => Preview::default(),
        };
        let node = item.as_ref().and_then(|item| item.as_node());
        let Origin { id, location, file } = Origin::of(node);
        Entry {
            index: row,
            id,
            name: node.map(name_of),
            score: self.rows.score(row),
            preview: text,
            matches,
            selected: self.is_picked(row),
            location,
            file,
        }
    }
}

impl Step {
    /// The first items, with previews of at most `width` characters.
    pub fn entries(&self, limit: usize, width: usize) -> Vec<Entry> {
        self.page(&Paging { limit, width, ..Paging::default() }).1
    }

    /// How many items there are to page through, and the page.
    pub fn page(&self, paging: &Paging) -> (usize, Vec<Entry>) {
        let choice =
            Choice { filter: paging.filter.clone(), filters_ids: true, ..Choice::default() };
        let list =
            self.list(ListQuery { candidates: paging.candidates, picked_only: false, choice });
        let order = list.order();
        let page = order.page(paging.offset, paging.limit);
        (order.total, page.map(|row| list.entry(row, paging.width)).collect())
    }

    pub(super) fn picks_fingerprint(&self) -> u128 {
        let ids = self.pick.iter().flat_map(|pick| &pick.list).flat_map(|list| &list.ids);
        fingerprint(&Vec::from_iter(ids.map(|(id, _)| id)))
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
