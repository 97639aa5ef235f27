//! XML text into a node table. roxmltree parses, once the DTD has been worked into the text.

mod base;
mod build;
mod catalog;
mod characters;
mod disguise;
pub(crate) mod doctype;
mod dtd;
mod error;
mod expand;
mod framing;
mod include;
mod offsets;
mod outside;
mod pieces;
mod shared;
mod version;

use std::borrow::Cow;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use roxmltree::Document;
use xqlens_xdm::{
    Fingerprinter, Identity, Result, Str, Tree, TreeBuilder, bail, error, is_xml_space,
};

use crate::access::LARGEST_FILE;
use crate::decode::decode_xml;
use crate::location::{SourceFiles, line_and_column};
use crate::{Files, Notice, uri};
pub use base::base_uri;
use build::{Assembly, Preparation};
use disguise::Disguise;
use error::XmlError;
use offsets::Offsets;
use outside::{Flaw, Outside};
use pieces::{PIECE, Piece, parse_in_pieces};
use version::{Dropped, Version, normalize_1_1};

/// One document keeps no more warnings than this.
const MOST_NOTICES: usize = 100;

/// The element that makes a fragment a document while it is parsed.
const WRAPPER: [&str; 2] = ["<fragment>", "</fragment>"];

#[derive(Clone, Copy, PartialEq)]
enum Input {
    /// `first` is the offset that stands for its first byte in source ranges.
    File {
        first: u32,
    },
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
    let text = decode_file(path, bytes)?;
    let mut reading = Reading::new(path, &text, files, catalogs);
    let tree = reading.document(path, &text, digest, 0)?;
    drop(text);
    let tree = include::process(tree, path, &mut reading)?;
    Notice::attach(&tree, reading.notices);
    tree.memo().get_or_init(|| reading.sources.files);
    Ok(tree)
}

/// Whether the file is XML, whatever is wrong with its includes.
pub(crate) fn is_well_formed(
    path: &Path,
    bytes: &[u8],
    files: &dyn Files,
    catalogs: &[PathBuf],
) -> bool {
    decode_file(path, bytes).is_ok_and(|text| {
        Reading::new(path, &text, files, catalogs).document(path, &text, 0, 0).is_ok()
    })
}

fn decode_file<'b>(path: &Path, bytes: &'b [u8]) -> Result<Cow<'b, str>> {
    let text = decode_xml(bytes).map_err(|error| {
        // A declaration that comes too late cannot name the encoding.
        let lossy = String::from_utf8_lossy(bytes);
        match framing::late_declaration(path, &lossy) {
            Some(late) => in_file(path, &lossy, &late),
            None => error!(FODC0002, "{}:{}: {}", path.display(), error.place, error.cause),
        }
    })?;
    if text.len() as u64 > LARGEST_FILE {
        bail!(FODC0002, "{} holds more than 4 GB of text, the most for one file", path.display());
    }
    Ok(text)
}

fn in_file(path: &Path, text: &str, error: &XmlError) -> xqlens_xdm::Error {
    error!(FODC0002, "{}:{}: {}", path.display(), line_and_column(text, error.offset), error.cause)
}

/// The loading of one document, which may take in others by XInclude.
struct Reading<'a> {
    files: &'a dyn Files,
    catalogs: &'a [PathBuf],
    sources: SourceFiles,
    /// Of every file read so far.
    digest: Fingerprinter,
    notices: Vec<Notice>,
}

