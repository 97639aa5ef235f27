//! JSON as BaseX writes it, from maps and arrays or from XML that stands for them:
//! `<json type="object"><n type="number">1</n></json>` is `{"n":1}`.

use rustc_hash::FxHashMap;

use super::names::decode_name;
use super::{JsonFormat, JsonOptions, child_elements, module_error, tag};
use crate::serialize::json::Json;
use crate::serialize::nested::{self, Notation};
use crate::serialize::output::{Escaping, Output};
use crate::{Atomic, AtomicType, Error, Item, Map, Node, NodeKind, Result, Sequence};
use crate::{is_xml_space, ns};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JsonType {
    Object,
    Array,
    String,
    Number,
    Boolean,
    Null,
}

impl JsonType {
    pub const ALL: [JsonType; 6] =
        [Self::Object, Self::Array, Self::String, Self::Number, Self::Boolean, Self::Null];

    /// The value of a `type` attribute. With an `s`, it names the root's list of this type.
    pub fn name(self) -> &'static str {
        ["object", "array", "string", "number", "boolean", "null"][self as usize]
    }

    fn named(name: &str) -> Option<JsonType> {
        JsonType::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

pub(in crate::serialize) fn write(
    items: &Sequence,
    options: &JsonOptions,
    output: &mut Output,
) -> Result<()> {
    let top = match items.single() {
        Some(Item::Node(node)) if node.kind() == NodeKind::Document => child_elements(node).next(),
        Some(Item::Node(node)) if node.kind() == NodeKind::Element => Some(node.clone()),
        _ => None,
    };
    match (top, options.format) {
        (Some(top), JsonFormat::JsonMl) => json_ml(top, output),
        (Some(top), format) if format == JsonFormat::Basic || tag(&top) == "json" => {
            Typed { options, output, merged: merged_types(&top) }.write(top)
        }
        (None, JsonFormat::JsonMl | JsonFormat::Basic) if !items.is_empty() => {
            Err(failure(format!("this format needs an element, not {}", items.describe())))
        }
        _ => nested::write::<Values>(items, output),
    }
}

fn failure(message: String) -> Error {
    module_error("json", "serialize", message)
}

fn new_line(depth: usize, output: &mut Output) {
    if output.indents_json() {
        output.new_line(depth);
    }
}

fn string(text: &str, output: &mut Output) -> Result<()> {
    let escapes = output.parameters.json.as_ref().is_none_or(|options| options.escape);
    output.quoted(text, if escapes { Escaping::Json } else { Escaping::None })
}

/// In the key of an element, BaseX leaves a slash as it is.
fn key(text: &str, output: &mut Output) -> Result<()> {
    output.push("\"");
    for (index, part) in text.split('/').enumerate() {
        output.push(if index > 0 { "/" } else { "" });
        output.expand(part, Escaping::Json)?;
    }
    output.push("\"");
    Ok(())
}

/// Maps and arrays, which differ from the standard method's in layout only.
struct Values;

impl Notation for Values {
    const EMPTY: &str = Json::EMPTY;
    const MAP_START: &str = Json::MAP_START;
    const MAY_INDENT: bool = true;
    const BREAKS_EMPTY: bool = true;

    fn check_several(items: &Sequence) -> Result<()> {
        Json::check_several(items)
    }

    fn check_map(map: &Map, output: &Output) -> Result<()> {
        Json::check_map(map, output)
    }

    fn key(key: &Atomic, output: &mut Output) -> Result<()> {
        string(&key.to_str(), output)
    }

    fn leaf(item: &Item, output: &mut Output) -> Result<()> {
        match item.as_atomic() {
            Some(value) if let Some(text) = value.as_str() => string(text, output),
            Some(value @ Atomic::Double(number)) if number.is_finite() => {
                output.push(&value.to_str());
                Ok(())
            }
            _ => Json::leaf(item, output),
        }
    }
}

/// An element that is being written, with the children that are left.
struct Open {
    kind: JsonType,
    rest: std::vec::IntoIter<Node>,
    is_first: bool,
}

impl Open {
    fn new(kind: JsonType, children: impl Iterator<Item = Node>) -> Open {
        Open { kind, rest: Vec::from_iter(children).into_iter(), is_first: true }
    }
}

fn json_ml(top: Node, output: &mut Output) -> Result<()> {
    let mut open = vec![Open::new(JsonType::Array, std::iter::once(top))];
    while let Some(innermost) = open.last_mut() {
        output.tick()?;
        let Some(node) = innermost.rest.next() else {
            open.pop();
            output.push(if open.is_empty() { "" } else { "]" });
            continue;
        };
        if open.len() > 1 {
            output.push(",");
            new_line(open.len() - 1, output);
        }
        let Some(name) = node.name() else {
            string(node.string_value(), output)?;
            continue;
        };
        output.push("[");
        string(name.local(), output)?;
        let attributes = Vec::from_iter(node.attributes());
        for (index, attribute) in attributes.iter().enumerate() {
            output.push(if index == 0 { ", {" } else { ", " });
            string(&tag(attribute), output)?;
            output.push(":");
            string(attribute.string_value(), output)?;
        }
        output.push(if attributes.is_empty() { "" } else { "}" });
        let is_content = |child: &Node| matches!(child.kind(), NodeKind::Element | NodeKind::Text);
        open.push(Open::new(JsonType::Array, node.children().filter(is_content)));
    }
    Ok(())
}

/// The types that the root gives to names, as in `numbers="age year"`.
fn merged_types(top: &Node) -> FxHashMap<String, JsonType> {
    let mut types = FxHashMap::default();
    for kind in JsonType::ALL {
        let names = top.attribute_value("", &format!("{}s", kind.name()));
        for name in names.iter().flat_map(|names| names.split(' ')) {
            types.entry(name.to_owned()).or_insert(kind);
        }
    }
    types
}

/// Writes the formats in which each element is a value of some type.
struct Typed<'t, 'o> {
    options: &'t JsonOptions,
    output: &'t mut Output<'o>,
    merged: FxHashMap<String, JsonType>,
}

impl Typed<'_, '_> {
    fn write(&mut self, top: Node) -> Result<()> {
        let mut open = Vec::from_iter(self.value(&top, true)?);
        while let Some(innermost) = open.last_mut() {
            self.output.tick()?;
            let is_object = innermost.kind == JsonType::Object;
            let Some(member) = innermost.rest.next() else {
                open.pop();
                new_line(open.len(), self.output);
                self.output.push(if is_object { "}" } else { "]" });
                continue;
            };
            self.output.push(if std::mem::take(&mut innermost.is_first) { "" } else { "," });
            new_line(open.len(), self.output);
            if is_object {
                self.key(&member)?;
                self.output.push(":");
            } else {
                self.check_array_member(&member)?;
            }
            open.extend(self.value(&member, false)?);
        }
        Ok(())
    }

    fn key(&mut self, member: &Node) -> Result<()> {
        let name = tag(member);
        let attribute = |wanted: &str| {
            let found = member.attribute_value("", wanted);
            found.ok_or_else(|| failure(format!("<{name}> in an object needs @{wanted}")))
        };
        match self.options.format {
            JsonFormat::Basic => self.basic_string(attribute("key")?, member, "escaped-key"),
            JsonFormat::Attributes if name == "pair" => key(attribute("name")?, self.output),
            JsonFormat::Attributes => Err(failure(format!("expected <pair>, not <{name}>"))),
            _ => match decode_name(&name, self.options.lax) {
                Some(text) => key(&text, self.output),
                None => Err(failure(format!(
                    "<{name}> has a single underscore; double it, or set \"lax\""
                ))),
            },
        }
    }

    fn check_array_member(&self, member: &Node) -> Result<()> {
        let expected = match self.options.format {
            JsonFormat::Basic => return Ok(()),
            JsonFormat::Attributes => "item",
            _ => "_",
        };
        let name = tag(member);
        if name != expected {
            return Err(failure(format!("an array holds <{expected}> elements, not <{name}>")));
        } else if member.attribute_value("", "name").is_some() {
            return Err(failure(format!("<{name}> in an array may not have @name")));
        }
        Ok(())
    }

    fn type_of(&self, element: &Node, is_top: bool) -> Result<JsonType> {
        let name = tag(element);
        if self.options.format == JsonFormat::Basic {
            let kind = match element.name().filter(|it| it.uri() == ns::FN).map(|it| it.local()) {
                Some("map") => Some(JsonType::Object),
                None | Some("object") => None,
                Some(local) => JsonType::named(local),
            };
            return kind.ok_or_else(|| failure(format!("<{name}> is no element of json-to-xml")));
        }
        let has_pairs = self.options.format == JsonFormat::Attributes;
        for attribute in element.attributes().map(|attribute| tag(&attribute)) {
            let is_list = is_top && attribute.strip_suffix('s').and_then(JsonType::named).is_some();
            if !(is_list || attribute == "type" || has_pairs && attribute == "name") {
                return Err(failure(format!("<{name}> may not have @{attribute}")));
            }
        }
        if let Some(written) = element.attribute_value("", "type") {
            let kind = JsonType::named(written);
            return kind
                .ok_or_else(|| failure(format!("<{name}> has no JSON type: \"{written}\"")));
        }
        let key = if has_pairs { element.attribute_value("", "name") } else { Some(name.as_str()) };
        Ok(key.and_then(|key| self.merged.get(key)).copied().unwrap_or(JsonType::String))
    }

    /// Writes all of a value, or only its opening bracket and gives the rest.
    fn value(&mut self, element: &Node, is_top: bool) -> Result<Option<Open>> {
        let kind = self.type_of(element, is_top)?;
        let invalid = |cause: &str| {
            failure(format!("<{}> has the type {}, and {cause}", tag(element), kind.name()))
        };
        if matches!(kind, JsonType::Object | JsonType::Array) {
            let mut texts = element.children().filter(|child| child.kind() == NodeKind::Text);
            if texts.any(|text| !text.string_value().chars().all(is_xml_space)) {
                return Err(invalid("may not hold text"));
            }
            self.output.push(if kind == JsonType::Object { "{" } else { "[" });
            return Ok(Some(Open::new(kind, child_elements(element))));
        } else if child_elements(element).next().is_some() {
            return Err(invalid(
                "may not hold elements; give it type=\"object\" or type=\"array\"",
            ));
        }
        let is_basic = self.options.format == JsonFormat::Basic;
        let text = element.string_value();
        let token = text.trim_matches(is_xml_space);
        match (kind, token) {
            (JsonType::String, _) => self.basic_string(text, element, "escaped")?,
            (JsonType::Null, "") => self.output.push("null"),
            (JsonType::Boolean, "true" | "false") => self.output.push(token),
            (JsonType::Boolean, "1") if is_basic => self.output.push("true"),
            (JsonType::Boolean, "0") if is_basic => self.output.push("false"),
            (JsonType::Number, _) if !is_basic && is_json_number(token) => self.output.push(token),
            (JsonType::Number, _)
                if let Ok(number) = Atomic::parse(token, AtomicType::Double)
                    && number.to_f64().is_some_and(f64::is_finite) =>
            {
                self.output.push(&number.to_str());
            }
            _ => return Err(invalid(&format!("cannot be \"{text}\""))),
        }
        Ok(None)
    }

    /// In the format `basic`, the attribute `flag` may say that the text has its escapes already.
    fn basic_string(&mut self, text: &str, element: &Node, flag: &str) -> Result<()> {
        if !matches!(element.attribute_value("", flag).map(str::trim), Some("true" | "1")) {
            return string(text, self.output);
        }
        self.output.push("\"");
        let mut rest = text;
        while let Some((plain, after)) = rest.split_once('\\') {
            let is_code = |code: &str| code.bytes().all(|byte| byte.is_ascii_hexdigit());
            let is_escape = after.starts_with(['"', '\\', '/', 'b', 'f', 'n', 'r', 't'])
                || after.starts_with('u') && after.get(1..5).is_some_and(is_code);
            if !is_escape {
                return Err(failure(format!("\"{text}\" has a backslash that starts no escape")));
            }
            self.output.expand(plain, Escaping::Json)?;
            self.output.push_all(["\\", &after[..1]]);
            rest = &after[1..];
        }
        self.output.expand(rest, Escaping::Json)?;
        self.output.push("\"");
        Ok(())
    }
}

/// Such a number is written as it is, so that it keeps all of its digits.
fn is_json_number(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
    is_digits(whole)
        && (whole == "0" || !whole.starts_with('0'))
        && is_digits(fraction)
        && is_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent))
}
