//! From the updates of a tree to edits of its files' text.
//!
//! ```text
//! <p n='1' >caf&eacute; <![CDATA[<noir>]]></p>
//! replace value of node p/@n with 2, replace value of node p with "café <crème>"
//! <p n='2' >caf&eacute; <![CDATA[<crème>]]></p>
//! ```
//!
//! Nothing is parsed. A node's source range says where it is written, and only that stretch is
//! taken apart (`lex`), compared with what is to be there (`align`), and changed (`tag`, `content`).

mod align;
mod content;
mod lex;
mod origin;
mod spelling;
mod splice;
mod tag;
mod walk;

use std::path::{Path, PathBuf};

pub use align::equal_stretches;
use content::{Content, Writer};
use lex::Lexer;
use origin::Origins;
use spelling::Spelling;
pub use splice::Edit;
use xqlens_store::Place;
use xqlens_store::rewriting::{self, Doctype, Encoding, Part, SourceText};
use xqlens_xdm::update::{NodeEdit, TreeUpdates};
use xqlens_xdm::{Node, NodeKind, QName, Result, Tree};

use crate::{Reader, changed_since_read, refusal};

/// A file, and what is to change in it.
pub struct EditedFile {
    pub path: PathBuf,
    pub source: SourceText,
    /// Ascending.
    pub edits: Vec<Edit>,
}

/// The edits of each file that holds a target, with the number of updates that they make.
pub fn edit_tree(updates: &TreeUpdates, reader: &Reader) -> Result<Vec<(EditedFile, usize)>> {
    let tree = updates.root.tree();
    let origins = Origins::of(tree);
    let mut by_part = vec![Vec::new(); origins.parts.len()];
    let mut idle = 0;
    for edit in updates.edits() {
        if changes_nothing(tree, edit) {
            idle += 1;
            continue;
        }
        let part = origins.changeable_part(edit, reader);
        by_part[part.map_err(|cause| origins.refusal(edit, &cause))?].push(edit);
    }
    let mut files = Vec::new();
    for (part, edits) in origins.parts.iter().zip(by_part) {
        let Some(first) = edits.first() else { continue };
        let source = open(part, reader).map_err(|error| error.at(first.span))?;
        let doctype = Doctype::read(&part.path, source.text(), reader, &reader.catalogs);
        let mut writer = writer(&part.path, &source, &doctype, reader);
        walk::walk(updates, &edits, &origins, part.start, &mut writer)?;
        let mut splices = writer.splices;
        splices.sort_by_key(|splice| splice.range.start);
        let file_edits = splice::mend(source.text(), splices).map_err(|offset| {
            let cause = "the document includes this part more than once, and two of its copies are \
                to change; update the file itself";
            refusal(place_text(tree, part.start + offset as u32), cause).at(first.span)
        })?;
        let count = if origins.parts.len() == 1 { updates.len() - idle } else { edits.len() };
        files.push((EditedFile { path: part.path.clone(), source, edits: file_edits }, count));
    }
    Ok(files)
}

/// Whether a node only gets the name or the value that it has. Queries do that to most of their
/// targets when they replace a word in every text.
fn changes_nothing(tree: &Tree, edit: &NodeEdit) -> bool {
    let NodeEdit { pre, before, after, first, last, attributes, replacement, name, value, .. } =
        edit;
    let holds_only_text = || tree.children(*pre).all(|child| tree.kind(child) == NodeKind::Text);
    let is_own = |name: &QName| {
        tree.name(*pre).is_some_and(|own| own == name && own.prefix() == name.prefix())
    };
    [before, after, first, last, attributes].iter().all(|nodes| nodes.is_empty())
        && replacement.is_none()
        && (name.is_some() || value.is_some())
        && name.as_ref().is_none_or(is_own)
        && value.as_ref().is_none_or(|value| value == tree.string_value(*pre) && holds_only_text())
}

/// The edits that turn a file into a changed copy of its document `old`. `None` if more differs
/// than the root element, or the file cannot take that.
pub fn edit_into(
    path: &Path,
    source: &SourceText,
    old: &Tree,
    new: &Node,
    reader: &Reader,
) -> Option<Vec<Edit>> {
    let tree = new.tree();
    let olds = Vec::from_iter(old.children(0));
    let news = match new.kind() {
        NodeKind::Document => Vec::from_iter(tree.children(new.pre())),
        _ => vec![new.pre()],
    };
    if olds.len() != news.len() {
        return None;
    }
    let doctype = Doctype::read(path, source.text(), reader, &reader.catalogs);
    let mut writer = writer(path, source, &doctype, reader);
    for (old_child, new_child) in olds.into_iter().zip(news) {
        let range = old.source_range(old_child)?;
        let mut content = Content::in_place_of(range.start as usize..range.end as usize);
        content.add_node(tree, new_child);
        if old.kind(old_child) != tree.kind(new_child) || range.end as usize > source.text().len() {
            return None;
        }
        writer.change_content(&content, tag::Scope::default()).ok()?;
    }
    splice::mend(source.text(), writer.splices).ok()
}

fn open(part: &Part, reader: &Reader) -> Result<SourceText> {
    let source = SourceText::new(reader.stored(&part.path)?);
    source.filter(|source| part.had(source.text())).ok_or_else(|| changed_since_read(&part.path))
}

fn writer<'a>(
    path: &Path,
    source: &'a SourceText,
    doctype: &'a Doctype,
    reader: &Reader,
) -> Writer<'a> {
    let lexer = Lexer { text: source.text(), doctype };
    // An unsaved text is Unicode, but it will be saved as its declaration says.
    let is_unsaved = reader.overlay.covers(path);
    let encoding = if is_unsaved { Encoding::of(lexer.text.as_bytes()) } else { source.encoding() };
    Writer { lexer, spelling: Spelling::new(lexer, encoding), splices: Vec::new() }
}

/// `path:line:column` of an offset in a tree's source ranges.
pub fn place_text(tree: &Tree, offset: u32) -> String {
    match rewriting::place(tree, offset) {
        Some(Place { path, line, column }) => format!("{}:{line}:{column}", path.display()),
        None => tree.document_uri().unwrap_or_default().to_owned(),
    }
}
