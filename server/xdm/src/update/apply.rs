//! Builds the updated tree in one pass over the old one. A subtree without edits is copied in bulk.

use std::sync::atomic::{AtomicU64, Ordering};

use super::{NodeEdit, TreeUpdates};
use crate::{
    CopyMode, Identity, Node, NodeKind, Pre, QName, Result, Str, Tree, TreeBuilder,
    collapse_whitespace, ns,
};

impl TreeUpdates {
    /// The tree after the updates. It keeps the base URI, but is not the stored document.
    pub fn apply(&self) -> Result<Node> {
        self.apply_below(0)
    }

    /// The same, for an evaluation that numbers its own trees.
    pub fn apply_as(&self, identity: Identity) -> Result<Node> {
        self.build(0, identity)
    }

    /// The subtree of `top` after the updates, whatever happens to its place.
    pub(super) fn apply_below(&self, top: Pre) -> Result<Node> {
        static SERIALS: AtomicU64 = AtomicU64::new(0);
        // No evaluation has the last epoch.
        let serial = SERIALS.fetch_add(1, Ordering::Relaxed);
        self.build(top, Identity::Constructed { epoch: u64::MAX, serial })
    }

    fn build(&self, top: Pre, identity: Identity) -> Result<Node> {
        let tree = self.root.tree();
        let mut rebuild = Rebuild {
            tree,
            top,
            edits: self.edits(),
            inherit_namespaces: self.inherit_namespaces,
            builder: TreeBuilder::new(),
            open: Vec::new(),
        };
        rebuild.builder.reserve((tree.end(top) - top) as usize, tree.text_range(top).len());
        rebuild.run();
        let base_uri = tree.base_uri().map(Str::from);
        Ok(Node::root_of(rebuild.builder.finish(identity, base_uri, None)?))
    }
}

struct Rebuild<'a> {
    tree: &'a Tree,
    top: Pre,
    /// Those that the pass has not yet left behind.
    edits: &'a [NodeEdit],
    inherit_namespaces: bool,
    builder: TreeBuilder,
    open: Vec<OpenNode<'a>>,
}

/// An element or document whose children are being written.
struct OpenNode<'a> {
    end: Pre,
    edit: Option<&'a NodeEdit>,
}

impl<'a> Rebuild<'a> {
    /// A loop and not a recursion, since a tree may be very deep.
    fn run(&mut self) {
        let mut next = self.node(self.top);
        while let Some(open) = self.open.last() {
            if next < open.end {
                next = self.node(next);
            } else {
                self.close();
            }
        }
    }

