//! Reads a DOCTYPE: its internal subset, and then its external one.
//!
//! A malformed file must not block the document. When one is met, reading starts over as if the
//! file that the document names, and through which the fault was reached, were missing.

use super::tokens::{Fault, Token, Tokens};
use super::{Attribute, AttributeType, Dtd, Entity, reference};
use crate::Notice;
use crate::xml::XmlError;
use crate::xml::outside::{ExternalId, Flaw, Outside};
use crate::xml::version::character_reference;

const MALFORMED_DTD: &str = "mf:dtd";

/// Each one that is passed over costs a new look at its file.
const MOST_FLAWS: usize = 32;

/// Reads the DOCTYPE at `start`, and gives where it ends.
pub(in crate::xml) fn read_doctype(
    text: &str,
    start: usize,
    outside: &mut Outside,
) -> Result<(Dtd, usize), XmlError> {
    let mut left_out: Vec<(ExternalId, Flaw)> = Vec::new();
    loop {
        let tokens = Tokens::new(text, start, &left_out, outside);
        match (Reader { tokens, dtd: Dtd::default() }).doctype(start) {
            Ok((mut dtd, end)) => {
                for (id, Flaw { place, cause }) in left_out {
                    let cause = format!(
                        "{cause}; documents are read as if \"{}\" were missing, without its \
                         entities and attribute defaults",
                        id.system
                    );
                    dtd.notices.push(Notice::at(MALFORMED_DTD, place, &cause));
                }
                return Ok((dtd, end));
            }
            Err(Fault::InFile(file)) if left_out.len() == MOST_FLAWS => {
                let cause =
                    format!("more than {MOST_FLAWS} files of the DTD are malformed, as {}", file.1);
                return Err(XmlError::new(start, cause));
            }
            Err(Fault::InFile(file)) => left_out.push(*file),
            Err(Fault::Fatal(error)) => return Err(error),
        }
    }
}

struct Reader<'a, 'o> {
    tokens: Tokens<'a, 'o>,
    dtd: Dtd,
}

impl Reader<'_, '_> {
    fn doctype(mut self, start: usize) -> Result<(Dtd, usize), Fault> {
        let (head, closer) = self.parts(&['[', '>'])?;
        let external = match head.as_slice() {
            [_, Token::Name(_)] => Some(None),
            [_, Token::Name(_), id @ ..] => self.external_id(id).map(Some),
            _ => None,
        };
        let form =
            "a DOCTYPE has the form <!DOCTYPE root SYSTEM \"file.dtd\"> or <!DOCTYPE root [...]>";
        let external = external.ok_or_else(|| Fault::Fatal(XmlError::new(start, form)))?;
        if closer == '[' {
            self.subset(&Token::Mark(']'))?;
            if self.tokens.next()? != Token::Mark('>') || !self.tokens.is_in_document() {
                return Err(self.tokens.error("expected > at the end of the DOCTYPE"));
            }
        }
        let end = self.tokens.at;
        if let Some(id) = external {
            self.tokens.end_with(&id, start)?;
            self.subset(&Token::End)?;
        }
        Ok((Dtd { unread: self.tokens.unread, ..self.dtd }, end))
    }

    fn subset(&mut self, end: &Token) -> Result<(), Fault> {
        let mut open_sections = 0_usize;
        loop {
            match self.tokens.next()? {
                token if token == *end && open_sections == 0 => return Ok(()),
                Token::Declaration(keyword) => self.declaration(&keyword)?,
                Token::SectionStart => match self.parts(&['['])?.0.as_slice() {
                    [Token::Name(keyword)] if keyword == "INCLUDE" => open_sections += 1,
                    [Token::Name(keyword)] if keyword == "IGNORE" => self.tokens.skip_section()?,
                    [Token::Unknown] => self.tokens.skip_section()?,
                    _ => return Err(self.tokens.error("expected INCLUDE or IGNORE after <![")),
                },
                Token::SectionEnd if open_sections > 0 => open_sections -= 1,
                Token::Unknown => {}
                Token::End if open_sections > 0 => {
                    return Err(self
                        .tokens
                        .error("a conditional section of the DTD is never closed"));
                }
                Token::End => return Err(self.tokens.error("the DOCTYPE is never closed by ]>")),
                _ => return Err(self.tokens.error("expected a declaration in the DTD")),
            }
        }
    }

    /// The tokens up to one of `closers`, and which one that was.
    fn parts(&mut self, closers: &[char]) -> Result<(Vec<Token>, char), Fault> {
        let mut parts = Vec::new();
        loop {
            match self.tokens.next()? {
                Token::Mark(closer) if closers.contains(&closer) => return Ok((parts, closer)),
                token @ Token::Declaration(_) if parts.is_empty() => parts.push(token),
                Token::End | Token::Declaration(_) | Token::Mark('<') => {
                    return Err(self
                        .tokens
                        .error("the declaration before this place is not closed"));
                }
                token => parts.push(token),
            }
        }
    }

