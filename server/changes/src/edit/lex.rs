//! Takes a stretch of well-formed XML apart, and keeps where each part is written.
//!
//! `a&amp;<![CDATA[<]]><b/>` gives five units: the characters `a`, `&` and `<`, a start tag and an
//! end. The delimiters of a CDATA section belong to no unit.

use std::ops::Range;

use xqlens_store::rewriting::Doctype;
use xqlens_xdm::is_xml_space;

pub const CDATA_OPEN: &str = "<![CDATA[";
pub const CDATA_CLOSE: &str = "]]>";

/// The cause, if a source range does not hold what the tree says.
pub const UNREADABLE: &str = "this node cannot be found in the text of its file";

/// As deep as the parser lets entities nest.
const ENTITY_DEPTH: usize = 64;

/// Where characters stand, which decides how they are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Context {
    Text,
    CData,
    /// With the quote around the value.
    Attribute(char),
    /// A comment or a processing instruction, which can hold no reference.
    Verbatim,
}

/// What a unit stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Char(char),
    /// Digests of an element's lexical name, and of its attributes.
    Start {
        name: u64,
        attributes: u64,
    },
    End {
        name: u64,
    },
    /// The digest of a comment or a processing instruction, as it is written.
    Other(u64),
    /// What is never compared, or cannot be.
    Unique,
}

pub fn digest(text: &str) -> u64 {
    xqlens_xdm::fingerprint(&text) as u64
}

/// The same for any order, and for attributes without their namespace declarations.
pub fn digest_of_values<'v>(values: impl Iterator<Item = &'v str>) -> u64 {
    values.map(digest).fold(0, u64::wrapping_add)
}

#[derive(Debug)]
pub struct Unit {
    pub symbol: Symbol,
    /// The units of one entity share its reference. The end of `<a/>` is empty.
    pub range: Range<usize>,
    pub context: Context,
}

/// A start tag or an empty-element tag.
pub struct Tag {
    pub name: Range<usize>,
    pub attributes: Vec<Attribute>,
    /// The `>` or `/>`.
    pub close: Range<usize>,
}

pub struct Attribute {
    /// Where the white space before it starts.
    pub start: usize,
    pub name: Range<usize>,
    /// Without the quotes.
    pub value: Range<usize>,
    pub quote: char,
}

impl Tag {
    /// The tag that starts at `start`.
    pub fn at(text: &str, start: usize) -> Option<Tag> {
        let find = |from: usize, test: &dyn Fn(char) -> bool| Some(from + text[from..].find(test)?);
        let is_space = |c| is_xml_space(c) || matches!(c, '\u{85}' | '\u{2028}');
        text.get(start..)?.strip_prefix('<')?;
        let name = start + 1..find(start, &|c| is_space(c) || c == '/' || c == '>')?;
        let mut attributes = Vec::new();
        let mut end = name.end;
        loop {
            let next = find(end, &|c| !is_space(c))?;
            if text[next..].starts_with(['/', '>']) {
                let close = next..find(next, &|c| c == '>')? + 1;
                return Some(Tag { name, attributes, close });
            }
            let name = next..find(next, &|c| is_space(c) || c == '=')?;
            let open = find(name.end, &|c| c == '"' || c == '\'')?;
            let quote = char::from(text.as_bytes()[open]);
            let value = open + 1..find(open + 1, &|c| c == quote)?;
            let start = std::mem::replace(&mut end, value.end + 1);
            attributes.push(Attribute { start, name, value, quote });
        }
    }

    pub fn is_empty_element(&self) -> bool {
        self.close.len() == 2
    }
}

/// The prefix that an attribute of this name declares, if it is a namespace declaration.
pub fn declared_prefix(name: &str) -> Option<&str> {
    if name == "xmlns" { Some("") } else { name.strip_prefix("xmlns:") }
}

/// The text of one file, and what is needed to read it.
#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    pub text: &'a str,
    pub doctype: &'a Doctype<'a>,
}

