//! How a file writes new characters: in its encoding, its version of XML and with its line ends.

use std::cell::OnceCell;
use std::fmt::Write;

use xqlens_store::rewriting::Encoding;
use xqlens_xdm::is_xml_char;

use super::lex::{CDATA_CLOSE, CDATA_OPEN, Context, Lexer};

pub struct Spelling<'a> {
    lexer: Lexer<'a>,
    encoding: Encoding,
    line_end: OnceCell<&'static str>,
}

impl<'a> Spelling<'a> {
    pub fn new(lexer: Lexer<'a>, encoding: Encoding) -> Spelling<'a> {
        Spelling { lexer, encoding, line_end: OnceCell::new() }
    }

    /// The one that most lines have.
    fn line_end(&self) -> &'static str {
        self.line_end.get_or_init(|| {
            let bytes = self.lexer.text.as_bytes();
            let pairs = memchr::memmem::find_iter(bytes, b"\r\n").count();
            let alone = |byte| memchr::memchr_iter(byte, bytes).count() - pairs;
            let counts = [(alone(b'\r'), "\r"), (pairs, "\r\n"), (alone(b'\n'), "\n")];
            counts.iter().max_by_key(|(count, _)| count).map_or("\n", |(_, end)| end)
        })
    }

    /// Whether the character is read as another, or not at all, unless it is a reference.
    fn needs_reference(&self, c: char) -> bool {
        let is_special_in_1_1 = matches!(c, '\u{7F}'..='\u{9F}' | '\u{2028}');
        c == '\r'
            || !is_xml_char(c)
            || (is_special_in_1_1 && self.lexer.doctype.is_xml_1_1())
            || !self.encoding.has(c)
    }

    /// Writes one character. A CDATA section ends for one that it cannot hold, which changes
    /// `context`.
    pub fn write(&self, c: char, context: &mut Context, out: &mut String) -> Result<(), String> {
        if !is_xml_char(c) && !self.lexer.doctype.is_xml_1_1() {
            return Err(format!("XML 1.0 cannot hold the character U+{:04X}", u32::from(c)));
        }
        let in_attribute = matches!(context, Context::Attribute(_));
        if self.needs_reference(c) || (in_attribute && matches!(c, '\t' | '\n')) {
            if *context == Context::Verbatim {
                return Err(self.lacking(c));
            }
            switch(context, Context::Text, out);
            return write!(out, "&#x{:X};", u32::from(c)).map_err(|error| error.to_string());
        }
        match (c, *context) {
            ('\n', _) => out.push_str(self.line_end()),
            ('>', Context::CData) if out.ends_with("]]") => out.push_str("]]><![CDATA[>"),
            (_, Context::CData | Context::Verbatim) => out.push(c),
            ('&', _) => out.push_str("&amp;"),
            ('<', _) => out.push_str("&lt;"),
            ('>', Context::Text) => out.push_str("&gt;"),
            ('"', Context::Attribute('"')) => out.push_str("&quot;"),
            ('\'', Context::Attribute('\'')) => out.push_str("&apos;"),
            _ => out.push(c),
        }
        Ok(())
    }

    /// For any context but a CDATA section.
    pub fn text(&self, text: &str, mut context: Context) -> Result<String, String> {
        let mut out = String::with_capacity(text.len());
        text.chars().try_for_each(|c| self.write(c, &mut context, &mut out))?;
        Ok(out)
    }

    /// A name, a comment or a processing instruction.
    pub fn verbatim(&self, text: &str) -> Result<String, String> {
        self.text(text, Context::Verbatim)
    }

    /// An attribute, with a space before it.
    pub fn attribute(&self, name: &str, value: &str, quote: char) -> Result<String, String> {
        let value = self.text(value, Context::Attribute(quote))?;
        Ok(format!(" {}={quote}{value}{quote}", self.verbatim(name)?))
    }

    fn lacking(&self, c: char) -> String {
        let code = u32::from(c);
        let cause = if self.encoding.has(c) {
            format!("U+{code:04X} can only be written as a reference")
        } else {
            format!("the file's encoding {} lacks {c} (U+{code:04X})", self.encoding.name())
        };
        format!("{cause}, and a name, a comment or a processing instruction can hold no reference")
    }
}

/// Opens or closes a CDATA section, if that is what it takes to reach a context.
pub fn switch(context: &mut Context, to: Context, out: &mut String) {
    match (*context, to) {
        (Context::CData, Context::Text) => out.push_str(CDATA_CLOSE),
        (Context::Text, Context::CData) => out.push_str(CDATA_OPEN),
        _ => return,
    }
    *context = to;
}
