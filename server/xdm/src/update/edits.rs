//! What the primitives on one tree come to for each node.
//!
//! [upd:applyUpdates](https://www.w3.org/TR/xquery-update-30/#id-upd-apply-updates) applies
//! primitives in five rounds. Their outcome does not depend on the order within a round, so it can
//! be stated node by node: what is inserted beside a node outlives its deletion, a replacement
//! outlives a deletion, and new content for an element wins over all that happens to its children.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{Action, InsertPosition, Update};
use crate::{Code, Error, Item, Node, NodeKind, Pre, QName, Result, Span, Str};

/// The updates whose targets lie in one tree.
#[derive(Clone, Debug)]
pub struct TreeUpdates {
    pub root: Node,
    edits: Vec<NodeEdit>,
    primitives: usize,
    pub(super) inherit_namespaces: bool,
}

/// All that happens to one node.
#[derive(Clone, Debug, Default)]
pub struct NodeEdit {
    pub pre: Pre,
    /// The expression that made the first primitive behind this edit.
    pub span: Span,
    pub before: Vec<Node>,
    pub after: Vec<Node>,
    /// New first children.
    pub first: Vec<Node>,
    /// New last children.
    pub last: Vec<Node>,
    /// New attributes, which follow the present ones.
    pub attributes: Vec<Node>,
    /// What takes the node's place. Empty if it is deleted.
    pub replacement: Option<Vec<Node>>,
    pub name: Option<QName>,
    /// The value of a leaf, or the whole content of an element.
    pub value: Option<Str>,
    /// The `(prefix, uri)` bindings that an element gains for the new names on it.
    pub bindings: Vec<(Str, Str)>,
}

/// A binding that a new name needs on an element.
struct NeededBinding<'u> {
    element: Pre,
    name: &'u QName,
    span: Span,
}

impl TreeUpdates {
    /// `updates` are not empty, and sorted by their targets.
    pub(super) fn new(updates: &[&Update], inherit_namespaces: bool) -> Result<TreeUpdates> {
        let edits = updates.chunk_by(|a, b| a.target.pre() == b.target.pre()).map(NodeEdit::new);
        let mut tree = TreeUpdates {
            root: updates[0].target.root(),
            edits: edits.collect::<Result<_>>()?,
            primitives: updates.len(),
            inherit_namespaces,
        };
        tree.add_bindings(needed_bindings(updates))?;
        Ok(tree)
    }

    /// The number of primitives, including those that another one makes moot.
    #[expect(clippy::len_without_is_empty, reason = "there is always a primitive")]
    pub fn len(&self) -> usize {
        self.primitives
    }

    /// In document order. None lies in a subtree that another one removes.
    pub fn edits(&self) -> &[NodeEdit] {
        &self.edits
    }

    pub fn edit_of(&self, pre: Pre) -> Option<&NodeEdit> {
        let found = self.edits.binary_search_by_key(&pre, |edit| edit.pre);
        found.ok().map(|index| &self.edits[index])
    }

    /// The nodes that applying the updates copies into the tree.
    pub fn added_nodes(&self) -> impl Iterator<Item = &Node> {
        self.edits.iter().flat_map(|edit| {
            let NodeEdit { before, after, first, last, attributes, replacement, .. } = edit;
            [before, after, first, last, attributes].into_iter().chain(replacement).flatten()
        })
    }

    /// Whether a node is no longer in the tree after the updates.
    pub(super) fn is_detached(&self, pre: Pre) -> bool {
        let mut upwards = std::iter::once(pre).chain(self.root.tree().ancestors(pre));
        upwards.any(|upper| self.edit_of(upper).is_some_and(|e| self.removed_by(e).contains(&pre)))
    }

    /// The nodes that an edit takes out of the tree.
    fn removed_by(&self, edit: &NodeEdit) -> Range<Pre> {
        let tree = self.root.tree();
        if edit.replacement.is_some() {
            edit.pre..tree.end(edit.pre)
        } else if edit.value.is_some() {
            tree.attributes(edit.pre).end..tree.end(edit.pre)
        } else {
            0..0
        }
    }

