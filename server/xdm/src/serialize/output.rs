//! The growing output, and character expansion: maps, Unicode normalization and escaping.

use std::borrow::Cow;

use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};

use super::{Encoding, Parameters};
use crate::{Result, bail};

/// The most bytes of output.
const MAX_OUTPUT: usize = 1 << 30;
/// Deeper levels are indented no further, which keeps the output linear in the input.
const MAX_INDENT: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escaping {
    None,
    XmlText,
    XmlAttribute,
    HtmlText,
    HtmlAttribute,
    Json,
    /// Inside an XQuery string literal.
    Quotes,
}

impl Escaping {
    const fn bit(self) -> u8 {
        1 << self as u8
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    None,
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
}

pub(super) struct Output<'a> {
    pub parameters: &'a Parameters,
    pub encoding: Encoding,
    form: Form,
    text: String,
    /// Writing ends early once the text is longer than this.
    pub enough: usize,
    poll: &'a mut dyn FnMut() -> Result<()>,
}

pub(super) fn check_length(bytes: usize) -> Result<()> {
    if bytes > MAX_OUTPUT {
        bail!(XPDY0130, "serialized output may hold at most {MAX_OUTPUT} bytes");
    }
    Ok(())
}

impl<'a> Output<'a> {
    pub(super) fn new(
        parameters: &'a Parameters,
        poll: &'a mut dyn FnMut() -> Result<()>,
    ) -> Result<Output<'a>> {
        let form = match parameters.normalization_form.as_str() {
            "none" => Form::None,
            "NFC" => Form::Nfc,
            "NFD" => Form::Nfd,
            "NFKC" => Form::Nfkc,
            "NFKD" => Form::Nfkd,
            other => bail!(SESU0011, "the normalization form \"{other}\" is not supported"),
        };
        let encoding = Encoding::named(&parameters.encoding)?;
        Ok(Output { parameters, encoding, form, text: String::new(), enough: usize::MAX, poll })
    }

    /// Called for each item and node.
    #[inline]
    pub(super) fn tick(&mut self) -> Result<()> {
        check_length(if self.has_enough() { usize::MAX } else { self.text.len() })?;
        (self.poll)()
    }

    #[inline]
    pub(super) fn has_enough(&self) -> bool {
        self.text.len() > self.enough
    }

    /// Whatever could not be escaped is found here.
    pub(super) fn finish(self) -> Result<String> {
        check_length(self.text.len())?;
        self.encoding.check(&self.text)?;
        Ok(self.text)
    }

    #[inline]
    pub(super) fn push(&mut self, text: &str) {
        self.text.push_str(text);
    }

    #[inline]
    pub(super) fn push_all<const N: usize>(&mut self, pieces: [&str; N]) {
        pieces.into_iter().for_each(|piece| self.push(piece));
    }

    pub(super) fn indents_json(&self) -> bool {
        let own = self.parameters.json.as_ref().and_then(|options| options.indent);
        own.unwrap_or(self.parameters.indent)
    }

    pub(super) fn new_line(&mut self, depth: usize) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n("  ", depth.min(MAX_INDENT)));
    }

    pub(super) fn normalized<'t>(&self, text: &'t str) -> Cow<'t, str> {
        match self.form {
            Form::None => text.into(),
            Form::Nfc => ComposingNormalizerBorrowed::new_nfc().normalize(text),
            Form::Nfd => DecomposingNormalizerBorrowed::new_nfd().normalize(text),
            Form::Nfkc => ComposingNormalizerBorrowed::new_nfkc().normalize(text),
            Form::Nfkd => DecomposingNormalizerBorrowed::new_nfkd().normalize(text),
        }
    }

    /// Writes character data. What a character map replaces is neither normalized nor escaped.
    pub(super) fn expand(&mut self, text: &str, escaping: Escaping) -> Result<()> {
        let maps = &self.parameters.use_character_maps;
        if maps.is_empty() && self.form == Form::None {
            self.escape(text, escaping);
            return Ok(());
        }
        let mut written = 0;
        if !maps.is_empty() {
            for (at, c) in text.char_indices() {
                let Some(replacement) = maps.get(&c) else { continue };
                self.escape(&self.normalized(&text[written..at]), escaping);
                self.push(replacement);
                written = at + c.len_utf8();
                self.tick()?;
            }
        }
        self.escape(&self.normalized(&text[written..]), escaping);
        Ok(())
    }

    pub(super) fn quoted(&mut self, text: &str, escaping: Escaping) -> Result<()> {
        self.push("\"");
        self.expand(text, escaping)?;
        self.push("\"");
        Ok(())
    }

    pub(super) fn escape(&mut self, mut text: &str, escaping: Escaping) {
        if escaping == Escaping::None {
            return self.push(text);
        }
        let stops = escaping.bit() | if self.encoding.is_unicode() { 0 } else { NOT_ASCII };
        while let Some(at) = find_stop(text.as_bytes(), stops) {
            self.push(&text[..at]);
            let mut rest = text[at..].chars();
            let Some(c) = rest.next() else { return };
            text = rest.as_str();
            match escaping {
                Escaping::Json => self.json_character(c),
                Escaping::Quotes if c == '"' => self.push("\"\""),
                Escaping::Quotes => self.text.push(c),
                Escaping::HtmlAttribute if c == '&' && text.starts_with('{') => self.push("&"),
                _ => self.markup_character(c, escaping),
            }
        }
        self.push(text);
    }

    fn markup_character(&mut self, c: char, escaping: Escaping) {
        let attribute = matches!(escaping, Escaping::XmlAttribute | Escaping::HtmlAttribute);
        let html = matches!(escaping, Escaping::HtmlText | Escaping::HtmlAttribute);
        match c {
            '&' => self.push("&amp;"),
            '<' if !(html && attribute) => self.push("&lt;"),
            '>' => self.push("&gt;"),
            '"' if attribute => self.push("&quot;"),
            '\u{A0}' if html => self.push("&nbsp;"),
            '\n' | '\t' if !attribute => self.text.push(c),
            _ if !self.needs_reference(c) => self.text.push(c),
            _ if html && !c.is_control() => self.push(&format!("&#{};", c as u32)),
            _ => self.character_reference(c),
        }
    }

    /// Whether a parser would not get `c` back if it were written as it is, in an attribute.
    fn needs_reference(&self, c: char) -> bool {
        c.is_control() || c == '\u{2028}' || !self.encoding.has(c)
    }

    fn character_reference(&mut self, c: char) {
        self.push(&format!("&#x{:X};", c as u32));
    }

    fn json_character(&mut self, c: char) {
        match c {
            '"' | '\\' | '/' => self.text.extend(['\\', c]),
            '\u{8}' => self.push("\\b"),
            '\u{C}' => self.push("\\f"),
            '\n' => self.push("\\n"),
            '\r' => self.push("\\r"),
            '\t' => self.push("\\t"),
            _ if c.is_control() || !self.encoding.has(c) => {
                for unit in c.encode_utf16(&mut [0; 2]) {
                    self.push(&format!("\\u{unit:04X}"));
                }
            }
            _ => self.text.push(c),
        }
    }

    /// Writes text as CDATA sections, with references between them for what they cannot hold.
    pub(super) fn cdata(&mut self, text: &str) {
        let mut open = false;
        for c in self.normalized(text).chars() {
            let reference = !matches!(c, '\n' | '\t') && self.needs_reference(c);
            if open && (reference || (c == '>' && self.text.ends_with("]]"))) {
                self.push("]]>");
                open = false;
            }
            if reference {
                self.character_reference(c);
            } else {
                self.push(if open { "" } else { "<![CDATA[" });
                self.text.push(c);
                open = true;
            }
        }
        self.push(if open { "]]>" } else { "" });
    }
}

