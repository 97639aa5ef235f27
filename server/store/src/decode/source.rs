//! A file's text together with the way back to its bytes.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::{Charset, declared, decode, decode_xml, marked, named, wide};

/// The encoding of a file.
#[derive(Clone, Copy, PartialEq)]
pub struct Encoding {
    charset: Charset,
    /// The length of the byte-order mark.
    mark: usize,
}

impl Encoding {
    /// The encoding in which a document with these bytes is read.
    pub fn of(bytes: &[u8]) -> Encoding {
        let (charset, mark) = match marked(bytes).or_else(|| Some((wide(bytes)?, 0))) {
            Some(found) => found,
            None => match declared(bytes).and_then(named) {
                Some(Charset::Web(web)) if web == UTF_16LE || web == UTF_16BE => {
                    (Charset::Web(UTF_8), 0)
                }
                Some(Charset::Utf32 { .. }) | None => (Charset::Web(UTF_8), 0),
                Some(charset) => (charset, 0),
            },
        };
        Encoding { charset, mark }
    }

    pub fn is_utf8(self) -> bool {
        self.charset == Charset::Web(UTF_8)
    }

    pub fn mark_length(self) -> usize {
        self.mark
    }

    pub fn name(self) -> String {
        match self.charset {
            Charset::Ascii => "US-ASCII".to_owned(),
            Charset::Latin1 => "ISO-8859-1".to_owned(),
            Charset::Utf32 { .. } => "UTF-32".to_owned(),
            Charset::Web(web) => web.name().to_owned(),
            Charset::Page(page) => page.name(),
        }
    }

    /// Whether the character can be written, and is then read as itself. Shift_JIS writes `¥`, but
    /// reads it as a backslash.
    pub fn has(self, c: char) -> bool {
        if self.is_utf8() || matches!(c, ' '..='[' | ']'..='}') {
            return true;
        }
        let mut buffer = [0; 4];
        let text = &*c.encode_utf8(&mut buffer);
        let bytes = self.encode(text);
        bytes.is_some_and(|bytes| decode(&bytes, self.charset).is_ok_and(|again| again == text))
    }

    /// Without a byte-order mark. `None` if a character is lacking.
    fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self.charset {
            Charset::Ascii if !text.is_ascii() => None,
            Charset::Ascii | Charset::Latin1 => text.chars().map(|c| c.try_into().ok()).collect(),
            Charset::Utf32 { big_endian } => {
                let unit = if big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
                Some(text.chars().flat_map(|c| unit(c.into())).collect())
            }
            Charset::Web(web) if web == UTF_16LE || web == UTF_16BE => {
                let unit = if web == UTF_16BE { u16::to_be_bytes } else { u16::to_le_bytes };
                Some(text.encode_utf16().flat_map(unit).collect())
            }
            Charset::Web(web) => match web.encode(text) {
                (bytes, _, false) => Some(bytes.into_owned()),
                _ => None,
            },
            Charset::Page(page) => page.encode(text),
        }
    }

    /// For ascending offsets in the decoded text, those in `bytes`, which have no mark.
    fn byte_offsets(self, bytes: &[u8], offsets: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut decoder = match self.charset {
            Charset::Web(web) => Some(web.new_decoder_without_bom_handling()),
            _ => None,
        };
        let mut length_of = |byte: &[u8]| match &mut decoder {
            Some(decoder) => decoder.decode_to_utf8(byte, &mut [0; 32], false).2,
            None => decode(byte, self.charset).map_or(0, |text| text.len()),
        };
        let mut read = 0;
        let mut decoded = 0;
        let reach = |offset| {
            while decoded < offset && read < bytes.len() {
                decoded += length_of(&bytes[read..=read]);
                read += 1;
            }
            read
        };
        offsets.map(reach).collect()
    }
}

/// The content of a file that holds text.
pub struct SourceText {
    /// In UTF-8 this is all of the file, with its mark.
    text: String,
    /// The file, in any other encoding.
    bytes: Option<Vec<u8>>,
    encoding: Encoding,
}

impl SourceText {
    /// Decodes as a document is decoded. `None` if the bytes are no text.
    pub fn new(bytes: Vec<u8>) -> Option<SourceText> {
        let encoding = Encoding::of(&bytes);
        if encoding.is_utf8() {
            return Some(SourceText {
                text: String::from_utf8(bytes).ok()?,
                bytes: None,
                encoding,
            });
        }
        let text = decode_xml(&bytes).map(Cow::into_owned).ok()?;
        Some(SourceText { text, bytes: Some(bytes), encoding })
    }

    /// Without the byte-order mark, and with the line ends as they are.
    pub fn text(&self) -> &str {
        if self.bytes.is_some() { &self.text } else { &self.text[self.encoding.mark..] }
    }

    pub fn bytes(&self) -> &[u8] {
        self.bytes.as_deref().unwrap_or(self.text.as_bytes())
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// The text with ascending ranges of it replaced.
    pub fn edited_text(&self, edits: &[(Range<usize>, String)]) -> String {
        let old = self.text();
        let mut text = String::with_capacity(old.len());
        let mut copied = 0;
        for (range, new) in edits {
            text.extend([&old[copied..range.start], new]);
            copied = range.end;
        }
        text + &old[copied..]
    }

    /// The same as a file, in which all other text has the bytes that it had. `None` if the
    /// encoding does not allow that.
    pub fn edited_bytes(&self, edits: &[(Range<usize>, String)]) -> Option<Vec<u8>> {
        let encoding = self.encoding;
        let text = self.edited_text(edits);
        let (mark, old) = self.bytes().split_at(encoding.mark);
        if encoding.is_utf8() {
            return Some([mark, text.as_bytes()].concat());
        }
        let mut bytes = mark.to_vec();
        if encoding.encode(self.text()).is_some_and(|again| again == old) {
            bytes.extend(encoding.encode(&text)?);
        } else {
            // Some encodings have two spellings of a character, or read more than they write.
            let ends = edits.iter().flat_map(|(range, _)| [range.start, range.end]);
            let mut copied = 0;
            for (ends, (_, new)) in encoding.byte_offsets(old, ends).chunks(2).zip(edits) {
                bytes.extend_from_slice(&old[copied..ends[0]]);
                bytes.extend(encoding.encode(new)?);
                copied = ends[1];
            }
            bytes.extend_from_slice(&old[copied..]);
        }
        if decode_xml(&bytes).is_ok_and(|again| again == text) { Some(bytes) } else { None }
    }
}
