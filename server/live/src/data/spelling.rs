//! How to write a name or a value so that it means the right thing at a site.

use std::fmt::Write;

use xqlens_syntax::ast::ExprKind;
use xqlens_xdm::{NodeKind, QName, Str, is_ncname};

use super::site::Site;

/// Vocabularies that documents tend to use with no prefix: URI, customary prefix, name.
const VOCABULARIES: [(&str, &str, &str); 14] = [
    ("http://www.tei-c.org/ns/1.0", "tei", "TEI"),
    ("http://www.music-encoding.org/ns/mei", "mei", "MEI"),
    ("http://www.w3.org/1999/xhtml", "html", "XHTML"),
    ("http://www.w3.org/2000/svg", "svg", "SVG"),
    ("http://www.w3.org/1998/Math/MathML", "mml", "MathML"),
    ("http://www.w3.org/2005/Atom", "atom", "Atom"),
    ("http://docbook.org/ns/docbook", "dbk", "DocBook"),
    ("http://www.loc.gov/mods/v3", "mods", "MODS"),
    ("http://www.loc.gov/METS/", "mets", "METS"),
    ("http://www.loc.gov/MARC21/slim", "marc", "MARCXML"),
    ("urn:isbn:1-931666-22-9", "ead", "EAD"),
    ("http://maven.apache.org/POM/4.0.0", "pom", "Maven"),
    ("http://www.opengis.net/kml/2.2", "kml", "KML"),
    ("http://www.w3.org/XML/1998/namespace", "xml", "XML"),
];

/// The prefixes that are bound at a site.
#[derive(Clone)]
pub(super) struct Speller {
    /// One for each prefix. Those of constructors come last.
    bindings: Vec<(Str, Str)>,
    /// Whether a constructor around the site sets the default element namespace.
    pub has_own_default: bool,
}

impl Speller {
    pub fn at(site: &Site) -> Speller {
        let mut bindings = site.query.shown_module().context.namespaces.0.to_vec();
        let inner = site.around.iter().rev().find_map(|(outer, _)| match &outer.kind {
            ExprKind::Element(element) => Some(&element.declarations[..]),
            _ => None,
        });
        let inner = inner.unwrap_or_default();
        bindings.retain(|(prefix, _)| inner.iter().all(|(rebound, _)| rebound != prefix));
        bindings.extend_from_slice(inner);
        Speller { bindings, has_own_default: inner.iter().any(|(prefix, _)| prefix.is_empty()) }
    }

    pub fn uri_of(&self, prefix: &str) -> Option<&str> {
        self.bindings.iter().find(|(bound, _)| bound == prefix).map(|(_, uri)| uri.as_str())
    }

    /// `None` if the name's namespace has no prefix here.
    pub fn spell(&self, name: &QName, kind: NodeKind) -> Option<String> {
        let default = self.uri_of("").filter(|_| kind == NodeKind::Element).unwrap_or_default();
        let local = name.local();
        if name.uri() == default {
            return Some(local.to_owned());
        }
        if name.uri().is_empty() {
            return Some(format!("Q{{}}{local}"));
        }
        let mut bindings = self.bindings.iter().rev();
        let (prefix, _) = bindings.find(|(prefix, uri)| !prefix.is_empty() && uri == name.uri())?;
        Some(format!("{prefix}:{local}"))
    }

    /// Binds a new prefix to the namespace of a name, `wanted` if that is free, and gives the
    /// declaration that does so.
    pub fn declare(&mut self, name: &QName, wanted: Option<&str>) -> String {
        let (own, uri) = (name.prefix(), name.uri());
        let is_word =
            |word: &&str| (2..=10).contains(&word.len()) && word.chars().all(char::is_alphabetic);
        let from_uri = uri.rsplit(['/', ':', '#']).find(is_word).map(str::to_lowercase);
        let choices = [wanted, Some(own), customary_prefix(uri), from_uri.as_deref()];
        let numbered = (1..).map(|number| format!("ns{number}"));
        let mut choices = choices.into_iter().flatten().map(str::to_owned).chain(numbered);
        let is_free = |prefix: &String| {
            is_ncname(prefix) && prefix != "xmlns" && self.uri_of(prefix).is_none()
        };
        let prefix = choices.find(is_free).unwrap_or_default();
        self.bind(&prefix, uri)
    }

    /// Binds a free prefix, or with `""` the default namespace, and gives the declaration.
    pub fn bind(&mut self, prefix: &str, uri: &str) -> String {
        self.bindings.push((prefix.into(), uri.into()));
        declaration(prefix, uri)
    }
}

/// An empty prefix stands for the default element namespace.
pub(super) fn declaration(prefix: &str, uri: &str) -> String {
    match prefix {
        "" => format!("declare default element namespace {};", quoted(uri)),
        _ => format!("declare namespace {prefix} = {};", quoted(uri)),
    }
}

pub(super) fn customary_prefix(uri: &str) -> Option<&'static str> {
    VOCABULARIES.iter().find(|(known, ..)| *known == uri).map(|known| known.1)
}

/// A namespace in a sentence, such as "the TEI namespace".
pub(super) fn describe_namespace(uri: &str) -> String {
    match VOCABULARIES.iter().find(|(known, ..)| *known == uri) {
        _ if uri.is_empty() => "no namespace".to_owned(),
        Some((.., name)) => format!("the {name} namespace ({uri})"),
        None => format!("the namespace {uri}"),
    }
}

/// The inside of a string literal with this value, on one line.
pub(super) fn escaped(value: &str, quote: char) -> String {
    let mut text = String::new();
    for c in value.chars() {
        match c {
            '&' => text.push_str("&amp;"),
            '\t' | '\n' | '\r' | '\u{85}' | '\u{2028}' => _ = write!(text, "&#{};", c as u32),
            _ if c == quote => text.extend([c, c]),
            _ => text.push(c),
        }
    }
    text
}

pub(crate) fn quoted(value: &str) -> String {
    format!("\"{}\"", escaped(value, '"'))
}