/// The bit in [`STOPS`] for characters that an encoding may lack.
const NOT_ASCII: u8 = 1 << 7;

/// For each byte, a bit for each kind of escaping that may change a character that starts with it.
static STOPS: [u8; 256] = {
    use Escaping::{HtmlAttribute, HtmlText, Json, Quotes, XmlAttribute, XmlText};
    let attribute = XmlAttribute.bit() | HtmlAttribute.bit();
    let markup = attribute | XmlText.bit() | HtmlText.bit();
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = match byte as u8 {
            b'\n' | b'\t' => attribute | Json.bit(),
            ..b' ' | 0x7F => markup | Json.bit(),
            b'&' | b'<' | b'>' => markup,
            b'"' => attribute | Json.bit() | Quotes.bit(),
            b'\\' | b'/' => Json.bit(),
            // The first bytes of the controls from U+0080 on and U+00A0, and of U+2028.
            0xC2 | 0xE2 => markup | Json.bit() | NOT_ASCII,
            0xC3.. => NOT_ASCII,
            _ => 0,
        };
        byte += 1;
    }
    table
};

/// The first byte that has one of the bits `stops`. Testing eight at a time spares most branches.
#[inline]
fn find_stop(bytes: &[u8], stops: u8) -> Option<usize> {
    let bits = |byte: &u8| STOPS[usize::from(*byte)];
    let is_plain =
        |chunk: &&[u8; 8]| chunk.iter().fold(0, |all, byte| all | bits(byte)) & stops == 0;
    let plain = 8 * bytes.as_chunks().0.iter().take_while(is_plain).count();
    Some(plain + bytes[plain..].iter().position(|byte| bits(byte) & stops != 0)?)
}
