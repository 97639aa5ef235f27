//! Files that hold good XML in a way that XML forbids: after some junk, or several documents in a
//! row. They are refused, with a query that reads them.

use std::path::Path;

use roxmltree::{Document, Error};
use xqlens_xdm::{is_xml_char, is_xml_space};

use super::error::LATE_DECLARATION;
use super::version::{Version, declared};
use super::{XmlError, declaration_length, doctype_start};

const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// A better account of the error, if it is of these kinds.
pub(super) fn explain(path: &Path, text: &str, error: XmlError) -> XmlError {
    match late_declaration(path, text) {
        Some(late) if error.offset <= late.offset => late,
        _ if error.starts_document => several_documents(path, text, error.offset),
        _ => error,
    }
}

/// The error for a text in which something that is no document stands before the declaration.
pub(super) fn late_declaration(path: &Path, text: &str) -> Option<XmlError> {
    let is_declaration = |&at: &usize| text[at + "<?xml".len()..].starts_with(is_xml_space);
    let at = text.match_indices("<?xml").map(|(at, _)| at).find(is_declaration)?;
    let (junk, document) = text.split_at(at);
    // What has a DOCTYPE passes for a document.
    let parse = |text| match Document::parse(text) {
        Ok(_) | Err(Error::DtdDetected) => Ok(()),
        Err(error) => Err(error),
    };
    let what = match parse(junk.trim_end_matches(BYTE_ORDER_MARK)) {
        _ if junk.is_empty() => return None,
        Ok(()) => return None,
        _ if junk.chars().all(is_xml_space) && junk.contains(['\n', '\r']) => "a blank line",
        _ if junk.chars().all(is_xml_space) => "white space",
        _ if junk.contains(BYTE_ORDER_MARK) && !junk.contains(char::is_alphanumeric) => {
            "a stray byte-order mark"
        }
        _ if !junk.contains('<') => "other text",
        Err(Error::NoRootNode) if junk.trim_start().starts_with("<!--") => "a comment",
        _ if parse(document).is_ok() => "other text",
        _ => return None,
    };
    let mut cause = format!("{LATE_DECLARATION}, but {what} stands before it; remove that");
    // `unparsed-text` would refuse any other junk.
    if junk.chars().all(|c| is_xml_char(c) && c != char::REPLACEMENT_CHARACTER) {
        let encoding = declared(document, "encoding")
            .filter(|name| !name.to_ascii_lowercase().starts_with("utf"));
        let file = unparsed_text(path, encoding);
        cause += &format!(
            ", or read the file with parse-xml(\"<?xml\" || substring-after({file}, \"<?xml\"))"
        );
    }
    Some(XmlError::new(at, cause))
}

fn several_documents(path: &Path, text: &str, second: usize) -> XmlError {
    let file = unparsed_text(path, None);
    let next = text[second..].trim_start_matches(BYTE_ORDER_MARK);
    let query = if declaration_length(next) > 0 {
        let mark = if text.contains(BYTE_ORDER_MARK) { "&#xFEFF;?" } else { "" };
        let version =
            if Version::of(text) == Version::V1_1 { "'<?xml version=\"1.1\"?>' || " } else { "" };
        format!(
            r#"tokenize({file}, "{mark}<\?xml\s[^>]*>")[normalize-space()] ! parse-xml({version}.)"#
        )
    } else if next.starts_with("<!DOCTYPE") && doctype_start(text).is_some() {
        format!(r#"tail(tokenize({file}, "<!DOCTYPE")) ! parse-xml("<!DOCTYPE" || .)"#)
    } else if text.contains("<?xml") || text.contains("<!DOCTYPE") {
        format!(r#"parse-xml-fragment(replace({file}, "<(\?xml\s|!DOCTYPE)[^>]*>", ""))/*"#)
    } else {
        format!("parse-xml-fragment({file})/*")
    };
    let cause = format!(
        "a document may have only one root element, but the file holds several documents, and the \
         second starts here; split the file, or read them with {query}"
    );
    XmlError::new(second, cause)
}

/// The call that gives the file's text, in a query in any folder.
fn unparsed_text(path: &Path, encoding: Option<&str>) -> String {
    let quoted = |text: &str| format!("\"{}\"", text.replace('&', "&amp;").replace('"', "\"\""));
    let file = quoted(&path.to_string_lossy());
    match encoding {
        Some(encoding) => format!("unparsed-text({file}, {})", quoted(encoding)),
        None => format!("unparsed-text({file})"),
    }
}