impl<'a> Reading<'a> {
    fn new(path: &Path, text: &str, files: &'a dyn Files, catalogs: &'a [PathBuf]) -> Reading<'a> {
        let sources = SourceFiles::new(path, text);
        Reading { files, catalogs, sources, digest: Fingerprinter::new(), notices: Vec::new() }
    }

    /// Parses one file, whose source ranges start at `first`. Its includes stay as they are.
    fn document(&mut self, path: &Path, text: &str, digest: u128, first: u32) -> Result<Tree> {
        let uri = Str::from(uri::from_path(path));
        let mut outside = Outside::new(
            Some(self.files),
            self.catalogs,
            Some(&uri),
            text.len(),
            &mut self.sources,
        );
        let builder = parse(text, Input::File { first }, &mut outside)
            .map_err(|error| in_file(path, text, &framing::explain(path, text, error)))?;
        (&uri, digest, outside.digest.digest128()).hash(&mut self.digest);
        for notice in outside.notices {
            self.warn(notice);
        }
        builder.finish(self.identity(), Some(uri.clone()), Some(uri))
    }

    fn identity(&self) -> Identity {
        Identity::Stored(self.digest.digest128())
    }

    fn warn(&mut self, notice: Notice) {
        if self.notices.len() < MOST_NOTICES && !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }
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
    let mut sources = SourceFiles::new(Path::new(""), "");
    parse(text, Input::Document, &mut Outside::new(files, catalogs, base, text.len(), &mut sources))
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
    let mut sources = SourceFiles::new(Path::new(""), "");
    let builder =
        parse(&wrapped, Input::Fragment, &mut Outside::new(None, &[], None, 0, &mut sources));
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
    outside.version = Version::of(source);
    let (text, dropped) = match outside.version {
        Version::V1_0 => (Cow::Borrowed(source), Dropped::default()),
        Version::V1_1 => normalize_1_1(source)?,
    };
    let first = if let Input::File { first } = input { first } else { 0 };
    let offsets = Offsets::new(first, source.len(), dropped.clone());
    parse_normalized(&smooth(&text), offsets, input, outside)
        .map_err(|error| XmlError { offset: dropped.original(error.offset), ..error })
}

fn parse_normalized(
    source: &str,
    offsets: Offsets,
    input: Input,
    outside: &mut Outside,
) -> std::result::Result<TreeBuilder, XmlError> {
    let (dtd, mut text, offsets) = match doctype_start(source) {
        Some(start) => {
            let (dtd, end) = shared::doctype(source, start, outside)?;
            let (text, offsets) = expand::expand(source, start..end, &dtd, offsets, outside)?;
            outside.notices.extend_from_slice(&dtd.notices);
            (dtd, Cow::Owned(text), offsets)
        }
        None => (Rc::default(), Cow::Borrowed(source), offsets),
    };
    let mut prepared = Preparation {
        declared: &dtd.attributes,
        offsets: &offsets,
        disguise: Disguise::default(),
        has_ranges: matches!(input, Input::File { .. }),
    };
    if outside.version == Version::V1_1 {
        prepared.disguise.hide_controls(&mut text);
    }
    let depth_limit = outside.limits.document_depth;
    let mut built = build(&text, input, prepared, depth_limit);
    if built.as_ref().is_err_and(|error| text[error.offset..].starts_with("xml:"))
        && prepared.disguise.hide_xml_prefixes(&mut text)
    {
        built = build(&text, input, prepared, depth_limit);
    }
    built.map_err(|error| {
        let mut cause = prepared.disguise.message(&error.cause);
        if let Some(unread) = &dtd.unread
            && cause.starts_with("the prefix")
        {
            cause += &format!(". The DTD may declare it, but part of that was not read ({unread})");
        }
        let cause = match offsets.innermost_entity(error.offset) {
            Some(entity) => {
                let place = outside.sources.place(entity.offsets.file_offset(error.offset));
                Flaw { place, cause }.to_string()
            }
            None if offsets.is_supplied(error.offset) => {
                format!("in what the DTD supplies here, {cause}")
            }
            None => cause,
        };
        XmlError { offset: offsets.source_start(error.offset), cause, ..error }
    })
}

/// Parses a text that needs no DTD.
fn build(
    text: &str,
    input: Input,
    prepared: Preparation,
    depth_limit: usize,
) -> std::result::Result<TreeBuilder, XmlError> {
    if text.len() > 2 * PIECE && input != Input::Fragment {
        let mut assembly = Assembly::new(prepared, depth_limit);
        if parse_in_pieces(text, |piece, document| assembly.add(piece, document.root()).is_ok()) {
            return Ok(assembly.builder);
        }
        // Only the whole text can show what is wrong with it.
    }
    let document = Document::parse(text).map_err(|error| XmlError::of_parser(&error, text))?;
    let top = if input == Input::Fragment { document.root_element() } else { document.root() };
    let mut assembly = Assembly::new(prepared, depth_limit);
    assembly.add(&Piece::whole(text), top)?;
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
