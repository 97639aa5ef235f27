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
use xqlens_xdm::update::TreeUpdates;
use xqlens_xdm::{Node, NodeKind, Result, Tree};

use crate::{Reader, changed_since_read, refusal};

/// A file, and what is to change in it.
pub struct EditedFile {
    pub path: PathBuf,
    pub source: SourceText,
    /// Ascending.
    pub edits: Vec<Edit>,
}

/// The edits of each file that holds a target, with the number of its nodes that change.
pub fn edit_tree(updates: &TreeUpdates, reader: &Reader) -> Result<Vec<(EditedFile, usize)>> {
    let tree = updates.root.tree();
    let origins = Origins::of(tree);
    let mut by_part = vec![Vec::new(); origins.parts.len()];
    for edit in updates.edits() {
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
        files
            .push((EditedFile { path: part.path.clone(), source, edits: file_edits }, edits.len()));
    }
    Ok(files)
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
    if olds.len() != news.len() || rewriting::parts(old).len() > 1 {
        return None;
    }
    let doctype = Doctype::read(path, source.text(), reader, &reader.catalogs);
    let mut writer = writer(path, source, &doctype, reader);
    for (old_child, new_child) in olds.into_iter().zip(news) {
        let range = old.source_range(old_child)?;
        let mut content = Content::in_place_of(range.start as usize..range.end as usize);
        content.add_node(tree, new_child);
        if old.kind(old_child) != tree.kind(new_child) {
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