    /// Skips the edits of the nodes before `pre`, and gives its own.
    fn edit_at(&mut self, pre: Pre) -> Option<&'a NodeEdit> {
        while self.edits.first().is_some_and(|edit| edit.pre < pre) {
            self.edits = &self.edits[1..];
        }
        self.edits.first().filter(|edit| edit.pre == pre)
    }

    /// Writes a node or opens it, and gives the next node to visit.
    fn node(&mut self, pre: Pre) -> Pre {
        let tree = self.tree;
        let edit = self.edit_at(pre);
        let end = tree.end(pre);
        if let Some(edit) = edit
            && pre != self.top
        {
            self.insert(&edit.before);
            if let Some(replacement) = &edit.replacement {
                self.insert(replacement);
                self.insert(&edit.after);
                return end;
            }
        }
        match tree.kind(pre) {
            NodeKind::Document => {
                self.builder.start_document();
                self.open_node(pre, edit)
            }
            NodeKind::Element if self.is_unchanged(pre) => {
                self.builder.copy_unchanged(tree, pre);
                end
            }
            NodeKind::Element => self.start_element(pre, edit),
            _ => {
                self.leaf(pre, edit);
                if let Some(edit) = edit
                    && pre != self.top
                {
                    self.insert(&edit.after);
                }
                end
            }
        }
    }

    /// Whether an element and all below it can keep their declarations and content as they are.
    fn is_unchanged(&self, element: Pre) -> bool {
        self.edits.first().is_none_or(|edit| edit.pre >= self.tree.end(element))
            && element != self.top
            && self.withheld_prefixes().next().is_none()
    }

    /// The prefixes that the open element has gained and its old children do not inherit. A default
    /// namespace is never [propagated](https://www.w3.org/TR/xquery-update-30/#id-upd-propagate-namespace).
    fn withheld_prefixes(&self) -> impl Iterator<Item = &'a Str> + use<'a> {
        let inherits = self.inherit_namespaces;
        let gained = self.open.last().and_then(|open| open.edit).into_iter();
        let prefixes = gained.flat_map(|edit| &edit.bindings).map(|(prefix, _)| prefix);
        prefixes.filter(move |prefix| prefix.is_empty() || !inherits)
    }

    fn start_element(&mut self, pre: Pre, edit: Option<&'a NodeEdit>) -> Pre {
        let tree = self.tree;
        let Some(name) = edit.and_then(|edit| edit.name.as_ref()).or(tree.name(pre)) else {
            return tree.end(pre);
        };
        let number = self.builder.intern(name);
        let copy = self.builder.start_parsed_element(number);
        self.builder.copy_properties(tree, pre, copy);
        for prefix in self.withheld_prefixes() {
            self.builder.declare(prefix, "");
        }
        if pre == self.top {
            for (prefix, uri) in tree.bindings_in_scope(pre) {
                self.builder.declare_shared(prefix, uri);
            }
        } else {
            for (prefix, uri) in tree.declarations(pre) {
                self.builder.declare_shared(prefix, uri);
            }
        }
        let gained = edit.map_or(&[][..], |edit| &edit.bindings);
        gained.iter().for_each(|(prefix, uri)| self.builder.declare_shared(prefix, uri));
        self.builder.declare(name.prefix(), name.uri());

        for attribute in tree.attributes(pre) {
            match self.edit_at(attribute) {
                Some(NodeEdit { replacement: Some(nodes), .. }) => self.insert(nodes),
                edit => self.leaf(attribute, edit),
            }
        }
        if let Some(edit) = edit {
            self.insert(&edit.attributes);
        }
        self.open_node(pre, edit)
    }

    /// Writes what comes before the old children, and gives the first of those that stay.
    fn open_node(&mut self, pre: Pre, edit: Option<&'a NodeEdit>) -> Pre {
        let end = self.tree.end(pre);
        self.open.push(OpenNode { end, edit });
        match edit {
            Some(NodeEdit { value: Some(text), .. }) => {
                self.builder.text(text);
                return end;
            }
            Some(edit) => self.insert(&edit.first),
            None => {}
        }
        self.tree.attributes(pre).end
    }

    fn close(&mut self) {
        let edit = self.open.pop().and_then(|open| open.edit);
        if let Some(NodeEdit { value: None, last, .. }) = edit {
            self.insert(last);
        }
        self.builder.end();
        if let Some(edit) = edit
            && !self.open.is_empty()
        {
            self.insert(&edit.after);
        }
    }

    fn leaf(&mut self, pre: Pre, edit: Option<&NodeEdit>) {
        let tree = self.tree;
        let name = edit.and_then(|edit| edit.name.as_ref()).or(tree.name(pre));
        let value = edit.and_then(|edit| edit.value.as_deref()).unwrap_or(tree.string_value(pre));
        match (tree.kind(pre), name) {
            (NodeKind::Attribute, Some(name)) if edit.is_none() => {
                let copy = self.builder.attribute(name, value);
                self.builder.copy_properties(tree, pre, copy);
            }
            (NodeKind::Attribute, Some(name)) if name.is(ns::XML, "id") => {
                self.builder.attribute(name, &collapse_whitespace(value));
            }
            (NodeKind::Attribute, Some(name)) => _ = self.builder.attribute(name, value),
            (NodeKind::Comment, _) => _ = self.builder.comment(value),
            (NodeKind::ProcessingInstruction, Some(target)) => {
                self.builder.processing_instruction(target.local(), value);
            }
            (NodeKind::Namespace, prefix) => {
                self.builder.namespace_node(prefix.map_or("", QName::local), value);
            }
            _ => _ = self.builder.text(value),
        }
    }

    fn insert(&mut self, nodes: &[Node]) {
        let mode = CopyMode { inherit_namespaces: self.inherit_namespaces, ..CopyMode::default() };
        nodes.iter().for_each(|node| self.builder.copy(node.tree(), node.pre(), mode));
    }
}
