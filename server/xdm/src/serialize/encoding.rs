//! Output encodings: which characters each has, and their octets.

use crate::{Error, Result, bail, error};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Utf8,
    /// `marked` is for the plain name, which leaves the byte order to a mark.
    Utf16 {
        big_endian: bool,
        marked: bool,
    },
    /// One octet for each code point up to this one.
    UpTo(char),
    Legacy(&'static encoding_rs::Encoding),
}

impl Encoding {
    pub(super) fn named(name: &str) -> Result<Encoding> {
        let is = |labels: &[&str]| labels.iter().any(|label| name.eq_ignore_ascii_case(label));
        Ok(if is(&["utf-8", "utf8"]) {
            Encoding::Utf8
        } else if is(&["utf-16", "utf16", "utf-16be", "utf-16le"]) {
            Encoding::Utf16 { big_endian: !is(&["utf-16le"]), marked: is(&["utf-16", "utf16"]) }
        } else if is(&["us-ascii", "ascii"]) {
            Encoding::UpTo('\u{7F}')
        } else {
            // The web treats several names as those of larger encodings; a strict reader would not.
            match encoding_rs::Encoding::for_label(name.as_bytes()) {
                Some(found) if is(&[found.name()]) && found.output_encoding() == found => {
                    Encoding::Legacy(found)
                }
                _ if is(&["iso-8859-1", "iso8859-1", "latin1"]) => Encoding::UpTo('\u{FF}'),
                _ => bail!(SESU0007, "the output encoding \"{name}\" is not supported"),
            }
        })
    }

    #[inline]
    pub(super) fn is_unicode(self) -> bool {
        matches!(self, Encoding::Utf8 | Encoding::Utf16 { .. })
    }

    pub(super) fn has(self, c: char) -> bool {
        match self {
            Encoding::Utf8 | Encoding::Utf16 { .. } => true,
            Encoding::UpTo(last) => c <= last,
            Encoding::Legacy(table) => c.is_ascii() || !table.encode(c.encode_utf8(&mut [0; 4])).2,
        }
    }

    pub(super) fn check(self, text: &str) -> Result<()> {
        if self.is_unicode() {
            return Ok(());
        }
        text.chars().find(|&c| !self.has(c)).map_or(Ok(()), |c| Err(missing(c)))
    }

    pub(super) fn encode(self, text: &str, mark: Option<bool>) -> Result<Vec<u8>> {
        self.check(text)?;
        let mark = |usual: bool| if mark.unwrap_or(usual) { "\u{FEFF}" } else { "" };
        Ok(match self {
            Encoding::Utf8 => [mark(false).as_bytes(), text.as_bytes()].concat(),
            Encoding::Utf16 { big_endian, marked } => {
                let units = mark(marked).encode_utf16().chain(text.encode_utf16());
                units
                    .flat_map(if big_endian { u16::to_be_bytes } else { u16::to_le_bytes })
                    .collect()
            }
            Encoding::UpTo(_) => text.chars().map(|c| c as u8).collect(),
            Encoding::Legacy(table) => table.encode(text).0.into_owned(),
        })
    }
}

fn missing(c: char) -> Error {
    let code = c as u32;
    error!(
        SERE0008,
        "the output encoding has no \"{c}\" (U+{code:04X}), and it cannot be escaped here"
    )
}
