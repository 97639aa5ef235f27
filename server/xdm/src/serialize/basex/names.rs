//! Any text as the name of an element, and back.
//!
//! | text | exact | lax |
//! | --- | --- | --- |
//! | `first name` | `first_0020name` | `first_name` |
//! | `a_b` | `a__b` | `a_b` |
//! | `1st` | `_0031st` | `_1st` |
//! | the empty text | `_` | `_` |

use crate::{is_name_char, is_name_start, is_xml_char, is_xml_space};

/// A lax name is easier to read, but cannot be turned back.
pub fn encode_name(text: &str, is_lax: bool) -> String {
    let text = if is_lax { text.trim_matches(is_xml_space) } else { text };
    let mut name = String::with_capacity(text.len());
    for c in text.chars() {
        let fits = if name.is_empty() { is_name_start(c) } else { is_name_char(c) };
        match c {
            '_' if !is_lax => name.push_str("__"),
            _ if fits => name.push(c),
            _ if is_lax && is_name_char(c) => name.extend(['_', c]),
            _ if is_lax => name.push('_'),
            _ => name.extend(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("_{unit:04x}"))),
        }
    }
    if name.is_empty() { "_".to_owned() } else { name }
}

/// `None` if an underscore starts no escape.
pub(super) fn decode_name(name: &str, is_lax: bool) -> Option<String> {
    if is_lax || !name.contains('_') {
        return Some(name.to_owned());
    } else if name == "_" {
        return Some(String::new());
    }
    let mut units = Vec::new();
    let mut rest = name;
    while let Some((plain, after)) = rest.split_once('_') {
        units.extend(plain.encode_utf16());
        if let Some(after) = after.strip_prefix('_') {
            units.push(u16::from(b'_'));
            rest = after;
        } else {
            let (digits, after) = after.split_at_checked(4)?;
            units.push(u16::from_str_radix(digits, 16).ok()?);
            rest = after;
        }
    }
    units.extend(rest.encode_utf16());
    String::from_utf16(&units).ok().filter(|text| text.chars().all(is_xml_char))
}
