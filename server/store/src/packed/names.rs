//! What names tell: which files a glob takes for archives, and which members are documents.

use std::borrow::Cow;

const COMPRESSED: [&str; 7] = ["gz", "gzip", "bz2", "bzip2", "xz", "zst", "zstd"];

#[rustfmt::skip]
const ARCHIVES: &[&str] = &[
    "zip", "jar", "war", "xar", "epub", "idml", "kmz", "mxl", "xps", "3mf",
    "docx", "docm", "dotx", "dotm", "xlsx", "xlsm", "xltx", "xltm",
    "pptx", "pptm", "potx", "ppsx", "vsdx",
    "odt", "ods", "odp", "odg", "odf", "odm", "ott", "ots", "otp",
];

#[rustfmt::skip]
const DOCUMENTS: &[&str] = &[
    "xml", "xhtml", "html", "htm", "opf", "ncx", "smil", "rels", "rdf",
    "tei", "nxml", "dita", "ditamap", "dbk", "kml", "musicxml", "xlf", "xliff",
];

fn stem<'n>(name: &'n str, endings: &[&str]) -> Option<&'n str> {
    let (stem, ending) = name.rsplit_once('.')?;
    if endings.iter().any(|known| known.eq_ignore_ascii_case(ending)) { Some(stem) } else { None }
}

pub fn is_compressed_name(name: &str) -> bool {
    stem(name, &COMPRESSED).is_some()
}

/// `a.xml.gz` gives `a.xml`.
pub(crate) fn without_compression(name: &str) -> &str {
    stem(name, &COMPRESSED).unwrap_or(name)
}

pub fn is_archive_name(name: &str) -> bool {
    stem(name, ARCHIVES).is_some()
}

/// Whether a member of this name belongs to the collection of its archive.
pub fn is_document_name(name: &str) -> bool {
    stem(without_compression(name), DOCUMENTS).is_some()
}

/// Turns Java's `jar:file:/a.zip!/b.xml` into `file:/a.zip/b.xml`, and `jar:file:a.zip!/b.xml`
/// into the relative `a.zip/b.xml`. Any other reference stays as it is.
pub fn without_jar(reference: &str) -> Cow<'_, str> {
    let Some(inner) = after_scheme(reference, "jar").or_else(|| after_scheme(reference, "zip"))
    else {
        return reference.into();
    };
    let Some((archive, member)) = inner.split_once("!/") else { return reference.into() };
    match after_scheme(archive, "file") {
        Some(relative) if !relative.starts_with('/') => format!("{relative}/{member}").into(),
        _ => format!("{archive}/{member}").into(),
    }
}

fn after_scheme<'r>(reference: &'r str, scheme: &str) -> Option<&'r str> {
    let (own, rest) = reference.split_once(':')?;
    if own.eq_ignore_ascii_case(scheme) { Some(rest) } else { None }
}
