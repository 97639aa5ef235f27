//! XML text into a node table. roxmltree parses, once the DTD has been worked into the text.

mod build;
mod catalog;
mod characters;
mod dtd;
mod error;
mod expand;
mod offsets;
mod outside;
mod pieces;
mod shared;

use std::borrow::Cow;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use roxmltree::Document;
use xqlens_xdm::{Identity, Result, Str, Tree, TreeBuilder, bail, error, is_xml_space};

use crate::access::LARGEST_FILE;
use crate::decode::decode_xml;
use crate::location::{Lines, SourceFile, line_and_column};
use crate::{Files, uri};
use build::Assembly;
use error::XmlError;
use offsets::Offsets;
use outside::Outside;
use pieces::{PIECE, Piece, parse_in_pieces};

/// The element that makes a fragment a document while it is parsed.
const WRAPPER: [&str; 2] = ["<fragment>", "</fragment>"];

#[derive(Clone, Copy, PartialEq)]
enum Input {
    File,
    Document,
    Fragment,
}

/// Parses the content of the file at `path`. Its DTD and entities are read through `files`.
pub(crate) fn parse_file(
    path: &Path,
    bytes: &[u8],
    digest: u128,
    files: &dyn Files,
    catalogs: &[PathBuf],
) -> Result<Tree> {
    let fail = |place: &str, cause: &str| error!(FODC0002, "{}:{place}: {cause}", path.display());
    let text = decode_xml(bytes).map_err(|error| fail(&error.place, &error.cause))?;
    if text.len() as u64 > LARGEST_FILE {
        bail!(FODC0002, "{} holds more than 4 GB of text, the most for one file", path.display());
    }
    let uri = Str::from(uri::from_path(path));
    let mut outside = Outside::new(Some(files), catalogs, Some(&uri), text.len());
    let builder = parse(&text, Input::File, &mut outside)
        .map_err(|error| fail(&line_and_column(&text, error.offset), &error.cause))?;
    (&uri, digest).hash(&mut outside.digest);
    let identity = Identity::Stored(outside.digest.digest128());
    let tree = builder.finish(identity, Some(uri.clone()), Some(uri))?;
    tree.memo().get_or_init(|| SourceFile { path: path.to_owned(), lines: Lines::new(&text) });
    Ok(tree)
}

/// The tree of `fn:parse-xml`, reading no file. [`crate::Library::parse_document`] also reads an
/// external DTD.
pub fn parse_document(text: &str, identity: Identity, base_uri: Option<Str>) -> Result<Tree> {
    parse_with_files(text, None, &[], base_uri.as_deref())?.finish(identity, base_uri, None)
}

pub(crate) fn parse_with_files(
    text: &str,
    files: Option<&dyn Files>,
    catalogs: &[PathBuf],
    base: Option<&str>,
) -> Result<TreeBuilder> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    parse(text, Input::Document, &mut Outside::new(files, catalogs, base, text.len()))
        .map_err(|error| not_xml(text, &error))
}

/// The tree of `fn:parse-xml-fragment`.
pub fn parse_fragment(text: &str, identity: Identity, base_uri: Option<Str>) -> Result<Tree> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let (declaration, content) = text.split_at(declaration_length(text));
    if !declaration.is_empty()
        && (!declaration.contains("encoding") || declaration.contains("standalone"))
    {
        let cause =
            "the declaration of a fragment must name an encoding, and may not say standalone";
        return Err(not_xml(text, &XmlError::new(0, cause)));
    }
    let wrapped = [WRAPPER[0], content, WRAPPER[1]].concat();
    let builder = parse(&wrapped, Input::Fragment, &mut Outside::new(None, &[], None, 0));
    let builder = builder.map_err(|mut error| {
        let offset = error.offset.saturating_sub(WRAPPER[0].len());
        if offset >= content.len() || error.cause.contains(WRAPPER[1]) {
            error.cause = "the start and end tags of the fragment do not match".into();
        }
        not_xml(text, &XmlError { offset: declaration.len() + offset, ..error })
    })?;
    builder.finish(identity, base_uri, None)
}

fn not_xml(text: &str, error: &XmlError) -> xqlens_xdm::Error {
    let place = line_and_column(text, error.offset);
    error!(FODC0006, "the string is not well-formed XML: at {place}, {}", error.cause)
}

fn parse(
    source: &str,
    input: Input,
    outside: &mut Outside,
) -> std::result::Result<TreeBuilder, XmlError> {
    let source = smooth(source);
    let (dtd, (text, offsets)) = match doctype_start(&source) {
        Some(start) => {
            let (dtd, end) = shared::doctype(&source, start, outside)?;
            let (text, offsets) = expand::expand(&source, start..end, &dtd, outside)?;
            (dtd, (Cow::Owned(text), offsets))
        }
        None => (Rc::default(), (Cow::Borrowed(&*source), Offsets::new(source.len()))),
    };
    let in_source = |error: XmlError| {
        let note =
            if offsets.is_supplied(error.offset) { "in what the DTD supplies here, " } else { "" };
        XmlError::new(offsets.source_start(error.offset), note.to_owned() + &error.cause)
    };
    let ranges = (input == Input::File).then_some(&offsets);
    let start = || Assembly::new(&dtd.attributes, ranges, outside.limits.document_depth);
    if text.len() > 2 * PIECE && input != Input::Fragment {
        let mut assembly = start();
        if parse_in_pieces(&text, |piece, document| assembly.add(piece, document.root()).is_ok()) {
            return Ok(assembly.builder);
        }
        // Only the whole text can show what is wrong with it.
    }
    let document =
        Document::parse(&text).map_err(|error| in_source(XmlError::of_parser(&error, &text)))?;
    let top = if input == Input::Fragment { document.root_element() } else { document.root() };
    let mut assembly = start();
    assembly.add(&Piece::whole(&text), top).map_err(in_source)?;
    Ok(assembly.builder)
}

/// Replaces what roxmltree misreads, and moves nothing: a carriage return that ends a line by
/// itself, and anything but a space after `<?xml`.
fn smooth(source: &str) -> Cow<'_, str> {
    let bytes = source.as_bytes();
    let lone = memchr::memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n'));
    let gap = (declaration_length(source) > 0 && bytes[5] != b' ').then_some((5, " "));
    let mut text = Cow::Borrowed(source);
    for (at, with) in lone.map(|at| (at, "\n")).chain(gap) {
        text.to_mut().replace_range(at..=at, with);
    }
    text
}

/// The length of the XML declaration or text declaration that starts `text`; 0 if none does.
fn declaration_length(text: &str) -> usize {
    let is_declared = text.strip_prefix("<?xml").is_some_and(|rest| rest.starts_with(is_xml_space));
    is_declared.then(|| text.find("?>")).flatten().map_or(0, |end| end + 2)
}

fn doctype_start(text: &str) -> Option<usize> {
    let mut rest = text.trim_start_matches(is_xml_space);
    while !rest.starts_with("<!DOCTYPE") {
        let (_, after) = match rest.strip_prefix("<!--") {
            Some(comment) => comment.split_once("-->")?,
            None => rest.strip_prefix("<?")?.split_once("?>")?,
        };
        rest = after.trim_start_matches(is_xml_space);
    }
    Some(text.len() - rest.len())
}
