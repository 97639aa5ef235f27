//! Collations: the rules by which strings are compared.

use std::borrow::Cow;
use std::cmp::Ordering;

use crate::{Result, bail};

#[derive(Clone, Debug, Default)]
pub struct Collation(Rules);

#[derive(Clone, Debug, Default)]
enum Rules {
    #[default]
    Codepoint,
    AsciiCaseInsensitive,
}

impl Collation {
    pub const CODEPOINT_URI: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";
    pub const HTML_URI: &str =
        "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";

    /// The collation that an absolute URI names.
    pub fn from_uri(uri: &str) -> Result<Collation> {
        Ok(Collation(match uri {
            Collation::CODEPOINT_URI => Rules::Codepoint,
            Collation::HTML_URI => Rules::AsciiCaseInsensitive,
            _ => bail!("FOCH0002", "the collation \"{uri}\" is not supported"),
        }))
    }

    pub fn uri(&self) -> &str {
        match &self.0 {
            Rules::Codepoint => Collation::CODEPOINT_URI,
            Rules::AsciiCaseInsensitive => Collation::HTML_URI,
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
        }
    }

    /// Octets that compare as the strings do.
    pub fn key<'a>(&self, text: &'a str) -> Cow<'a, [u8]> {
        match &self.0 {
            Rules::Codepoint => text.as_bytes().into(),
            Rules::AsciiCaseInsensitive => text.as_bytes().to_ascii_lowercase().into(),
        }
    }
}
