//! Finds nodes by name and by value. Each index is built or mapped on first use.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{
    Column, ColumnReader, ColumnWriter, FEW_NAMES, NameId, NodeKind, PathSummary, Pre, Section,
    Tree,
};
use crate::{Loading, QName};

type Lazy<T> = OnceLock<Arc<T>>;

#[derive(Debug, Default)]
pub(super) struct Indexes {
    numbers: OnceLock<FxHashMap<QName, u32>>,
    elements: Lazy<Groups>,
    attributes: Lazy<Groups>,
    texts: Lazy<Groups>,
    /// By name number.
    element_values: OnceLock<Box<[Lazy<Groups>]>>,
    /// By name number.
    attribute_values: OnceLock<Box<[Lazy<Groups>]>>,
    text_values: Lazy<Groups>,
    paths: Lazy<PathSummary>,
}

/// Numbered lists of nodes, in a row.
#[derive(Debug)]
pub(super) struct Groups {
    starts: Column<u32>,
    nodes: Column<Pre>,
}

impl Groups {
    /// A counting sort of `(group, node)` pairs. `arrange` may then reorder each group.
    pub fn new(
        count: usize,
        members: impl Iterator<Item = (usize, Pre)> + Clone,
        mut arrange: impl FnMut(&mut [Pre]),
    ) -> Groups {
        // Filling a group moves the entry after its own from its start to its end.
        let mut starts = vec![0_u32; count + 2];
        members.clone().for_each(|(group, _)| starts[group + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut nodes = vec![0; starts.pop().unwrap_or_default() as usize];
        members.for_each(|(group, pre)| {
            nodes[starts[group + 1] as usize] = pre;
            starts[group + 1] += 1;
        });
        starts.windows(2).for_each(|ends| arrange(&mut nodes[ends[0] as usize..ends[1] as usize]));
        Groups { starts: starts.into(), nodes: nodes.into() }
    }

    #[inline]
    pub fn get(&self, group: usize) -> &[Pre] {
        match self.starts.get(group..group + 2) {
            Some(&[start, end]) => &self.nodes[start as usize..end as usize],
            _ => &[],
        }
    }
}

impl Section for Groups {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>) {
        out.column(&self.starts);
        out.column(&self.nodes);
    }

    fn read(from: &mut ColumnReader) -> Option<Groups> {
        Some(Groups { starts: from.column()?, nodes: from.column()? })
    }
}

impl Tree {
    #[inline]
    fn indexes(&self) -> &Indexes {
        self.indexes.get_or_init(Box::default)
    }

    /// What [`Tree::name_id`] gives for the nodes of this kind and name. `None` if no node of any
    /// kind has the name.
    pub fn find_name(&self, kind: NodeKind, name: &QName) -> Option<NameId> {
        let number = if self.names.len() <= FEW_NAMES {
            self.names.iter().position(|known| known == name)? as u32
        } else {
            let number_all = || self.names.iter().cloned().zip(0..).collect();
            *self.indexes().numbers.get_or_init(number_all).get(name)?
        };
        Some(NameId::new(kind, number))
    }

    /// The elements or the attributes of one name, or all text nodes, in document order. Other
    /// kinds have no index, and give nothing.
    #[inline]
    pub fn nodes_named(&self, id: NameId) -> &[Pre] {
        let (index, section) = match id.kind() {
            NodeKind::Element => (&self.indexes().elements, "elements"),
            NodeKind::Attribute => (&self.indexes().attributes, "attributes"),
            NodeKind::Text if id == NameId::unnamed(NodeKind::Text) => return self.text_nodes(),
            _ => return &[],
        };
        index.get_or_init(|| self.section(section, || self.by_name(id.kind()))).get(id.number())
    }

    /// The part of [`Tree::nodes_named`] that lies below `top`, its own attributes included.
    pub fn nodes_named_below(&self, id: NameId, top: Pre) -> &[Pre] {
        let named = self.nodes_named(id);
        let end = self.end(top);
        let after = &named[named.partition_point(|&pre| pre <= top)..];
        let at_most = &after[..after.len().min((end - top) as usize)];
        &at_most[..at_most.partition_point(|&pre| pre < end)]
    }

    /// The elements of one name, in document order.
    pub fn elements_named(&self, name: &QName) -> &[Pre] {
        self.find_name(NodeKind::Element, name).map_or(&[], |id| self.nodes_named(id))
    }

    /// The part of [`Tree::nodes_named`] whose string value is exactly `value`.
    pub fn nodes_with_value(&self, id: NameId, value: &str) -> &[Pre] {
        let Some(index) = self.value_index(id) else { return &[] };
        let order = |pre: Pre| bucket_order(self.string_value(pre), value);
        let bucket = index.get(bucket(value, index.starts.len() - 1));
        let from = &bucket[bucket.partition_point(|&pre| order(pre).is_lt())..];
        &from[..from.partition_point(|&pre| order(pre).is_eq())]
    }

