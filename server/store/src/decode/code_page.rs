//! The code pages of DOS and of the classic Mac OS, which the web's list of encodings lacks.

use oem_cp::code_table::DECODING_TABLE_CP_MAP;
use oem_cp::code_table_type::TableType;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CodePage {
    /// By its number.
    Dos(u16),
    Mac(mac_encoding::Encoding),
}

impl CodePage {
    pub fn dos(number: u16) -> Option<CodePage> {
        if DECODING_TABLE_CP_MAP.contains_key(&number) { Some(CodePage::Dos(number)) } else { None }
    }

    pub fn name(self) -> String {
        match self {
            CodePage::Dos(number) => format!("IBM{number}"),
            CodePage::Mac(mac) => mac.apple_name().to_owned(),
        }
    }

    /// The error is the offset of the first byte that stands for no character.
    pub fn decode(self, bytes: &[u8]) -> Result<String, usize> {
        match self {
            CodePage::Dos(number) => {
                let table = dos_characters(number);
                let decoded = bytes.iter().enumerate();
                decoded.map(|(at, &byte)| table[usize::from(byte)].ok_or(at)).collect()
            }
            CodePage::Mac(mac) => {
                let mut text = mac.decode_strict(bytes).map_err(|error| error.index)?;
                // Apple's tables tag the variants of a glyph with these, which would split words.
                text.retain(|c| !matches!(c, '\u{F860}'..='\u{F87F}'));
                Ok(text)
            }
        }
    }

    /// `None` if the page lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            CodePage::Dos(number) => {
                let table = dos_characters(number);
                let byte_of = |c| (0..=u8::MAX).find(|&byte| table[usize::from(byte)] == Some(c));
                text.chars().map(byte_of).collect()
            }
            CodePage::Mac(mac) => mac.encode(text).ok(),
        }
    }
}

/// The character of each byte. The lower half is ASCII.
fn dos_characters(number: u16) -> [Option<char>; 256] {
    let upper_half = DECODING_TABLE_CP_MAP.get(&number);
    std::array::from_fn(|byte| match (byte.checked_sub(128), upper_half?) {
        (None, _) => Some(char::from(byte as u8)),
        (Some(at), TableType::Complete(table)) => Some(table[at]),
        (Some(at), TableType::Incomplete(table)) => table[at],
    })
}
