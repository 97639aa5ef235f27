//! Bytes into text: byte-order marks, declared encodings, and where decoding fails.

mod code_page;
mod names;
pub(crate) mod source;

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use xqlens_xdm::{Code, Error, Result, error};

use self::code_page::CodePage;
use self::names::named;
use crate::location::line_and_column;

#[derive(Clone, Copy, PartialEq)]
enum Charset {
    Ascii,
    /// The real ISO-8859-1, which the web's list of encodings replaces by windows-1252.
    Latin1,
    Utf32 {
        big_endian: bool,
    },
    Web(&'static Encoding),
    Page(CodePage),
}

/// `<?xm`, as a mainframe writes it.
const EBCDIC_DECLARATION: &[u8] = b"\x4C\x6F\xA7\x94";

/// Why bytes are not text.
pub(crate) struct Undecodable {
    /// `line:column`.
    pub place: String,
    pub cause: String,
}

/// Decodes a text file. A byte-order mark decides, then `encoding`, then an XML declaration;
/// otherwise the text is UTF-8. The mark is dropped, and line ends stay as they are.
pub fn decode_text(bytes: &[u8], encoding: Option<&str>) -> Result<String> {
    let asked = match encoding {
        Some(name) => Some(named(name).ok_or_else(|| error!(FOUT1190, "{}", unknown(name)))?),
        None => None,
    };
    let is_guess = asked.is_none() && marked(bytes).is_none() && declared(bytes).is_none();
    let decoded = match asked {
        Some(charset) if marked(bytes).is_none() => decode(bytes, charset),
        _ => decode_xml(bytes),
    };
    decoded.map(Cow::into_owned).map_err(|Undecodable { place, cause }| {
        let code = if is_guess { Code::FOUT1200 } else { Code::FOUT1190 };
        let cause = if is_guess { "the text is not UTF-8, and names no encoding" } else { &cause };
        Error::new(code, format!("at {place}, {cause}"))
    })
}

/// Decodes a query file, which may name its encoding as in `xquery encoding "ISO-8859-1";`.
pub fn decode_query(bytes: &[u8]) -> Result<String> {
    // The declaration is stale in a file that has since been saved as UTF-8.
    decode_text(bytes, None).or_else(|error| {
        declared_in_query(bytes).map_or(Err(error), |name| decode_text(bytes, Some(&name)))
    })
}

fn declared_in_query(bytes: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(bytes.split(|&byte| byte == b';').next()?);
    let (_, rest) = head.split_once("xquery")?.1.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1).map(str::to_owned)
}

/// Encodes a new `text` for the query file that holds `original`, with the same encoding and
/// byte-order mark. `None` if [`decode_query`] would not give that text back.
pub fn encode_query(text: &str, original: &[u8]) -> Option<Vec<u8>> {
    let (charset, mark) = match marked(original).or_else(|| Some((wide(original)?, 0))) {
        Some(found) => found,
        None if let Some(name) = declared(original) => (named(name)?, 0),
        None if str::from_utf8(original).is_ok() => (Charset::Web(UTF_8), 0),
        None => (named(&declared_in_query(original)?)?, 0),
    };
    let bytes = [&original[..mark], &encode(text, charset)?].concat();
    decode_query(&bytes).is_ok_and(|again| again == text).then_some(bytes)
}

/// Encodes a text without a byte-order mark, and fails at a character that the encoding lacks.
pub fn encode_text(text: &str, encoding: &str) -> Result<Vec<u8>> {
    let charset = named(encoding).ok_or_else(|| error!(FOUT1190, "{}", unknown(encoding)))?;
    let exactly = |text: &str| {
        let bytes = encode(text, charset)?;
        if decode(&bytes, charset).is_ok_and(|again| again == text) { Some(bytes) } else { None }
    };
    exactly(text).ok_or_else(|| {
        let c = text.chars().find(|c| exactly(&c.to_string()).is_none()).unwrap_or_default();
        error!(FOUT1190, "{encoding} has no \"{c}\" (U+{:04X})", c as u32)
    })
}

/// A character that the encoding lacks may come out as anything.
fn encode(text: &str, charset: Charset) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    match charset {
        Charset::Ascii | Charset::Latin1 => bytes.extend(text.chars().map(|c| c as u8)),
        Charset::Utf32 { big_endian } => {
            let unit = if big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
            bytes.extend(text.chars().flat_map(|c| unit(c.into())));
        }
        Charset::Web(web) if web == UTF_16LE || web == UTF_16BE => {
            let unit = if web == UTF_16BE { u16::to_be_bytes } else { u16::to_le_bytes };
            bytes.extend(text.encode_utf16().flat_map(unit));
        }
        Charset::Web(web) => bytes.extend_from_slice(&web.encode(text).0),
        Charset::Page(page) => bytes.extend(page.encode(text)?),
    }
    Some(bytes)
}

