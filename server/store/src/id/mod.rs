//! Node IDs: short words that keep naming the same node while its document is edited.
//! `docs/node-ids.md` specifies them.

mod authors;
mod copies;
mod diagnose;
mod form;
mod place;
mod search;
mod table;

use std::path::Path;

use xqlens_xdm::{Node, NodeKind, Pre, Str, Tree, is_name_char};

use crate::library::label;
use crate::location::SourceFile;
use authors::Authors;
pub use copies::{Extension, original};
pub use diagnose::Problem;
use form::{CONTENT_WIDTH, Digits, Form, name_of};
use place::Place;
use search::Search;
use table::{Table, leaf_hash};

/// The ID of a node; `None` for a constructed one.
///
/// An edit next to a node changes this word, though the older word still finds the node. So
/// compare what [`NodeId::find`] gives, never the words.
pub fn id_of(node: &Node) -> Option<Str> {
    let node = original(node)?;
    Some(format!("{}#{}", node.label()?, form_of(node.tree(), node.pre())).into())
}

/// Builds or maps what the IDs of a document's nodes need, rather than on first use.
pub fn build_id_index(tree: &Tree) {
    Authors::of(tree);
    Table::of(tree);
}

fn form_of(tree: &Tree, pre: Pre) -> Form {
    let author = |element| Authors::of(tree).value(element).map(Str::from);
    let given = match tree.kind(pre) {
        NodeKind::Document => Some(Form::Document),
        NodeKind::Element => author(pre).map(Form::Author),
        NodeKind::Attribute => tree.parent(pre).and_then(author).map(|owner| {
            let content = Digits::of(leaf_hash(tree, pre, &mut Vec::new()), CONTENT_WIDTH);
            Form::Attribute { owner, name: name_of(tree, pre), content }
        }),
        _ => None,
    };
    given.unwrap_or_else(|| {
        let table = Table::of(tree);
        Form::Hashed(Place::new(tree, &table, table.slot(tree, pre)).hashed())
    })
}

/// An ID without its document part.
pub fn short_id(full: &str) -> &str {
    full.split_once('#').map_or(full, |(_, short)| short)
}

/// An ID as a query holds it: a full ID, or the bare value of an author's ID.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeId {
    text: Str,
    full: Option<(Str, Form)>,
}

impl NodeId {
    pub fn parse(text: &str) -> NodeId {
        let is_word = |part: &str, marks: &str| {
            !part.is_empty() && part.chars().all(|c| is_name_char(c) || marks.contains(c))
        };
        let full = (text.split_once('#'))
            .filter(|(label, rest)| is_word(label, "/%") && is_word(rest, "/%~@?"))
            .and_then(|(label, rest)| Some((label.into(), Form::parse(rest)?)));
        NodeId { text: text.into(), full }
    }

    /// The document part of a full ID.
    pub fn label(&self) -> Option<&str> {
        self.full.as_ref().map(|(label, _)| label.as_str())
    }

    /// The node that this ID selects in the document that `document` is a node of.
    pub fn find(&self, document: &Node) -> Option<Pre> {
        if let Some(extension) = Extension::of(document) {
            return extension.copy_of(self.find(&extension.source)?);
        }
        document.label()?;
        match &self.full {
            Some((label, form)) if answers_to(document, label) => find(document.tree(), form),
            Some(_) => None,
            None => Authors::of(document.tree()).element(&self.text),
        }
    }
}

fn find(tree: &Tree, form: &Form) -> Option<Pre> {
    match form {
        Form::Document => Some(0),
        Form::Author(value) => Authors::of(tree).element(value),
        Form::Attribute { owner, name, content } => attributes_named(tree, owner, name)
            .find(|&pre| content.begin(leaf_hash(tree, pre, &mut Vec::new()))),
        Form::Hashed(id) => Search { tree, table: &Table::of(tree), id }.find(),
    }
}

fn attributes_named(tree: &Tree, owner: &str, name: &str) -> impl Iterator<Item = Pre> {
    let attributes = Authors::of(tree).element(owner).map(|owner| tree.attributes(owner));
    attributes.into_iter().flatten().filter(move |&pre| name_of(tree, pre) == name)
}

/// Whether `label` names the document. One that was opened by an absolute path also answers to
/// more of that path than its own label shows, unless that could mean another in its collection.
fn answers_to(document: &Node, label: &str) -> bool {
    let Some(own) = document.label() else { return false };
    let is_longer = label.strip_suffix(own).is_some_and(|folders| folders.ends_with('/'));
    if !is_longer || !document.label_is_partial() {
        return own == label;
    }
    label::to_path(label).is_some_and(|tail| {
        let others = document.corpus().map_or(&[][..], |corpus| corpus.trees());
        path_ends_with(document.tree(), &tail)
            && others.iter().filter(|tree| path_ends_with(tree, &tail)).count() <= 1
    })
}

fn path_ends_with(tree: &Tree, tail: &Path) -> bool {
    tree.memo().get::<SourceFile>().is_some_and(|file| file.path.ends_with(tail))
}
