//! The documents and node IDs that an evaluation touches.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_store::id::{Extension, NodeId, original};
use xqlens_store::{Notice, Stage};
use xqlens_xdm::{Identity, Item, Node, Pre, Result, Sequence, Str};

use super::Evaluator;
use super::loaded::Lease;
use crate::SourceRef;

/// What is needed afterwards to warn of stale IDs, and to show the notices of sources.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    /// What each source gave. A collection is not taken apart until somebody asks.
    opened: Vec<Sequence>,
    pub ids: Vec<Str>,
    /// Only the sources that have any.
    pub(crate) notices: Vec<(SourceRef, Arc<[Notice]>)>,
    /// Whoever keeps the evaluation's value keeps its trail, and so the modules that it loaded.
    _leases: Vec<Arc<Lease>>,
}

impl Trail {
    pub fn merge<'t>(trails: impl IntoIterator<Item = &'t Trail>) -> Trail {
        let (mut opened, mut ids, mut notices) = (Vec::new(), Vec::new(), Vec::new());
        for trail in trails {
            opened.extend_from_slice(&trail.opened);
            ids.extend_from_slice(&trail.ids);
            notices.extend_from_slice(&trail.notices);
        }
        ids.sort();
        ids.dedup();
        notices.sort_by(|a, b| a.0.reference.cmp(&b.0.reference));
        notices.dedup();
        opened.dedup_by(|a, b| a.is_identical(b));
        Trail { opened, ids, notices, _leases: Vec::new() }
    }

    pub fn documents(&self) -> Vec<Node> {
        distinct_documents(&self.opened)
    }
}

fn distinct_documents<'s>(opened: impl IntoIterator<Item = &'s Sequence>) -> Vec<Node> {
    let mut seen: FxHashSet<(Identity, Option<&str>)> = FxHashSet::default();
    let items = opened.into_iter().flat_map(|items| items.as_slice().unwrap_or_default());
    let nodes = items.filter_map(Item::as_node);
    nodes
        .filter(|node| seen.insert((node.tree().identity(), node.label())))
        .map(Node::root)
        .collect()
}

#[derive(Default)]
pub(super) struct Sources {
    /// Keeps each source stable for the length of the evaluation.
    opened: FxHashMap<SourceRef, Sequence>,
    /// In the order in which they were opened.
    documents: Vec<Sequence>,
    notices: Vec<(SourceRef, Arc<[Notice]>)>,
    /// The collections whose URIs were asked for.
    listed: FxHashSet<SourceRef>,
    pub(super) stage: Stage,
    pub(super) leases: Vec<Arc<Lease>>,
    /// Each ID, parsed, with the last document that it was looked for in.
    ids: FxHashMap<Str, Lookup>,
    /// The long lists of IDs that were last asked about, the latest last.
    lists: Vec<IdList>,
}

impl Sources {
    /// For another thread, which can open nothing else.
    pub fn only_opened(&self) -> Sources {
        Sources { opened: self.opened.clone(), ..Sources::default() }
    }

    /// Whether a node ID was looked for.
    pub fn has_ids(&self) -> bool {
        !self.ids.is_empty()
    }
}

struct Lookup {
    id: NodeId,
    last: Option<(Node, Option<Pre>)>,
}

struct IdList {
    ids: Sequence,
    /// For each document and its label, the nodes that the IDs name there, ascending.
    named: FxHashMap<(Identity, Str), Vec<Pre>>,
}

