//! HTML into a node table, by the HTML standard's parsing rules. html5ever parses.
//!
//! `<p>one<br>two` becomes `<html><head/><body><p>one<br/>two</p></body></html>`, in the XHTML
//! namespace. The parser moves nodes after it has placed them, so they go into a linked tree first
//! (`dom`), which is then copied (`copy`).

mod copy;
mod dom;
mod feed;
mod sniff;
mod tag;

use std::borrow::Cow;
use std::path::Path;

use encoding_rs::Encoding;
use xqlens_xdm::{Identity, Result, Str, Tree, TreeBuilder, bail, error, fingerprint};

use crate::access::LARGEST_FILE;
use crate::location::{SourceFile, line_and_column};
use crate::{Limits, uri};
use dom::Dom;
use feed::Stop;
pub(crate) use sniff::is_html;

/// Why a text is refused, at a byte offset of it.
struct Refusal {
    offset: usize,
    cause: String,
}

impl Refusal {
    fn too_deep(offset: usize, limit: usize) -> Refusal {
        let cause = format!(
            "elements are nested more than {limit} levels deep; to allow more, raise \
             `document-depth` under [limits] in xqlens.toml"
        );
        Refusal { offset, cause }
    }
}

pub(crate) fn parse(path: &Path, bytes: &[u8], digest: u128, limits: &Limits) -> Result<Tree> {
    let (text, dom) = read(bytes, limits);
    if text.len() as u64 > LARGEST_FILE {
        bail!(FODC0002, "{} holds more than 4 GB of text, the most for one file", path.display());
    }
    let builder =
        dom.and_then(|dom| copy::copy(dom, &text, limits.document_depth, HtmlShape::STANDARD));
    let builder = builder.map_err(|Refusal { offset, cause }| {
        error!(FODC0002, "{}:{}: {cause}", path.display(), line_and_column(&text, offset))
    })?;
    let uri = Str::from(uri::from_path(path));
    let identity = Identity::Stored(fingerprint(&("html", &uri, digest)));
    let tree = builder.finish(identity, Some(uri.clone()), Some(uri))?;
    tree.memo().get_or_init(|| SourceFile::of_html(path, &text));
    Ok(tree)
}

/// What a tree keeps of all that the HTML standard gives it.
#[derive(Clone, Copy)]
pub struct HtmlShape {
    pub namespaces: bool,
    pub comments: bool,
    /// A `tbody`, a `colgroup` or an empty `head` that has no tag in the text.
    pub implied_elements: bool,
}

impl HtmlShape {
    pub const STANDARD: HtmlShape =
        HtmlShape { namespaces: true, comments: true, implied_elements: true };
}

#[derive(Clone, Copy)]
pub enum HtmlSource<'s> {
    Text(&'s str),
    /// They are decoded as a file's are.
    Bytes(&'s [u8]),
}

impl HtmlSource<'_> {
    pub fn bytes(&self) -> &[u8] {
        match self {
            HtmlSource::Text(text) => text.as_bytes(),
            HtmlSource::Bytes(bytes) => bytes,
        }
    }
}

/// Parses HTML for a function, which makes a new tree of it.
pub fn parse_html(source: HtmlSource, shape: HtmlShape) -> Result<TreeBuilder> {
    let limits = Limits::default();
    let marked;
    let (text, dom) = match source {
        HtmlSource::Bytes(bytes) => read(bytes, &limits),
        HtmlSource::Text(text) => {
            // The mark overrules a `meta` element.
            marked = format!("\u{FEFF}{}", text.trim_start_matches('\u{FEFF}'));
            read(marked.as_bytes(), &limits)
        }
    };
    if text.len() as u64 > LARGEST_FILE {
        bail!(FODC0006, "the HTML holds more than 4 GB of text");
    }
    let builder = dom.and_then(|dom| copy::copy(dom, &text, limits.document_depth, shape));
    builder.map_err(|Refusal { offset, cause }| {
        let cause = cause.split("; to allow").next().unwrap_or_default();
        error!(FODC0006, "in the HTML at {}: {cause}", line_and_column(&text, offset))
    })
}

/// The text as [`parse`] decodes it.
pub(crate) fn source_text(bytes: &[u8], limits: &Limits) -> String {
    read(bytes, limits).0.into_owned()
}

/// Parses in the likely encoding, and once more if a `meta` element names another.
fn read<'b>(bytes: &'b [u8], limits: &Limits) -> (Cow<'b, str>, std::result::Result<Dom, Refusal>) {
    let (mut encoding, mut is_certain, mark) = match Encoding::for_bom(bytes) {
        Some((encoding, mark)) => (encoding, true, mark),
        None => {
            let encoding = sniff::likely_encoding(bytes);
            (encoding, !encoding.is_ascii_compatible(), 0)
        }
    };
    loop {
        let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let tentative = if is_certain { None } else { Some(encoding) };
        match feed::parse(&text, tentative, limits.document_depth) {
            Ok(dom) => return (text, Ok(dom)),
            Err(Stop::Refused(refusal)) => return (text, Err(refusal)),
            Err(Stop::OtherEncoding(declared)) => {
                encoding = declared;
                is_certain = true;
            }
        }
    }
}
