//! Finds nodes by name, and attributes by value. Each index is built or mapped on first use.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::{
    Column, ColumnReader, ColumnWriter, FEW_NAMES, NameId, NodeKind, PathSummary, Pre, Section,
    Tree,
};
use crate::QName;

type Lazy<T> = OnceLock<Arc<T>>;

#[derive(Debug, Default)]
pub(super) struct Indexes {
    numbers: OnceLock<FxHashMap<QName, u32>>,
    elements: Lazy<Groups>,
    attributes: Lazy<Groups>,
    /// By name number.
    values: OnceLock<Box<[Lazy<Groups>]>>,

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

    /// The elements or the attributes of one name, in document order. Other kinds have no index,
    /// and give nothing.
    #[inline]
    pub fn nodes_named(&self, id: NameId) -> &[Pre] {
        let (index, section) = match id.kind() {
            NodeKind::Element => (&self.indexes().elements, "elements"),
            NodeKind::Attribute => (&self.indexes().attributes, "attributes"),
            _ => return &[],
        };
        index.get_or_init(|| self.section(section, || self.by_name(id.kind()))).get(id.number())
    }

    /// The part of [`Tree::nodes_named`] that lies below `top`, its own attributes included.
    pub fn nodes_named_below(&self, id: NameId, top: Pre) -> &[Pre] {
        let (named, end) = (self.nodes_named(id), self.end(top));
        let after = &named[named.partition_point(|&pre| pre <= top)..];
        let at_most = &after[..after.len().min((end - top) as usize)];
        &at_most[..at_most.partition_point(|&pre| pre < end)]
    }

    /// The elements of one name, in document order.
    pub fn elements_named(&self, name: &QName) -> &[Pre] {
        self.find_name(NodeKind::Element, name).map_or(&[], |id| self.nodes_named(id))
    }

    /// The attributes of one name whose value is exactly `value`, in document order.
    pub fn attributes_with_value(&self, id: NameId, value: &str) -> &[Pre] {
        let Some(index) = self.value_index(id) else { return &[] };
        let bucket = index.get(bucket(value, index.starts.len() - 1));
        let from = &bucket[bucket.partition_point(|&pre| self.string_value(pre) < value)..];
        &from[..from.partition_point(|&pre| self.string_value(pre) == value)]
    }

    #[inline]
    pub fn path_summary(&self) -> &PathSummary {
        self.indexes().paths.get_or_init(|| self.section("paths", || PathSummary::of(self)))
    }

    /// Builds or maps every index now, rather than on first use.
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

    /// A hash table whose buckets are sorted by value.
    fn value_index(&self, id: NameId) -> Option<&Groups> {
        /// Below this many attributes, building the table is quicker than opening a file.
        const WORTH_KEEPING: usize = 4096;
        let named = (id.kind() == NodeKind::Attribute).then(|| self.nodes_named(id));
        let named = named.filter(|named| !named.is_empty())?;
        let build = || {
            let count = named.len().div_ceil(2);
            let buckets: Vec<_> =
                named.iter().map(|&pre| bucket(self.string_value(pre), count)).collect();
            let members = buckets.iter().copied().zip(named.iter().copied());
            Groups::new(count, members, |nodes| nodes.sort_by_key(|&pre| self.string_value(pre)))
        };
        let unbuilt = || self.names.iter().map(|_| Lazy::new()).collect();
        Some(self.indexes().values.get_or_init(unbuilt)[id.number()].get_or_init(|| {
            if named.len() < WORTH_KEEPING {
                return Arc::new(build());
            }
            self.section(&format!("values {}", id.number()), build)
        }))
    }
}

fn bucket(value: &str, count: usize) -> usize {
    (((xxh3_64(value.as_bytes()) >> 32) * count as u64) >> 32) as usize
}
