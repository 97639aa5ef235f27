//! Splits CSV text into records. Like BaseX, it takes any text: a quote in the middle of a field
//! is a character, and any of CR, LF and CRLF ends a line.

use xqlens_xdm::is_xml_char;
use xqlens_xdm::serialize::basex::CsvOptions;

pub(super) struct Records<'t> {
    rest: &'t str,
    separator: char,
    options: &'t CsvOptions,
    /// The text from a quote that is never closed.
    pub unclosed: Option<&'t str>,
}

impl<'t> Records<'t> {
    pub(super) fn new(text: &'t str, separator: char, options: &'t CsvOptions) -> Records<'t> {
        Records { rest: text, separator, options, unclosed: None }
    }

    fn eat(&mut self, c: char) -> bool {
        self.rest.strip_prefix(c).map(|rest| self.rest = rest).is_some()
    }

    /// Every line end comes as LF.
    fn character(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        if c == '\r' {
            self.eat('\n');
            return Some('\n');
        }
        Some(c)
    }

    /// Adds a character of the content, or the one that a backslash stands for.
    fn add(&mut self, c: char, field: &mut String) {
        let c = match c {
            '\\' if self.options.backslashes => match self.character() {
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                Some(other) => other,
                None => return,
            },
            _ => c,
        };
        field.push(if is_xml_char(c) { c } else { char::REPLACEMENT_CHARACTER });
    }

    /// What follows an opening quote.
    fn quoted(&mut self, field: &mut String) {
        let start = self.rest;
        let quote = self.options.quote_character;
        while let Some(c) = self.character() {
            if c == quote && !self.eat(quote) {
                return;
            } else if c == quote && self.options.backslashes {
                field.push(quote);
            }
            self.add(c, field);
        }
        self.unclosed = Some(start);
    }
}

/// An empty line is a record without fields.
impl Iterator for Records<'_> {
    type Item = Vec<String>;

    fn next(&mut self) -> Option<Vec<String>> {
        if self.rest.is_empty() {
            return None;
        }
        let &CsvOptions { quotes, backslashes, quote_character: quote, .. } = self.options;
        let mut fields = Vec::new();
        let mut field = String::new();
        while let Some(c) = self.character().filter(|c| *c != '\n') {
            if c == quote && quotes && field.is_empty() {
                self.quoted(&mut field);
            } else if c == quote {
                // Even outside quotes, BaseX takes several as one.
                while !backslashes && self.eat(quote) {}
                field.push(quote);
            } else if c == self.separator {
                fields.push(std::mem::take(&mut field));
            } else {
                self.add(c, &mut field);
            }
        }
        if !fields.is_empty() || !field.is_empty() {
            fields.push(field);
        }
        Some(fields)
    }
}