impl Lexer<'_> {
    /// The units of a part of an element's content.
    pub fn content(self, range: Range<usize>) -> Option<Vec<Unit>> {
        let mut units = Vec::new();
        let mut at = range.start;
        while at < range.end {
            let rest = &self.text[at..range.end];
            let start = at;
            let mut push =
                |symbol, range| units.push(Unit { symbol, range, context: Context::Text });
            if !rest.starts_with('<') {
                at += rest.find('<').unwrap_or(rest.len());
                self.characters(start..at, Context::Text, &mut units);
            } else if rest.starts_with(CDATA_OPEN) {
                let end = at + rest.find(CDATA_CLOSE)?;
                self.characters(start + CDATA_OPEN.len()..end, Context::CData, &mut units);
                at = end + CDATA_CLOSE.len();
            } else if rest.starts_with("<!--") || rest.starts_with("<?") {
                let (open, close) = if rest.starts_with("<?") { (2, "?>") } else { (4, "-->") };
                at += open + rest[open..].find(close)? + close.len();
                let written = self.text[start..at].replace("\r\n", "\n").replace('\r', "\n");
                push(Symbol::Other(digest(&written)), start..at);
            } else if let Some(name) = rest.strip_prefix("</") {
                let name = &name[..name.find('>')?];
                at += name.len() + "</>".len();
                push(Symbol::End { name: digest(name.trim_end()) }, start..at);
            } else {
                let tag = Tag::at(self.text, at)?;
                at = tag.close.end;
                let name = digest(&self.text[tag.name.clone()]);
                let values = (tag.attributes.iter())
                    .filter(|it| declared_prefix(&self.text[it.name.clone()]).is_none())
                    .map(|it| &self.text[it.value.clone()]);
                push(Symbol::Start { name, attributes: digest_of_values(values) }, start..at);
                if tag.is_empty_element() {
                    push(Symbol::End { name }, at..at);
                }
            }
        }
        Some(units)
    }

    /// Adds the units of a stretch that holds no markup.
    pub fn characters(self, range: Range<usize>, context: Context, units: &mut Vec<Unit>) {
        let has_references = matches!(context, Context::Text | Context::Attribute(_));
        let in_attribute = matches!(context, Context::Attribute(_));
        let mut at = range.start;
        while let Some(c) = self.text[at..range.end].chars().next() {
            let rest = &self.text[at..range.end];
            let start = at;
            if has_references && let Some(name) = reference(rest) {
                at += name.len() + 2;
                let mut value = String::new();
                let unit = |symbol| Unit { symbol, range: start..at, context };
                match self.expand(name, in_attribute, 0, &mut value) {
                    Some(()) => units.extend(value.chars().map(Symbol::Char).map(unit)),
                    None => units.extend(self.markup_of(name).into_iter().map(unit)),
                }
                continue;
            }
            let (length, c) = match self.line_end(rest) {
                Some(length) => (length, '\n'),
                None => (c.len_utf8(), c),
            };
            at += length;
            let c = if in_attribute && is_xml_space(c) { ' ' } else { c };
            units.push(Unit { symbol: Symbol::Char(c), range: start..at, context });
        }
    }

    /// What an entity with markup stands for. The parser has made sure that it does not hold itself.
    fn markup_of(self, name: &str) -> Vec<Symbol> {
        let text = self.doctype.entity(name).unwrap_or_default();
        match (Lexer { text: &text, ..self }).content(0..text.len()) {
            Some(units) if !units.is_empty() => units.into_iter().map(|unit| unit.symbol).collect(),
            _ => vec![Symbol::Unique],
        }
    }

    /// The length of the line end that starts `text`, unless that is a plain line feed.
    fn line_end(self, text: &str) -> Option<usize> {
        let ends: &[&str] = if self.doctype.is_xml_1_1() {
            &["\r\n", "\r\u{85}", "\r", "\u{85}", "\u{2028}"]
        } else {
            &["\r\n", "\r"]
        };
        ends.iter().find(|end| text.starts_with(**end)).map(|end| end.len())
    }

    /// The value of an attribute that is written so.
    pub fn attribute_value(self, written: &str) -> String {
        let mut value = String::new();
        self.expand_all(&written.replace("\r\n", " "), true, 0, &mut value);
        value
    }

    /// Adds what `&name;` stands for. `None` if that is more than characters.
    fn expand(self, name: &str, in_attribute: bool, depth: usize, out: &mut String) -> Option<()> {
        out.push(match name {
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "quot" => '"',
            "apos" => '\'',
            _ if let Some(hex) = name.strip_prefix("#x") => {
                char::from_u32(u32::from_str_radix(hex, 16).ok()?)?
            }
            _ if let Some(decimal) = name.strip_prefix('#') => {
                char::from_u32(decimal.parse().ok()?)?
            }
            _ if depth > ENTITY_DEPTH => return None,
            _ => return self.expand_all(&self.doctype.entity(name)?, in_attribute, depth + 1, out),
        });
        Some(())
    }

    fn expand_all(
        self,
        mut text: &str,
        in_attribute: bool,
        depth: usize,
        out: &mut String,
    ) -> Option<()> {
        while let Some(c) = text.chars().next() {
            if let Some(name) = reference(text) {
                self.expand(name, in_attribute, depth, out)?;
                text = &text[name.len() + 2..];
            } else if c == '<' {
                let (inside, rest) = text.strip_prefix(CDATA_OPEN)?.split_once(CDATA_CLOSE)?;
                out.push_str(inside);
                text = rest;
            } else {
                out.push(if in_attribute && is_xml_space(c) { ' ' } else { c });
                text = &text[c.len_utf8()..];
            }
        }
        Some(())
    }
}

/// What stands between the `&` that starts `text` and its `;`.
fn reference(text: &str) -> Option<&str> {
    Some(text.strip_prefix('&')?.split_once(';')?.0)
}

/// Whether the units are just these characters.
pub fn spell(units: &[Unit], value: &str) -> bool {
    units.iter().map(|unit| unit.symbol.clone()).eq(value.chars().map(Symbol::Char))
}

/// Leaves out the spaces that the parser drops from a list of tokens.
pub fn collapse_spaces(units: &mut Vec<Unit>) {
    let is_space = |unit: &Unit| unit.symbol == Symbol::Char(' ');
    let mut follows_space = true;
    units.retain(|unit| !(std::mem::replace(&mut follows_space, is_space(unit)) && is_space(unit)));
    units.pop_if(|unit| is_space(unit));
}
