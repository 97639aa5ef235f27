//! Collations: the rules by which strings are compared.

mod matching;
mod reorder;
mod uca;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use uca::Uca;

use crate::{Result, bail};

#[derive(Clone, Debug, Default)]
pub struct Collation(Rules);

#[derive(Clone, Debug, Default)]
enum Rules {
    #[default]
    Codepoint,
    AsciiCaseInsensitive,
    Uca(Arc<Uca>),
}

impl Collation {
    pub const CODEPOINT_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";
    pub const HTML_URI: &str =
        "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";
    pub const UCA_URI: &str = "http://www.w3.org/2013/collation/UCA";

    /// The collation that an absolute URI names.
    pub fn from_uri(uri: &str) -> Result<Collation> {
        Ok(Collation(match uri {
            Collation::CODEPOINT_URI => Rules::Codepoint,
            Collation::HTML_URI => Rules::AsciiCaseInsensitive,
            _ => match uri.split_once('?').unwrap_or((uri, "")) {
                (Collation::UCA_URI, query) => Rules::Uca(Arc::new(Uca::new(uri, query)?)),
                _ => bail!(
                    FOCH0002,
                    "the collation \"{uri}\" is not supported: for the rules of a language, use \"{}?lang=en\"",
                    Collation::UCA_URI
                ),
            },
        }))
    }

    pub fn uri(&self) -> &str {
        match &self.0 {
            Rules::Codepoint => Collation::CODEPOINT_URI,
            Rules::AsciiCaseInsensitive => Collation::HTML_URI,
            Rules::Uca(uca) => &uca.uri,
        }
    }

    pub fn is_codepoint(&self) -> bool {
        matches!(self.0, Rules::Codepoint)
    }

    #[inline]
    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        match &self.0 {
            Rules::Codepoint => a.cmp(b),
            Rules::AsciiCaseInsensitive => {
                let fold = |byte: u8| byte.to_ascii_lowercase();
                a.bytes().map(fold).cmp(b.bytes().map(fold))
            }
            Rules::Uca(uca) => uca.compare(a, b),
        }
    }

    /// Octets that compare as the strings do.
    pub fn key<'a>(&self, text: &'a str) -> Cow<'a, [u8]> {
        match &self.0 {
            Rules::Codepoint => text.as_bytes().into(),
            Rules::AsciiCaseInsensitive => text.as_bytes().to_ascii_lowercase().into(),
            Rules::Uca(uca) => uca.key(text).into(),
        }
    }

    /// The bytes of the first minimal match of `pattern` in `text`.
    pub fn find(&self, text: &str, pattern: &str) -> Option<Range<usize>> {
        let start = match &self.0 {
            Rules::Codepoint => text.find(pattern),
            Rules::AsciiCaseInsensitive => {
                text.to_ascii_lowercase().find(&pattern.to_ascii_lowercase())
            }
            Rules::Uca(uca) => return uca.find(text, pattern),
        }?;
        Some(start..start + pattern.len())
    }

    pub fn contains(&self, text: &str, pattern: &str) -> bool {
        // The standard library has a vectorized search that gives no position.
        if self.is_codepoint() {
            text.contains(pattern)
        } else {
            self.find(text, pattern).is_some()
        }
    }

    pub fn starts_with(&self, text: &str, pattern: &str) -> bool {
        match &self.0 {
            Rules::Uca(uca) => uca.starts_with(text, pattern),
            _ => text.get(..pattern.len()).is_some_and(|head| self.compare(head, pattern).is_eq()),
        }
    }

    pub fn ends_with(&self, text: &str, pattern: &str) -> bool {
        match &self.0 {
            Rules::Uca(uca) => uca.ends_with(text, pattern),
            _ => (text.len().checked_sub(pattern.len()))
                .and_then(|start| text.get(start..))
                .is_some_and(|tail| self.compare(tail, pattern).is_eq()),
        }
    }
}
