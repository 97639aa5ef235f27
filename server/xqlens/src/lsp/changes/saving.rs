//! Says how an editor must hold a file, so that saving it gives the bytes that `--write` would.
//!
//! An editor keeps a text, one encoding and one kind of line end. A file that cannot be told by those
//! three would change in places that no update touches.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The declaration must end within this many bytes.
const HEAD: usize = 200;

#[derive(Clone, Copy, PartialEq)]
enum Charset {
    /// The web's standard takes these two names for Windows-1252, which XML parsers do not.
    Ascii,
    Latin1,
    Other(&'static Encoding),
}

#[derive(Clone, Copy)]
pub struct Saving {
    charset: Charset,
    pub has_bom: bool,
}

impl Charset {
    fn declared_in(text: &str) -> Option<Charset> {
        let head = text[..text.floor_char_boundary(HEAD)].strip_prefix("<?xml");
        let declaration = head.and_then(|head| Some(head.split_once("?>")?.0));
        let Some((_, rest)) = declaration.and_then(|it| it.split_once("encoding")) else {
            return Some(Charset::Other(UTF_8));
        };
        let name = rest.split(['"', '\'']).nth(1)?.to_ascii_lowercase();
        Some(match Encoding::for_label_no_replacement(name.as_bytes())? {
            _ if name.contains("ascii") => Charset::Ascii,
            encoding if encoding == WINDOWS_1252 && !name.contains("1252") => Charset::Latin1,
            encoding => Charset::Other(encoding),
        })
    }
}

impl Saving {
    /// From a file's bytes and its text in the editor. `None` for an encoding that editors lack.
    pub fn of(bytes: &[u8], text: &str) -> Option<Saving> {
        if let Some((encoding, _)) = Encoding::for_bom(bytes) {
            return Some(Saving { charset: Charset::Other(encoding), has_bom: true });
        }
        let saving = Saving { charset: Charset::declared_in(text)?, has_bom: false };
        // Editors cannot write UTF-16 without its mark.
        if saving.is_utf16() { None } else { Some(saving) }
    }

    pub fn name(self) -> &'static str {
        match self.charset {
            Charset::Ascii => UTF_8.name(),
            Charset::Latin1 => "ISO-8859-1",
            Charset::Other(encoding) => encoding.name(),
        }
    }

    fn is_utf16(self) -> bool {
        [UTF_16LE, UTF_16BE].map(Charset::Other).contains(&self.charset)
    }

    /// Whether an edited text still declares what the old one did.
    pub fn fits_declaration(self, text: &str) -> bool {
        self.has_bom || Charset::declared_in(text) == Some(self.charset)
    }

    /// What an editor writes. `None` if the encoding lacks a character.
    pub fn bytes(self, text: &str) -> Option<Vec<u8>> {
        let mark = if self.has_bom { "\u{FEFF}" } else { "" };
        let units = mark.encode_utf16().chain(text.encode_utf16());
        match self.charset {
            Charset::Ascii if text.is_ascii() => Some(text.into()),
            Charset::Ascii => None,
            Charset::Latin1 => text.chars().map(|c| u8::try_from(c).ok()).collect(),
            Charset::Other(it) if it == UTF_8 => Some([mark, text].concat().into_bytes()),
            Charset::Other(it) if it == UTF_16LE => {
                Some(units.flat_map(u16::to_le_bytes).collect())
            }
            Charset::Other(it) if it == UTF_16BE => {
                Some(units.flat_map(u16::to_be_bytes).collect())
            }
            Charset::Other(encoding) => match encoding.encode(text) {
                (bytes, _, false) => Some(bytes.into_owned()),
                _ => None,
            },
        }
    }
}

/// The one line end that a text has, if it has any. Fails if it mixes them, or has a lone CR.
pub fn line_end(text: &str) -> Result<Option<&'static str>, &'static str> {
    let count = |byte: u8| text.bytes().filter(|&other| other == byte).count();
    match (count(b'\r'), count(b'\n')) {
        (0, 0) => Ok(None),
        (0, _) => Ok(Some("\n")),
        (returns, feeds) if returns == feeds && text.matches("\r\n").count() == feeds => {
            Ok(Some("\r\n"))
        }
        _ => Err("its line ends are not all LF or all CRLF, and an editor would change them"),
    }
}
