//! Splits a DTD into tokens, reading through its parameter entities.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{is_xml_char, is_xml_space};

use super::{ENTITY_DEPTH, Entity, leading_name, reference};
use crate::location::line_and_column;
use crate::xml::XmlError;
use crate::xml::outside::{External, ExternalId, Outside, Unread};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// `<!` and its keyword.
    Declaration(String),
    SectionStart,
    SectionEnd,
    Name(String),
    Literal(String),
    Mark(char),
    /// A parameter entity whose text is not to be had.
    Unknown,
    End,
}

/// An entity that is being read.
struct Frame {
    name: String,
    text: Rc<str>,
    file: Option<Rc<External>>,
    at: usize,
    token_start: usize,
}

pub(super) struct Tokens<'a, 'o> {
    document: &'a str,
    /// Where reading goes on in the document once `frames` is empty.
    pub at: usize,
    token_start: usize,
    frames: Vec<Frame>,
    pub parameters: FxHashMap<String, Entity>,
    pub unread: Option<String>,
    outside: &'a mut Outside<'o>,
}

impl<'a, 'o> Tokens<'a, 'o> {
    pub fn new(document: &'a str, at: usize, outside: &'a mut Outside<'o>) -> Tokens<'a, 'o> {
        let frames = Vec::new();
        let parameters = FxHashMap::default();
        Tokens { document, at, token_start: at, frames, parameters, unread: None, outside }
    }

    pub fn is_in_document(&self) -> bool {
        self.frames.is_empty()
    }

    /// The URI of the file being read, which its relative references start from.
    pub fn base(&self) -> Option<Rc<str>> {
        let file = self.frames.iter().rev().find_map(|frame| frame.file.as_ref());
        file.map(|file| file.uri.clone()).or_else(|| self.outside.base.clone())
    }

    /// An error at the latest token, or at the reference to the entity that holds it.
    pub fn error(&self, cause: impl Into<String>) -> XmlError {
        let mut frames = self.frames.iter().rev();
        let place = frames.find_map(|frame| {
            let place = line_and_column(&frame.text, frame.token_start);
            Some(format!("in {}:{place}: ", frame.file.as_ref()?.path.display()))
        });
        XmlError::new(self.token_start, place.unwrap_or_default() + &cause.into())
    }

    fn rest(&self) -> &str {
        self.frames.last().map_or(&self.document[self.at..], |frame| &frame.text[frame.at..])
    }

    fn advance(&mut self, length: usize) {
        let (at, token_start) = match self.frames.last_mut() {
            Some(frame) => (&mut frame.at, &mut frame.token_start),
            None => (&mut self.at, &mut self.token_start),
        };
        (*token_start, *at) = (*at, *at + length);
    }

    /// Reads a file's tokens next, and after them nothing more of the document.
    pub fn end_with(&mut self, id: &ExternalId, doctype: usize) -> Result<(), XmlError> {
        self.document = &self.document[..self.at];
        self.token_start = doctype;
        if let Some(file) = self.read(id)? {
            let name = String::new();
            let text = file.text.clone();
            let at = file.start;
            self.frames.push(Frame { name, text, file: Some(file), at, token_start: at });
        }
        Ok(())
    }

    pub fn next(&mut self) -> Result<Token, XmlError> {
        loop {
            let spaces = self.rest().len() - self.rest().trim_start_matches(is_xml_space).len();
            if spaces > 0 {
                self.advance(spaces);
            }
            let rest = self.rest();
            let (token, length) = match rest.chars().next() {
                None if self.frames.is_empty() => (Token::End, 0),
                None => {
                    self.frames.pop();
                    continue;
                }
                Some('%') if let Some(name) = reference(rest) => {
                    let name = name.to_owned();
                    self.advance(name.len() + 2);
                    match self.enter(name)? {
                        Some(frame) => self.frames.push(frame),
                        None => return Ok(Token::Unknown),
                    }
                    continue;
                }
                Some('<') if rest.starts_with("<!--") => {
                    self.enclosed("<!--", "-->", "comment")?;
                    continue;
                }
                Some('<') if rest.starts_with("<?") => {
                    self.enclosed("<?", "?>", "processing instruction")?;
                    continue;
                }
                Some('"') => return self.enclosed("\"", "\"", "quotation").map(Token::Literal),
                Some('\'') => return self.enclosed("'", "'", "quotation").map(Token::Literal),
                Some('<') if rest.starts_with("<![") => (Token::SectionStart, 3),
                Some(']') if rest.starts_with("]]>") => (Token::SectionEnd, 3),
                Some('<') if rest.starts_with("<!") => {
                    let keyword = leading_name(&rest[2..]);
                    (Token::Declaration(keyword.into()), keyword.len() + 2)
                }
                Some(c) => match leading_name(rest) {
                    "" => (Token::Mark(c), c.len_utf8()),
                    name => (Token::Name(name.into()), name.len()),
                },
            };
            self.advance(length);
            return Ok(token);
        }
    }

