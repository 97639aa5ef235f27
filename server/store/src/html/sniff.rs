//! Whether a file is meant as HTML, and its encoding until a `meta` element tells.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252, X_USER_DEFINED};

use crate::packed::without_compression;

/// How much of a file's start is looked at.
const START: usize = 4096;

/// For a file that is not well-formed XML. One that is meant as XHTML is not HTML: its author
/// wants to hear of the fault, and HTML's rules would misread `<title/>`.
pub(crate) fn is_html(path: &Path, bytes: &[u8]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let ending = without_compression(&name).rsplit_once('.').map_or("", |(_, ending)| ending);
    match ending {
        "html" | "htm" | "shtml" => return true,
        "xhtml" | "xht" => return false,
        _ => {}
    }
    let start = UTF_8.decode(&bytes[..bytes.len().min(START)]).0.to_ascii_lowercase();
    let mut rest = start.trim_ascii_start();
    while let Some((_, after)) = rest.strip_prefix("<!--").and_then(|it| it.split_once("-->")) {
        rest = after.trim_ascii_start();
    }
    let name = match rest.strip_prefix("<!doctype") {
        Some(doctype) => doctype.trim_ascii_start(),
        // In a file that is named as XML, `html` is an element's name like any other.
        None if ending == "xml" => return false,
        None => rest.strip_prefix('<').unwrap_or_default(),
    };
    let ends_name = |c: char| c == '>' || c.is_ascii_whitespace();
    let is_xhtml = ending == "xml" && start.contains("http://www.w3.org/1999/xhtml");
    name.strip_prefix("html").is_some_and(|after| after.starts_with(ends_name)) && !is_xhtml
}

/// For bytes without a byte-order mark.
/// <https://html.spec.whatwg.org/multipage/parsing.html#determining-the-character-encoding>
pub(super) fn likely_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [b'<', 0, b'?', 0, ..] => UTF_16LE,
        [0, b'<', 0, b'?', ..] => UTF_16BE,
        _ if let Some(encoding) = in_xml_declaration(bytes) => encoding,
        // A file that is cut off inside a character is still UTF-8, if it has others.
        _ => match str::from_utf8(bytes) {
            Ok(_) => UTF_8,
            Err(at) if at.error_len().is_none() && !bytes[..at.valid_up_to()].is_ascii() => UTF_8,
            Err(_) => WINDOWS_1252,
        },
    }
}

fn in_xml_declaration(bytes: &[u8]) -> Option<&'static Encoding> {
    let rest = bytes.strip_prefix(b"<?xml")?;
    let declaration = str::from_utf8(&rest[..memchr::memchr(b'>', rest)?]).ok()?;
    declared(declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?)
}

/// The encoding that a label in the file means. The label was read in single bytes, so it cannot
/// truly be UTF-16.
pub(super) fn declared(label: &str) -> Option<&'static Encoding> {
    let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
    Some(if encoding == X_USER_DEFINED {
        WINDOWS_1252
    } else if encoding == UTF_16LE || encoding == UTF_16BE {
        UTF_8
    } else {
        encoding
    })
}
