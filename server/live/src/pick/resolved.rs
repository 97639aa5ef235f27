//! The nodes that a list of IDs names. Each document is searched once, so that asking about every
//! row of a long list costs no more than a look-up for each.

use std::sync::{Mutex, OnceLock};

use rustc_hash::FxHashMap;
use xqlens_store::{NodeId, lock};
use xqlens_xdm::{Node, Pre, Span, Str};

#[derive(Debug, Default)]
pub(crate) struct Resolved {
    parsed: OnceLock<Vec<NodeId>>,
    /// For the root of each document, its nodes with the index of an ID that names each, ascending.
    found: Mutex<FxHashMap<Node, Vec<(Pre, usize)>>>,
}

impl Resolved {
    /// The indexes of those of `ids` that name `node`. `ids` must be the same in every call.
    pub fn indexes(&self, ids: &[(Str, Span)], node: &Node) -> Vec<usize> {
        let parse = || ids.iter().map(|(id, _)| NodeId::parse(id)).collect();
        let parsed = self.parsed.get_or_init(parse);
        let mut found = lock(&self.found);
        let named = found.entry(node.root()).or_insert_with_key(|root| {
            let find = |(index, id): (usize, &NodeId)| Some((id.find(root)?, index));
            let mut named = Vec::from_iter(parsed.iter().enumerate().filter_map(find));
            named.sort_unstable();
            named
        });
        let from = named.partition_point(|(pre, _)| *pre < node.pre());
        let own = named[from..].iter().take_while(|(pre, _)| *pre == node.pre());
        own.map(|(_, index)| *index).collect()
    }
}
