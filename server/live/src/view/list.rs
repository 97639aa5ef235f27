//! A step's items or the result, with the rows that a filter, a sort and the picks leave of it.
//! Every view pages through one of these, so a place in the list means the same row to all of them.

use std::sync::{Arc, LazyLock, Mutex};

use xqlens_results::{Choice, Held, Kept, Order, Picks, Rows, Searched, Table, file_of, stored};
use xqlens_store::{Location, id_of, locate, lock};
use xqlens_xdm::serialize::Parameters;
use xqlens_xdm::{Item, Node, Sequence, Str};

use super::preview::name_of;
use crate::snapshot::Listing;
use crate::{Snapshot, Step, StepKind};

static NOTHING: LazyLock<Sequence> = LazyLock::new(Sequence::empty);

impl Rows for Listing {
    fn row_count(&self) -> usize {
        self.len()
    }

    fn item(&self, row: usize) -> Option<Item> {
        match self {
            Listing::Items(items) => Some(items.page(row, 1).next()?.0),
            Listing::Tuples(tuples) => tuples.lead(row).map(Item::from),
        }
    }

    fn score(&self, row: usize) -> Option<f64> {
        match self {
            Listing::Items(items) => items.page(row, 1).next()?.1,
            Listing::Tuples(tuples) => tuples.score(row),
        }
    }

    fn is_range(&self) -> bool {
        self.items().is_some_and(|items| items.table.content().is_range())
    }

    fn variables(&self) -> Option<&[String]> {
        if let Listing::Tuples(tuples) = self { Some(&tuples.layout.names) } else { None }
    }

    fn variable(&self, row: usize, variable: usize) -> Held {
        match self {
            Listing::Items(_) => Held::Unknown,
            Listing::Tuples(tuples) => tuples.columns[variable].get(row),
        }
    }
}

/// The columns and orders that requests have found, for the lists of one evaluation.
#[derive(Default)]
pub(crate) struct KeptLists {
    result: Arc<Kept>,
    /// The latest first.
    listings: Mutex<Vec<(Listing, Arc<Kept>)>>,
}

impl KeptLists {
    fn of(&self, listing: &Listing) -> Arc<Kept> {
        const CAPACITY: usize = 4;
        let mut known = lock(&self.listings);
        let entry = match known.iter().position(|(other, _)| other.is_same(listing)) {
            Some(index) => known.remove(index),
            None => (listing.clone(), Arc::default()),
        };
        let kept = entry.1.clone();
        known.insert(0, entry);
        known.truncate(CAPACITY);
        kept
    }
}

/// Which rows to list.
#[derive(Clone, Debug, Default)]
pub struct ListQuery {
    /// Whether to list all that the step's picks were chosen from.
    pub candidates: bool,
    pub picked_only: bool,
    pub choice: Choice,
}

/// Where a stored node is. Any other value has none of these.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub id: Option<Str>,
    pub location: Option<Location>,
    pub file: Option<String>,
}

impl Origin {
    pub fn of(node: Option<&Node>) -> Origin {
        let Some(node) = node.and_then(stored) else { return Origin::default() };
        Origin { id: id_of(&node), location: locate(&node), file: file_of(&node) }
    }
}

/// What every view tells of a row.
#[derive(Clone, Debug)]
pub struct Listed {
    /// Its place before any filter or sort.
    pub index: usize,
    pub origin: Origin,
    pub name: Option<String>,
    pub score: Option<f64>,
    /// Present if it can be picked.
    pub selected: Option<bool>,
}

pub struct List<'s> {
    pub rows: &'s dyn Rows,
    /// How the query has its result serialized, if this is the result.
    pub declared: Option<&'s Parameters>,
    pub(super) listing: Option<&'s Listing>,
    /// The step whose picks count.
    pub(crate) step: Option<&'s Step>,
    is_selectable: LazyLock<bool, Box<dyn FnOnce() -> bool + Send + 's>>,
    kept: Arc<Kept>,
    query: ListQuery,
}

impl Step {
    /// Its list for one use. [`Snapshot::list`] keeps the columns and the order for the next.
    pub(super) fn list(&self, query: ListQuery) -> List<'_> {
        // The table of a `let` outside any loop is its one tuple, though its items are picked.
        let stays_tuple = query.choice.searched == Searched::Cells && self.is_lone_let();
        let listing =
            if query.candidates && !stays_tuple { self.offered() } else { self.listing.as_ref() };
        let rows = listing.map_or(&*NOTHING as &dyn Rows, |listing| listing);
        List { listing, ..List::new(rows, Some(self), query) }
    }
}

impl Snapshot {
    /// The list of a step, or without one of the result. `None` if there is no such step.
    pub fn list(&self, step: Option<&str>, query: ListQuery) -> Option<List<'_>> {
        Some(match step {
            Some(id) => self.step_list(self.step(id)?, query),
            None => self.result_list(query),
        })
    }

    fn step_list<'s>(&'s self, step: &'s Step, query: ListQuery) -> List<'s> {
        let list = step.list(query);
        let kept = list.listing.map(|listing| self.kept.of(listing));
        List { kept: kept.unwrap_or_default(), ..list }
    }

    /// It is empty if the query failed.
    fn result_list(&self, query: ListQuery) -> List<'_> {
        let step = self.steps.iter().find(|step| step.kind == StepKind::Result);
        let declared = self.serialization.as_ref();
        let rows = match &self.result {
            Some(Ok(result)) if self.value().is_ok_and(|it| !it.is_empty()) => result,
            _ => &*NOTHING,
        };
        match step {
            Some(step) if query.candidates => List { declared, ..self.step_list(step, query) },
            _ => List { declared, kept: self.kept.result.clone(), ..List::new(rows, step, query) },
        }
    }
}

impl<'s> List<'s> {
    fn new(rows: &'s dyn Rows, step: Option<&'s Step>, query: ListQuery) -> List<'s> {
        let is_selectable = move || step.is_some_and(Step::is_selectable);
        List {
            rows,
            declared: None,
            listing: None,
            step,
            is_selectable: LazyLock::new(Box::new(is_selectable)),
            kept: Arc::default(),
            query,
        }
    }

    pub fn table(&self) -> Table<'_> {
        Table::new(self.rows, &self.kept, self.query.choice.clone())
    }

    pub fn filter(&self) -> &str {
        &self.query.choice.filter
    }

    pub fn order(&self) -> Order {
        let has_row = |row| self.is_picked(row);
        let picks = || Picks {
            fingerprint: self.step.map_or(0, Step::picks_fingerprint),
            has_row: &has_row,
        };
        self.table().order(self.query.picked_only.then(picks))
    }

    /// The stored node that a row is picked by.
    pub(crate) fn picked_by(&self, row: usize) -> Option<Node> {
        stored(self.rows.item(row)?.as_node()?)
    }

    pub(super) fn is_picked(&self, row: usize) -> bool {
        let Some(step) = self.step.filter(|step| step.picked_count() > 0) else { return false };
        self.picked_by(row).is_some_and(|node| step.has_picked(&node))
    }

    /// `None` if the row cannot be picked.
    pub(super) fn selected(&self, row: usize) -> Option<bool> {
        (*self.is_selectable && self.picked_by(row).is_some()).then(|| self.is_picked(row))
    }

    pub fn listed(&self, row: usize) -> Listed {
        let item = self.rows.item(row);
        Listed {
            index: row,
            origin: Origin::of(self.rows.source(row).as_ref()),
            name: item.as_ref().and_then(Item::as_node).map(name_of),
            score: self.rows.score(row),
            selected: self.selected(row),
        }
    }
}