    pub(super) fn without_moot_edits(mut self) -> TreeUpdates {
        let mut edits = std::mem::take(&mut self.edits);
        let mut removed = 0..0;
        edits.retain_mut(|edit| {
            if removed.contains(&edit.pre) {
                return false;
            }
            // An element's attributes come between it and the content that it has lost.
            if edit.pre >= removed.end {
                removed = self.removed_by(edit);
            }
            if edit.replacement.is_some() {
                edit.name = None;
                edit.value = None;
                edit.attributes.clear();
                edit.bindings.clear();
            }
            if edit.replacement.is_some() || edit.value.is_some() {
                edit.first.clear();
                edit.last.clear();
            }
            true
        });
        self.edits = edits;
        self
    }

    fn add_bindings(&mut self, mut needed: Vec<NeededBinding>) -> Result<()> {
        needed.sort_by_key(|binding| binding.element);
        let mut more = Vec::new();
        for of_element in needed.chunk_by(|a, b| a.element == b.element) {
            let NeededBinding { element: pre, span, .. } = of_element[0];
            let bindings = new_bindings(&self.root.at(pre), of_element)?;
            match self.edits.binary_search_by_key(&pre, |edit| edit.pre) {
                Ok(index) => self.edits[index].bindings = bindings,
                Err(_) if bindings.is_empty() => {}
                Err(_) => more.push(NodeEdit { pre, span, bindings, ..NodeEdit::default() }),
            }
        }
        if !more.is_empty() {
            self.edits.append(&mut more);
            self.edits.sort_by_key(|edit| edit.pre);
        }
        Ok(())
    }

    /// No element may end up with two attributes of one name, not even one that is deleted.
    pub(super) fn check_attributes(&self) -> Result<()> {
        let tree = self.root.tree();
        let mut checked = None;
        for edit in &self.edits {
            let has_new_name = edit.name.is_some()
                || edit.replacement.as_ref().is_some_and(|nodes| !nodes.is_empty());
            let element = match tree.kind(edit.pre) {
                NodeKind::Element if !edit.attributes.is_empty() => Some(edit.pre),
                NodeKind::Attribute if has_new_name => tree.parent(edit.pre),
                _ => None,
            };
            let Some(element) = element else { continue };
            if checked.replace(element) == Some(element) {
                continue;
            }
            let mut seen = FxHashSet::default();
            if let Some(name) = self.attribute_names(element).find(|name| !seen.insert(*name)) {
                let what = format!("would have two attributes named {name}");
                return Err(conflict(Code::XUDY0021, &self.root.at(element), &what, edit.span));
            }
        }
        Ok(())
    }

    /// The names of an element's attributes after the updates.
    fn attribute_names(&self, element: Pre) -> impl Iterator<Item = &QName> {
        let tree = self.root.tree();
        let present = tree.attributes(element).flat_map(|pre| {
            let (own, replacement) = match self.edit_of(pre) {
                Some(NodeEdit { replacement: Some(nodes), .. }) => (None, &nodes[..]),
                Some(NodeEdit { name: Some(name), .. }) => (Some(name), &[][..]),
                _ => (tree.name(pre), &[][..]),
            };
            own.into_iter().chain(replacement.iter().filter_map(Node::name))
        });
        let added = self.edit_of(element).into_iter().flat_map(|edit| &edit.attributes);
        present.chain(added.filter_map(Node::name))
    }
}

