//! Which views fit a list, judged by its first rows.

use rustc_hash::FxHashSet;
use xqlens_xdm::serialize::Parameters;
use xqlens_xdm::{Item, Node, NodeKind};

use crate::reading::{Role, has_own_text};
use crate::table::is_record;
use crate::text::{has_child_elements, is_blank};
use crate::{Choice, Kept, PageKind, Rows, Table};

const SAMPLE: usize = 1000;
/// A chart's columns are sought among the first of a table.
const CHART_COLUMNS: usize = 50;
/// A text of more bytes than this is rather read than compared.
const PROSE: usize = 200;
/// One map with more keys than this is easier to read downwards than as one row.
const FEW_KEYS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Table,
    Xml,
    Reading,
    Chart,
    Preview,
}

impl View {
    pub fn name(self) -> &'static str {
        match self {
            View::Table => "table",
            View::Xml => "xml",
            View::Reading => "reading",
            View::Chart => "chart",
            View::Preview => "preview",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChartKind {
    Bar,
    Line,
    Scatter,
}

impl ChartKind {
    pub fn name(self) -> &'static str {
        match self {
            ChartKind::Bar => "bar",
            ChartKind::Line => "line",
            ChartKind::Scatter => "scatter",
        }
    }
}

/// A chart to start with.
#[derive(Clone, Debug)]
pub struct Chart {
    pub kind: ChartKind,
    /// `None` for the number of the row.
    pub x: Option<String>,
    pub y: Vec<String>,
}

pub struct Fit {
    /// The best first.
    pub views: Vec<View>,
    pub chart: Option<Chart>,
    /// Whether rows lead to stored nodes.
    pub has_sources: bool,
}

impl Fit {
    /// `is_search` says that the rows are the hits of a search for words.
    pub fn of(rows: &dyn Rows, declared: Option<&Parameters>, is_search: bool) -> Fit {
        let count = rows.row_count().min(SAMPLE);
        let has_text = |node: &Node| !is_blank(node.string_value());
        let has_sources = (0..count).any(|row| rows.source(row).is_some());
        let is_readable = |row| match rows.item(row) {
            Some(Item::Node(node)) => has_text(&node),
            Some(Item::Atomic(value)) => value.as_str().is_some_and(|text| text.contains(' ')),
            _ => rows.source(row).as_ref().is_some_and(has_text),
        };
        let page = PageKind::of(rows, declared);
        let chart = chart_for(rows);
        let mut views = Vec::new();
        views.extend(page.map(|_| View::Preview));
        if count > 0 {
            let suited = Vec::from_iter((0..count).map(|row| suited(rows, row, is_search)));
            let votes = |view: &View| suited.iter().filter(|it| *it == view).count();
            views.extend([View::Xml, View::Reading, View::Table].into_iter().max_by_key(votes));
            views.push(View::Table);
        }
        views.push(View::Xml);
        views.extend((0..count).any(is_readable).then_some(View::Reading));
        views.extend(chart.as_ref().map(|_| View::Chart));
        let mut seen = Vec::new();
        views.retain(|view| {
            let is_new = !seen.contains(view);
            seen.push(*view);
            is_new
        });
        Fit { views, chart, has_sources }
    }
}

/// The view that suits one row.
fn suited(rows: &dyn Rows, row: usize, is_search: bool) -> View {
    let is_alone = rows.row_count() == 1;
    let is_flat =
        |value: &xqlens_xdm::Sequence| !matches!(value.get(0), Some(Item::Map(_) | Item::Array(_)));
    match rows.item(row) {
        _ if rows.variables().is_some() => View::Table,
        Some(Item::Node(node)) => suited_to_node(&node, is_alone, is_search),
        Some(Item::Map(map)) if is_alone && !map.entries().all(|(_, it)| is_flat(it)) => View::Xml,
        Some(Item::Map(map)) if is_alone && map.entries().nth(FEW_KEYS).is_some() => View::Xml,
        Some(Item::Map(_)) => View::Table,
        Some(Item::Atomic(value)) if value.as_str().is_some_and(|text| text.len() > PROSE) => {
            if is_alone {
                View::Xml
            } else {
                View::Reading
            }
        }
        Some(Item::Array(_)) if !is_alone => View::Table,
        _ => View::Xml,
    }
}

fn suited_to_node(node: &Node, is_alone: bool, is_search: bool) -> View {
    /// A row with more nodes than this is a document in its own right.
    const LARGE: u32 = 300;
    const CHILDREN: usize = 20;
    let tree = node.tree();
    let pre = node.pre();
    let is_stored = crate::stored(node).is_some();
    let is_prose = |pre| {
        matches!(Role::of(tree, pre), Role::Paragraph | Role::Aside)
            || tree.element_name(pre).is_some_and(|name| {
                ["l", "line", "lg", "sp", "speech"]
                    .iter()
                    .any(|it| name.local().eq_ignore_ascii_case(it))
            })
    };
    let has_prose = || {
        is_prose(pre)
            || tree.children(pre).take(CHILDREN).any(is_prose)
            || (node.string_value().len() > PROSE && has_own_text(tree, pre))
    };
    match node.kind() {
        _ if is_stored && is_search && !is_blank(node.string_value()) => View::Reading,
        NodeKind::Element if is_stored && has_prose() && !is_blank(node.string_value()) => {
            View::Reading
        }
        NodeKind::Element if is_alone || tree.end(pre) - pre > LARGE => View::Xml,
        NodeKind::Element if is_record(tree, pre) => View::Table,
        NodeKind::Element if has_child_elements(tree, pre) || !tree.attributes(pre).is_empty() => {
            View::Xml
        }
        NodeKind::Element | NodeKind::Attribute | NodeKind::Text if !is_alone => View::Table,
        _ => View::Xml,
    }
}

fn chart_for(rows: &dyn Rows) -> Option<Chart> {
    /// More bars than this are better a line.
    const MAX_BARS: usize = 200;
    /// Rows with more values than this make no chart.
    const MAX_VALUES: usize = 1000;
    let count = rows.row_count().min(SAMPLE);
    let is_large = |row| match rows.item(row) {
        Some(Item::Node(node)) => node.children().nth(2 * MAX_VALUES).is_some(),
        Some(Item::Map(map)) => map.entries().nth(MAX_VALUES).is_some(),
        Some(Item::Array(array)) => array.members().len() > MAX_VALUES,
        _ => false,
    };
    if count < 2 || (0..count).any(is_large) {
        return None;
    }
    let kept = Kept::default();
    let table = Table::new(rows, &kept, Choice::default()).surveying(count);
    let columns = 0..table.names().len().min(CHART_COLUMNS);
    let (numbers, labels): (Vec<usize>, Vec<usize>) = columns.partition(|&it| table.is_numeric(it));
    if numbers.is_empty() {
        return None;
    }
    let name = |column: usize| table.names()[column].clone();
    let texts =
        |column| (0..count).filter_map(|row| table.key_text(row, column)).collect::<Vec<_>>();
    let distinct = |column| FxHashSet::from_iter(texts(column)).len();
    let is_rising = |column| {
        let number = |row| table.number(&table.cell(row, column, 0)?);
        let all: Option<Vec<f64>> = (0..count).map(number).collect();
        all.is_some_and(|all| all.is_sorted_by(|a, b| a < b))
    };
    // The column that tells most rows apart.
    let label = labels.iter().rev().copied().max_by_key(|&column| distinct(column));
    let (kind, x, y) = match (label, &numbers[..]) {
        (_, []) => return None,
        (Some(label), [.., last]) => (ChartKind::Bar, Some(label), *last),
        (None, [only]) if count > MAX_BARS => (ChartKind::Line, None, *only),
        (None, [only]) => (ChartKind::Bar, None, *only),
        (None, [x, y, ..]) if is_rising(*x) => (ChartKind::Line, Some(*x), *y),
        (None, [x, y, ..]) => (ChartKind::Scatter, Some(*x), *y),
    };
    Some(Chart { kind, x: x.map(name), y: vec![name(y)] })
}
