//! The string literals that name files.

use std::path::PathBuf;

use xqlens_store::uri;
use xqlens_syntax::Node;
use xqlens_xdm::ns;

use crate::module::{Module, string_value};
use crate::{Range, Workspace, is_among};

const READ_XML: &str = "doc doc-available";
const READ_TEXT: &str = "json-doc unparsed-text unparsed-text-lines unparsed-text-available";

pub struct Link {
    /// Without the quotes.
    pub range: Range,
    pub target: PathBuf,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileKind {
    Module,
    Xml,
    Collection,
    Any,
}

/// Each literal of the module that names a file or a folder.
pub(crate) fn file_literals(module: &Module) -> impl Iterator<Item = (Node<'_>, FileKind)> {
    let of_call = |call: Node<'_>| {
        let name = &module.name_in(&call.field("name").span().range())?.name;
        match name.local() {
            _ if name.uri() != ns::FN => None,
            "collection" | "uri-collection" => Some(FileKind::Collection),
            local if is_among(local, READ_XML) => Some(FileKind::Xml),
            local => is_among(local, READ_TEXT).then_some(FileKind::Any),
        }
    };
    let literals = module.syntax.nodes().flat_map(move |node| {
        let (kind, literals) = match node.kind() {
            "function_call" => (of_call(node), vec![node.field("arguments").first_part()]),
            "module_import" => (Some(FileKind::Module), node.fields("location").collect()),
            "doc_template" | "ft_thesaurus" => (Some(FileKind::Xml), vec![node.field("uri")]),
            "ft_stop_words" => (Some(FileKind::Any), vec![node.field("uri")]),
            _ => (None, Vec::new()),
        };
        literals.into_iter().filter_map(move |literal| Some((literal, kind?)))
    });
    literals.filter(|(literal, _)| literal.kind() == "string_literal" && !literal.is_invented())
}

pub(crate) fn resolve(module: &Module, reference: &str) -> Option<PathBuf> {
    uri::to_path(&uri::resolve(reference, Some(&module.base_uri)).ok()?)
}

/// Only to files that exist and may be read.
pub fn links(workspace: &Workspace, module: &Module) -> Vec<Link> {
    let is_file = |path: &PathBuf| {
        let entries = path.parent().and_then(|folder| workspace.files.entries(folder).ok());
        let mut entries = entries.iter().flat_map(|entries| entries.iter());
        entries.any(|entry| !entry.is_folder && Some(&*entry.name) == path.file_name())
    };
    let link = |(literal, kind): (Node<'_>, FileKind)| {
        let reference = string_value(literal);
        let target = match kind {
            FileKind::Module => workspace.locate(module, &reference)?.path()?,
            _ => resolve(module, &reference).filter(is_file)?,
        };
        Some(Link { range: literal.span_of(1..literal.text().len() - 1).range(), target })
    };
    file_literals(module).filter_map(link).collect()
}
