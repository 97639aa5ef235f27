//! `fn:xml-to-json`: checks the XML form of JSON, and writes it as JSON text.

use std::borrow::Cow;

use rustc_hash::FxHashSet;
use xqlens_xdm::{
    Atomic, AtomicType, Error, Item, Node, NodeKind, Result, Sequence, error, is_xml_space, ns,
};

use super::escapes;
use crate::functions::options::Options;
use crate::functions::{Call, Context, check_string_length};

pub(super) fn convert(call: &mut Call) -> Result<Sequence> {
    let Some(mut top) = call.node(0).cloned() else { return Ok(Sequence::empty()) };
    let indent = Options::of(call, 1).flag("indent")?;
    if top.kind() == NodeKind::Document {
        [top] = members(&top)?.try_into().map_err(|_| invalid(&top, "must hold one element"))?;
    }
    let mut writer = Writer { context: call.context, output: String::new(), indent };
    writer.value(&top, 0, true)?;
    Ok(writer.output.into())
}

fn invalid(node: &Node, cause: &str) -> Error {
    error!(FOJS0006, "in the XML form of JSON, {} {cause}", Item::from(node.clone()).describe())
}

/// The child elements of a node that may have nothing else but whitespace.
fn members(parent: &Node) -> Result<Vec<Node>> {
    let tree = parent.tree();
    let mut members = Vec::new();
    for child in tree.children(parent.pre()) {
        match tree.kind(child) {
            NodeKind::Element => members.push(parent.at(child)),
            NodeKind::Text if !tree.string_value(child).chars().all(is_xml_space) => {
                return Err(invalid(parent, "may not hold text"));
            }
            _ => {}
        }
    }
    Ok(members)
}

fn flag(element: &Node, name: &str) -> Result<bool> {
    let Some(value) = element.attribute_value("", name) else { return Ok(false) };
    Atomic::parse(value, AtomicType::Boolean)
        .map_err(|_| invalid(element, &format!("must have true or false in @{name}")))?
        .effective_boolean()
}

struct Writer<'e> {
    context: &'e mut dyn Context,
    output: String,
    indent: bool,
}

