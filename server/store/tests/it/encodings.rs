//! Encodings, byte-order marks and line ends.

use xqlens_store::{decode_query, decode_text, encode_query, locate};
use xqlens_xdm::Code;

use crate::project::{Project, assert_starts};

fn show(bytes: &[u8]) -> String {
    let project = Project::new(&[]);
    project.write("a.xml", bytes);
    project.show("a.xml")
}

fn declared(encoding: &str, content: &[u8]) -> String {
    show(
        &[format!("<?xml version='1.0' encoding='{encoding}'?>\n<a>").as_bytes(), content, b"</a>"]
            .concat(),
    )
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn declared_encodings_are_decoded() {
    assert_eq!(declared("ISO-8859-1", b"M\xFCller\x80"), "<a>Müller\u{80}</>");
    assert_eq!(declared("windows-1252", b"\x93\x80\x94"), "<a>“€”</>");
    assert_eq!(declared("iso-8859-15", b"\xA4"), "<a>€</>");
    assert_eq!(declared("KOI8-R", b"\xC4\xC1"), "<a>да</>");
    assert_eq!(declared("Shift_JIS", b"\x93\xFA\x96\x7B"), "<a>日本</>");
    assert_eq!(declared("UTF-16", "é".as_bytes()), "<a>é</>");
}

#[test]
fn unicode_forms_are_known_with_or_without_a_mark() {
    for mark in ["", "\u{FEFF}"] {
        let text = format!("{mark}<?xml version='1.0' encoding='UTF-16'?><a>é😀</a>");
        let utf32 =
            |bytes: fn(u32) -> [u8; 4]| text.chars().flat_map(|c| bytes(c.into())).collect();
        for bytes in [
            text.clone().into_bytes(),
            utf16(&text, u16::to_le_bytes),
            utf16(&text, u16::to_be_bytes),
            utf32(u32::to_le_bytes),
            utf32(u32::to_be_bytes),
        ] {
            assert_eq!(show(&bytes), "<a>é😀</>");
        }
    }
}

#[test]
fn bad_bytes_are_placed() {
    assert_starts(
        &show(b"<a>\nM\xFCller</a>"),
        "FODC0002: a.xml:2:2: the byte 0xFC is not valid UTF-8; save",
    );
    assert_eq!(
        declared("US-ASCII", b"x\xE9"),
        "FODC0002: a.xml:2:5: the byte 0xE9 is not valid US-ASCII"
    );
    assert_eq!(
        declared("Shift_JIS", b"\x93\xFA\xFF"),
        "FODC0002: a.xml:2:5: the byte 0xFF is not valid Shift_JIS"
    );
    assert_eq!(
        declared("x-none", b""),
        "FODC0002: a.xml:1:1: the encoding \"x-none\" is not supported"
    );
}

#[test]
fn every_kind_of_line_end_reads_as_a_line_feed() {
    let text = "<?xml\nversion='1.0'?><!DOCTYPE a [<!ENTITY e '\n'>]>\n<a k='1\n2'>x\n&amp;\n&e;&#13;<![CDATA[\n]]><!--\n--><?p a\nb?><b/></a>";
    for end in ["\n", "\r\n", "\r"] {
        let project = Project::new(&[("a.xml", &text.replace('\n', end))]);
        assert_eq!(project.show("a.xml"), "<a k=[1 2]>x\n&\n\n\r\n<!--\n--><?p a\nb?><b></></>");
        let document = project.document("a.xml").unwrap();
        let last = locate(&document.at(document.tree().node_count() - 1)).unwrap().start;
        assert_eq!((last.line, last.chars), (9, 3));
    }
}

#[test]
fn plain_text_follows_mark_then_argument_then_declaration() {
    assert_eq!(
        decode_text(&utf16("\u{FEFF}é\r\n", u16::to_le_bytes), Some("latin1")).unwrap(),
        "é\r\n"
    );
    assert_eq!(decode_text(b"\xEF\xBB\xBF1", None).unwrap(), "1");
    assert_eq!(decode_text(b"\xE9", Some("iso-8859-1")).unwrap(), "é");
    assert!(
        decode_text(b"<?xml version='1.0' encoding='latin1'?>\xE9", None).unwrap().ends_with('é')
    );
    assert!(decode_text(b"\xE9", Some("utf-8")).unwrap_err().is(Code::FOUT1190));
    assert!(decode_text(b"a", Some("x-none")).unwrap_err().is(Code::FOUT1190));
    assert!(decode_text(b"\xE9", None).unwrap_err().is(Code::FOUT1200));
}

/// The bytes are those that Java gives for the text.
#[test]
fn dos_and_mac_code_pages_are_decoded_under_all_their_names() {
    let cases: &[(&str, &[u8], &str)] = &[
        ("IBM437 cp437 437 csPC8CodePage437", b"caf\x82 \xB0", "café ░"),
        ("IBM850 Cp850 ibm-850", b"caf\x82 \x9D", "café Ø"),
        ("IBM00858 cp858", b"5 \xD5", "5 €"),
        ("IBM852 cp852", b"\x9D\xA2d\xAB", "Łódź"),
        ("cp737 x-IBM737", b"\xAD\xE1\xA8\xA6\xAA", "φάρος"),
        ("IBM775", b"R\x8Cga", "Rīga"),
        ("IBM855", b"\xD2\xA0\xDE\xC6", "маяк"),
        ("IBM857", b"\x8D\x9F\x8Dk", "ışık"),
        ("IBM860", b"S\x84o", "São"),
        ("IBM861 cp-is", b"\x8D\xA2r", "Þór"),
        ("IBM862", b"\x80\x85\x98", "אור"),
        ("IBM863", b"Qu\x82bec", "Québec"),
        ("IBM865", b"\x92r\x9B", "Ærø"),
        ("IBM866 Cp866 ibm-866", b"\xAC\xA0\xEF\xAA", "маяк"),
        ("IBM869", b"\xF3\x9B\xEB\xE9\xED", "φάρος"),
        ("MacRoman x-MacRoman macintosh", b"caf\x8E", "café"),
        ("MacCyrillic x-mac-cyrillic MacUkraine", b"\xEC\xE0\xDF\xEA", "маяк"),
        ("MacCentralEurope x-mac-ce MAC-CENTRALEUROPE", b"\xFC\x97d\x90", "Łódź"),
        ("MacGreek x-mac-greek", b"\xE6\xC0\xF2\xEF\xF7", "φάρος"),
        ("MacTurkish", b"\xDD\xDF\xDDk", "ışık"),
        ("MacIceland", b"\xDEa\xDD", "Það"),
        ("MacCroatian", b"\xE8a\xB9a", "čaša"),
        ("MacRomania", b"p\x89ine \xBE", "pâine ă"),
        ("MacHebrew", b"\xE0\xE5\xF8", "אור"),
        ("MacArabic", b"\xE6\xE8\xD1", "نور"),
        ("MacThai", b"\xE4\xBF", "ไฟ"),
        ("MS932 cp932 SJIS Windows-31J", b"\x93\x94\x91\xE4\x87@", "灯台①"),
        ("EUC_JP", b"\xC5\xF4\xC2\xE6", "灯台"),
        ("MS936 cp936 EUC_CN", b"\xB5\xC6\xCB\xFE", "灯塔"),
        ("MS949 cp949 EUC_KR", b"\xB5\xEE\xB4\xEB", "등대"),
        ("MS950 cp950 Big5_HKSCS", b"\xBFO\xB6\xF0", "燈塔"),
        ("MS874 TIS620", b"\xE4\xBF", "ไฟ"),
        ("Cp1252 windows1252", b"\x93\x80\x94", "“€”"),
        ("ISO8859_1 8859_1 latin_1", b"\xE9\x80", "é\u{80}"),
        ("ISO8859_2 latin-2", b"\xA3\xF3d\xBC", "Łódź"),
        ("ISO8859_15 ISO8859_15_FDIS Latin-9", b"\xA4", "€"),
        ("KOI8_R", b"\xCD\xC1\xD1\xCB", "маяк"),
        ("UTF8 utf_8 cp65001", b"\xC3\xA9", "é"),
    ];
    for &(names, bytes, text) in cases {
        for name in names.split(' ') {
            assert_eq!(declared(name, bytes), format!("<a>{text}</>"), "{name}");
            assert_eq!(decode_text(bytes, Some(name)).unwrap(), text, "{name}");
            let head = format!("xquery encoding '{name}'; ");
            let query = [head.as_bytes(), bytes].concat();
            assert_eq!(decode_query(&query).unwrap(), format!("{head}{text}"), "{name}");
            assert_eq!(encode_query(&format!("{head}{text}"), &query), Some(query), "{name}");
        }
    }
    assert_eq!(encode_query("xquery encoding 'cp850'; 灯", b"xquery encoding 'cp850'; \x82"), None);
}

#[test]
fn javas_names_for_utf_16_tell_the_order_of_bytes() {
    for name in ["UnicodeLittle", "UnicodeLittleUnmarked", "UTF_16LE", "x-UTF-16LE-BOM"] {
        assert_eq!(decode_text(b"\x6F\x70", Some(name)).unwrap(), "灯");
    }
    for name in ["UnicodeBig", "UnicodeBigUnmarked", "UTF_16", "utf16"] {
        assert_eq!(decode_text(b"\x70\x6F", Some(name)).unwrap(), "灯");
    }
    assert_eq!(declared("UnicodeLittle", "é".as_bytes()), "<a>é</>");
}

/// The tone mark is the lowered variant, for a letter with no vowel above it.
#[test]
fn a_variant_glyph_of_mac_os_is_its_plain_letter() {
    assert_eq!(decode_text(b"\xE4\xC1\x88", Some("MacThai")).unwrap(), "ไม่");
}

#[test]
fn a_dtd_and_an_entity_have_their_own_encodings() {
    let project = Project::new(&[("a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a>&d;&e;</a>")]);
    project.write("a.dtd", b"<?xml encoding='Cp850'?><!ENTITY d '\x82'><!ENTITY e SYSTEM 'e.ent'>");
    project.write("e.ent", b"<?xml encoding='MacCentralEurope'?>\xB8");
    assert_eq!(project.show("a.xml"), "<a>éł</>");
}

#[test]
fn what_cannot_be_decoded_says_why() {
    assert_eq!(
        declared("cp857", b"\x82\xD5"),
        "FODC0002: a.xml:2:5: the byte 0xD5 is not valid IBM857"
    );
    assert_starts(&show(b"\x4C\x6F\xA7\x94\x93"), "FODC0002: a.xml:1:1: the file is in EBCDIC");
    for name in ["cp037", "cp", "8859_12", "macx", "ibm99999999", "-", "EUC-TW"] {
        assert!(decode_text(b"a", Some(name)).unwrap_err().is(Code::FOUT1190), "{name}");
    }
}
