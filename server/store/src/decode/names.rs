//! The names of encodings: those of the web, of IANA, of Java and of iconv.

use encoding_rs::{Encoding, UTF_16BE, WINDOWS_1252};
use mac_encoding::Encoding as Mac;

use super::Charset;
use super::code_page::CodePage;

/// Each usual name, with the other names of its encoding as [`squeezed`] leaves them.
const ALIASES: [(&str, &str); 33] = [
    (
        "us-ascii",
        "usascii ascii7 us csascii iso646us 646 isoir6 ansix341986 iso646irv1991 iso646irv1983",
    ),
    ("utf-16be", "utf16 utf16be unicodebig unicodebigunmarked ucs2be"),
    ("utf-16le", "utf16le utf16lebom unicodelittle unicodelittleunmarked ucs2le"),
    ("utf-32be", "utf32 utf32be utf32bebom ucs4 ucs4be iso10646ucs4"),
    ("utf-32le", "utf32le utf32lebom ucs4le"),
    ("iso-8859-15", "latin0 latin9 csisolatin0 csiso885915 iso885915fdis"),
    ("iso-8859-13", "latin7 l7"),
    ("iso-8859-14", "latin8 l8"),
    ("iso-8859-16", "latin10 l10 isoir226 csiso885916 iso8859162001"),
    ("windows-1251", "ansi1251"),
    ("windows-874", "tis620 tis6202533"),
    ("koi8-r", "koi8r"),
    ("koi8-u", "koi8u"),
    ("shift_jis", "shiftjis mskanji windows31j cswindows31j pck cp942c cp943c ibm942c ibm943c"),
    (
        "euc-jp",
        "eucjp eucjis eucjplinux eucjpopen eucjpsolaris eucjpms extendedunixcodepackedformatforjapanese",
    ),
    ("iso-2022-jp", "iso2022jp jis jisencoding csjisencoding windowsiso2022jp"),
    ("euc-kr", "euckr uhc 5601 ksc56011987"),
    ("gbk", "euccn gb231280 gb23121980 mswin936"),
    ("gb18030", "gb180302000 gb180302022"),
    ("big5", "big5hk big5hkscs big5hkscs2001 big5solaris ms950hkscs ms950hkscsxp"),
    ("macintosh", "macroman"),
    ("x-mac-cyrillic", "maccyrillic macukraine macukrainian macuk"),
    ("ibm437", "cspc8codepage437"),
    ("ibm775", "cspc775baltic"),
    ("ibm850", "cspc850multilingual"),
    ("ibm852", "cspcp852"),
    ("ibm855", "cspcp855"),
    ("ibm858", "pcmultilingual850euro"),
    ("ibm861", "cpis"),
    ("ibm862", "cspc862latinhebrew"),
    ("ibm869", "cpgr"),
    ("iso-8859-6", "asmo708 ecma114"),
    ("iso-8859-7", "elot928 ecma118"),
];

/// What may stand before the number of a code page, as in `Cp1252`, `MS932` or plain `850`.
const BEFORE_NUMBER: [&str; 9] = ["cp", "ibm", "csibm", "ccsid", "ms", "windows", "win", "dos", ""];

pub(super) fn named(name: &str) -> Option<Charset> {
    let name = name.trim().to_ascii_lowercase();
    usual(&name).or_else(|| {
        let name = squeezed(&name);
        let alias = ALIASES.iter().find(|(_, others)| others.split(' ').any(|other| other == name));
        match alias {
            Some((own, _)) => usual(own).or_else(|| numbered(own)),
            None => usual(&name).or_else(|| numbered(&name)).or_else(|| mac(&name)),
        }
    })
}

/// Only the letters and digits, and no `x-` in front: `ISO8859_1` is `ISO-8859-1`.
fn squeezed(name: &str) -> String {
    name.strip_prefix("x-").unwrap_or(name).chars().filter(|c| !"-_.:+ ".contains(*c)).collect()
}

fn usual(name: &str) -> Option<Charset> {
    let web = match name {
        "us-ascii" | "ascii" | "ansi_x3.4-1968" => return Some(Charset::Ascii),
        "utf-32" | "utf-32be" => return Some(Charset::Utf32 { big_endian: true }),
        "utf-32le" => return Some(Charset::Utf32 { big_endian: false }),
        // Unicode makes unmarked UTF-16 big-endian; the web does not.
        "utf-16" => UTF_16BE,
        name => Encoding::for_label_no_replacement(name.as_bytes())?,
    };
    Some(if web == WINDOWS_1252 && !name.contains("1252") {
        Charset::Latin1
    } else {
        Charset::Web(web)
    })
}

fn numbered(name: &str) -> Option<Charset> {
    let part_of_8859 = |part: u16| usual(&format!("iso-8859-{part}"));
    if let Some(part) = name.strip_prefix("iso").unwrap_or(name).strip_prefix("8859") {
        return part_of_8859(part.parse().ok()?);
    }
    let number = BEFORE_NUMBER.iter().find_map(|before| name.strip_prefix(before)?.parse().ok())?;
    match number {
        367 | 20127 => Some(Charset::Ascii),
        819 => Some(Charset::Latin1),
        912..=915 => part_of_8859(number - 910),
        1089 => part_of_8859(6),
        813 => part_of_8859(7),
        916 => part_of_8859(8),
        920 => part_of_8859(9),
        923 => part_of_8859(15),
        874 | 1250..=1258 => usual(&format!("windows-{number}")),
        932 | 942 | 943 => usual("shift_jis"),
        936 => usual("gbk"),
        949 => usual("euc-kr"),
        950 => usual("big5"),
        50220 | 50221 => usual("iso-2022-jp"),
        65001 => usual("utf-8"),
        10000 => usual("macintosh"),
        10007 => usual("x-mac-cyrillic"),
        _ => CodePage::dos(number).map(Charset::Page),
    }
}

fn mac(name: &str) -> Option<Charset> {
    let page = match name.strip_prefix("mac")? {
        "arabic" => Mac::Arabic,
        "celtic" => Mac::Celtic,
        "ce" | "centraleurope" | "centraleuropean" | "centraleurroman" | "centeuro" | "latin2" => {
            Mac::CentralEuropean
        }
        "croatian" => Mac::Croatian,
        "devanagari" => Mac::Devanagari,
        "dingbat" | "dingbats" => Mac::Dingbats,
        "farsi" => Mac::Farsi,
        "gaelic" => Mac::Gaelic,
        "greek" => Mac::Greek,
        "gujarati" => Mac::Gujarati,
        "gurmukhi" => Mac::Gurmukhi,
        "hebrew" => Mac::Hebrew,
        "iceland" | "icelandic" | "is" => Mac::Icelandic,
        "inuit" => Mac::Inuit,
        "romania" | "romanian" => Mac::Romanian,
        "symbol" => Mac::Symbol,
        "thai" => Mac::Thai,
        "turkish" => Mac::Turkish,
        _ => return None,
    };
    Some(Charset::Page(CodePage::Mac(page)))
}