/// Decodes a document, a DTD or an external entity.
pub(crate) fn decode_xml(bytes: &[u8]) -> std::result::Result<Cow<'_, str>, Undecodable> {
    if let Some((charset, mark)) = marked(bytes).or_else(|| Some((wide(bytes)?, 0))) {
        return decode(&bytes[mark..], charset);
    }
    if bytes.starts_with(EBCDIC_DECLARATION) {
        let cause = "the file is in EBCDIC, which is not supported; convert it to UTF-8".into();
        return Err(Undecodable { place: "1:1".into(), cause });
    }
    let Some(name) = declared(bytes) else {
        return decode(bytes, Charset::Web(UTF_8)).map_err(|mut error| {
            error.cause += "; save the file as UTF-8, or name its encoding in the first line, \
                as in <?xml version=\"1.0\" encoding=\"windows-1252\"?>";
            error
        });
    };
    match named(name) {
        // The declaration was just read in single bytes, so the file was converted after it was written.
        Some(Charset::Web(web)) if web == UTF_16LE || web == UTF_16BE => {
            decode(bytes, Charset::Web(UTF_8))
        }
        Some(Charset::Utf32 { .. }) => decode(bytes, Charset::Web(UTF_8)),
        Some(charset) => decode(bytes, charset),
        None => Err(Undecodable { place: "1:1".into(), cause: unknown(name) }),
    }
}

fn unknown(name: &str) -> String {
    format!("the encoding \"{name}\" is not supported")
}

/// The encoding that a byte-order mark shows, and the mark's length.
fn marked(bytes: &[u8]) -> Option<(Charset, usize)> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] => Some((Charset::Utf32 { big_endian: false }, 4)),
        [0, 0, 0xFE, 0xFF, ..] => Some((Charset::Utf32 { big_endian: true }, 4)),
        _ => Encoding::for_bom(bytes).map(|(web, length)| (Charset::Web(web), length)),
    }
}

/// UTF-16 or UTF-32 without a mark, known by the zero bytes of its first ASCII characters.
fn wide(bytes: &[u8]) -> Option<Charset> {
    match bytes {
        [b'<', 0, 0, 0, ..] => Some(Charset::Utf32 { big_endian: false }),
        [0, 0, 0, b'<', ..] => Some(Charset::Utf32 { big_endian: true }),
        [1..0x80, 0, 1..=0xFF, 0, ..] => Some(Charset::Web(UTF_16LE)),
        [0, 1..0x80, 0, 1..=0xFF, ..] => Some(Charset::Web(UTF_16BE)),
        _ => None,
    }
}

fn declared(bytes: &[u8]) -> Option<&str> {
    let rest = bytes.strip_prefix(b"<?xml").filter(|rest| rest.trim_ascii_start() != *rest)?;
    let declaration = str::from_utf8(&rest[..memchr::memchr(b'>', rest)?]).ok()?;
    let value = declaration.split_once("encoding")?.1.trim_start().strip_prefix('=')?;
    value.trim_start().strip_prefix(['"', '\''])?.split(['"', '\'']).next()
}

fn decode(bytes: &[u8], charset: Charset) -> std::result::Result<Cow<'_, str>, Undecodable> {
    let fail = |good: &str, at: usize, name: &str| {
        let byte = bytes.get(at).copied().unwrap_or_default();
        let cause = format!("the byte 0x{byte:02X} is not valid {name}");
        Undecodable { place: line_and_column(good, good.len()), cause }
    };
    let fail_in_utf8 = |at: usize, name| fail(&String::from_utf8_lossy(&bytes[..at]), at, name);
    match charset {
        Charset::Latin1 => Ok(encoding_rs::mem::decode_latin1(bytes)),
        Charset::Ascii => match Encoding::ascii_valid_up_to(bytes) {
            at if at < bytes.len() => Err(fail_in_utf8(at, "US-ASCII")),
            _ => Ok(String::from_utf8_lossy(bytes)),
        },
        Charset::Web(web) if web == UTF_8 => str::from_utf8(bytes)
            .map(Cow::Borrowed)
            .map_err(|error| fail_in_utf8(error.valid_up_to(), "UTF-8")),
        Charset::Web(web) => {
            let mut decoder = web.new_decoder_without_bom_handling();
            let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
            let mut text = String::with_capacity(room.unwrap_or_default());
            match decoder.decode_to_string_without_replacement(bytes, &mut text, true) {
                (DecoderResult::InputEmpty, _) => Ok(Cow::Owned(text)),
                (DecoderResult::Malformed(bad, after), read) => {
                    Err(fail(&text, read.saturating_sub(usize::from(bad + after)), web.name()))
                }
                (DecoderResult::OutputFull, read) => Err(fail(&text, read, web.name())),
            }
        }
        Charset::Page(page) => page
            .decode(bytes)
            .map(Cow::Owned)
            .map_err(|at| fail(&page.decode(&bytes[..at]).unwrap_or_default(), at, &page.name())),
        Charset::Utf32 { big_endian } => {
            let number = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
            let mut text = String::new();
            for (index, unit) in bytes.chunks(4).enumerate() {
                let c = unit.try_into().ok().and_then(|unit| char::from_u32(number(unit)));
                text.push(c.ok_or_else(|| fail(&text, index * 4, "UTF-32"))?);
            }
            Ok(Cow::Owned(text))
        }
    }
}