    /// Reads past `open` and `close`, and gives what lies between them.
    fn enclosed(&mut self, open: &str, close: &str, what: &str) -> Result<String, XmlError> {
        self.advance(0);
        let Some((inside, _)) = self.rest()[open.len()..].split_once(close) else {
            return Err(self.error(format!("this {what} in the DTD is never closed")));
        };
        let length = open.len() + inside.len() + close.len();
        // Any carriage return in an entity came from a character reference, and stays.
        let inside =
            if self.is_in_document() { inside.replace("\r\n", "\n") } else { inside.into() };
        self.advance(length);
        Ok(inside)
    }

    /// Reads to the end of an ignored section, in which only nested sections count.
    pub fn skip_section(&mut self) -> Result<(), XmlError> {
        let rest = self.rest().as_bytes();
        let mut depth = 1;
        let end = memchr::memchr2_iter(b'<', b']', rest).find(|&at| {
            depth += i32::from(rest[at..].starts_with(b"<!["))
                - i32::from(rest[at..].starts_with(b"]]>"));
            depth == 0
        });
        let end = end.ok_or_else(|| self.error("this conditional section is never closed"))?;
        self.advance(end + 3);
        Ok(())
    }

    /// The replacement text of an entity whose value is `literal`: character references and
    /// parameter entities are expanded now, general entities where the entity is used.
    /// `None` if it needs a parameter entity that is not to be had.
    pub fn replacement(&mut self, literal: &str) -> Result<Option<String>, XmlError> {
        let mut text = String::new();
        let mut rest = literal;
        while let Some(at) = rest.find(['%', '&']) {
            text.push_str(&rest[..at]);
            rest = &rest[at..];
            let length = if rest.starts_with("&#") {
                let (c, length) = character_reference(rest).ok_or_else(|| {
                    self.error("this entity holds a malformed character reference")
                })?;
                text.push(c);
                length
            } else if rest.starts_with('%')
                && let Some(name) = reference(rest)
            {
                let Some(frame) = self.enter(name.into())? else { return Ok(None) };
                let inner = frame.text.clone();
                let start = frame.at;
                self.frames.push(frame);
                let inner = self.replacement(&inner[start..])?;
                self.frames.pop();
                let Some(inner) = inner else { return Ok(None) };
                text.push_str(&inner);
                name.len() + 2
            } else {
                text.push_str(&rest[..1]);
                1
            };
            rest = &rest[length..];
        }
        Ok(Some(text + rest))
    }

    fn enter(&mut self, name: String) -> Result<Option<Frame>, XmlError> {
        if self.frames.iter().any(|frame| frame.name == name) {
            return Err(self.error(format!("the entity %{name}; refers to itself")));
        } else if self.frames.len() >= ENTITY_DEPTH {
            return Err(self.error(format!("entities are nested more than {ENTITY_DEPTH} deep")));
        }
        let (text, at, file) = match self.parameters.get(&name).cloned() {
            Some(Entity::Internal(text)) => (text, 0, None),
            Some(Entity::External(id)) => {
                let Some(file) = self.read(&id)? else { return Ok(None) };
                (file.text.clone(), file.start, Some(file))
            }
            Some(Entity::Unparsed) | None => {
                self.unread.get_or_insert(format!("the entity %{name}; is not declared"));
                return Ok(None);
            }
        };
        self.outside.spend(text.len()).map_err(|cause| self.error(cause))?;
        Ok(Some(Frame { name, text, file, at, token_start: at }))
    }

    fn read(&mut self, id: &ExternalId) -> Result<Option<Rc<External>>, XmlError> {
        match self.outside.read(id) {
            Ok(file) => Ok(Some(file)),
            Err(Unread::Absent(cause)) => {
                self.unread.get_or_insert(cause);
                Ok(None)
            }
            Err(Unread::Broken(cause)) => Err(self.error(cause)),
        }
    }
}

/// The character of the `&#...;` that starts `text`, and the reference's length.
fn character_reference(text: &str) -> Option<(char, usize)> {
    let (number, _) = text.strip_prefix("&#")?.split_once(';')?;
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
    if digits.starts_with('+') {
        return None;
    }
    let code = u32::from_str_radix(digits, radix).ok()?;
    Some((char::from_u32(code).filter(|&c| is_xml_char(c))?, number.len() + 3))
}
