//! The value of a step for all its contexts at once, and ways to read it from an inner scope.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use xqlens_engine::Focus;
use xqlens_xdm::{Atomic, AtomicType, Fingerprinter, Identity, Item, Node, Sequence};

use crate::snapshot::Ranking;

/// A sequence for each context, stored end to end.
#[derive(Debug)]
pub(crate) struct Table {
    items: Sequence,
    /// Where each row ends in `items`.
    ends: Vec<usize>,
    fingerprint: u128,
    bytes: usize,
    /// How many of the items are nodes, and how many nodes those hold.
    nodes: usize,
    descendants: OnceLock<usize>,
    owners: OnceLock<Vec<u32>>,
    ranking: OnceLock<Ranking>,
}

impl Table {
    pub fn new(items: Sequence, ends: Vec<usize>) -> Arc<Table> {
        let mut state = Fingerprinter::new();
        (&ends, items.as_range(), items.scores().is_some()).hash(&mut state);
        // One call of the hasher costs as much as many words in one.
        let mut words: Vec<u64> =
            items.scores().unwrap_or_default().iter().map(|score| score.to_bits()).collect();
        words.reserve(items.as_slice().unwrap_or_default().len());
        let mut bytes = size_of::<Table>() + size_of_val(&ends[..]);
        let mut nodes = 0;
        let mut previous: Option<&Node> = None;
        for item in items.as_slice().unwrap_or_default() {
            bytes += size_of::<Item>();
            match (item, previous) {
                // Nodes of one document come in runs, and only the first needs to name it.
                (Item::Node(node), Some(previous))
                    if std::ptr::eq(node.origin(), previous.origin()) =>
                {
                    words.push(u64::from(node.pre()) << 2);
                }
                (Item::Atomic(Atomic::Boolean(truth)), _) => words.push(u64::from(*truth) << 2 | 1),
                (Item::Atomic(Atomic::Integer(number, AtomicType::Integer)), _) => {
                    words.extend([7, *number as u64])
                }
                // The identity of a constructed tree says all there is to say of it.
                (Item::Node(node), _)
                    if let (Identity::Constructed { epoch, serial }, None, None) =
                        (node.tree().identity(), node.label(), node.corpus()) =>
                {
                    words.extend([u64::from(node.pre()) << 2 | 2, epoch, serial]);
                    bytes += heap_bytes(item);
                }
                _ => {
                    words.push(3);
                    item.hash_exact(&mut state);
                    bytes += heap_bytes(item);
                }
            }
            previous = item.as_node();
            nodes += usize::from(previous.is_some());
        }
        words.hash(&mut state);
        let fingerprint = state.digest128();
        Arc::new(Table {
            items,
            ends,
            fingerprint,
            bytes,
            nodes,
            descendants: OnceLock::new(),
            owners: OnceLock::new(),
            ranking: OnceLock::new(),
        })
    }

    /// A table of one row.
    pub fn of(items: Sequence) -> Arc<Table> {
        let ends = vec![items.len()];
        Table::new(items, ends)
    }

    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    /// The items of all rows.
    pub fn items(&self) -> &Sequence {
        &self.items
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn holds_only_nodes(&self) -> bool {
        self.nodes == self.items.len()
    }

    /// How much data there is to look at: the items in memory, and all below those that are nodes.
    pub fn size(&self) -> usize {
        let items = self.items.as_slice().unwrap_or_default();
        let below = |node: &Node| (node.tree().end(node.pre()) - node.pre()) as usize;
        items.len()
            + self
                .descendants
                .get_or_init(|| items.iter().filter_map(Item::as_node).map(below).sum())
    }

    /// Where a row's items lie among [`Table::items`].
    #[inline]
    pub fn range(&self, row: usize) -> std::ops::Range<usize> {
        row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]
    }

    pub fn row(&self, row: usize) -> Sequence {
        let range = self.range(row);
        self.items.slice(range.start, range.len())
    }

    /// The row that holds an item.
    #[inline]
    fn owner(&self, item: usize) -> usize {
        if self.rows() == 1 {
            return 0;
        }
        let rows =
            || (0..self.rows()).flat_map(|row| self.range(row).map(move |_| row as u32)).collect();
        self.owners.get_or_init(rows)[item] as usize
    }

    /// The integers of a row, in a table of row numbers.
    pub fn numbers(&self, row: usize) -> impl Iterator<Item = usize> {
        self.range(row)
            .filter_map(|index| Some(self.items.get(index)?.as_atomic()?.as_i64()? as usize))
    }

    /// How many items a user sees, who sees each node once.
    pub fn ranked_count(&self) -> usize {
        self.ranking().len(&self.items)
    }