impl Evaluator<'_> {
    /// Evaluates `doc` or `collection`.
    pub fn open(&mut self, source: SourceRef) -> Result<Sequence> {
        if let Some(items) = self.sources.opened.get(&source) {
            return Ok(items.clone());
        }
        let mut notices = Vec::new();
        let items = if source.collection {
            self.with_staged_host(|host| host.open_collection(&source, &mut notices))?
        } else {
            let reference = source.reference.as_deref().unwrap_or_default();
            let document =
                self.with_staged_host(|host| host.document(reference, source.base_uri.as_deref()))?;
            notices = self.host.document_notices(&document);
            document.into()
        };
        self.keep_notices(&source, notices);
        self.sources.documents.push(items.clone());
        self.sources.opened.insert(source, items.clone());
        Ok(items)
    }

    /// Evaluates `uri-collection`.
    pub(crate) fn list(&mut self, source: SourceRef) -> Result<Vec<Str>> {
        let mut notices = Vec::new();
        let uris = self.with_staged_host(|host| host.list_collection(&source, &mut notices))?;
        if self.sources.listed.insert(source.clone()) {
            self.keep_notices(&source, notices);
        }
        Ok(uris)
    }

    /// A function in a loop may have the same to say of each of a million strings.
    pub(super) fn add_notice(&mut self, source: &SourceRef, notice: Notice) {
        const MOST: usize = 100;
        let kept = &self.sources.notices;
        if kept.len() < MOST && !kept.iter().any(|(_, notices)| notices.contains(&notice)) {
            self.keep_notices(source, vec![notice]);
        }
    }

    fn keep_notices(&mut self, source: &SourceRef, notices: Vec<Notice>) {
        if !notices.is_empty() {
            self.sources.notices.push((source.clone(), notices.into()));
        }
    }

    pub(crate) fn context_notices(&self) -> Vec<Notice> {
        let context = self.inputs.context_item.as_ref().and_then(Item::as_node);
        context.map(|node| self.host.document_notices(node)).unwrap_or_default()
    }

    pub fn trail(&self) -> Trail {
        let opened =
            self.context_document().into_iter().chain(self.sources.documents.iter().cloned());
        let trail = Trail::merge([&Trail {
            opened: opened.collect(),
            ids: self.sources.ids.keys().cloned().collect(),
            notices: self.sources.notices.clone(),
            ..Trail::default()
        }]);
        Trail { _leases: self.sources.leases.clone(), ..trail }
    }

    fn context_document(&self) -> Option<Sequence> {
        self.inputs.context_item.as_ref().and_then(Item::as_node).map(|node| node.root().into())
    }

    /// The documents that an ID may mean: those that the query names, then those opened anyway.
    pub(crate) fn reach(&mut self, trail: &Trail) -> Vec<Node> {
        let mut named = Vec::from_iter(self.context_document());
        for source in self.query.literal_sources().0 {
            // A source that cannot be opened is reported where the query uses it.
            named.extend(self.open(source).ok());
        }
        distinct_documents(named.iter().chain(&self.sources.documents).chain(&trail.opened))
    }

    /// The node that `id` names in the document of `near`.
    pub fn find_id(&mut self, id: &str, near: &Node) -> Option<Pre> {
        if let Some(extension) = Extension::of(near) {
            return extension.copy_of(self.find_id(id, &extension.source)?);
        }
        let lookup = self.lookup_of(id)?;
        match &lookup.last {
            Some((root, found)) if root.same_tree(near) && root.label() == near.label() => *found,
            _ => {
                let root = near.root();
                let found = lookup.id.find(&root);
                lookup.last = Some((root, found));
                found
            }
        }
    }

    /// Whether one of `ids` names `node`. A long list is looked up once for each document, so that
    /// thousands of picks among a million nodes do not cost their product.
    pub(crate) fn is_named(&mut self, node: &Node, ids: &Sequence) -> Result<bool> {
        const SHORT: usize = 4;
        const KEPT_LISTS: usize = 8;
        if ids.len() <= SHORT {
            return Ok(self.find_ids(ids, node)?.contains(&node.pre()));
        }
        let lists = &mut self.sources.lists;
        let known = lists.iter().position(|list| list.ids.is_identical(ids));
        let mut list = match known {
            Some(index) => lists.remove(index),
            None => IdList { ids: ids.clone(), named: FxHashMap::default() },
        };
        let stored = original(node).and_then(|node| Some((Str::from(node.label()?), node)));
        let is_named = match stored {
            Some((label, node)) => {
                let named = match list.named.entry((node.tree().identity(), label)) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(unknown) => unknown.insert(self.find_ids(ids, &node)?),
                };
                named.binary_search(&node.pre()).is_ok()
            }
            // No ID names it, but those of a new list are still noted.
            None => known.is_none() && self.find_ids(ids, node)?.contains(&node.pre()),
        };
        if self.sources.lists.len() >= KEPT_LISTS {
            self.sources.lists.remove(0);
        }
        self.sources.lists.push(list);
        Ok(is_named)
    }

    /// Ascending. Every ID is looked up, so that every stale one is reported.
    fn find_ids(&mut self, ids: &Sequence, near: &Node) -> Result<Vec<Pre>> {
        let mut found = Vec::new();
        for id in ids.iter() {
            self.tick()?;
            found.extend(self.find_id(&id.string_value()?, near));
        }
        found.sort_unstable();
        Ok(found)
    }

    fn lookup_of(&mut self, id: &str) -> Option<&mut Lookup> {
        if !self.sources.ids.contains_key(id) {
            self.sources.ids.insert(id.into(), Lookup { id: NodeId::parse(id), last: None });
        }
        self.sources.ids.get_mut(id)
    }

    /// Evaluates `mf:node`.
    pub(crate) fn nodes_with_id(&mut self, id: &str) -> Vec<Node> {
        let label: Option<Str> =
            self.lookup_of(id).and_then(|lookup| lookup.id.label().map(Into::into));
        let mut documents = self.reach(&Trail::default());
        if let Some(label) =
            label.filter(|label| documents.iter().all(|document| document.label() != Some(label)))
        {
            let named = self.host.document_labelled(&label);
            self.sources.documents.extend(named.clone().map(Sequence::from));
            documents.extend(named);
        }
        let mut nodes: Vec<Node> = documents
            .iter()
            .filter_map(|document| Some(document.at(self.find_id(id, document)?)))
            .collect();
        nodes.sort();
        nodes.dedup();
        nodes
    }
}
