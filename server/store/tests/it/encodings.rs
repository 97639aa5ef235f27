//! Encodings, byte-order marks and line ends.

use xqlens_store::{decode_text, locate};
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
