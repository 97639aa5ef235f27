//! Documents to update: generated ones with all that a serializer would lose, in many encodings.

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251, WINDOWS_1252};
use fastrand::Rng;

const DOCTYPE: &str = r#"<!DOCTYPE root [
  <!ENTITY co "Acme &amp; S&#246;hne">
  <!ENTITY both "&co; 'n' more">
  <!ENTITY dash "&#x2014;">
  <!ENTITY none "">
  <!ENTITY mark "<fromEntity a='1'>held</fromEntity>">
  <!ATTLIST item kind CDATA "plain">
]>
"#;

#[rustfmt::skip]
const CHARACTERS: &[&str] = &[
    " ", " ", " ", "\n", "\n  ", "\t", ", ", "&amp;", "&lt;", "&#233;", "&#x1F600;", "&#10;",
    "&#13;", "&quot;", "&co;", "&both;", "&dash;", ";&none;", "é", "Ж", "語", "😀",
];
const ONLY_IN_TEXT: &[&str] =
    &["<![CDATA[ <b> & ]]>", "<![CDATA[]]>", "<![CDATA[a\nb]]]]>", "]", "]] ", "'", "\"", " >"];

/// How a text is stored.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    encoding: &'static Encoding,
    has_mark: bool,
    pub line_end: &'static str,
    version: &'static str,
}

impl Format {
    /// Each encoding in turn, and the rest by chance.
    pub fn numbered(number: u64, rng: &mut Rng) -> Format {
        let all = [UTF_8, WINDOWS_1252, UTF_16LE, SHIFT_JIS, UTF_16BE, WINDOWS_1251];
        let encoding = all[number as usize % all.len()];
        Format {
            encoding,
            has_mark: !encoding.is_ascii_compatible() || (encoding == UTF_8 && rng.bool()),
            line_end: ["\n", "\r\n", "\r"][rng.usize(..3)],
            version: if rng.u8(..4) == 0 { "1.1" } else { "1.0" },
        }
    }

    /// Makes references of the characters that the encoding lacks.
    pub fn spell(self, text: &str) -> String {
        let mut out = String::new();
        for c in text.chars() {
            let is_lacking = || {
                let own = c.to_string();
                let (bytes, _, lacks) = self.encoding.encode(&own);
                let is_special = c.is_control() || c == '\u{2028}';
                is_special || lacks || self.encoding.output_encoding().decode(&bytes).0 != own
            };
            match c {
                '\n' => out += self.line_end,
                _ if !c.is_ascii() && is_lacking() => out += &format!("&#x{:X};", u32::from(c)),
                _ => out.push(c),
            }
        }
        out
    }

    /// A document in this format, whatever declaration and line ends it had.
    pub fn text(self, document: &str) -> String {
        let body = match document.strip_prefix("<?xml ") {
            Some(rest) => rest.split_once("?>").unwrap().1,
            None => document,
        };
        let name =
            if self.encoding.is_ascii_compatible() { self.encoding.name() } else { "UTF-16" };
        let declaration = format!("<?xml version='{}'  encoding=\"{name}\" ?>\n", self.version);
        self.spell(&(declaration + &body.replace("\r\n", "\n")))
    }

    pub fn mark(self) -> Vec<u8> {
        self.bytes(if self.has_mark { "\u{FEFF}" } else { "" })
    }

    pub fn bytes(self, text: &str) -> Vec<u8> {
        match self.encoding.name() {
            "UTF-16LE" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            "UTF-16BE" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => self.encoding.encode(text).0.into_owned(),
        }
    }
}

fn pick<'a>(rng: &mut Rng, all: &[&'a str]) -> &'a str {
    all[rng.usize(..all.len())]
}

fn word(rng: &mut Rng) -> String {
    (0..rng.usize(1..7)).map(|_| rng.lowercase()).collect()
}

pub fn generate(rng: &mut Rng) -> String {
    let namespace = pick(rng, &["", " xmlns='urn:d'"]);
    let mut out =
        format!("<!-- before -->{DOCTYPE}<?pi  before?>\n<root{namespace}\n xmlns:p=\"urn:p\">");
    (0..4).for_each(|_| element(rng, 3, &mut out));
    out + "</root >\n<!-- after -->" + pick(rng, &["", "\n"])
}

fn element(rng: &mut Rng, depth: usize, out: &mut String) {
    let name = pick(rng, &["a", "b", "item", "p:c"]);
    out.extend(["<", name]);
    for attribute in ["n", "type", "p:at", "xml:lang"] {
        if rng.u8(..3) == 0 {
            let quote = pick(rng, &["'", "\""]);
            out.extend([
                pick(rng, &[" ", "\n    ", "\t"]),
                attribute,
                pick(rng, &["=", " = "]),
                quote,
            ]);
            for _ in 0..rng.usize(..4) {
                out.extend([&word(rng), pick(rng, CHARACTERS)]);
            }
            out.push_str(quote);
        }
    }
    out.push_str(pick(rng, &["", "", "", "", " ", "\n", " xmlns:p='urn:other'", " xmlns=''"]));
    if rng.u8(..5) == 0 {
        return out.push_str("/>");
    }
    out.push('>');
    for _ in 0..rng.usize(..6) {
        match rng.u8(..12) {
            0..4 if depth > 0 => element(rng, depth - 1, out),
            4 => *out += &format!("<!-- {} &amp; <x>\n{}-->", word(rng), word(rng)),
            5 => *out += &format!("<?target{}?>", pick(rng, &["", " ", "  some\ndata "])),
            6 => out.push_str("&mark;"),
            _ => {
                for _ in 0..rng.usize(1..5) {
                    match rng.u8(..8) {
                        0 => out.push_str(pick(rng, ONLY_IN_TEXT)),
                        1 => *out += &format!("<![CDATA[{} {}]]>", word(rng), word(rng)),
                        _ => out.push_str(pick(rng, CHARACTERS)),
                    }
                    *out += &word(rng);
                    out.push_str(pick(rng, &["", " ", " ", "]]"]));
                }
            }
        }
    }
    out.extend(["</", name, pick(rng, &[">", ">", " >"])]);
}
