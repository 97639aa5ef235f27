//! Splits a DTD into tokens, reading through its parameter entities.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqlens_xdm::{is_xml_char, is_xml_space};

use super::{ENTITY_DEPTH, Entity, leading_name, reference};
use crate::Place;
use crate::xml::XmlError;
use crate::xml::outside::{External, ExternalId, Flaw, Outside, Unread};
use crate::xml::version::{Version, character_reference, needs_reference};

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

/// Why reading stopped.
pub(super) enum Fault {
    /// The document cannot be loaded.
    Fatal(XmlError),
    /// A file that the document names is malformed, or draws in one that is.
    InFile(Box<(ExternalId, Flaw)>),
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
    /// The latest file that the document itself names.
    named_file: Option<ExternalId>,
    /// What has been opened within that file.
    is_declaration_open: bool,
    open_sections: usize,
    /// The files that an earlier attempt found to be malformed.
    left_out: &'a [(ExternalId, Flaw)],
    pub parameters: FxHashMap<String, Entity>,
    pub unread: Option<String>,
    outside: &'a mut Outside<'o>,
}

impl<'a, 'o> Tokens<'a, 'o> {
    pub fn new(
        document: &'a str,
        at: usize,
        left_out: &'a [(ExternalId, Flaw)],
        outside: &'a mut Outside<'o>,
    ) -> Tokens<'a, 'o> {
        Tokens {
            document,
            at,
            token_start: at,
            frames: Vec::new(),
            named_file: None,
            is_declaration_open: false,
            open_sections: 0,
            left_out,
            parameters: FxHashMap::default(),
            unread: None,
            outside,
        }
    }

    pub fn is_in_document(&self) -> bool {
        self.frames.is_empty()
    }

    /// The URI of the file being read, which its relative references start from.
    pub fn base(&self) -> Option<Rc<str>> {
        let file = self.frames.iter().rev().find_map(|frame| frame.file.as_ref());
        file.map(|file| file.uri.clone()).or_else(|| self.outside.base.clone())
    }

    /// A fault of syntax at the latest token, or at the reference to the entity that holds it.
    pub fn error(&self, cause: impl Into<String>) -> Fault {
        match (self.place_in_file(), &self.named_file) {
            (Some(place), Some(id)) => {
                Fault::InFile(Box::new((id.clone(), Flaw { place, cause: cause.into() })))
            }
            _ => self.fatal(cause.into()),
        }
    }

    fn fatal(&self, cause: String) -> Fault {
        let cause = match self.place_in_file() {
            Some(place) => Flaw { place, cause }.to_string(),
            None => cause,
        };
        Fault::Fatal(XmlError::new(self.token_start, cause))
    }

    /// The place of the latest token, unless that is in the document.
    pub fn place_in_file(&self) -> Option<Place> {
        self.frames.iter().rev().find_map(|frame| {
            Some(Place::in_text(&frame.file.as_ref()?.path, &frame.text, frame.token_start))
        })
    }

    /// Follows what files open and close, since none may leave that to the document.
    fn note(&mut self, token: &Token) {
        match token {
            Token::Name(_) => {}
            _ if !self.is_in_file() => {}
            Token::Declaration(_) => self.is_declaration_open = true,
            Token::Mark('>') => self.is_declaration_open = false,
            Token::SectionStart => self.open_sections += 1,
            Token::SectionEnd => self.open_sections = self.open_sections.saturating_sub(1),
            _ => {}
        }
    }

    /// Ends the innermost entity.
    fn leave(&mut self) -> Result<(), Fault> {
        let is_outermost_file = self.frames.iter().position(|frame| frame.file.is_some())
            == Some(self.frames.len() - 1);
        self.advance(0);
        if is_outermost_file && self.is_declaration_open {
            return Err(self.error("the declaration before this place is not closed"));
        } else if is_outermost_file && self.open_sections > 0 {
            return Err(self.error("a conditional section of the DTD is never closed"));
        }
        self.frames.pop();
        Ok(())
    }

    pub fn is_in_file(&self) -> bool {
        self.frames.iter().any(|frame| frame.file.is_some())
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
    pub fn end_with(&mut self, id: &ExternalId, doctype: usize) -> Result<(), Fault> {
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

    pub fn next(&mut self) -> Result<Token, Fault> {
        loop {
            let spaces = self.rest().len() - self.rest().trim_start_matches(is_xml_space).len();
            if spaces > 0 {
                self.advance(spaces);
            }
            let rest = self.rest();
            let (token, length) = match rest.chars().next() {
                None if self.frames.is_empty() => (Token::End, 0),
                None => {
                    self.leave()?;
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
            self.note(&token);
            return Ok(token);
        }
    }

    /// Reads past `open` and `close`, and gives what lies between them.
    fn enclosed(&mut self, open: &str, close: &str, what: &str) -> Result<String, Fault> {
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
    pub fn skip_section(&mut self) -> Result<(), Fault> {
        let rest = self.rest().as_bytes();
        let mut depth = 1;
        let end = memchr::memchr2_iter(b'<', b']', rest).find(|&at| {
            depth += i32::from(rest[at..].starts_with(b"<!["))
                - i32::from(rest[at..].starts_with(b"]]>"));
            depth == 0
        });
        let end = end.ok_or_else(|| self.error("this conditional section is never closed"))?;
        self.advance(end + 3);
        self.note(&Token::SectionEnd);
        Ok(())
    }

    /// The replacement text of an entity whose value is `literal`: character references and
    /// parameter entities are expanded now, general entities where the entity is used.
    /// `None` if it needs a parameter entity that is not to be had.
    pub fn replacement(&mut self, literal: &str) -> Result<Option<String>, Fault> {
        let mut text = String::new();
        let mut rest = literal;
        while let Some(at) = rest.find(['%', '&']) {
            text.push_str(&rest[..at]);
            rest = &rest[at..];
            let length = if rest.starts_with("&#") {
                match character_reference(rest) {
                    // XML 1.1 has these only as references, so they stay references.
                    Some((c, length))
                        if self.outside.version == Version::V1_1 && needs_reference(c) =>
                    {
                        text.push_str(&rest[..length]);
                        length
                    }
                    Some((c, length)) if is_xml_char(c) => {
                        text.push(c);
                        length
                    }
                    _ => {
                        return Err(self.error("this entity holds a malformed character reference"));
                    }
                }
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

    fn enter(&mut self, name: String) -> Result<Option<Frame>, Fault> {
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
        self.outside.spend(text.len()).map_err(|cause| self.fatal(cause))?;
        Ok(Some(Frame { name, text, file, at, token_start: at }))
    }

    fn read(&mut self, id: &ExternalId) -> Result<Option<Rc<External>>, Fault> {
        if let Some((_, flaw)) = self.left_out.iter().find(|(malformed, _)| malformed == id) {
            self.unread = Some(flaw.to_string());
            return Ok(None);
        }
        let read = self.outside.read(id);
        if !self.is_in_file() && matches!(read, Ok(_) | Err(Unread::Malformed(_))) {
            self.named_file = Some(id.clone());
        }
        match read {
            Ok(file) => Ok(Some(file)),
            Err(unread @ (Unread::Absent(_) | Unread::Remote(_))) => {
                self.unread.get_or_insert_with(|| unread.to_string());
                Ok(None)
            }
            Err(Unread::Malformed(flaw)) => {
                let named = self.named_file.as_ref().unwrap_or(id).clone();
                Err(Fault::InFile(Box::new((named, flaw))))
            }
            Err(Unread::Broken(cause)) => Err(self.fatal(cause)),
        }
    }
}