    /// The same as [`Tree::nodes_with_value`].
    pub fn attributes_with_value(&self, id: NameId, value: &str) -> &[Pre] {
        self.nodes_with_value(id, value)
    }

    /// Whether [`Tree::nodes_with_value`] would answer without building or opening its index.
    pub fn has_value_index(&self, id: NameId) -> bool {
        let Some(indexes) = self.indexes.get() else { return false };
        let by_name = match id.kind() {
            NodeKind::Element => &indexes.element_values,
            NodeKind::Attribute => &indexes.attribute_values,
            NodeKind::Text => return indexes.text_values.get().is_some(),
            _ => return false,
        };
        by_name.get().and_then(|all| all.get(id.number())?.get()).is_some()
    }

    #[inline]
    pub fn path_summary(&self) -> &PathSummary {
        self.indexes().paths.get_or_init(|| self.section("paths", || PathSummary::of(self)))
    }

    /// Builds or maps the indexes of paths, names and attribute values now, rather than on first
    /// use. Those of text and element values are large and seldom all needed, so they stay lazy.
    pub fn build_indexes(&self) {
        self.path_summary();
        for number in 0..self.names.len() as u32 {
            self.nodes_named(NameId::new(NodeKind::Element, number));
            self.value_index(NameId::new(NodeKind::Attribute, number));
        }
    }

    fn by_name(&self, kind: NodeKind) -> Groups {
        let rows = self.rows.iter().zip(0..).filter(|(row, _)| row.is(kind));
        Groups::new(self.names.len(), rows.map(|(row, pre)| (row.name_id().number(), pre)), |_| {})
    }

    fn text_nodes(&self) -> &[Pre] {
        let build = || {
            let rows = self.rows.iter().zip(0..).filter(|(row, _)| row.is(NodeKind::Text));
            Groups::new(1, rows.map(|(_, pre)| (0, pre)), |_| {})
        };
        self.indexes().texts.get_or_init(|| self.section("texts", build)).get(0)
    }

    /// A hash table whose buckets are sorted by [`bucket_order`], and then in document order.
    fn value_index(&self, id: NameId) -> Option<&Groups> {
        /// Below this many nodes, building the table is quicker than opening a file.
        const WORTH_KEEPING: usize = 4096;
        let indexes = self.indexes();
        let unbuilt = || self.names.iter().map(|_| Lazy::new()).collect();
        let index = match id.kind() {
            NodeKind::Element => indexes.element_values.get_or_init(unbuilt).get(id.number())?,
            NodeKind::Attribute => {
                indexes.attribute_values.get_or_init(unbuilt).get(id.number())?
            }
            NodeKind::Text if id == NameId::unnamed(NodeKind::Text) => &indexes.text_values,
            _ => return None,
        };
        Some(index.get_or_init(|| {
            let named = self.nodes_named(id);
            if named.len() < WORTH_KEEPING {
                return Arc::new(self.by_value(named));
            }
            let _loading = self.is_stored().then(Loading::begin);
            self.section(&format!("values {}", id.0), || self.by_value(named))
        }))
    }

    fn by_value(&self, nodes: &[Pre]) -> Groups {
        let count = nodes.len().div_ceil(2);
        let buckets: Vec<u32> =
            nodes.iter().map(|&pre| bucket(self.string_value(pre), count) as u32).collect();
        let members = buckets.iter().map(|&bucket| bucket as usize).zip(nodes.iter().copied());
        Groups::new(count, members, |bucket| {
            bucket.sort_by(|&a, &b| bucket_order(self.string_value(a), self.string_value(b)));
        })
    }
}

/// Nested elements repeat each other's text, so only the length and both ends of a long value count.
fn bucket(value: &str, count: usize) -> usize {
    const END: usize = 64;
    let bytes = value.as_bytes();
    let hash = if bytes.len() <= 2 * END {
        xxh3_64(bytes)
    } else {
        let start = xxh3_64_with_seed(&bytes[..END], bytes.len() as u64);
        xxh3_64_with_seed(&bytes[bytes.len() - END..], start)
    };
    (((hash >> 32) * count as u64) >> 32) as usize
}

/// Reads neither value if they differ in length, or are the same piece of the tree's text.
fn bucket_order(a: &str, b: &str) -> Ordering {
    if std::ptr::eq(a, b) {
        return Ordering::Equal;
    }
    a.len().cmp(&b.len()).then_with(|| a.cmp(b))
}
