//! What is wrong with a piece of XML, in words and at the right place.

use roxmltree::{Document, Error};
use xqlens_xdm::is_name_start;

use super::declaration_length;
use super::dtd::leading_name;
use super::version::control_reference;

pub(super) const LATE_DECLARATION: &str =
    "the XML declaration must be the very first thing in the document";

/// A cause, at a byte offset of the text being read.
#[derive(Debug)]
pub(super) struct XmlError {
    pub offset: usize,
    pub cause: String,
    /// Whether all before the offset is a whole document, and another seems to start there.
    pub starts_document: bool,
}

impl XmlError {
    pub fn new(offset: usize, cause: impl Into<String>) -> XmlError {
        XmlError { offset, cause: cause.into(), starts_document: false }
    }

    pub fn too_deep(offset: usize, limit: usize) -> XmlError {
        let cause = format!(
            "elements are nested more than {limit} levels deep; to allow more, raise \
             `document-depth` under [limits] in xqlens.toml"
        );
        XmlError::new(offset, cause)
    }

    /// Restates roxmltree's error about `text`.
    pub fn of_parser(error: &Error, text: &str) -> XmlError {
        let position = error.pos();
        let lines = text.split_inclusive('\n').take(position.row as usize - 1);
        let line_start: usize = lines.map(str::len).sum();
        let column = text[line_start..].char_indices().nth(position.col as usize - 1);
        let offset = column.map_or(text.len(), |(at, _)| line_start + at);
        // roxmltree takes a declaration for a misnamed instruction unless a space follows `<?xml`.
        let is_declaration =
            text[..offset].ends_with("<?") && declaration_length(&text[offset - 2..]) > 0;
        let offset = if is_declaration { offset - 2 } else { offset };
        let rest = &text[offset..];
        let found = rest.chars().next().map_or("the end".into(), |c| format!("{c:?}"));
        let cause = match error {
            Error::NoRootNode if text.trim().is_empty() => "the document is empty".into(),
            Error::NoRootNode => {
                return XmlError::new(text.len(), "the document has no root element");
            }
            Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
                return XmlError::cut_off(text);
            }
            _ if rest.is_empty() => return XmlError::cut_off(text),
            Error::InvalidName(_) | Error::InvalidChar(b'>', ..) | Error::InvalidChar2(..)
                if rest.starts_with('<')
                    && !is_declaration
                    && let Some((at, tag)) = last_tag(&text[..offset]) =>
            {
                return XmlError::new(at, format!("the tag {tag} has no closing >"));
            }
            Error::UnexpectedCloseTag(open, close, _) => {
                format!("expected the end tag </{open}>, but found </{close}>")
            }
            Error::UnknownEntityReference(name, _) => format!(
                "the entity &{name}; is not declared; write the character itself, or declare it \
                 as in <!DOCTYPE root [<!ENTITY {name} \"text\">]>"
            ),
            Error::MalformedEntityReference(_) if let Some(c) = control_reference(rest) => format!(
                "XML 1.0 forbids the character U+{:04X}; to allow a reference to it, start the \
                 document with <?xml version=\"1.1\"?>",
                u32::from(c)
            ),
            Error::MalformedEntityReference(_) if rest.starts_with("&#") => {
                "this character reference is malformed, or names a character that XML forbids"
                    .into()
            }
            Error::MalformedEntityReference(_) => {
                "this & starts no reference; write &amp; for the character itself".into()
            }
            Error::UnknownNamespace(prefix, _) => {
                format!("the prefix {prefix} is not declared; add xmlns:{prefix}=\"...\"")
            }
            Error::DuplicatedAttribute(name, _) => format!("the attribute {name} appears twice"),
            Error::UnexpectedDeclaration(_) => LATE_DECLARATION.into(),
            Error::InvalidName(_) if is_declaration => LATE_DECLARATION.into(),
            Error::NonXmlChar(c, _) => {
                format!("the character U+{:04X} is not allowed in XML", u32::from(*c))
            }
            Error::InvalidName(_) => {
                format!("expected a name at {found}; write &lt; for a < that starts no tag")
            }
            Error::InvalidChar(b'"' | b'\'', b'<', _) => {
                "an attribute value holds <; write &lt;, or add the missing quote".into()
            }
            Error::InvalidChar(wanted, ..) => {
                format!("expected {:?}, but found {found}", char::from(*wanted))
            }
            Error::InvalidChar2(wanted, ..) => format!("expected {wanted}, but found {found}"),
            Error::InvalidCharacterData(_) => {
                let at = text[..offset].rfind("]]>").unwrap_or(offset);
                return XmlError::new(at, "text may not hold ]]>; write ]]&gt;");
            }
            Error::DtdDetected => {
                let at = text.find("<!DOCTYPE").unwrap_or(0);
                return XmlError::new(at, "a document may have only one DOCTYPE");
            }
            Error::UnknownToken(_) if rest.starts_with("<!") || rest == "<" => {
                "this markup is not allowed here".into()
            }
            Error::UnknownToken(_) if rest.starts_with("</") => {
                "this end tag closes nothing".into()
            }
            Error::UnknownToken(_) if rest.starts_with('<') => {
                "a document may have only one root element".into()
            }
            Error::UnknownToken(_) => "text is not allowed outside the root element".into(),
            _ => error.to_string().replace(&format!(" at {position}"), ""),
        };
        let next = rest.trim_start_matches('\u{FEFF}').strip_prefix('<').unwrap_or_default();
        let starts_document = matches!(
            error,
            Error::UnknownToken(_) | Error::UnexpectedDeclaration(_) | Error::InvalidName(_)
        ) && (next.starts_with(is_name_start)
            || next.starts_with("?xml")
            || next.starts_with("!DOCTYPE"))
            && Document::parse(&text[..offset]).is_ok();
        XmlError { offset, cause, starts_document }
    }

    fn cut_off(text: &str) -> XmlError {
        let cause = "the document ends before its elements are closed; it may have been cut off";
        XmlError::new(text.len(), cause)
    }
}

/// Where the last `<` of a text is, and the tag from there to the end of its name, if it has one.
fn last_tag(text: &str) -> Option<(usize, &str)> {
    let at = text.rfind('<')?;
    let name_start = at + if text[at..].starts_with("</") { 2 } else { 1 };
    match leading_name(&text[name_start..]) {
        "" => None,
        name => Some((at, &text[at..name_start + name.len()])),
    }
}
