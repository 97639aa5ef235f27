//! Copies subtrees into a tree that is being built, in bulk wherever namespaces allow it.

use super::super::row::{KIND_MASK, RESPELLED, Row, value_at};
use super::super::{NONE, NodeKind, Pre, Tree, pairs_of};
use super::{Lists, NameNumber, TreeBuilder};
use crate::ns;

/// How many of the source's names a bulk copy remembers at a time.
const REMEMBERED_NAMES: usize = 32;

/// The modes of `declare copy-namespaces` and `declare construction`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CopyMode {
    pub preserve_namespaces: bool,
    pub inherit_namespaces: bool,
    pub preserve_types: bool,
}

impl Default for CopyMode {
    fn default() -> CopyMode {
        CopyMode { preserve_namespaces: true, inherit_namespaces: true, preserve_types: false }
    }
}

impl TreeBuilder {
    /// Copies a subtree below the open node. A document is replaced by its children.
    pub fn copy(&mut self, tree: &Tree, top: Pre, mode: CopyMode) {
        let mut ends: Vec<Pre> = Vec::new();
        let mut next = top;
        while next < tree.end(top) {
            let pre = next;
            next += 1;
            while ends.pop_if(|end| *end <= pre).is_some() {
                self.end();
            }
            match (tree.kind(pre), tree.name(pre)) {
                (NodeKind::Element, Some(name)) => {
                    let copy = self.start_element(name);
                    self.copy_namespaces(tree, pre, ends.is_empty(), mode);
                    if mode.preserve_types && tree.is_any_typed(pre) {
                        self.mark_any_typed(copy);
                    }
                    if ends.is_empty() && self.needs_no_bindings(tree, pre, mode) {
                        self.copy_content(tree, pre, copy, mode);
                        self.end();
                        next = tree.end(pre);
                    } else {
                        ends.push(tree.end(pre));
                    }
                }
                (NodeKind::Attribute, Some(name)) => {
                    let copy = self.attribute(name, tree.string_value(pre));
                    if mode.preserve_types && tree.ids().binary_search(&pre).is_ok() {
                        self.mark_id(copy);
                    }
                    if mode.preserve_types && tree.idrefs().binary_search(&pre).is_ok() {
                        self.mark_idref(copy);
                    }
                }
                (NodeKind::Text, _) => _ = self.text(tree.string_value(pre)),
                (NodeKind::Comment, _) => _ = self.comment(tree.string_value(pre)),
                (NodeKind::ProcessingInstruction, Some(target)) => {
                    self.processing_instruction(target.local(), tree.string_value(pre));
                }
                _ => {}
            }
        }
        ends.iter().for_each(|_| self.end());
    }

    /// Copies an element with its types and its own declarations, below an open node that binds
    /// all that its parent does.
    pub(crate) fn copy_unchanged(&mut self, tree: &Tree, top: Pre) {
        let Some(name) = tree.name(top) else { return };
        let number = self.intern(name);
        let copy = self.start_parsed_element(number);
        self.copy_properties(tree, top, copy);
        tree.declarations(top).for_each(|(prefix, uri)| self.declare_shared(prefix, uri));
        self.copy_content(
            tree,
            top,
            copy,
            CopyMode { preserve_types: true, ..CopyMode::default() },
        );
        self.end();

        let Some(sparse) = &tree.sparse else { return };
        let below = top + 1..tree.end(top);
        let first = sparse.declarations.partition_point(|[owner, _]| *owner < below.start);
        let declarations = sparse.declarations[first..].iter();
        for &[owner, at] in declarations.take_while(|[owner, _]| *owner < below.end) {
            let Lists { bindings, declarations, .. } = self.lists();
            declarations.push([owner - top + copy, bindings.len() as u32]);
            bindings.push(sparse.bindings[at as usize].clone());
        }
        let first = sparse.entity_uris.partition_point(|(node, _)| *node < below.start);
        let uris = sparse.entity_uris[first..].iter();
        for (node, uri) in uris.take_while(|(node, _)| *node < below.end) {
            self.set_entity_uri(node - top + copy, uri.clone());
        }
    }

