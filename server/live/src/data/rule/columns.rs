//! The short paths that lead from the candidates to a value.

use rustc_hash::FxHashMap;
use xqlens_xdm::{Node, NodeKind, Pre, QName, Tree};

use crate::data::budget::Budget;
use crate::data::spelling::Speller;

/// Paths that are met after this many are passed over.
const MAX_COLUMNS: usize = 400;
/// What gathering one value costs, in visits.
const CELL_COST: usize = 4;

const ITSELF: usize = 0;
const PARENT: usize = 1;

pub(super) struct Column<'n> {
    pub path: String,
    /// How many steps the path has.
    pub depth: usize,
    /// Whether its values only name their nodes.
    pub is_id: bool,
    /// Each candidate's number with each of its values, in order.
    pub cells: Vec<(usize, &'n str)>,
}

struct Gatherer<'n> {
    speller: &'n Speller,
    columns: Vec<Column<'n>>,
    /// By the column that it continues, or by none for a test of the candidate's own name.
    numbers: FxHashMap<(Option<usize>, NodeKind, &'n QName), usize>,
}

/// `None` if the budget did not last.
pub(super) fn of<'n>(
    candidates: &'n [Node],
    speller: &'n Speller,
    budget: &Budget,
) -> Option<Vec<Column<'n>>> {
    let start =
        |path: &str, depth| Column { path: path.into(), depth, is_id: false, cells: vec![] };
    let columns = vec![start(".", 0), start("..", 1)];
    let mut gatherer = Gatherer { speller, columns, numbers: FxHashMap::default() };
    for (row, node) in candidates.iter().enumerate() {
        let (tree, pre) = (&**node.tree(), node.pre());
        gatherer.columns[ITSELF].cells.push((row, node.string_value()));
        gatherer.add(None, row, tree, pre);
        let below = |pre| tree.attributes(pre).chain(tree.children(pre));
        let mut visits = 1;
        for child in below(pre) {
            if let Some(column) = gatherer.add(Some(ITSELF), row, tree, child) {
                visits +=
                    below(child).map(|next| gatherer.add(Some(column), row, tree, next)).count();
            }
            visits += 1;
        }
        for attribute in tree.parent(pre).into_iter().flat_map(|parent| tree.attributes(parent)) {
            gatherer.add(Some(PARENT), row, tree, attribute);
            visits += 1;
        }
        if !budget.spend(visits * CELL_COST) {
            return None;
        }
    }
    Some(gatherer.columns)
}

impl<'n> Gatherer<'n> {
    fn add(&mut self, from: Option<usize>, row: usize, tree: &'n Tree, pre: Pre) -> Option<usize> {
        let kind = tree.kind(pre);
        let is_named = kind == NodeKind::Element || kind == NodeKind::Attribute;
        let name = tree.name(pre).filter(|_| is_named)?;
        let number = match self.numbers.get(&(from, kind, name)) {
            Some(number) => *number,
            None if self.columns.len() >= MAX_COLUMNS => return None,
            None => {
                self.columns.push(self.column(from, kind, name));
                *self.numbers.entry((from, kind, name)).or_insert(self.columns.len() - 1)
            }
        };
        self.columns[number].cells.push((row, tree.string_value(pre)));
        Some(number)
    }

    fn column(&self, from: Option<usize>, kind: NodeKind, name: &QName) -> Column<'n> {
        // A query that has no prefix for its nodes reaches them by wildcards already.
        let written =
            self.speller.spell(name, kind).unwrap_or_else(|| format!("*:{}", name.local()));
        let lead = if kind == NodeKind::Attribute { "@" } else { "" };
        let (path, depth) = match from.map(|from| (from, &self.columns[from])) {
            None if kind == NodeKind::Attribute => (format!("self::attribute({written})"), 1),
            None => (format!("self::{written}"), 1),
            Some((ITSELF, _)) => (format!("{lead}{written}"), 1),
            Some((_, from)) => (format!("{}/{lead}{written}", from.path), from.depth + 1),
        };
        let is_id = from != Some(PARENT) && name.local().eq_ignore_ascii_case("id");
        Column { path, depth, is_id, cells: Vec::new() }
    }
}
