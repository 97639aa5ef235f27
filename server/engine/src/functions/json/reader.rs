//! Reads JSON text one value at a time.

use std::sync::{Arc, LazyLock};

use xqlens_xdm::{
    AtomicType, Error, Item, ItemType, Occurrence, Result, SequenceType, Signature, Str, bail,
    error, is_xml_char, is_xml_space,
};

use super::escapes;
use crate::functions::Context;
use crate::functions::check_string_length;
use crate::functions::options::Options;

/// How deep arrays and objects may nest.
const MAX_DEPTH: usize = 10_000;

/// A simple value, or the start of an array or an object.
pub(in crate::functions) enum Value<'t> {
    Null,
    Boolean(bool),
    Number(&'t str),
    String(Str),
    Array,
    Object,
}

pub(in crate::functions) struct Reader<'t> {
    context: &'t mut dyn Context,
    text: &'t str,
    rest: &'t str,
    depth: usize,
    /// Whether the innermost array or object has had no member yet.
    is_first: bool,
    liberal: bool,
    pub escape: bool,
    fallback: Option<Item>,
}

impl<'t> Reader<'t> {
    pub(in crate::functions) fn new(
        context: &'t mut dyn Context,
        text: &'t str,
        options: &Options,
    ) -> Result<Reader<'t>> {
        static FALLBACK: LazyLock<SequenceType> = LazyLock::new(|| {
            let string = SequenceType::one(AtomicType::String);
            let signature = Signature { parameters: vec![string.clone()], result: string };
            SequenceType::Of(ItemType::Function(Some(Arc::new(signature))), Occurrence::One)
        });
        let fallback = options.get("fallback", &FALLBACK)?.and_then(|value| value.get(0));
        let liberal = options.flag("liberal")?;
        let escape = options.flag("escape")?;
        if escape && fallback.is_some() {
            bail!(FOJS0005, "the options \"escape\" and \"fallback\" exclude each other");
        }
        let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        let rest = text;
        Ok(Reader { context, text, rest, depth: 0, is_first: false, liberal, escape, fallback })
    }

    #[cold]
    fn error(&self, cause: &str) -> Error {
        let before = &self.text[..self.text.len() - self.rest.len()];
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        error!(FOJS0001, "in the JSON at line {line}, column {column}: {cause}")
    }

    #[inline]
    fn skip_space(&mut self) {
        self.eat_ascii(|byte| is_xml_space(byte.into()));
    }

    #[inline]
    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    #[inline]
    fn eat_after_space(&mut self, token: &str) -> bool {
        self.skip_space();
        self.eat(token)
    }

    /// `test` must accept only ASCII.
    #[inline]
    fn eat_ascii(&mut self, test: impl Fn(u8) -> bool) -> &'t str {
        let length = self.rest.bytes().take_while(|&byte| test(byte)).count();
        let eaten;
        (eaten, self.rest) = self.rest.split_at(length);
        eaten
    }

    /// The characters of a string that stand for themselves.
    #[inline]
    fn eat_plain(&mut self) -> &'t str {
        let start = self.rest;
        loop {
            self.eat_ascii(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\');
            if self.eat_while(|c| !c.is_ascii() && !c.is_control() && is_xml_char(c)).is_empty() {
                return &start[..start.len() - self.rest.len()];
            }
        }
    }

    #[inline]
    fn eat_while(&mut self, test: impl Fn(char) -> bool) -> &'t str {
        let eaten;
        (eaten, self.rest) =
            self.rest.split_at(self.rest.find(|c| !test(c)).unwrap_or(self.rest.len()));
        eaten
    }

    /// Checks that nothing follows the outermost value.
    pub(in crate::functions) fn finish(mut self) -> Result<()> {
        self.skip_space();
        if self.rest.is_empty() { Ok(()) } else { Err(self.error("expected the end of the text")) }
    }

    pub(in crate::functions) fn value(&mut self) -> Result<Value<'t>> {
        self.context.descend()?;
        self.skip_space();
        match self.rest.as_bytes().first() {
            Some(b'-' | b'0'..=b'9') => self.number().map(Value::Number),
            _ if self.eat("\"") => self.string().map(Value::String),
            _ if self.eat("{") => self.open(Value::Object),
            _ if self.eat("[") => self.open(Value::Array),
            _ if self.eat("true") => Ok(Value::Boolean(true)),
            _ if self.eat("false") => Ok(Value::Boolean(false)),
            _ if self.eat("null") => Ok(Value::Null),
            _ => Err(self.error("expected a value")),
        }
    }

    fn open(&mut self, value: Value<'t>) -> Result<Value<'t>> {
        (self.depth, self.is_first) = (self.depth + 1, true);
        if self.depth > MAX_DEPTH {
            return Err(self.error(&format!("values may nest at most {MAX_DEPTH} deep")));
        }
        Ok(value)
    }

    /// Moves to the next member of an array or an object, or past its end.
    #[inline]
    fn has_more(&mut self, close: &str) -> Result<bool> {
        let is_first = std::mem::take(&mut self.is_first);
        let has_comma = !is_first && self.eat_after_space(",");
        if (!has_comma || self.liberal) && self.eat_after_space(close) {
            self.depth -= 1;
            Ok(false)
        } else if is_first || has_comma {
            Ok(true)
        } else {
            Err(self.error(&format!("expected , or {close}")))
        }
    }

    /// Whether the open array has another value.
    pub(in crate::functions) fn has_member(&mut self) -> Result<bool> {
        self.has_more("]")
    }

    /// The key of the open object's next value.
    pub(in crate::functions) fn key(&mut self) -> Result<Option<Str>> {
        if !self.has_more("}")? {
            return Ok(None);
        }
        let is_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '$');
        let key = if self.eat_after_space("\"") {
            self.string()?
        } else if self.liberal && self.rest.starts_with(is_word) {
            self.eat_while(is_word).into()
        } else {
            return Err(self.error("expected a key in double quotes"));
        };
        if self.eat_after_space(":") { Ok(Some(key)) } else { Err(self.error("expected :")) }
    }

    fn digits(&mut self) -> Result<&'t str> {
        match self.eat_ascii(|byte| byte.is_ascii_digit()) {
            "" => Err(self.error("expected a digit")),
            digits => Ok(digits),
        }
    }

    fn number(&mut self) -> Result<&'t str> {
        let start = self.rest;
        self.eat("-");
        if matches!(self.digits()?.as_bytes(), [b'0', _, ..]) && !self.liberal {
            return Err(self.error("a number may not have a leading zero"));
        }
        if self.eat(".") {
            self.digits()?;
        }
        if self.eat("e") || self.eat("E") {
            _ = self.eat("+") || self.eat("-");
            self.digits()?;
        }
        Ok(&start[..start.len() - self.rest.len()])
    }

    /// What follows an opening quote.
    fn string(&mut self) -> Result<Str> {
        let mut output = String::new();
        loop {
            let plain = self.eat_plain();
            if self.eat("\"") {
                return Ok(if output.is_empty() { plain.into() } else { (output + plain).into() });
            }
            self.context.tick()?;
            output += plain;
            let (code, length) = match self.rest.chars().next() {
                None => return Err(self.error("the string is not closed")),
                Some('\\') => {
                    escapes::read(self.rest).ok_or_else(|| self.error("invalid escape"))?
                }
                Some('\0'..' ') if !self.liberal => {
                    return Err(self.error("a control character in a string must be escaped"));
                }
                Some(c) => (c as u32, c.len_utf8()),
            };
            let written;
            (written, self.rest) = self.rest.split_at(length);
            self.special(code, written, &mut output)?;
            check_string_length(output.len())?;
        }
    }

    /// Adds a character that was escaped, or that may need to be.
    fn special(&mut self, code: u32, written: &str, output: &mut String) -> Result<()> {
        match (char::from_u32(code).filter(|&c| is_xml_char(c)), &self.fallback) {
            (Some(c), _) if !self.escape || !(c == '\\' || c.is_control()) => output.push(c),
            _ if self.escape => escapes::write(code, output),
            (_, None) => output.push('\u{FFFD}'),
            (_, Some(fallback)) => {
                let mut escape = written.to_owned();
                if !written.starts_with('\\') {
                    escape.clear();
                    escapes::write(code, &mut escape);
                }
                for item in self.context.call(fallback, &mut [escape.into()])?.iter() {
                    output.push_str(&item.string_value()?);
                }
            }
        }
        Ok(())
    }
}
