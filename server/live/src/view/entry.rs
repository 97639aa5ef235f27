//! One item of a step, described for a list.

use std::ops::Range;

use xqlens_store::id::original;
use xqlens_store::{Location, id_of, locate};
use xqlens_xdm::{Item, NodeKind, Str, collapse_whitespace};

use super::added::{added_values, is_extended};
use crate::Step;
use crate::sites::Pick;
use crate::snapshot::Listing;

/// How many items decide what a step's summary calls them.
const SAMPLE: usize = 200;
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
    /// Only the nodes of stored documents have an ID and a location.
    pub id: Option<Str>,
    pub name: Option<String>,
    pub score: Option<f64>,
    pub preview: String,
    /// The words of `preview` that matched, in bytes.
    pub matches: Vec<Range<usize>>,
    pub selected: bool,
    pub location: Option<Location>,
}

fn name_of(item: &Item) -> Option<String> {
    let node = item.as_node()?;
    Some(match (node.kind(), node.name()) {
        (NodeKind::Element, Some(name)) => name.to_string(),
        (NodeKind::Attribute, Some(name)) => format!("@{name}"),
        (NodeKind::Document, _) => "document".to_owned(),
        (kind, _) => format!("{}()", kind.test_name()),
    })
}

fn mentions(item: &Item, lowercase: &str) -> bool {
    let holds = |text: &str| collapse_whitespace(text).to_lowercase().contains(lowercase);
    item.string_value().is_ok_and(|text| holds(&text))
        || item.as_node().and_then(id_of).is_some_and(|id| holds(&id))
}

impl Step {
    /// The first items, with previews of at most `width` characters.
    pub fn entries(&self, limit: usize, width: usize) -> Vec<Entry> {
        self.page(&Paging { limit, width, ..Paging::default() }).1
    }

    /// How many items there are to page through, and the page.
    pub fn page(&self, paging: &Paging) -> (usize, Vec<Entry>) {
        let Some(listing) =
            (if paging.candidates { self.offered() } else { self.listing.as_ref() })
        else {
            return (0, Vec::new());
        };
        let describe = |(item, score)| self.describe(&item, score, paging.width);
        if paging.filter.is_empty() {
            return (
                listing.len(),
                listing.page(paging.offset, paging.limit).map(describe).collect(),
            );
        }
        let wanted = paging.filter.to_lowercase();
        let found = listing.page(0, MAX_FILTERED).filter(|(item, _)| mentions(item, &wanted));
        let (mut total, mut entries) = (0, Vec::new());
        for found in found {
            entries.extend(
                (total >= paging.offset && entries.len() < paging.limit).then(|| describe(found)),
            );
            total += 1;
        }
        (total, entries)
    }

    fn describe(&self, item: &Item, score: Option<f64>, width: usize) -> Entry {
        let node = item.as_node().and_then(original);
        let (node, mut preview) = (node.as_ref(), self.highlighter.preview(item, width));
        if let Some(values) = added_values(item, width).filter(|_| preview.matches.is_empty()) {
            preview.text = values;
        }
        let picked = |(node, pick): (_, &Pick)| pick.position_of(node).is_some();
        Entry {
            id: node.and_then(id_of),
            name: name_of(item),
            score,
            preview: preview.text,
            matches: preview.matches,
            selected: node.zip(self.pick.as_ref()).is_some_and(picked),
            location: node.and_then(locate),
        }
    }

    /// The count and what is counted, such as `412 SPEECH`.
    pub fn summary(&self) -> String {
        self.summary_of(self.listing.as_ref())
    }

    pub(super) fn summary_of(&self, listing: Option<&Listing>) -> String {
        let Some(listing) = listing else {
            return match &self.error {
                Some(error) if self.stopped => {
                    error.message().split(';').next().unwrap_or_default().to_owned()
                }
                Some(error) => format!("error {}", error.code_text()),
                None if self.stopped => "stopped: the result does not need this step".to_owned(),
                None => "not evaluated".to_owned(),
            };
        };
        let count = listing.len();
        // Spread over the whole listing, so that a long run of one name does not speak for all.
        let ranks = (0..count).step_by(count.div_ceil(SAMPLE).max(1)).chain(count.checked_sub(1));
        let names: Vec<Option<String>> =
            ranks.flat_map(|rank| listing.page(rank, 1)).map(|(item, _)| name_of(&item)).collect();
        let plural = if count == 1 { "" } else { "s" };
        match names.first() {
            Some(Some(name)) if names.iter().all(|other| other.as_ref() == Some(name)) => {
                format!("{count} {name}{}", if name == "document" { plural } else { "" })
            }
            Some(_) if listing.table.holds_only_nodes() => format!("{count} node{plural}"),
            _ => format!("{count} item{plural}"),
        }
    }

    pub fn picked_count(&self) -> usize {
        self.pick.as_ref().and_then(|pick| pick.list.as_ref()).map_or(0, |list| list.ids.len())
    }

    /// Whether a click on one of its items can write it into the query.
    pub fn is_selectable(&self) -> bool {
        let first = self.offered().and_then(|listing| listing.page(0, 1).next());
        self.pick.is_some()
            && first
                .and_then(|(item, _)| original(item.as_node()?))
                .is_some_and(|node| node.label().is_some())
    }

    /// Whether it is a clause that lists what `Xcext` made.
    pub(super) fn shows_added_values(&self) -> bool {
        let first = self.listing.as_ref().and_then(|listing| listing.page(0, 1).next());
        self.kind == crate::StepKind::Clause && first.is_some_and(|(item, _)| is_extended(&item))
    }
}
