//! Rewrites a document so that it needs no DTD: entities expanded, and default attributes written.
//! Markup is only skimmed here. What is malformed passes through, for the parser to report.

use std::fmt::Write;
use std::mem;
use std::ops::Range;

use xqlens_xdm::{Str, is_xml_space};

use super::dtd::{Dtd, ENTITY_DEPTH, Entity, leading_name, reference};
use super::offsets::{EntityText, Offsets};
use super::outside::{External, Outside};
use super::{XmlError, characters};
use crate::location::line_and_column;

/// The markup in which `<` and `&` mean nothing, with what ends it.
pub(super) const OPAQUE: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];

pub(super) fn expand(
    source: &str,
    doctype: Range<usize>,
    dtd: &Dtd,
    offsets: Offsets,
    outside: &mut Outside,
) -> Result<(String, Offsets), XmlError> {
    let out = String::with_capacity(source.len());
    let mut expander = Expander { dtd, outside, out, offsets, file_depth: 0, open: Vec::new() };
    let mut input = Input { text: source, at: doctype.start, copied: 0 };
    expander.replace(&mut input, doctype.len(), |_| Ok(()))?;
    let mut ampersands = memchr::memchr_iter(b'&', source.as_bytes());
    if dtd.has_defaults() || ampersands.any(|at| entity_reference(&source[at..]).is_some()) {
        expander.content(&mut input)?;
    }
    expander.out.push_str(&source[input.copied..]);
    Ok((expander.out, expander.offsets))
}

/// The document, or the text of an entity.
struct Input<'t> {
    text: &'t str,
    at: usize,
    /// All before this is in the output.
    copied: usize,
}

impl<'t> Input<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    /// Moves on to the next of three bytes, and gives it.
    fn seek(&mut self, [a, b, c]: [u8; 3]) -> Option<u8> {
        self.at += memchr::memchr3(a, b, c, self.rest().as_bytes())?;
        Some(self.text.as_bytes()[self.at])
    }
}

struct Expander<'a, 'o> {
    dtd: &'a Dtd,
    outside: &'a mut Outside<'o>,
    out: String,
    /// Those of the innermost file: the document, or an external entity.
    offsets: Offsets,
    /// How many entities were open when that file began.
    file_depth: usize,
    /// The entities being expanded, outermost first.
    open: Vec<String>,
}

impl Expander<'_, '_> {
    /// Puts what `write` writes in place of the next `length` bytes.
    fn replace(
        &mut self,
        input: &mut Input,
        length: usize,
        write: impl FnOnce(&mut Self) -> Result<(), String>,
    ) -> Result<(), XmlError> {
        self.out.push_str(&input.text[input.copied..input.at]);
        let start = self.out.len();
        let source = input.at..input.at + length;
        write(self).map_err(|cause| XmlError::new(source.start, cause))?;
        input.at = source.end;
        input.copied = source.end;
        if self.open.len() == self.file_depth {
            self.offsets.record(start..self.out.len(), source);
        }
        Ok(())
    }

    /// Skims content, and tells whether it closes all the markup that it opens, and no other.
    fn content(&mut self, input: &mut Input) -> Result<bool, XmlError> {
        let in_entity = !self.open.is_empty();
        let mut depth = 0_usize;
        while let Some(byte) = input.seek([b'<', b'&', if in_entity { b'\r' } else { b'<' }]) {
            let rest = input.rest();
            if byte == b'\r' {
                // It came from a character reference, so the parser must not take it for a line end.
                self.replace(input, 1, |this| this.characters("\r"))?;
            } else if byte == b'&' {
                match entity_reference(rest) {
                    Some(name) if in_entity || depth > 0 => {
                        self.replace(input, name.len() + 2, |this| this.entity(name, false))?
                    }
                    _ => input.at += 1,
                }
            } else if let Some((open, close)) =
                OPAQUE.iter().find(|(open, _)| rest.starts_with(open))
            {
                let Some(length) = rest[open.len()..].find(close) else { return Ok(false) };
                input.at += open.len() + length + close.len();
            } else if rest.starts_with("</") {
                let Some(outer) = depth.checked_sub(1) else { return Ok(false) };
                depth = outer;
                input.at += 2;
            } else {
                let Some(is_empty) = self.start_tag(input)? else { return Ok(false) };
                depth += usize::from(!is_empty);
            }
        }
        Ok(depth == 0)
    }

    /// Whether the tag is that of an empty element; `None` if it is malformed.
    fn start_tag(&mut self, input: &mut Input) -> Result<Option<bool>, XmlError> {
        let name = leading_name(&input.rest()[1..]);
        input.at += 1 + name.len();
        let declared = self.dtd.attributes(name).iter();
        let mut defaults: Vec<_> = declared
            .filter_map(|attribute| Some((&attribute.name, attribute.default.as_ref()?)))
            .collect();
        loop {
            let start = input.at;
            let Some(byte) = input.seek([b'"', b'\'', b'>']) else { return Ok(None) };
            let before = &input.text[start..input.at];
            if byte == b'>' {
                let is_empty = before.ends_with('/');
                input.at -= usize::from(is_empty);
                for (name, value) in defaults {
                    self.replace(input, 0, |this| this.default_attribute(name, value))?;
                }
                return Ok(Some(is_empty));
            }
            let given = before.trim_matches(|c| is_xml_space(c) || c == '=');
            defaults.retain(|(name, _)| *name != given);
            input.at += 1;
            while input.seek([byte, b'&', b'<']) == Some(b'&') {
                match entity_reference(input.rest()) {
                    Some(name) => {
                        self.replace(input, name.len() + 2, |this| this.entity(name, true))?
                    }
                    _ => input.at += 1,
                }
            }
            if input.rest().as_bytes().first() != Some(&byte) {
                return Ok(None);
            }
            input.at += 1;
        }
    }

