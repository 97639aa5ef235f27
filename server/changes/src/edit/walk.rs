//! Visits the targets of one file in document order, and gives each its splices.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;
use xqlens_xdm::update::{NodeEdit, TreeUpdates};
use xqlens_xdm::{Error, Node, NodeKind, Pre, Str, Tree, is_xml_space};

use super::content::{Content, Writer, lexical_name};
use super::lex::{Context, Tag, UNREADABLE, spell};
use super::origin::Origins;
use super::splice::Splice;
use super::tag::{Scope, Wanted, WantedAttribute};

/// A node to visit.
#[derive(Clone, Copy)]
struct Visit<'a> {
    pre: Pre,
    /// The edit to blame if the node cannot change. It may be of an attribute or an ancestor.
    cause: &'a NodeEdit,
    /// Whether a binding has changed above it, so that it may have to declare its own.
    lost_binding: bool,
}

struct Walk<'a, 'w> {
    updates: &'a TreeUpdates,
    tree: &'a Tree,
    origins: &'a Origins<'a>,
    /// The offset of the file's first byte in source ranges.
    start: u32,
    writer: &'a mut Writer<'w>,
    pending: BTreeMap<Pre, Visit<'a>>,
    /// What each changed start tag declares.
    declared: FxHashMap<Pre, Vec<(Str, Str)>>,
}

type Outcome<T = ()> = Result<T, String>;

pub fn walk(
    updates: &TreeUpdates,
    edits: &[&NodeEdit],
    origins: &Origins,
    start: u32,
    writer: &mut Writer,
) -> Result<(), Error> {
    let tree = updates.root.tree();
    let mut pending = BTreeMap::new();
    for &cause in edits {
        let is_attribute = tree.kind(cause.pre) == NodeKind::Attribute;
        let pre = if is_attribute { tree.parent(cause.pre).unwrap_or(0) } else { cause.pre };
        pending.entry(pre).or_insert(Visit { pre, cause, lost_binding: false });
    }
    let declared = FxHashMap::default();
    let mut walk = Walk { updates, tree, origins, start, writer, pending, declared };
    walk.check_root_element()?;
    let mut open: Vec<Visit> = Vec::new();
    loop {
        let next = walk.pending.pop_first().map(|(_, visit)| visit);
        let is_over = |it: &mut Visit| next.is_none_or(|next| tree.end(it.pre) <= next.pre);
        while let Some(visit) = open.pop_if(is_over) {
            walk.leave(visit.pre).map_err(|cause| origins.refusal(visit.cause, &cause))?;
        }
        let Some(visit) = next else { return Ok(()) };
        walk.enter(visit).map_err(|cause| origins.refusal(visit.cause, &cause))?;
        open.push(visit);
    }
}