impl NodeEdit {
    /// `updates` are not empty, and have one target.
    fn new(updates: &[&Update]) -> Result<NodeEdit> {
        let Update { target, span, .. } = updates[0];
        let mut edit = NodeEdit { pre: target.pre(), span: *span, ..NodeEdit::default() };
        let mut as_last = Vec::new();
        let mut is_deleted = false;
        for update in updates {
            let twice = |code: Code, what: &str| {
                Err(conflict(code, target, &format!("{what} more than once"), update.span))
            };
            match &update.action {
                Action::Insert(position, nodes) => match position {
                    InsertPosition::Before => edit.before.extend_from_slice(nodes),
                    InsertPosition::After => edit.after.extend_from_slice(nodes),
                    InsertPosition::First => edit.first.extend_from_slice(nodes),
                    InsertPosition::Into => edit.last.extend_from_slice(nodes),
                    InsertPosition::Last => as_last.extend_from_slice(nodes),
                },
                Action::InsertAttributes(nodes) => edit.attributes.extend_from_slice(nodes),
                Action::Delete => is_deleted = target.pre() > 0,
                Action::ReplaceNode(nodes) => {
                    if edit.replacement.replace(nodes.clone()).is_some() {
                        return twice(Code::XUDY0016, "is replaced");
                    }
                }
                Action::ReplaceValue(value) | Action::ReplaceElementContent(value) => {
                    if edit.value.replace(value.clone()).is_some() {
                        return twice(Code::XUDY0017, "is given a new value");
                    }
                }
                Action::Rename(name) => {
                    if edit.name.replace(name.clone()).is_some() {
                        return twice(Code::XUDY0015, "is renamed");
                    }
                }
                Action::Put { .. } => {}
            }
        }
        edit.last.append(&mut as_last);
        if is_deleted {
            edit.replacement.get_or_insert_default();
        }
        Ok(edit)
    }
}

/// The error's value is the node, so that a caller who knows files can say where it is.
fn conflict(code: Code, node: &Node, what: &str, span: Span) -> Error {
    let node = Item::Node(node.clone());
    Error::new(code, format!("{} {what}", node.describe())).at(span).with_value(node.into())
}

fn needed_bindings<'u>(updates: &[&'u Update]) -> Vec<NeededBinding<'u>> {
    let mut needed = Vec::new();
    for Update { target, action, span } in updates.iter().copied() {
        let element = match target.kind() {
            NodeKind::Element => Some(target.pre()),
            NodeKind::Attribute => target.tree().parent(target.pre()),
            _ => None,
        };
        let Some(element) = element else { continue };
        let is_attribute = element != target.pre();
        let mut need = |name: &'u QName, of_attribute: bool| {
            // An attribute without a prefix is in no namespace, whatever the default is.
            if name.prefix() != "xml" && !(of_attribute && name.prefix().is_empty()) {
                needed.push(NeededBinding { element, name, span: *span });
            }
        };
        match action {
            Action::Rename(name) => need(name, is_attribute),
            Action::InsertAttributes(nodes) => {
                nodes.iter().filter_map(Node::name).for_each(|name| need(name, true));
            }
            Action::ReplaceNode(nodes) if is_attribute => {
                nodes.iter().filter_map(Node::name).for_each(|name| need(name, true));
            }
            _ => {}
        }
    }
    needed
}

/// Those of the needed bindings that the element does not have yet.
fn new_bindings(element: &Node, needed: &[NeededBinding]) -> Result<Vec<(Str, Str)>> {
    let mut bindings: Vec<(Str, Str)> = Vec::new();
    for NeededBinding { name, span, .. } in needed {
        let (prefix, uri) = name.binding();
        match bindings.iter().find(|(bound, _)| bound == prefix) {
            Some((_, other)) if other != uri => {
                let what = format!("would bind the prefix \"{prefix}\" to both {other} and {uri}");
                return Err(conflict(Code::XUDY0024, element, &what, *span));
            }
            Some(_) => {}
            None => bindings.push((prefix.clone(), uri.clone())),
        }
    }
    let in_scope = element.tree().bindings_in_scope(element.pre());
    bindings.retain(|(prefix, uri)| {
        let present = in_scope.iter().find(|(bound, _)| bound == prefix);
        present.map_or("", |(_, present)| present) != uri.as_str()
    });
    Ok(bindings)
}
