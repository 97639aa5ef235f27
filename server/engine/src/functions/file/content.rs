//! Reads and writes what files hold.

use std::sync::Arc;

use xqlens_store::{FileKind, Staged, Version, decode_text, encode_text};
use xqlens_xdm::serialize::{Parameters, encode, serialize_polling};
use xqlens_xdm::{Atomic, AtomicType, Item, Map, Result, Sequence, Str, is_xml_char};

use super::LINE_SEPARATOR;
use super::error::FileError::{Io, OutOfRange, UnknownEncoding};
use super::system::{System, flag_at, path_at};
use crate::functions::{Call, check_string_length, resources, serialize};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Replace,
    Append,
    /// Overwrites from this byte on, and keeps the others.
    At(usize),
}

/// An offset or a length. One beyond any file counts as the largest.
fn number_at(call: &Call, index: usize, role: &str) -> Result<Option<usize>> {
    let Some(value) = call.atomic(index) else { return Ok(None) };
    let digits = value.to_string();
    if digits.starts_with('-') {
        return Err(OutOfRange.with(format!("the {role} {digits} is negative")));
    }
    Ok(Some(digits.parse().unwrap_or(usize::MAX)))
}

fn encoding_at(call: &Call, index: usize) -> Result<Option<Str>> {
    let encoding = call.shared_string(index);
    decode_text(&[], encoding.as_deref()).map_err(|cause| UnknownEncoding.with(cause.message()))?;
    Ok(encoding)
}

pub(super) fn read_binary(call: &mut Call) -> Result<Sequence> {
    let path = path_at(call, 0)?;
    let offset = number_at(call, 1, "offset")?.unwrap_or(0);
    let length = number_at(call, 2, "length")?;
    let system = System::of(call)?;
    system.existing_file(&path)?;
    let all = system.bytes(&path)?;
    let end = length.map_or(all.len(), |length| offset.saturating_add(length));
    let Some(part) = all.get(offset..end) else {
        return Err(system.error(OutOfRange, &path, &format!("has only {} bytes", all.len())));
    };
    call.context.spend(part.len() / 64)?;
    let bytes = if part.len() == all.len() { all } else { part.into() };
    Ok(Atomic::Binary(bytes, AtomicType::Base64Binary).into())
}

pub(super) fn read_text(call: &mut Call) -> Result<Str> {
    let path = path_at(call, 0)?;
    let mut encoding = encoding_at(call, 1)?;
    let has_fallback = flag_at(call, 2);
    let system = System::of(call)?;
    let found = system.existing_file(&path)?;
    check_string_length(usize::try_from(found.length / 4).unwrap_or(usize::MAX))?;
    // An editor's unsaved text is Unicode, whatever its file is in.
    if matches!(found.version, Version::Overlaid(_)) {
        encoding = Some("UTF-8".into());
    }
    let bytes = system.bytes(&path)?;
    let is_utf8 = encoding.as_deref().is_none_or(|name| name.eq_ignore_ascii_case("UTF-8"));
    let mut text = match decode_text(&bytes, encoding.as_deref()) {
        Ok(text) => text,
        Err(_) if has_fallback && is_utf8 => {
            String::from_utf8_lossy(&bytes).trim_start_matches('\u{FEFF}').to_owned()
        }
        Err(cause) => {
            return Err(system.error(Io, &path, &format!("cannot be read: {}", cause.message())));
        }
    };
    if let Some((offset, c)) = text.char_indices().find(|&(_, c)| !is_xml_char(c)) {
        if !has_fallback {
            let line = text[..offset].matches('\n').count() + 1;
            let cause = format!("has U+{:04X} in line {line}, which no string may hold", c as u32);
            return Err(system.error(Io, &path, &cause));
        }
        text = text.replace(|c| !is_xml_char(c), "\u{FFFD}");
    }
    check_string_length(text.len())?;
    call.context.spend(bytes.len() / 16)?;
    Ok(text.into())
}

pub(super) fn read_lines(call: &mut Call) -> Result<Sequence> {
    let first = number_at(call, 3, "offset")?.unwrap_or(1);
    let count = number_at(call, 4, "length")?.unwrap_or(usize::MAX);
    let text = read_text(call)?;
    let lines = resources::split_lines(call, &text)?;
    let skipped = first.saturating_sub(1).min(lines.len());
    Ok(lines.slice(skipped, count.min(lines.len() - skipped)))
}

pub(super) fn write_binary(call: &mut Call, mode: Mode) -> Result<Sequence> {
    let mode = number_at(call, 2, "offset")?.map_or(mode, Mode::At);
    let bytes = match call.atomic(1) {
        Some(Atomic::Binary(bytes, _)) => bytes.to_vec(),
        _ => Vec::new(),
    };
    write(call, mode, bytes)
}

pub(super) fn write_text(call: &mut Call, mode: Mode) -> Result<Sequence> {
    let text = call.shared_string(1).unwrap_or_default();
    write_string(call, mode, &text)
}