    /// The indexes of at least the first `count` of those, best first. `None` if that is how they
    /// stand.
    pub fn ranked(&self, count: usize) -> Option<&[u32]> {
        self.ranking().first(&self.items, count)
    }

    fn ranking(&self) -> &Ranking {
        self.ranking.get_or_init(|| Ranking::new(&self.items, self.rows() > 1))
    }
}

/// Roughly what an item keeps alive that no file accounts for.
fn heap_bytes(item: &Item) -> usize {
    match item {
        Item::Atomic(value) => value.as_str().map_or(0, str::len),
        Item::Node(node) if !node.tree().is_stored() => node.tree().byte_size(),
        Item::Map(map) => map.len() * 256,
        Item::Array(array) => array.len() * 128,
        Item::Node(_) | Item::Function(_) => 0,
    }
}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

/// Leads from a row of an inner scope to its row in the scope outside.
#[derive(Clone, Debug, Hash)]
pub(crate) enum Link {
    /// The inner scope has a row for each item of the table.
    Each(Arc<Table>),
    /// The inner scope has the table's rows, each of which starts with an outer row's number.
    First(Arc<Table>),
}

impl Link {
    pub fn rows(&self) -> usize {
        match self {
            Link::Each(table) => table.items.len(),
            Link::First(table) => table.rows(),
        }
    }

    /// Follows links, which are listed outermost first.
    #[inline]
    pub fn follow(links: &[Link], row: usize) -> usize {
        links.iter().rev().fold(row, |row, link| match link {
            Link::Each(table) => table.owner(row),
            Link::First(table) => table.numbers(row).next().unwrap_or_default(),
        })
    }
}

/// What a column gives for a row number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum View {
    Row,
    /// Any sequence of the length that the row holds.
    Counted,
    /// The others count items, not rows.
    Item,
    ScoredItem,
    Position,
}

/// A value for each row of some scope. Entering a scope copies no value: it adds a link.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Column {
    table: Arc<Table>,
    view: View,
    links: Vec<Link>,
}

impl Column {
    pub fn new(table: Arc<Table>, view: View) -> Column {
        Column { table, view, links: Vec::new() }
    }

    pub fn table(&self) -> &Arc<Table> {
        &self.table
    }

    /// Whether it has the same value in every row.
    #[inline]
    pub fn is_constant(&self) -> bool {
        if matches!(self.view, View::Row | View::Counted) {
            self.table.rows() == 1
        } else {
            self.table.items.len() == 1
        }
    }

    /// The table, if its rows are exactly those of a scope of this size.
    pub fn as_table(&self, rows: usize) -> Option<&Arc<Table>> {
        (self.view == View::Row && self.links.is_empty() && self.table.rows() == rows)
            .then_some(&self.table)
    }

    /// This column, seen from the inner scope that `link` leads out of.
    pub fn through(&self, link: &Link) -> Column {
        let mut column = self.clone();
        column.links.extend((!self.is_constant()).then(|| link.clone()));
        column
    }

    #[inline]
    fn index(&self, row: usize) -> usize {
        if self.is_constant() { 0 } else { Link::follow(&self.links, row) }
    }

    pub fn get(&self, row: usize) -> Sequence {
        let (table, index) = (&self.table, self.index(row));
        match self.view {
            View::Row => table.row(index),
            View::Counted => Sequence::range(1, table.numbers(index).sum()),
            View::Item => table.items.get(index).into(),
            View::ScoredItem => table.items.slice(index, 1),
            View::Position => (index - table.range(table.owner(index)).start + 1).into(),
        }
    }

    /// Whether [`Column::items`] serves: the items are in memory, and have no scores.
    pub fn is_plain(&self) -> bool {
        let is_unscored = self.view == View::Item || self.table.items.scores().is_none();
        matches!(self.view, View::Row | View::Item)
            && is_unscored
            && self.table.items.as_slice().is_some()
    }

    pub fn holds_only_plain_nodes(&self) -> bool {
        self.is_plain() && self.table.holds_only_nodes()
    }

    /// The items of a row, in place.
    #[inline]
    pub fn items(&self, row: usize) -> &[Item] {
        let index = self.index(row);
        let range = if self.view == View::Row { self.table.range(index) } else { index..index + 1 };
        self.table.items.as_slice().map_or(&[], |items| &items[range])
    }

    /// The focus in a row, for a column that counts items.
    pub fn focus(&self, row: usize) -> Option<Focus> {
        let index = self.index(row);
        let siblings = self.table.range(self.table.owner(index));
        Some(Focus {
            item: self.table.items.get(index)?,
            position: index - siblings.start + 1,
            size: siblings.len(),
        })
    }
}

impl From<Arc<Table>> for Column {
    fn from(table: Arc<Table>) -> Column {
        Column::new(table, View::Row)
    }
}
