//! What is read for a row that is not simply a node.

use xqlens_store::NodeId;
use xqlens_xdm::{Item, Node};

use crate::rows::values_of;
use crate::{Rows, stored};

/// The item itself, or the stored node that a map, an array or a tuple leads to. With `id`, the
/// node of that ID, if it is in one of the row's documents.
pub fn subject(rows: &dyn Rows, row: usize, id: Option<&str>) -> Option<Item> {
    if row >= rows.row_count() {
        return None;
    }
    let own = || rows.item(row).or_else(|| values_of(rows, row).last()?.get(0));
    let named = id.and_then(|id| named(rows, row, &NodeId::parse(id)));
    named.or_else(|| rows.source(row)).map(Item::from).or_else(own)
}

fn named(rows: &dyn Rows, row: usize, id: &NodeId) -> Option<Node> {
    let values = match rows.item(row) {
        Some(Item::Map(map)) => map.entries().map(|(_, value)| value.clone()).collect(),
        Some(Item::Array(array)) => array.members().iter().cloned().collect(),
        _ => values_of(rows, row),
    };
    let mut nodes = values.iter().filter_map(|value| stored(value.get(0)?.as_node()?));
    nodes.find_map(|node| Some(node.at(id.find(&node.root())?)))
}
