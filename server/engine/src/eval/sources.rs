//! The documents and node IDs that an evaluation touches.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_store::id::{Extension, NodeId};
use xqlens_xdm::{Identity, Item, Node, Pre, Result, Sequence, Str};

use super::Evaluator;
use super::loaded::Lease;
use crate::SourceRef;

/// What is needed afterwards to warn of stale IDs and skipped files.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    pub documents: Vec<Node>,
    pub ids: Vec<Str>,
    /// The fault of each file that a collection left out.
    pub skipped: Vec<(String, SourceRef)>,
    /// Whoever keeps the evaluation's value keeps its trail, and so the modules that it loaded.
    _leases: Vec<Arc<Lease>>,
}

impl Trail {
    pub fn merge<'t>(trails: impl IntoIterator<Item = &'t Trail>) -> Trail {
        let (mut documents, mut ids, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for trail in trails {
            documents.extend_from_slice(&trail.documents);
            ids.extend_from_slice(&trail.ids);
            skipped.extend_from_slice(&trail.skipped);
        }
        ids.sort();
        ids.dedup();
        skipped.sort_by(|a, b| a.0.cmp(&b.0));
        skipped.dedup_by(|a, b| a.0 == b.0);
        Trail { documents: distinct_documents(documents), ids, skipped, _leases: Vec::new() }
    }
}

fn distinct_documents(mut documents: Vec<Node>) -> Vec<Node> {
    let mut seen: FxHashSet<(Identity, Option<Str>)> = FxHashSet::default();
    documents.retain(|document| {
        seen.insert((document.tree().identity(), document.label().map(Into::into)))
    });
    documents
}

#[derive(Default)]
pub(super) struct Sources {
    /// Keeps each source stable for the length of the evaluation.
    opened: FxHashMap<SourceRef, Sequence>,
    documents: Vec<Node>,
    skipped: Vec<(String, SourceRef)>,
    pub(super) leases: Vec<Arc<Lease>>,
    /// Each ID, parsed, with the last document that it was looked for in.
    ids: FxHashMap<Str, Lookup>,
}

struct Lookup {
    id: NodeId,
    last: Option<(Node, Option<Pre>)>,
}

impl Evaluator<'_> {
    /// Evaluates `doc` or `collection`.
    pub fn open(&mut self, source: SourceRef) -> Result<Sequence> {
        if let Some(items) = self.sources.opened.get(&source) {
            return Ok(items.clone());
        }
        let (reference, base_uri) = (source.reference.as_deref(), source.base_uri.as_deref());
        let items = if source.collection {
            let items = self.host.collection(reference, base_uri)?;
            let faults = self.host.skipped(reference, base_uri).into_iter();
            self.sources.skipped.extend(faults.map(|f| (f.message().to_owned(), source.clone())));
            items
        } else {
            self.host.document(reference.unwrap_or_default(), base_uri)?.into()
        };
        self.sources.documents.extend(items.iter().filter_map(|item| Some(item.as_node()?.root())));
        self.sources.opened.insert(source, items.clone());
        Ok(items)
    }

    pub fn trail(&self) -> Trail {
        let documents =
            self.context_document().into_iter().chain(self.sources.documents.iter().cloned());
        let trail = Trail::merge([&Trail {
            documents: documents.collect(),
            ids: self.sources.ids.keys().cloned().collect(),
            skipped: self.sources.skipped.clone(),
            ..Trail::default()
        }]);
        Trail { _leases: self.sources.leases.clone(), ..trail }
    }

    fn context_document(&self) -> Option<Node> {
        self.inputs.context_item.as_ref().and_then(Item::as_node).map(Node::root)
    }

    /// The documents that an ID may mean: those that the query names, then those opened anyway.
    pub(crate) fn reach(&mut self, opened: &[Node]) -> Vec<Node> {
        let mut documents: Vec<Node> = self.context_document().into_iter().collect();
        for source in self.query.literal_sources().0 {
            // A source that cannot be opened is reported where the query uses it.
            let items = self.open(source).unwrap_or_default();
            documents.extend(items.iter().filter_map(|item| Some(item.as_node()?.root())));
        }
        documents.extend(self.sources.documents.iter().chain(opened).cloned());
        distinct_documents(documents)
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
        let mut documents = self.reach(&[]);
        if let Some(label) =
            label.filter(|label| documents.iter().all(|document| document.label() != Some(label)))
        {
            let named = self.host.document_labelled(&label);
            self.sources.documents.extend(named.clone());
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