impl<'a> Walk<'a, '_> {
    fn check_root_element(&self) -> Result<(), Error> {
        let elements =
            |nodes: &[Node]| nodes.iter().filter(|it| it.kind() == NodeKind::Element).count();
        let mut count = 1;
        let mut blamed = None;
        for edit in std::iter::once(0)
            .chain(self.tree.children(0))
            .filter_map(|it| self.updates.edit_of(it))
        {
            blamed = Some(edit);
            count += elements(&edit.before) + elements(&edit.after);
            if edit.pre == 0 {
                count += elements(&edit.first) + elements(&edit.last);
            } else if let Some(nodes) = &edit.replacement {
                count += elements(nodes);
                count -= usize::from(self.tree.kind(edit.pre) == NodeKind::Element);
            }
        }
        match blamed {
            Some(edit) if count != 1 => {
                let cause =
                    format!("an XML file has one root element, and this one would have {count}");
                Err(self.origins.refusal(edit, &cause))
            }
            _ => Ok(()),
        }
    }

    fn text(&self) -> &str {
        self.writer.lexer.text
    }

    /// The node's place in the file's text.
    fn range(&self, pre: Pre) -> Outcome<Range<usize>> {
        let range = self.tree.source_range(pre).ok_or(UNREADABLE)?;
        let offset = |at: u32| at.wrapping_sub(self.start) as usize;
        let range = offset(range.start)..offset(range.end);
        if self.text().get(range.clone()).is_none() {
            return Err("this needs a change to a node that comes from another file".to_owned());
        }
        Ok(range)
    }

    /// The same, for a node that is written out there, and that no entity or include supplies.
    fn own_range(&self, pre: Pre) -> Outcome<Range<usize>> {
        let range = self.range(pre)?;
        let written = &self.text()[range.clone()];
        if self.tree.kind(pre) == NodeKind::Text {
            let value = self.tree.string_value(pre);
            let spells =
                || self.writer.lexer.content(range.clone()).is_some_and(|it| spell(&it, value));
            if (written != value || written.contains('&')) && !spells() {
                let cause = "part of this text comes from an entity that also holds markup, or from \
                    an XInclude; change it there, or replace the content of its parent";
                return Err(cause.to_owned());
            }
        } else if pre != 0 && !written.starts_with('<') {
            return Err(from_entity(written));
        }
        Ok(range)
    }

    /// A text that is all of one entity comes from it, unless that only names a character.
    fn check_not_entity(&self, pre: Pre, range: Range<usize>) -> Outcome {
        let written = &self.text()[range];
        let is_reference = written.starts_with('&') && written.find(';') == Some(written.len() - 1);
        if is_reference && self.tree.string_value(pre).chars().count() > 2 {
            return Err(from_entity(written) + ", or replace the content of its parent");
        }
        Ok(())
    }

    fn tag(&self, element: Pre) -> Outcome<Tag> {
        Ok(Tag::at(self.text(), self.range(element)?.start).ok_or(UNREADABLE)?)
    }

    /// The bindings inside a node, in the new text.
    fn scope(&self, node: Option<Pre>) -> Scope {
        let mut bindings = Vec::new();
        for pre in
            node.into_iter().flat_map(|it| std::iter::once(it).chain(self.tree.ancestors(it)))
        {
            match self.declared.get(&pre) {
                Some(declared) => bindings.extend(declared.iter().rev().cloned()),
                None => bindings.extend(
                    self.tree.declarations(pre).map(|(prefix, uri)| (prefix.clone(), uri.clone())),
                ),
            }
        }
        bindings.reverse();
        self.drop_foreign(&mut bindings);
        Scope(bindings)
    }

    /// An included file does not know the prefixes of the file that includes it.
    fn drop_foreign(&self, bindings: &mut Vec<(Str, Str)>) {
        if self.start > 0 {
            let is_own = |prefix: &str| self.text().contains(&format!("xmlns:{prefix}"));
            bindings.retain(|(prefix, _)| prefix.is_empty() || is_own(prefix));
        }
    }

    fn insert(&mut self, at: usize, nodes: &[Node], parent: Option<Pre>) -> Outcome {
        if nodes.is_empty() { Ok(()) } else { self.replace(at..at, nodes, parent) }
    }

    fn replace(&mut self, old: Range<usize>, nodes: &[Node], parent: Option<Pre>) -> Outcome {
        let scope = self.scope(parent);
        let text = self.writer.lexer.text;
        let mut content = Content::in_place_of(old);
        for node in nodes {
            match self.movable_range(node, &scope) {
                Some(range) if !content.is_compared() => content.add_written(&text[range]),
                _ => content.add_node(node.tree(), node.pre()),
            }
        }
        self.writer.change_content(&content, scope)
    }

    /// Where an element of this very file is written, if that text means the same in `scope`.
    fn movable_range(&self, node: &Node, scope: &Scope) -> Option<Range<usize>> {
        let is_own = node.same_tree(&self.updates.root) && self.origins.parts.len() == 1;
        if !is_own || node.kind() != NodeKind::Element {
            return None;
        }
        let had = Scope(self.tree.in_scope_namespaces(self.tree.parent(node.pre())?));
        let mut prefixes = had.0.iter().map(|(prefix, _)| prefix.as_str()).chain([""]);
        if !prefixes.all(|prefix| had.uri(prefix) == scope.uri(prefix)) {
            return None;
        }
        self.own_range(node.pre()).ok()
    }

    fn replace_by_text(&mut self, old: Range<usize>, value: &str) -> Outcome {
        let mut content = Content::in_place_of(old);
        content.add_text(value);
        self.writer.change_content(&content, Scope::default())
    }

    fn enter(&mut self, visit: Visit<'a>) -> Outcome {
        let pre = visit.pre;
        let range = self.own_range(pre)?;
        let untouched = NodeEdit::default();
        let edit = self.updates.edit_of(pre).unwrap_or(&untouched);
        if edit.replacement.is_some() || edit.value.is_some() {
            self.check_not_entity(pre, range.clone())?;
        }
        let parent = self.tree.parent(pre);
        self.insert(range.start, &edit.before, parent)?;
        if let Some(nodes) = &edit.replacement {
            return self.replace(range, nodes, parent);
        }
        match (self.tree.kind(pre), &edit.value) {
            (NodeKind::Document, _) if !edit.first.is_empty() => {
                let first = self.range(self.tree.children(pre).next().ok_or(UNREADABLE)?)?;
                self.insert(first.start, &edit.first, None)
            }
            (NodeKind::Element, _) => self.enter_element(visit, edit, range),
            (NodeKind::Text, Some(value)) => self.replace_by_text(range, value),
            (NodeKind::Comment, Some(value)) => {
                let inside = range.start + "<!--".len()..range.end - "-->".len();
                self.writer.change_characters(inside, Context::Verbatim, None, value)
            }
            (NodeKind::ProcessingInstruction, _) => self.change_instruction(pre, edit, range),
            _ => Ok(()),
        }
    }

    fn change_instruction(&mut self, pre: Pre, edit: &NodeEdit, range: Range<usize>) -> Outcome {
        let start = range.start + "<?".len();
        let target = start..start + lexical_name(self.tree, pre).len();
        let end = range.end - "?>".len();
        let rest = self.text().get(target.end..end).ok_or(UNREADABLE)?;
        let data = end - rest.trim_start_matches(is_xml_space).len()..end;
        if let Some(name) = &edit.name {
            self.writer.rename(target.clone(), name.local())?;
        }
        let Some(value) = &edit.value else { return Ok(()) };
        let value = value.trim_start_matches(is_xml_space);
        if data.start == target.end && !value.is_empty() {
            self.writer.splices.push(Splice::markup(data.start..data.start, " "));
        }
        self.writer.change_characters(data, Context::Verbatim, None, value)
    }

    fn enter_element(&mut self, visit: Visit<'a>, edit: &NodeEdit, range: Range<usize>) -> Outcome {
        let pre = visit.pre;
        let tag = self.tag(pre)?;
        let mut attributes = self.tree.attributes(pre);
        let has_edited_attribute = attributes.any(|it| self.updates.edit_of(it).is_some());
        if visit.lost_binding
            || has_edited_attribute
            || edit.name.is_some()
            || !edit.attributes.is_empty()
        {
            self.change_tag(visit, edit, &tag)?;
        }
        if tag.is_empty_element() && gains_content(edit) {
            self.writer.splices.push(Splice::markup(tag.close.start..tag.close.start + 1, ""));
        }
        match &edit.value {
            Some(value) => self.replace_by_text(tag.close.end..self.end_tag(&tag, range)?, value),
            None => self.insert(tag.close.end, &edit.first, Some(pre)),
        }
    }

    /// Where the end tag starts, or would.
    fn end_tag(&self, tag: &Tag, element: Range<usize>) -> Outcome<usize> {
        if tag.is_empty_element() {
            return Ok(element.end);
        }
        Ok(self.text()[..element.end].rfind('<').ok_or(UNREADABLE)?)
    }

    fn change_tag(&mut self, visit: Visit<'a>, edit: &NodeEdit, tag: &Tag) -> Outcome {
        let tree = self.tree;
        let pre = visit.pre;
        let name = edit.name.as_ref().or(tree.name(pre)).ok_or(UNREADABLE)?;
        let mut bindings = Vec::new();
        if visit.lost_binding || edit.name.is_some() {
            bindings = tree.in_scope_namespaces(pre);
            self.drop_foreign(&mut bindings);
            if bindings.iter().all(|(prefix, _)| !prefix.is_empty()) {
                bindings.push((Str::new(), Str::new()));
            }
        }
        let wanted = Wanted { name, attributes: self.attributes(pre, edit), bindings };
        self.check_defaults(pre, &wanted)?;
        let mut scope = self.scope(tree.parent(pre));
        let outer = scope.0.len();
        self.writer.change_tag(tag, &wanted, &mut scope)?;

        let is_lost = |(prefix, uri): &(Str, Str)| scope.uri(prefix) != uri.as_str();
        if wanted.bindings.iter().any(is_lost) && edit.value.is_none() {
            // An included element has all the bindings that it needs in its own file.
            let is_own =
                |&it: &Pre| tree.kind(it) == NodeKind::Element && self.origins.lies_in_parent(it);
            for child in tree.children(pre).filter(is_own) {
                self.pending.entry(child).or_insert(Visit { pre: child, ..visit }).lost_binding =
                    true;
            }
        }
        self.declared.insert(pre, scope.0.split_off(outer));
        Ok(())
    }

    /// The attributes of an element after the updates.
    fn attributes<'n>(&self, element: Pre, edit: &'n NodeEdit) -> Vec<WantedAttribute<'n>>
    where
        'a: 'n,
    {
        let new = |node: &'n Node| WantedAttribute::of(node.tree(), node.pre());
        let mut wanted = Vec::new();
        for pre in self.tree.attributes(element) {
            let Some(old) = WantedAttribute::of(self.tree, pre) else { continue };
            let first = wanted.len();
            match self.updates.edit_of(pre) {
                Some(NodeEdit { replacement: Some(nodes), .. }) => {
                    wanted.extend(nodes.iter().filter_map(new))
                }
                Some(NodeEdit { name, value, .. }) => wanted.push(WantedAttribute {
                    name: name.as_ref().unwrap_or(old.name),
                    value: value.as_deref().unwrap_or(old.value),
                    was: None,
                }),
                None => wanted.push(WantedAttribute { ..old }),
            }
            if let Some(heir) = wanted.get_mut(first) {
                heir.was = Some((old.name, old.value));
            }
        }
        wanted.extend(edit.attributes.iter().filter_map(new));
        wanted
    }

    /// An attribute cannot be taken away if the DTD would supply it again.
    fn check_defaults(&self, element: Pre, wanted: &Wanted) -> Outcome {
        let edited = self.tree.attributes(element).filter(|&it| self.updates.edit_of(it).is_some());
        for old in edited.filter_map(|pre| self.tree.name(pre)) {
            if wanted.attributes.iter().all(|new| new.name != old)
                && let Some(default) =
                    self.writer.default_value(&wanted.name.to_string(), &old.to_string())
            {
                return Err(format!(
                    "the DTD gives every <{}> the attribute {old}=\"{default}\" unless it has its \
                     own, so that cannot be removed; give it another value, or change the DTD",
                    wanted.name
                ));
            }
        }
        Ok(())
    }

    fn leave(&mut self, pre: Pre) -> Outcome {
        let Some(edit) = self.updates.edit_of(pre) else { return Ok(()) };
        let range = self.range(pre)?;
        if pre == 0 && !edit.last.is_empty() {
            let last = self.range(self.tree.children(pre).last().ok_or(UNREADABLE)?)?;
            self.insert(last.end, &edit.last, None)?;
        } else if self.tree.kind(pre) == NodeKind::Element && edit.replacement.is_none() {
            let tag = self.tag(pre)?;
            let end = self.end_tag(&tag, range.clone())?;
            self.insert(end, &edit.last, Some(pre))?;
            let name = edit
                .name
                .as_ref()
                .map_or_else(|| lexical_name(self.tree, pre), |it| it.to_string());
            if !tag.is_empty_element() {
                let start = end + "</".len();
                self.writer.rename(start..start + tag.name.len(), &name)?;
            } else if gains_content(edit) {
                self.writer.splices.push(Splice::markup(end..end, format!("</{name}>")));
            }
        }
        self.insert(range.end, &edit.after, self.tree.parent(pre))
    }
}

fn from_entity(reference: &str) -> String {
    format!(
        "this node comes from the entity {reference}, which may be used elsewhere too; change the \
         entity's declaration"
    )
}

fn gains_content(edit: &NodeEdit) -> bool {
    let is_something =
        |node: &Node| node.kind() != NodeKind::Text || !node.string_value().is_empty();
    edit.value.as_ref().is_some_and(|value| !value.is_empty())
        || edit.first.iter().chain(&edit.last).any(is_something)
}
