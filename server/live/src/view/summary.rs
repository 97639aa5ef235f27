//! A step's count, and what it counts.

use super::preview::name_of;
use crate::Step;
use crate::snapshot::{Items, Listing};

/// How many items decide what a summary calls them.
const SAMPLE: usize = 200;

impl Items {
    /// The name that all of them have, if they are nodes of one name.
    pub(super) fn common_name(&self) -> Option<String> {
        let count = self.len();
        // Spread over the whole listing, so that a long run of one name does not speak for all.
        let ranks = (0..count).step_by(count.div_ceil(SAMPLE).max(1)).chain(count.checked_sub(1));
        let items = ranks.flat_map(|rank| self.page(rank, 1));
        let mut names = items.map(|(item, _)| item.as_node().map(name_of));
        let first = names.next()??;
        if names.all(|name| name.as_ref() == Some(&first)) { Some(first) } else { None }
    }
}

impl Step {
    /// Such as `412 SPEECH`, `3 tuples` or `12 calls`.
    pub fn summary(&self) -> String {
        self.summary_of(self.listing.as_ref())
    }

    /// Whether it lists items that go by different names, so that each should show its own.
    pub fn has_mixed_names(&self) -> bool {
        self.offered().and_then(Listing::items).is_some_and(|items| items.common_name().is_none())
    }

    /// With a `+` if there may be more.
    pub(super) fn count_text(&self, count: usize) -> String {
        format!("{count}{}", if self.is_partial { "+" } else { "" })
    }

    pub(super) fn summary_of(&self, listing: Option<&Listing>) -> String {
        let listing = match (&self.error, listing) {
            (Some(error), _) if self.stopped => {
                return error.message().split(';').next().unwrap_or_default().to_owned();
            }
            (Some(error), _) => return format!("error {}", error.code_text()),
            (None, None) if self.is_partial => return "gave no value".to_owned(),
            (None, None) if self.stopped => {
                return "stopped: the result does not need this step".to_owned();
            }
            (None, None) => return "not evaluated".to_owned(),
            (None, Some(listing)) => listing,
        };
        let count = listing.count();
        let noun = match listing {
            Listing::Tuples(tuples) if !tuples.layout.has_result => "tuple",
            Listing::Tuples(_) if count == 0 && !self.is_partial => return "not called".to_owned(),
            Listing::Tuples(_) => "call",
            Listing::Items(items) => match items.common_name() {
                Some(name) if name == "document" => "document",
                Some(name) => return format!("{} {name}", self.count_text(count)),
                None if count > 0 && items.table.holds_only_nodes() => "node",
                None => "item",
            },
        };
        let plural = if count == 1 && !self.is_partial { "" } else { "s" };
        format!("{} {noun}{plural}", self.count_text(count))
    }
}
