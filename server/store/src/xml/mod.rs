//! XML text into a node table.

mod build;
mod dtd;
mod fault;
mod offsets;

use std::path::{Path, PathBuf};

use roxmltree::{Document, ParsingOptions};
use xqlens_xdm::{Identity, Result, Str, Tree, TreeBuilder, error, fingerprint};

use crate::decode::decode_xml;
use crate::location::{Lines, SourceFile, line_and_column};
use crate::{Files, Limits, uri};
use build::Copier;
use dtd::Dtd;
use fault::Fault;
use offsets::Offsets;

/// Parses the content of the file at `path`.
pub fn load_tree(
    path: &Path,
    bytes: &[u8],
    _files: &dyn Files,
    _catalogs: &[PathBuf],
) -> Result<Tree> {
    let fail = |place: &str, cause: &str| error!("FODC0002", "{}:{place}: {cause}", path.display());
    let text = decode_xml(bytes).map_err(|fault| fail(&fault.place, &fault.cause))?;
    let builder = parse(&text, false, Some(&Offsets::new(text.len())))
        .map_err(|fault| fail(&line_and_column(&text, fault.offset), &fault.cause))?;
    let uri = Str::from(uri::from_path(path));
    let tree = builder.finish(
        Identity::Stored(fingerprint(&(&uri, bytes))),
        Some(uri.clone()),
        Some(uri),
    )?;
    tree.memo().get_or_init(|| SourceFile { path: path.to_owned(), lines: Lines::new(&text) });
    Ok(tree)
}

/// The tree of `fn:parse-xml`.
pub fn parse_document(text: &str, identity: Identity, base_uri: Option<Str>) -> Result<Tree> {
    parse(text, false, None)
        .map_err(|fault| error!("FODC0006", "{}", fault.cause))?
        .finish(identity, base_uri, None)
}

/// The tree of `fn:parse-xml-fragment`.
pub fn parse_fragment(text: &str, identity: Identity, base_uri: Option<Str>) -> Result<Tree> {
    parse(&format!("<x>{text}</x>"), true, None)
        .map_err(|fault| error!("FODC0006", "{}", fault.cause))?
        .finish(identity, base_uri, None)
}

fn parse(
    text: &str,
    is_fragment: bool,
    offsets: Option<&Offsets>,
) -> std::result::Result<TreeBuilder, Fault> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text, options)
        .map_err(|error| Fault::of_parser(&error, text))?;
    let top = if is_fragment { document.root_element() } else { document.root() };
    Copier::copy(&document, top, &Dtd, offsets, Limits::default().document_depth)
}