    fn default_attribute(&mut self, name: &str, value: &str) -> Result<(), String> {
        self.outside.spend(name.len() + value.len())?;
        self.out.extend([" ", name, "=\""]);
        self.attribute_text(value)?;
        self.out.push('"');
        Ok(())
    }

    /// Writes text that the DTD supplies into an attribute value, whichever quote encloses that.
    fn attribute_text(&mut self, mut text: &str) -> Result<(), String> {
        while let Some(at) = text.find(['&', '"', '\'', '<', '\r']) {
            self.out.push_str(&text[..at]);
            let mark = &text[at..=at];
            let mut length = 1;
            match (mark, entity_reference(&text[at..])) {
                ("&", Some(name)) => {
                    self.entity(name, true)?;
                    length = name.len() + 2;
                }
                ("&", None) => self.out.push('&'),
                ("\r", _) => self.out.push(' '),
                ("<", _) => return Err("the DTD puts a < into this attribute value".into()),
                _ => self.characters(mark)?,
            }
            text = &text[at + length..];
        }
        self.out.push_str(text);
        Ok(())
    }

    fn characters(&mut self, text: &str) -> Result<(), String> {
        let mut codes = text.chars().map(u32::from);
        codes.try_for_each(|code| write!(self.out, "&#{code};")).map_err(|error| error.to_string())
    }

    fn entity(&mut self, name: &str, in_attribute: bool) -> Result<(), String> {
        let (text, file) = match self.dtd.entities.get(name) {
            Some(Entity::Internal(text)) => (text.clone(), None),
            Some(Entity::External(id)) if !in_attribute => match self.outside.read(id) {
                Ok(file) => (file.text.clone(), Some(file)),
                Err(unread) => return Err(format!("the entity &{name}; cannot be read: {unread}")),
            },
            Some(Entity::External(_)) => {
                return Err(format!("the external entity &{name}; is not allowed in an attribute"));
            }
            Some(Entity::Unparsed) => {
                return Err(format!("the entity &{name}; is not XML (NDATA)"));
            }
            None => return self.undeclared(name),
        };
        if self.open.iter().any(|open| open == name) {
            return Err(format!("the entity &{name}; refers to itself"));
        } else if self.open.len() >= ENTITY_DEPTH {
            return Err(format!("entities are nested more than {ENTITY_DEPTH} deep"));
        }
        self.outside.spend(text.len())?;
        self.open.push(name.to_owned());
        if in_attribute {
            self.attribute_text(&text)?;
        } else if let Some(file) = file {
            self.external_entity(name, &file)?;
        } else {
            self.entity_content(name, &text, 0).map_err(|error| error.cause)?;
        }
        self.open.pop();
        Ok(())
    }

    fn entity_content(&mut self, name: &str, text: &str, start: usize) -> Result<(), XmlError> {
        let mut input = Input { text, at: start, copied: start };
        if !self.content(&mut input)? {
            let cause = format!("the markup in the entity &{name}; is not balanced");
            return Err(XmlError::new(input.at, cause));
        }
        self.out.push_str(&text[input.copied..]);
        Ok(())
    }

    /// Expands a file, and keeps the way back to its own text.
    fn external_entity(&mut self, name: &str, file: &External) -> Result<(), String> {
        let written = file.original.as_deref().unwrap_or(&file.text);
        let first = self.outside.sources.add(&file.path, written)?;
        let mut offsets = Offsets::new(first, written.len(), file.dropped.clone());
        let start = self.out.len();
        offsets.record(start..start, 0..file.start);
        let outer = mem::replace(&mut self.offsets, offsets);
        let outer_depth = mem::replace(&mut self.file_depth, self.open.len());
        self.entity_content(name, &file.text, file.start).map_err(|error| {
            let place = line_and_column(written, file.dropped.original(error.offset));
            format!("in {}:{place}: {}", file.path.display(), error.cause)
        })?;
        self.file_depth = outer_depth;
        let offsets = mem::replace(&mut self.offsets, outer);
        let uri = Str::from(&*file.uri);
        self.offsets.add_entity(EntityText { parsed: start..self.out.len(), uri, offsets });
        Ok(())
    }

    fn undeclared(&mut self, name: &str) -> Result<(), String> {
        match (&self.dtd.unread, characters::standard(name)) {
            (Some(_), Some(text)) => self.characters(&text),
            (Some(cause), None) => Err(format!(
                "the entity &{name}; is not declared, and part of the DTD was not read: {cause}. \
                 Put the DTD where the DOCTYPE says, map it in a catalog (`catalogs` in \
                 xqlens.toml), or declare <!ENTITY {name} \"text\"> in the DOCTYPE"
            )),
            (None, _) => Err(format!(
                "the entity &{name}; is not declared; declare <!ENTITY {name} \"text\"> in the DTD"
            )),
        }
    }
}

/// The name in the reference that starts `text`, unless the parser knows that entity itself.
fn entity_reference(text: &str) -> Option<&str> {
    reference(text).filter(|name| !["lt", "gt", "amp", "apos", "quot"].contains(name))
}
