//! The tree that inclusion builds. An element that gets a new parent keeps its namespaces, its base
//! URI and its language: <https://www.w3.org/TR/xinclude/#creating-result>.

use std::ops::Range;

use xqlens_xdm::{Identity, NodeKind, Pre, QName, Str, Tree, TreeBuilder, is_xml_space, ns};

use super::source::Source;
use crate::uri;
use crate::xml::base::reference_between;
use crate::xml::{XmlError, base_uri};

/// What a node passes on to its children.
#[derive(Clone)]
pub(super) struct Scope {
    pub base: Str,
    /// Empty for none.
    pub language: Str,
    /// Whether the children come through an absolute `href`, which moves with no folder.
    pub wants_absolute_base: bool,
}

impl Scope {
    pub fn of(tree: &Tree, node: Pre) -> Scope {
        let mut outwards = std::iter::once(node).chain(tree.ancestors(node));
        let language = outwards.find_map(|pre| tree.attribute(pre, ns::XML, "lang"));
        Scope {
            base: base_uri(tree, node).unwrap_or_default(),
            language: language.map_or("", |pre| tree.string_value(pre)).into(),
            wants_absolute_base: false,
        }
    }
}

pub(super) struct Output {
    builder: TreeBuilder,
    depth: usize,
    depth_limit: usize,
    has_root: bool,
    /// The latest text node, and whether it is more than white space.
    last_text: Option<(Pre, bool)>,
}

impl Output {
    /// Starts the expanded form of `document`.
    pub fn new(document: &Source, depth_limit: usize) -> Output {
        let mut builder = TreeBuilder::new();
        let root = builder.start_document();
        builder.set_source_range(root, document.range(0));
        Output { builder, depth: 0, depth_limit, has_root: false, last_text: None }
    }

    pub fn has_root(&self) -> bool {
        self.has_root
    }

    pub fn finish(self, identity: Identity, document: &Tree) -> xqlens_xdm::Result<Tree> {
        let uri = document.document_uri().map(Str::from);
        self.builder.finish(identity, uri.clone(), uri)
    }

    /// Opens the copy of an element, and gives the length of its attributes' values. `new_scope`
    /// is that of its parent, unless that is the copy of its old one.
    pub fn start_element(
        &mut self,
        source: &Source,
        element: Pre,
        new_scope: Option<&Scope>,
    ) -> Result<usize, String> {
        let tree = &source.tree;
        let Some(name) = tree.name(element) else { return Ok(0) };
        if self.depth >= self.depth_limit {
            return Err(XmlError::too_deep(0, self.depth_limit).cause);
        } else if self.depth == 0 && self.has_root {
            return Err("an include that is the root element may give only one element".into());
        }
        self.has_root = true;
        self.depth += 1;
        let number = self.builder.intern(name);
        let copy = self.builder.start_parsed_element(number);
        let range = source.range(element);
        self.builder.set_source_range(copy, range.clone());
        let mut fixups = Vec::new();
        if let Some(scope) = new_scope {
            self.keep_namespaces(tree, element);
            fixups = fixups_for(tree, element, scope);
        } else {
            for (prefix, uri) in tree.declarations(element) {
                self.builder.declare_shared(prefix, uri);
            }
            if let Some(entity) = tree.entity_uri(element) {
                self.builder.set_entity_uri(copy, entity.clone());
            }
        }
        let mut length = 0;
        for pre in tree.attributes(element) {
            let Some(name) = tree.name(pre) else { continue };
            let fixup =
                fixups.iter().position(|(fixed, _)| fixed == name).map(|at| fixups.remove(at));
            let value = fixup.as_ref().map_or(tree.string_value(pre), |(_, value)| value);
            length += value.len();
            let attribute = self.attribute(name, value, source.range(pre));
            if tree.ids().binary_search(&pre).is_ok() {
                self.builder.mark_id(attribute);
            } else if tree.idrefs().binary_search(&pre).is_ok() {
                self.builder.mark_idref(attribute);
            }
        }
        for (name, value) in fixups {
            length += value.len();
            self.attribute(&name, &value, range.start..range.start);
        }
        Ok(length)
    }

    fn keep_namespaces(&mut self, tree: &Tree, element: Pre) {
        let bindings = tree.in_scope_namespaces(element);
        if bindings.iter().all(|(prefix, _)| !prefix.is_empty()) {
            self.builder.declare("", "");
        }
        for (prefix, uri) in &bindings {
            self.builder.declare_shared(prefix, uri);
        }
    }

    fn attribute(&mut self, name: &QName, value: &str, range: Range<u32>) -> Pre {
        let number = self.builder.intern(name);
        let pre = self.builder.parsed_attribute(number, value);
        self.builder.set_source_range(pre, range);
        pre
    }

    pub fn end(&mut self) {
        self.depth -= 1;
        self.builder.end();
    }

    /// Copies text, a comment or a processing instruction, and gives its length.
    pub fn leaf(
        &mut self,
        source: &Source,
        pre: Pre,
        new_scope: Option<&Scope>,
    ) -> Result<usize, String> {
        let tree = &source.tree;
        let value = tree.string_value(pre);
        let copy = match (tree.kind(pre), tree.name(pre)) {
            (NodeKind::ProcessingInstruction, Some(target)) => {
                let copy = self.builder.processing_instruction(target.local(), value);
                let base = match new_scope {
                    Some(scope) => base_uri(tree, pre).filter(|base| *base != scope.base),
                    None => tree.entity_uri(pre).cloned(),
                };
                if let Some(base) = base {
                    self.builder.set_entity_uri(copy, base);
                }
                copy
            }
            (NodeKind::Comment, _) => self.builder.comment(value),
            _ => return self.text(value, source.range(pre)).map(|()| value.len()),
        };
        self.builder.set_source_range(copy, source.range(pre));
        Ok(value.len())
    }

    /// Text that is merged from several places is located at the first that is not blank.
    pub fn text(&mut self, text: &str, range: Range<u32>) -> Result<(), String> {
        let is_visible = !text.chars().all(is_xml_space);
        if self.depth == 0 && is_visible {
            return Err("an include that is the root element may give no text".into());
        } else if self.depth == 0 {
            return Ok(());
        }
        let Some(pre) = self.builder.text(text) else { return Ok(()) };
        let is_placed = self
            .last_text
            .is_some_and(|(last, was_visible)| last == pre && (was_visible || !is_visible));
        if !is_placed {
            self.builder.set_source_range(pre, range);
            self.last_text = Some((pre, is_visible));
        }
        Ok(())
    }
}

/// The `xml:base` and `xml:lang` that an element needs under a parent with this scope.
fn fixups_for(tree: &Tree, element: Pre, parent: &Scope) -> Vec<(QName, String)> {
    let own = Scope::of(tree, element);
    let written_base = tree.attribute(element, ns::XML, "base").map(|pre| tree.string_value(pre));
    let is_base_kept = match written_base {
        Some(written) => {
            uri::resolve(written, Some(&parent.base)).is_ok_and(|base| own.base == base)
        }
        None => own.base == parent.base,
    };
    let mut fixups = Vec::new();
    if !is_base_kept {
        let base = if parent.wants_absolute_base {
            own.base.to_string()
        } else {
            reference_between(&parent.base, &own.base)
        };
        fixups.push((QName::new("xml", ns::XML, "base"), base));
    }
    if !own.language.eq_ignore_ascii_case(&parent.language) {
        fixups.push((QName::new("xml", ns::XML, "lang"), own.language.to_string()));
    }
    fixups
}