pub(super) fn write_lines(call: &mut Call, mode: Mode) -> Result<Sequence> {
    let mut text = String::new();
    for line in call.take(1).iter() {
        call.context.tick()?;
        text += &line.string_value()?;
        text += LINE_SEPARATOR;
        check_string_length(text.len())?;
    }
    write_string(call, mode, &text)
}

fn write_string(call: &mut Call, mode: Mode, text: &str) -> Result<Sequence> {
    let mut encoding = encoding_at(call, 2)?.unwrap_or("UTF-8".into());
    let mut mark = "";
    if is_utf16(&encoding) {
        let start = start_of_file(call, mode)?;
        let is_big_endian = mode == Mode::Replace || start == Some(0xFE);
        encoding = if is_big_endian { "UTF-16BE" } else { "UTF-16LE" }.into();
        mark = if start.is_none() { "\u{FEFF}" } else { "" };
    }
    let bytes = encode_text(&[mark, text].concat(), &encoding).map_err(|cause| {
        Io.with(format!("cannot write \"{}\": {}", call.string(0), cause.message()))
    })?;
    write(call, mode, bytes)
}

/// Whether the name leaves the order of bytes to a mark, which belongs only at the start of a file.
fn is_utf16(encoding: &str) -> bool {
    ["UTF-16", "UTF16"].iter().any(|name| encoding.eq_ignore_ascii_case(name))
}

/// The first byte of what is appended to.
fn start_of_file(call: &mut Call, mode: Mode) -> Result<Option<u8>> {
    let path = path_at(call, 0)?;
    let system = System::of(call)?;
    let found = system.writable_file(&path)?;
    Ok(match system.stage.get(&found.real) {
        _ if mode == Mode::Replace || found.length == 0 => None,
        Some(Staged::Bytes(bytes)) => bytes.first().copied(),
        _ => system.bytes(&path)?.first().copied(),
    })
}

pub(super) fn write_items(call: &mut Call, mode: Mode) -> Result<Sequence> {
    let mut parameters = crate::functions::in_dialect(parameters(call)?, call.context.dialect());
    if let Some(first) = start_of_file(call, mode)? {
        parameters.byte_order_mark = Some(false);
        if is_utf16(&parameters.encoding) && first == 0xFF {
            parameters.encoding = "UTF-16LE".into();
        }
    }
    let items = call.take(1);
    let text = serialize_polling(&items, &parameters, &mut || call.context.tick())?;
    write(call, mode, encode(&text, &parameters)?)
}

/// As for `fn:serialize`, but a map may say `"yes"` for `true()`, as scripts for BaseX do.
fn parameters(call: &Call) -> Result<Parameters> {
    let Some(Item::Map(given)) = call.item(2) else { return serialize::parameters(call.item(2)) };
    let mut typed = Map::new();
    let mut written = Vec::new();
    for (key, value) in given.entries() {
        match (key.as_str(), value.single().and_then(Item::as_atomic).and_then(Atomic::as_str)) {
            (Some(name), Some(text)) if serialize::is_not_textual(name) => {
                written.push((name.to_owned(), text.to_owned()));
            }
            _ => _ = typed.insert(key.clone(), value.clone()),
        }
    }
    let says_declaration = typed.get(&"omit-xml-declaration".into()).is_some();
    let mut parameters = serialize::parameters(Some(&Item::Map(typed)))?;
    // Unlike a string, a file may be unreadable without its declaration.
    if !says_declaration {
        parameters.omit_xml_declaration = None;
    }
    let no_prefixes = |prefix: &str| if prefix.is_empty() { Some(Str::default()) } else { None };
    for (name, text) in written {
        parameters.set(&name, &text, &no_prefixes)?;
    }
    Ok(parameters)
}

fn write(call: &mut Call, mode: Mode, bytes: Vec<u8>) -> Result<Sequence> {
    call.context.spend(bytes.len() / 64)?;
    let path = path_at(call, 0)?;
    let system = System::for_writing(call)?;
    let found = system.writable_file(&path)?;
    let length = usize::try_from(found.length).unwrap_or(usize::MAX);
    let offset = match mode {
        Mode::At(offset) if offset > length => {
            return Err(system.error(OutOfRange, &path, &format!("has only {length} bytes")));
        }
        Mode::At(offset) => offset,
        Mode::Replace | Mode::Append => length,
    };
    if mode == Mode::Replace || found.kind == FileKind::Absent {
        system.stage.set(found, Staged::Bytes(Arc::new(bytes)))?;
    } else if !system.stage.write_at(&found.real, offset, &bytes)? {
        let mut content = system.bytes(&path)?.to_vec();
        let old = content.len();
        content.splice(offset.min(old)..(offset + bytes.len()).min(old), bytes);
        system.stage.set(found, Staged::Bytes(Arc::new(content)))?;
    }
    Ok(Sequence::empty())
}