    fn declaration(&mut self, keyword: &str) -> Result<(), Fault> {
        if keyword == "DOCTYPE" {
            return Err(self
                .tokens
                .error("a DTD holds only declarations, with no <!DOCTYPE around them"));
        } else if !["ENTITY", "ATTLIST", "ELEMENT", "NOTATION"].contains(&keyword) {
            return Err(self.tokens.error(format!("<!{keyword} is not a declaration of a DTD")));
        }
        let (parts, _) = self.parts(&['>'])?;
        let is_understood = match keyword {
            "ENTITY" => self.entity(&parts)?,
            "ATTLIST" => self.attribute_list(&parts).is_some(),
            _ => true,
        };
        // A declaration that rests on an absent file is as absent as that file.
        if is_understood || parts.contains(&Token::Unknown) {
            return Ok(());
        }
        Err(self.tokens.error(format!("the <!{keyword} declaration that ends here is malformed")))
    }

    fn entity(&mut self, parts: &[Token]) -> Result<bool, Fault> {
        let (is_parameter, name, definition) = match parts {
            [Token::Mark('%'), Token::Name(name), rest @ ..] => (true, name, rest),
            [Token::Name(name), rest @ ..] => (false, name, rest),
            _ => return Ok(false),
        };
        let entity = match definition {
            [Token::Literal(value)] => match self.tokens.replacement(value)? {
                Some(text) => Entity::Internal(text.into()),
                None => return Ok(true),
            },
            [.., Token::Name(keyword), Token::Name(_)] if keyword == "NDATA" => Entity::Unparsed,
            _ => match self.external_id(definition) {
                Some(id) => Entity::External(id),
                None => return Ok(false),
            },
        };
        let entities =
            if is_parameter { &mut self.tokens.parameters } else { &mut self.dtd.entities };
        // Here and for attributes, the first declaration binds.
        entities.entry(name.clone()).or_insert(entity);
        Ok(true)
    }

    fn external_id(&self, parts: &[Token]) -> Option<ExternalId> {
        let (public, system) = match parts {
            [Token::Name(keyword), Token::Literal(system)] if keyword == "SYSTEM" => (None, system),
            [Token::Name(keyword), Token::Literal(public), Token::Literal(system)]
                if keyword == "PUBLIC" =>
            {
                (Some(public.clone()), system)
            }
            _ => return None,
        };
        Some(ExternalId { public, system: system.clone(), base: self.tokens.base() })
    }

    fn attribute_list(&mut self, parts: &[Token]) -> Option<()> {
        let mut parts = parts.iter().filter(|part| **part != Token::Unknown);
        let Token::Name(element) = parts.next()? else { return None };
        let declared = self.dtd.attributes.entry(element.clone()).or_default();
        while let Some(name) = parts.next() {
            let Token::Name(name) = name else { return None };
            let kind = match parts.next()? {
                Token::Name(kind) if kind != "NOTATION" => match kind.as_str() {
                    "CDATA" => AttributeType::Text,
                    "ID" => AttributeType::Id,
                    "IDREF" | "IDREFS" => AttributeType::IdRef,
                    "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" => AttributeType::Tokens,
                    _ => return None,
                },
                Token::Name(_) | Token::Mark('(') => {
                    parts.find(|part| **part == Token::Mark(')')).map(|_| AttributeType::Tokens)?
                }
                _ => return None,
            };
            let value = match parts.next()? {
                Token::Mark('#') => match parts.next()? {
                    Token::Name(keyword) if keyword == "FIXED" => Some(parts.next()?),
                    Token::Name(keyword) if keyword == "REQUIRED" || keyword == "IMPLIED" => None,
                    _ => return None,
                },
                value => Some(value),
            };
            let default = match value {
                Some(Token::Literal(value))
                    if !is_attribute_value(value) && self.tokens.is_in_file() =>
                {
                    if self.dtd.notices.len() < MOST_FLAWS
                        && let Some(place) = self.tokens.place_in_file()
                    {
                        let cause =
                            format!("the default of {name} holds a bare < or &, and is left out");
                        self.dtd.notices.push(Notice::at(MALFORMED_DTD, place, &cause));
                    }
                    None
                }
                Some(Token::Literal(value)) => Some(value.clone()),
                Some(_) => return None,
                None => None,
            };
            if declared.iter().all(|earlier| earlier.name != *name) {
                declared.push(Attribute { name: name.clone(), kind, default });
            }
        }
        Some(())
    }
}

fn is_attribute_value(text: &str) -> bool {
    let is_reference = |rest| reference(rest).is_some() || character_reference(rest).is_some();
    !text.contains('<') && text.match_indices('&').all(|(at, _)| is_reference(&text[at..]))
}
