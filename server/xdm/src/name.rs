//! Expanded names, well-known namespaces and the character classes of XML 1.0, fifth edition.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use crate::{Str, collapse_whitespace};

/// Well-known namespace URIs.
pub mod ns {
    pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
    pub const XMLNS: &str = "http://www.w3.org/2000/xmlns/";
    pub const XS: &str = "http://www.w3.org/2001/XMLSchema";
    pub const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
    pub const FN: &str = "http://www.w3.org/2005/xpath-functions";
    pub const MATH: &str = "http://www.w3.org/2005/xpath-functions/math";
    pub const MAP: &str = "http://www.w3.org/2005/xpath-functions/map";
    pub const ARRAY: &str = "http://www.w3.org/2005/xpath-functions/array";
    pub const LOCAL: &str = "http://www.w3.org/2005/xquery-local-functions";
    pub const ERR: &str = "http://www.w3.org/2005/xqt-errors";
    pub const OUTPUT: &str = "http://www.w3.org/2010/xslt-xquery-serialization";
    pub const XQUERY: &str = "http://www.w3.org/2012/xquery";
    pub const FILE: &str = "http://expath.org/ns/file";
    pub const MF: &str = "urn:xqlens:mf";
    /// The modules of BaseX that xqlens has, in whole or in part.
    pub const CSV: &str = "http://basex.org/modules/csv";
    pub const JSON: &str = "http://basex.org/modules/json";
    pub const HTML: &str = "http://basex.org/modules/html";
    pub const FETCH: &str = "http://basex.org/modules/fetch";
    pub const DB: &str = "http://basex.org/modules/db";
    pub const SAXON: &str = "http://saxon.sf.net/";
}

/// An expanded name. The prefix is kept for display and takes no part in equality.
/// An absent prefix or namespace is the empty string.
#[derive(Clone)]
pub struct QName(Arc<Parts>);

struct Parts {
    /// Equal for equal names, and seldom for others.
    digest: u64,
    prefix: Str,
    uri: Str,
    local: Str,
}

impl QName {
    pub fn new(prefix: impl Into<Str>, uri: impl Into<Str>, local: impl Into<Str>) -> QName {
        let uri: Str = uri.into();
        let local: Str = local.into();
        let digest = FxBuildHasher.hash_one((uri.len(), local.as_str()));
        QName(Arc::new(Parts { digest, prefix: prefix.into(), uri, local }))
    }

    /// A name in no namespace.
    pub fn plain(local: impl Into<Str>) -> QName {
        QName::new("", "", local)
    }

    #[inline]
    pub fn prefix(&self) -> &str {
        &self.0.prefix
    }

    #[inline]
    pub fn uri(&self) -> &str {
        &self.0.uri
    }

    #[inline]
    pub fn local(&self) -> &str {
        &self.0.local
    }

    #[inline]
    pub fn is(&self, uri: &str, local: &str) -> bool {
        self.local() == local && same_text(self.uri(), uri)
    }

    /// The prefix and the URI, to share without copying them.
    #[inline]
    pub(crate) fn binding(&self) -> (&Str, &Str) {
        (&self.0.prefix, &self.0.uri)
    }

    #[inline]
    pub(crate) fn has_prefix_of(&self, other: &QName) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || same_text(self.prefix(), other.prefix())
    }

    /// The form for messages: lexical, or `Q{uri}local` where that would hide the namespace.
    pub fn display_name(&self) -> String {
        if self.prefix().is_empty() && !self.uri().is_empty() {
            format!("Q{{{}}}{}", self.uri(), self.local())
        } else {
            self.to_string()
        }
    }

    /// Splits `Q{uri}local` into its two parts, unchecked; `None` for any other form.
    pub fn split_braced(text: &str) -> Option<(&str, &str)> {
        text.strip_prefix("Q{")?.split_once('}')
    }

    /// The name that a computed `Q{uri}local` stands for; `None` if the text is not one.
    pub fn from_braced(text: &str) -> Option<QName> {
        let (uri, local) = QName::split_braced(text)?;
        (is_ncname(local) && !uri.contains('{'))
            .then(|| QName::new("", collapse_whitespace(uri), local))
    }

    /// Splits a lexical QName into prefix and local part; `None` if it is not one.
    pub fn split_lexical(text: &str) -> Option<(&str, &str)> {
        match text.split_once(':') {
            Some((prefix, local)) => {
                (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local))
            }
            None => is_ncname(text).then_some(("", text)),
        }
    }
}

/// Compares prefixes or URIs. Those are mostly empty or one shared string, and need no call then.
#[inline]
pub(crate) fn same_text(a: &str, b: &str) -> bool {
    a.len() == b.len() && (a.is_empty() || a.as_ptr() == b.as_ptr() || a == b)
}

impl PartialEq for QName {
    #[inline]
    fn eq(&self, other: &QName) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.0.digest == other.0.digest && self.is(other.uri(), other.local()))
    }
}

impl Eq for QName {}

impl Hash for QName {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.uri().hash(state);
        self.local().hash(state);
    }
}

/// The lexical form, `prefix:local`.
impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.prefix().is_empty() {
            write!(f, "{}:", self.prefix())?;
        }
        f.write_str(self.local())
    }
}

/// Shows all three parts, so that names which would print differently never look alike.
impl fmt::Debug for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.uri().is_empty() {
            write!(f, "Q{{{}}}", self.uri())?;
        }
        fmt::Display::fmt(self, f)
    }
}

/// Whether `c` may start an NCName.
pub fn is_name_start(c: char) -> bool {
    matches!(c, 'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}'
        | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}'
        | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
        | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// Whether `c` may continue an NCName.
pub fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

pub fn is_ncname(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next().is_some_and(is_name_start) && chars.all(is_name_char)
}

pub fn is_xml_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

pub fn is_xml_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}
