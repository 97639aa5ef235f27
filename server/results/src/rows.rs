//! What every view is given: a list of items or of tuples, read one row at a time.

use xqlens_store::id::original;
use xqlens_xdm::{Item, Node, Sequence};

/// The stored node behind a map or an array is sought among this many of its values.
const MAX_VALUES: usize = 100;

/// What one variable holds in one tuple, or one cell of a table.
#[derive(Clone)]
pub enum Held {
    Value(Sequence),
    /// The query only counts the items, so they were never listed.
    Count(usize),
    /// Nothing read it, or computing it failed.
    Unknown,
}

pub trait Rows: Sync {
    fn row_count(&self) -> usize;

    /// The item, or the node that a tuple is picked by.
    fn item(&self, row: usize) -> Option<Item>;

    fn score(&self, row: usize) -> Option<f64>;

    /// Whether it is a range of integers, which may be too long to look through.
    fn is_range(&self) -> bool;

    /// The items, if they are held as one sequence.
    fn as_sequence(&self) -> Option<&Sequence> {
        None
    }

    /// Present if the rows are tuples.
    fn variables(&self) -> Option<&[String]> {
        None
    }

    fn variable(&self, _row: usize, _variable: usize) -> Held {
        Held::Unknown
    }

    /// The stored node that a row leads to: the item itself, or the first among its values.
    fn source(&self, row: usize) -> Option<Node> {
        let of_value = |value: &Sequence| stored(value.get(0)?.as_node()?);
        let own = match self.item(row) {
            Some(Item::Node(node)) => stored(&node),
            Some(Item::Map(map)) => {
                map.entries().take(MAX_VALUES).find_map(|(_, value)| of_value(value))
            }
            Some(Item::Array(array)) => array.members().iter().take(MAX_VALUES).find_map(of_value),
            _ => None,
        };
        let of_variable = |variable| match self.variable(row, variable) {
            Held::Value(value) => of_value(&value),
            _ => None,
        };
        own.or_else(|| (0..self.variables()?.len()).find_map(of_variable))
    }
}

impl Rows for Sequence {
    fn row_count(&self) -> usize {
        self.len()
    }

    fn item(&self, row: usize) -> Option<Item> {
        self.get(row)
    }

    fn score(&self, row: usize) -> Option<f64> {
        Sequence::score(self, row)
    }

    fn is_range(&self) -> bool {
        self.as_range().is_some()
    }

    fn as_sequence(&self) -> Option<&Sequence> {
        Some(self)
    }
}

/// The node of a file that `node` is, or that `Xcext` copied it from.
pub fn stored(node: &Node) -> Option<Node> {
    original(node).filter(|node| node.label().is_some())
}

/// The values of a tuple's variables, or else the item.
pub(crate) fn values_of(rows: &dyn Rows, row: usize) -> Vec<Sequence> {
    let Some(variables) = rows.variables() else { return vec![rows.item(row).into()] };
    let value = |variable| match rows.variable(row, variable) {
        Held::Value(value) => Some(value),
        _ => None,
    };
    (0..variables.len()).filter_map(value).collect()
}
