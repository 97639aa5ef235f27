//! The lexical forms of `xs:hexBinary` and `xs:base64Binary`.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::AtomicType;
use crate::is_xml_space;

pub(super) fn parse(text: &str, kind: AtomicType) -> Option<Vec<u8>> {
    if kind == AtomicType::Base64Binary {
        return STANDARD.decode(text.replace(is_xml_space, "")).ok();
    }
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let octet = |pair: &[u8]| Some((digit(pair.first()?)? * 16 + digit(pair.get(1)?)?) as u8);
    text.as_bytes().chunks(2).map(octet).collect()
}

pub(super) fn write(octets: &[u8], kind: AtomicType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if kind == AtomicType::Base64Binary {
        return f.write_str(&STANDARD.encode(octets));
    }
    octets.iter().try_for_each(|octet| write!(f, "{octet:02X}"))
}