    /// Gives the node just added the type and the entity of `pre`.
    pub(crate) fn copy_properties(&mut self, tree: &Tree, pre: Pre, copy: Pre) {
        if tree.ids().binary_search(&pre).is_ok() {
            self.mark_id(copy);
        }
        if tree.idrefs().binary_search(&pre).is_ok() {
            self.mark_idref(copy);
        }
        if tree.is_any_typed(pre) {
            self.mark_any_typed(copy);
        }
        if let Some(uri) = tree.entity_uri(pre) {
            self.set_entity_uri(copy, uri.clone());
        }
    }

    fn copy_namespaces(&mut self, tree: &Tree, element: Pre, outermost: bool, mode: CopyMode) {
        if !mode.inherit_namespaces && (outermost || !mode.preserve_namespaces) {
            self.disinherit(&[]);
        }
        if mode.preserve_namespaces && outermost {
            for (prefix, uri) in tree.bindings_in_scope(element) {
                self.declare_shared(prefix, uri);
            }
        } else if mode.preserve_namespaces {
            for (prefix, uri) in tree.declarations(element) {
                self.declare_shared(prefix, uri);
            }
        }
    }

    /// Whether all below `top` keeps its names with the bindings of its copy, which is open.
    fn needs_no_bindings(&self, tree: &Tree, top: Pre, mode: CopyMode) -> bool {
        if !tree.has_declarations() {
            return self.scope.is_empty()
                || (mode.inherit_namespaces && self.lookup("").is_empty());
        }
        // The copy has all the bindings of `top`, but may have inherited a default namespace.
        let has_same_default = || {
            self.lookup("").is_empty()
                || tree.name(top).is_some_and(|name| name.prefix().is_empty())
        };
        mode.preserve_namespaces
            && pairs_of(&tree.sparse().declarations, top + 1..tree.end(top)).next().is_none()
            && has_same_default()
    }

    /// Copies the attributes and descendants of `top` into `copy`, which was just opened.
    fn copy_content(&mut self, tree: &Tree, top: Pre, copy: Pre, mode: CopyMode) {
        let below = top + 1..tree.end(top);
        let text = tree.text_range(top);
        let moved = |pre: Pre| (pre - top).wrapping_add(copy);
        let text_shift = self.text.len().wrapping_sub(text.start);
        self.push_text(&tree.text[text]);
        self.rows.reserve(below.len());
        let mut known = [(NONE, NameNumber::NONE); REMEMBERED_NAMES];
        for (row, pre) in tree.rows[below.start as usize..below.end as usize].iter().zip(top + 1..)
        {
            let id = row.name_id();
            let mut start = text_shift.wrapping_add(row.start as usize);
            let mut tag = id.0;
            if !row.is(NodeKind::Text) {
                let spelled = row.tag & !KIND_MASK;
                let slot = &mut known[id.number() % REMEMBERED_NAMES];
                if slot.0 != spelled || row.tag & RESPELLED != 0 {
                    *slot = (spelled, tree.name(pre).map_or(NameNumber::NONE, |n| self.intern(n)));
                }
                tag = self.tag(moved(pre), id.kind(), slot.1);
                if row.is(NodeKind::Attribute) {
                    start = self.push_value(value_at(&tree.values, row.start));
                } else if !row.is(NodeKind::Element) {
                    let value = self.push_value(tree.string_value(pre));
                    self.lists().values.push([moved(pre), value as u32]);
                }
            }
            let parent = moved(row.parent);
            let end = moved(row.end);
            self.rows.push(Row { tag, parent, end, start: start as u32 });
        }
        let Some(sparse) = &tree.sparse else { return };
        for &pre in within(&sparse.ids, &below) {
            if mode.preserve_types || tree.name(pre).is_some_and(|name| name.is(ns::XML, "id")) {
                self.mark_id(moved(pre));
            }
        }
        if mode.preserve_types {
            within(&sparse.idrefs, &below).iter().for_each(|&pre| self.mark_idref(moved(pre)));
            let any_typed = within(&sparse.any_typed, &below);
            any_typed.iter().for_each(|&pre| self.mark_any_typed(moved(pre)));
        }
    }
}

fn within<'a>(sorted: &'a [Pre], range: &std::ops::Range<Pre>) -> &'a [Pre] {
    let from = &sorted[sorted.partition_point(|&pre| pre < range.start)..];
    let at_most = &from[..from.len().min(range.len())];
    &at_most[..at_most.partition_point(|&pre| pre < range.end)]
}