impl Writer<'_> {
    fn value(&mut self, element: &Node, depth: usize, may_have_key: bool) -> Result<()> {
        self.context.descend()?;
        let name =
            element.name().filter(|n| element.kind() == NodeKind::Element && n.uri() == ns::FN);
        let Some(kind) = name.map(|name| name.local()) else {
            return Err(invalid(
                element,
                &format!("must be an element in the namespace {}", ns::FN),
            ));
        };
        for attribute in element.attributes() {
            let is_allowed =
                attribute.name().is_some_and(|name| match (name.uri(), name.local()) {
                    ("", "key" | "escaped-key") => may_have_key,
                    ("", "escaped") => true,
                    (uri, _) => !uri.is_empty() && uri != ns::FN,
                });
            if !is_allowed {
                return Err(invalid(&attribute, &format!("is not allowed on this <{kind}>")));
            }
        }
        match kind {
            "map" => self.container(element, depth, true)?,
            "array" => self.container(element, depth, false)?,
            _ => self.simple(element, kind)?,
        }
        check_string_length(self.output.len())
    }

    fn simple(&mut self, element: &Node, kind: &str) -> Result<()> {
        if element.children().any(|child| child.kind() == NodeKind::Element) {
            return Err(invalid(element, "may not hold elements"));
        }
        let text = element.string_value();
        let typed = |kind| {
            let is_finite = |value: &Atomic| value.to_f64().is_none_or(f64::is_finite);
            let value = Atomic::parse(text, kind).ok().filter(is_finite);
            value.ok_or_else(|| invalid(element, "does not hold a value of its type"))
        };
        match kind {
            "string" => self.string(text, flag(element, "escaped")?)?,
            "number" => self.output += &typed(AtomicType::Double)?.to_str(),
            "boolean" => self.output += &typed(AtomicType::Boolean)?.to_str(),
            "null" if text.is_empty() => self.output += "null",
            "null" => return Err(invalid(element, "must be empty")),
            _ => {
                return Err(invalid(
                    element,
                    "is none of map, array, string, number, boolean, null",
                ));
            }
        }
        Ok(())
    }

    fn container(&mut self, element: &Node, depth: usize, is_map: bool) -> Result<()> {
        let members = members(element)?;
        let mut keys = FxHashSet::default();
        self.output.push(if is_map { '{' } else { '[' });
        for (index, member) in members.iter().enumerate() {
            if index > 0 {
                self.output.push(',');
            }
            self.new_line(depth + 1)?;
            if is_map {
                let key = member.attribute_value("", "key");
                let key = key.ok_or_else(|| invalid(member, "needs a @key inside a map"))?;
                let is_escaped = flag(member, "escaped-key")?;
                self.string(key, is_escaped)?;
                if !keys.insert(unescaped(key, is_escaped)?) {
                    return Err(invalid(element, &format!("has the key \"{key}\" twice")));
                }
                self.output += if self.indent { ": " } else { ":" };
            }
            self.value(member, depth + 1, is_map)?;
        }
        if !members.is_empty() {
            self.new_line(depth)?;
        }
        self.output.push(if is_map { '}' } else { ']' });
        Ok(())
    }

    fn new_line(&mut self, depth: usize) -> Result<()> {
        if self.indent {
            self.output.push('\n');
            self.output.extend(std::iter::repeat_n("  ", depth));
        }
        check_string_length(self.output.len())
    }

    fn string(&mut self, text: &str, is_escaped: bool) -> Result<()> {
        self.output.push('"');
        let is_plain =
            |byte: u8| matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b'\\' | b'/');
        let (plain, rest) = text.split_at(text.bytes().take_while(|&byte| is_plain(byte)).count());
        self.context.spend(rest.len() + plain.len() / 16)?;
        self.output += plain;
        for character in characters(rest, is_escaped) {
            match character? {
                (_, escape) if escape.len() > 1 && escape.starts_with('\\') => {
                    self.output += escape
                }
                (code @ (0..=0x1F | 0x7F..=0x9F), _) | (code, "\"" | "\\" | "/") => {
                    escapes::write(code, &mut self.output);
                }
                (_, plain) => self.output += plain,
            }
        }
        self.output.push('"');
        Ok(())
    }
}

/// Bytes that are equal for keys with the same code points. An escape may give half of a surrogate
/// pair, which no `str` can hold.
fn unescaped(key: &str, is_escaped: bool) -> Result<Cow<'_, [u8]>> {
    if !is_escaped {
        return Ok(key.as_bytes().into());
    }
    let mut bytes = Vec::with_capacity(key.len());
    for character in characters(key, true) {
        let (code, _) = character?;
        match char::from_u32(code) {
            Some(c) => bytes.extend(c.encode_utf8(&mut [0; 4]).as_bytes()),
            // No UTF-8 has the byte 0xFF.
            None => bytes.extend([0xFF, (code >> 8) as u8, code as u8]),
        }
    }
    Ok(bytes.into())
}

/// The code points of a string, each with the text that stands for it.
fn characters(mut rest: &str, is_escaped: bool) -> impl Iterator<Item = Result<(u32, &str)>> {
    std::iter::from_fn(move || {
        let read = match rest.chars().next()? {
            '\\' if is_escaped => escapes::read(rest),
            c => Some((c as u32, c.len_utf8())),
        };
        let Some((code, length)) = read else {
            let shown: String = std::mem::take(&mut rest).chars().take(6).collect();
            return Some(Err(error!(FOJS0007, "\"{shown}\" does not start a JSON escape")));
        };
        let written;
        (written, rest) = rest.split_at(length);
        Some(Ok((code, written)))
    })
}
