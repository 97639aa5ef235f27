//! Bytes of any kind into a tree: compressed or not, XML or HTML.

use std::borrow::Cow;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use xqlens_xdm::{Error, Result, Tree, bail, error};
use xxhash_rust::xxh3::xxh3_128;

use crate::access::{check_document_size, is_refusal, is_unreadable};
use crate::decode::decode_xml;
use crate::packed::{self, Bounds, Directory, is_zip};
use crate::xml::{is_well_formed, parse_file};
use crate::{Files, Limits, html};

/// Parses the content of the file at `path`, which may be compressed, and XML or HTML. Its DTD and
/// entities are read through `files`. The index is not used.
pub fn load_tree(
    path: &Path,
    bytes: &[u8],
    files: &dyn Files,
    catalogs: &[PathBuf],
) -> Result<Tree> {
    parse(path, &content(path, bytes, &files.limits())?, xxh3_128(bytes), files, catalogs)
}

/// What a document's file holds, once it is unpacked.
pub(crate) fn content<'b>(path: &Path, bytes: &'b [u8], limits: &Limits) -> Result<Cow<'b, [u8]>> {
    let content = packed::unpack(bytes, Bounds::new(limits))
        .map_err(|cause| error!(FODC0002, "{} {cause}", path.display()))?;
    check_document_size(path, content.len() as u64, limits.document_size as u64)?;
    if is_zip(bytes) {
        let directory = Directory::read(Cursor::new(bytes), limits.archive_members);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let cause = directory.map_err(|fault| fault.of(path))?.explain(&name);
        bail!(FODC0002, "{} {cause}", path.display());
    }
    Ok(content)
}

/// For unpacked bytes. Whatever is well-formed XML is read as XML, whatever its name.
pub(crate) fn parse(
    path: &Path,
    content: &[u8],
    digest: u128,
    files: &dyn Files,
    catalogs: &[PathBuf],
) -> Result<Tree> {
    let error = match parse_file(path, content, digest, files, catalogs) {
        Ok(tree) => return Ok(tree),
        Err(error) => error,
    };
    if let Some(kind) = unsupported_archive(content) {
        bail!(FODC0002, "{} holds {kind}, which is not supported; unpack it", path.display());
    }
    // The fault may lie in a file that it includes.
    let fails_to_include =
        || files.limits().xinclude && is_well_formed(path, content, files, catalogs);
    if html::is_html(path, content) && !may_be_well_formed(&error) && !fails_to_include() {
        return html::parse(path, content, digest, &files.limits());
    }
    Err(error)
}

/// Whether the file might load as XML under other limits or roots. To read it as HTML would then
/// give one query two results.
fn may_be_well_formed(error: &Error) -> bool {
    is_refusal(error) || is_unreadable(error) || error.message().contains("under [limits]")
}

fn unsupported_archive(content: &[u8]) -> Option<&'static str> {
    if is_zip(content) {
        Some("a compressed zip archive")
    } else if content.get(257..263).is_some_and(|it| it == b"ustar\0" || it == b"ustar ") {
        Some("a tar archive")
    } else if content.starts_with(b"7z\xBC\xAF") {
        Some("a 7z archive")
    } else if content.starts_with(b"Rar!\x1A") {
        Some("a RAR archive")
    } else {
        None
    }
}

/// The text in which the places of a document's nodes are counted, for unpacked bytes.
pub fn source_text(path: &Path, content: &[u8], files: &dyn Files, catalogs: &[PathBuf]) -> String {
    if html::is_html(path, content) && !is_well_formed(path, content, files, catalogs) {
        return html::source_text(content, &files.limits());
    }
    match decode_xml(content) {
        Ok(text) => text.into_owned(),
        // The reader has come to see the bytes that are wrong.
        Err(_) => String::from_utf8_lossy(content).into_owned(),
    }
}
