//! What a step lists, in the order in which it is shown.

use std::sync::Arc;

use xqlens_xdm::update::Update;
use xqlens_xdm::{Item, Node};

use super::Tuples;
use crate::changes::targets;
use crate::graph::{Recorded, Table};

#[derive(Clone)]
pub(crate) enum Listing {
    Items(Items),
    Tuples(Arc<Tuples>),
}

#[derive(Clone)]
pub(crate) struct Items {
    pub table: Arc<Table>,
    /// Each node once and best first, rather than as evaluated.
    pub ranked: bool,
    /// Present if a probe found them. The rows of `table` are then not those of the contexts.
    pub recorded: Option<Arc<Recorded>>,
}

impl Items {
    pub fn len(&self) -> usize {
        if self.ranked { self.table.ranked_count() } else { self.table.len() }
    }

    pub fn page(&self, offset: usize, limit: usize) -> impl Iterator<Item = (Item, Option<f64>)> {
        let order =
            if self.ranked { self.table.ranked(offset.saturating_add(limit)) } else { None };
        let items = self.table.content();
        let indexes = (offset..self.len())
            .take(limit)
            .map(move |rank| order.map_or(rank, |order| order[rank] as usize));
        indexes.filter_map(|index| Some((items.get(index)?, items.score(index))))
    }
}

impl Listing {
    pub fn of_table(table: Arc<Table>, ranked: bool) -> Listing {
        Listing::Items(Items { table, ranked, recorded: None })
    }

    /// Updates are listed by the nodes that they change.
    pub fn with_targets(self) -> Listing {
        let Listing::Items(items) = &self else { return self };
        let content = items.table.content();
        if content.get(0).is_none_or(|first| Update::of(&first).is_none()) {
            return self;
        }
        let updates = (0..items.table.len()).filter_map(|index| content.get(index)).collect();
        let table = Table::of(targets(&updates).unwrap_or_default());
        Listing::Items(Items { table, ..items.clone() })
    }

    pub fn items(&self) -> Option<&Items> {
        if let Listing::Items(items) = self { Some(items) } else { None }
    }

    /// Whether both list the very same rows.
    pub fn is_same(&self, other: &Listing) -> bool {
        match (self, other) {
            (Listing::Items(a), Listing::Items(b)) => {
                Arc::ptr_eq(&a.table, &b.table) && a.ranked == b.ranked
            }
            (Listing::Tuples(a), Listing::Tuples(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// How many items or tuples it can list.
    pub fn len(&self) -> usize {
        match self {
            Listing::Items(items) => items.len(),
            Listing::Tuples(tuples) => tuples.len,
        }
    }

    /// How many there were. A probe counts more than it keeps.
    pub fn count(&self) -> usize {
        match self {
            Listing::Items(Items { recorded: Some(recorded), ranked, .. })
                if recorded.observation.is_sampled =>
            {
                let observation = &recorded.observation;
                if *ranked { observation.distinct_items() } else { observation.items }
            }
            Listing::Items(items) => items.len(),
            Listing::Tuples(tuples) => tuples.count,
        }
    }

    /// Whether `mf:select` can be asked of each item, or of the lead of each tuple.
    pub fn holds_only_nodes(&self) -> bool {
        match self {
            Listing::Items(items) => items.table.holds_only_nodes(),
            Listing::Tuples(tuples) => tuples.leads_are_nodes(),
        }
    }

    /// The nodes that can be picked from it, in any order.
    pub fn nodes(&self) -> Box<dyn Iterator<Item = Node> + '_> {
        /// A product of loops repeats its nodes long before this.
        const MAX_TUPLES: usize = 4_000_000;
        match self {
            Listing::Items(Items { table, .. }) if table.content().is_range() => {
                Box::new(std::iter::empty())
            }
            Listing::Items(Items { table, .. }) => {
                let items = (0..table.len()).filter_map(|index| table.content().get(index));
                Box::new(items.filter_map(|item| item.as_node().cloned()))
            }
            Listing::Tuples(tuples) => {
                Box::new((0..tuples.len.min(MAX_TUPLES)).filter_map(|row| tuples.lead(row)))
            }
        }
    }
}
