//! The tuples after a clause, or the calls of a function. A cell is found only when it is shown, so
//! a table costs nothing beside the values that the query computes anyway.

use std::sync::Arc;

use xqlens_results::Held;
use xqlens_xdm::{Item, Node, Sequence, SequenceBuilder};

use super::Listing;
use crate::changes::targets;
use crate::graph::{Column, Link, Recorded, Table};

#[derive(Debug)]
pub(crate) struct Layout {
    pub names: Vec<String>,
    /// The columns that speak for a tuple where there is no room for all.
    pub telling: Vec<usize>,
    /// The columns of the node that a tuple is picked by, and of its score.
    pub lead: Option<usize>,
    pub score: Option<usize>,
    /// Whether the last column is the result of a call.
    pub has_result: bool,
}

pub(crate) struct Tuples {
    pub layout: Arc<Layout>,
    pub columns: Vec<Values>,
    pub count: usize,
    /// How many can be listed.
    pub len: usize,
}

/// What one variable holds in each tuple.
#[derive(Clone)]
pub(crate) enum Values {
    Column(Column),
    /// One member of an array in each tuple.
    Member(Column, usize),
    /// For each group, the values in its tuples.
    Grouped(Arc<Table>, Arc<Values>),
    /// Seen from a later clause.
    Linked(Link, Arc<Values>),
    /// In a product of loops that no table holds: a variable of the outer ones, or of the inner one,
    /// which has this many turns.
    Outer(usize, Arc<Values>),
    Inner(usize, Arc<Values>),
    Recorded(Arc<Recorded>, usize),
    Unknown,
}

impl Values {
    pub fn get(&self, row: usize) -> Held {
        match self {
            Values::Column(column) if column.is_counted() => Held::Count(column.get(row).len()),
            Values::Column(column) => Held::Value(column.get(row)),
            Values::Member(arrays, index) => match arrays.get(row).as_item() {
                Some(Item::Array(array)) => {
                    array.members().iter().nth(*index).cloned().map_or(Held::Unknown, Held::Value)
                }
                _ => Held::Unknown,
            },
            Values::Grouped(groups, members) => {
                concatenated(groups.numbers(row).map(|tuple| members.get(tuple)))
            }
            Values::Linked(link, outer) => outer.get(Link::follow(std::slice::from_ref(link), row)),
            Values::Outer(turns, outer) => outer.get(row / turns),
            Values::Inner(turns, inner) => inner.get(row % turns),
            Values::Recorded(recorded, column) => {
                match &recorded.observation.tuples[row][*column] {
                    Some(value) => Held::Value(targets(value).unwrap_or_else(|| value.clone())),
                    None => Held::Unknown,
                }
            }
            Values::Unknown => Held::Unknown,
        }
    }

    fn holds_only_nodes(&self) -> bool {
        match self {
            Values::Column(column) => !column.is_counted() && column.table().holds_only_nodes(),
            Values::Linked(_, values) | Values::Outer(_, values) | Values::Inner(_, values) => {
                values.holds_only_nodes()
            }
            Values::Recorded(recorded, column) => {
                let mut values = recorded.observation.tuples.iter().map(|tuple| &tuple[*column]);
                values.all(|value| {
                    value.as_ref().is_some_and(|it| it.is_empty() || it.as_node().is_some())
                })
            }
            Values::Member(..) | Values::Grouped(..) | Values::Unknown => false,
        }
    }
}

fn concatenated(parts: impl Iterator<Item = Held>) -> Held {
    /// A longer value is shown by its length.
    const MAX_ITEMS: usize = 1_000_000;
    let mut items = Some(SequenceBuilder::new());
    let mut count: usize = 0;
    for part in parts {
        match part {
            Held::Unknown => return Held::Unknown,
            Held::Count(more) => {
                count = count.saturating_add(more);
                items = None;
            }
            Held::Value(value) => {
                count = count.saturating_add(value.len());
                items.take_if(|items| count > MAX_ITEMS || items.append(value).is_err());
            }
        }
    }
    items.map_or(Held::Count(count), |items| Held::Value(items.finish()))
}

impl Tuples {
    pub fn recorded(layout: &Arc<Layout>, recorded: &Arc<Recorded>) -> Tuples {
        let column = |index| Values::Recorded(recorded.clone(), index);
        Tuples {
            layout: layout.clone(),
            columns: (0..layout.names.len()).map(column).collect(),
            count: recorded.observation.runs,
            len: recorded.observation.tuples.len(),
        }
    }

    pub fn value(&self, row: usize, column: usize) -> Option<Sequence> {
        if let Held::Value(value) = self.columns[column].get(row) { Some(value) } else { None }
    }

    /// The node that a tuple is picked by.
    pub fn lead(&self, row: usize) -> Option<Node> {
        self.value(row, self.layout.lead?)?.into_node().ok()
    }

    pub fn score(&self, row: usize) -> Option<f64> {
        self.value(row, self.layout.score?)?.as_item()?.as_atomic()?.to_f64()
    }

    pub fn leads_are_nodes(&self) -> bool {
        self.layout.lead.is_some_and(|lead| self.columns[lead].holds_only_nodes())
    }

    /// The items of the first telling variable, if there is just one tuple.
    pub fn only_value(&self) -> Option<Listing> {
        if self.count != 1 || self.len != 1 {
            return None;
        }
        let column = *self.layout.telling.first()?;
        let table = match &self.columns[column] {
            Values::Column(own) if let Some(table) = own.as_table(1) => table.clone(),
            _ => Table::of(self.value(0, column)?),
        };
        Some(Listing::of_table(table, false))
    }
}
