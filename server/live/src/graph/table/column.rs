//! Ways to read a table from an inner scope.

use std::ops::Range;
use std::sync::Arc;

use xqlens_engine::{EACH_ROW, Input};
use xqlens_syntax::ast::Variable;
use xqlens_xdm::{PREFETCH_BATCH, Sequence};

use super::{Content, Documents, Spot, Table};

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
            Link::Each(table) => table.len(),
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
    is_constant: bool,
    /// How many of the links lead from several rows to the same one.
    loops: usize,
}

impl Column {
    pub fn new(table: Arc<Table>, view: View) -> Column {
        let is_constant =
            1 == if matches!(view, View::Row | View::Counted) { table.rows() } else { table.len() };
        Column { table, view, links: Vec::new(), is_constant, loops: 0 }
    }

    pub fn table(&self) -> &Arc<Table> {
        &self.table
    }

    #[inline]
    pub fn content(&self) -> &Arc<Content> {
        self.table.content()
    }

    /// Whether it has the same value in every row.
    #[inline]
    pub fn is_constant(&self) -> bool {
        self.is_constant
    }

    /// Whether its values are only stand-ins of the right length.
    pub fn is_counted(&self) -> bool {
        self.view == View::Counted
    }

    /// The table, if its rows are exactly those of a scope of this size.
    pub fn as_table(&self, rows: usize) -> Option<&Arc<Table>> {
        (self.view == View::Row && self.links.is_empty() && self.table.rows() == rows)
            .then_some(&self.table)
    }

    /// Whether row `n` has just item `n` of the content.
    pub fn is_flat(&self) -> bool {
        let is_one_each =
            self.view == View::Item || (self.view == View::Row && self.table.has_one_in_each_row());
        is_one_each && self.links.is_empty() && !self.is_constant
    }

    /// This column, seen from the inner scope that `link` leads out of.
    pub fn through(&self, link: &Link) -> Column {
        let mut column = self.clone();
        column.links.extend((!self.is_constant).then(|| link.clone()));
        column.loops +=
            usize::from(matches!(link, Link::Each(table) if table.has_several_in_a_row()));
        column
    }

    #[inline(always)]
    fn index(&self, row: usize) -> usize {
        match (self.is_constant, &self.links[..]) {
            (true, _) => 0,
            (false, []) => row,
            (false, links) => Link::follow(links, row),
        }
    }

    #[inline]
    pub fn get(&self, row: usize) -> Sequence {
        let (table, index) = (&self.table, self.index(row));
        match self.view {
            View::Row => {
                table.content().slice(table.range(index), self.is_constant || self.loops > 0)
            }
            View::Counted => Sequence::range(1, table.numbers(index).sum()),
            View::Item => table.content().get(index).into(),
            View::ScoredItem => table.content().slice(index..index + 1, false),
            View::Position => (index - table.range(table.owner(index)).start + 1).into(),
        }
    }

    /// Puts a row's value into a variable.
    #[inline(always)]
    pub fn bind(&self, row: usize, variable: &mut Sequence) {
        match self.range(row) {
            items if items.len() == 1 && self.is_unscored() => {
                self.content().bind(items.start, variable)
            }
            items if items.is_empty() && self.view == View::Row => *variable = Sequence::empty(),
            _ => *variable = self.get(row),
        }
    }

    /// See [`Input::level`].
    pub fn level(&self) -> usize {
        if self.is_constant {
            return 0;
        }
        let repeats = self.view == View::Row && self.table.repeats_its_nodes();
        EACH_ROW.saturating_sub(self.loops + usize::from(repeats)).max(1)
    }

    /// How much data lies in and below the value of one row, on average.
    pub fn size_per_row(&self) -> usize {
        self.table.size() / self.values().max(1)
    }

    pub fn items_per_row(&self) -> usize {
        self.table.len() / self.values().max(1)
    }

    /// How many values it has, before the links repeat them.
    fn values(&self) -> usize {
        if matches!(self.view, View::Row | View::Counted) {
            self.table.rows()
        } else {
            self.table.len()
        }
    }

    /// Tells the planner what a variable with these values is like.
    pub fn as_input<'v>(&self, variable: &'v Variable) -> Input<'v> {
        let holds_items = !matches!(self.view, View::Counted | View::Position);
        Input {
            variable,
            level: self.level(),
            are_nodes: holds_items && self.table.holds_only_nodes(),
            is_one_item: match self.view {
                View::Row => self.table.has_one_in_each_row(),
                other => other != View::Counted,
            },
            may_be_scored: holds_items && !self.is_unscored() && self.content().scores().is_some(),
        }
    }

    /// Whether its values are just the items that [`Column::range`] tells of.
    pub fn is_unscored(&self) -> bool {
        self.view == View::Item || (self.view == View::Row && self.content().scores().is_none())
    }

    /// Whether those items are in memory too.
    pub fn is_plain(&self) -> bool {
        self.is_unscored() && !self.content().is_range()
    }

    /// The content of a plain column of stored nodes.
    pub fn nodes(&self) -> Option<(&Arc<Documents>, &[Spot])> {
        self.content().nodes().filter(|_| self.is_plain())
    }

    /// Where a row's items lie in the content.
    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        let index = self.index(row);
        if self.view == View::Row { self.table.range(index) } else { index..index + 1 }
    }

    /// A row's effective boolean value, for a plain column. `None` where it takes the evaluator.
    #[inline(always)]
    pub fn truth(&self, row: usize) -> Option<bool> {
        self.content().truth(self.range(row))
    }

    /// The context position and size in a row, for a column that counts items.
    pub fn position_and_size(&self, row: usize) -> (usize, usize) {
        let index = self.index(row);
        let siblings = self.table.range(self.table.owner(index));
        (index - siblings.start + 1, siblings.len())
    }

    /// Call this before each row is read, to fetch the first node of each in the next batch; with
    /// `text`, also what a leaf holds.
    #[inline]
    pub fn prefetch(&self, row: usize, rows: usize, text: bool) {
        if row.is_multiple_of(PREFETCH_BATCH) && rows > PREFETCH_BATCH && !self.is_constant {
            self.prefetch_batch(row..rows.min(row + PREFETCH_BATCH), text);
        }
    }

    fn prefetch_batch(&self, rows: Range<usize>, text: bool) {
        let Some((documents, spots)) = self.nodes() else { return };
        let firsts = rows.filter_map(|row| spots[self.range(row)].first().copied());
        documents.prefetch(firsts, text);
    }
}

impl From<Arc<Table>> for Column {
    fn from(table: Arc<Table>) -> Column {
        Column::new(table, View::Row)
    }
}
