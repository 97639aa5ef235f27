//! JSON into maps and arrays, and between JSON and its XML form.
//! <https://www.w3.org/TR/xpath-functions-31/#json-functions>

mod escapes;
mod from_xml;
mod reader;
mod record;

use std::sync::LazyLock;

pub(super) use reader::{Reader, Value};
pub(crate) use record::read_record;
use rustc_hash::FxHashSet;
use xqlens_xdm::{
    Array, Atomic, Map, Members, QName, Result, Sequence, Str, TreeBuilder, bail, ns,
};

use super::options::Duplicates::{self, Reject, Retain, UseFirst, UseLast};
use super::options::Options;
use super::{Builtin, Call, Effects, declare, resources};

declare! {
    ParseJson: Builtin::new(
        "fn:parse-json($json-text as xs:string?, $options as map(*)) as item()?",
        "The maps, arrays and values written in a JSON string.",
        Effects::CALLS,
        |call| parse(call, call.shared_string(0)),
    )
    .optional(1),
    JsonDoc: Builtin::new(
        "fn:json-doc($href as xs:string?, $options as map(*)) as item()?",
        "The maps, arrays and values in a JSON file.",
        Effects::FILES.union(Effects::CALLS),
        |call| resources::read(call, true).and_then(|text| parse(call, text)),
    )
    .optional(1),
    JsonToXml: Builtin::new(
        "fn:json-to-xml($json-text as xs:string?, $options as map(*)) as document-node()?",
        "A JSON string as a document of `map`, `array`, `string` and `number` elements.",
        Effects::CONSTRUCTS.union(Effects::CALLS),
        to_xml,
    )
    .optional(1),
    XmlToJson: Builtin::new(
        "fn:xml-to-json($input as node()?, $options as map(*)) as xs:string?",
        "The JSON string for elements like those of `json-to-xml`.",
        Effects::NONE,
        from_xml::convert,
    )
    .optional(1),
}

pub(super) fn parse(call: &mut Call, text: Option<Str>) -> Result<Sequence> {
    let Some(text) = text else { return Ok(Sequence::empty()) };
    let options = Options::of(call, 1);
    let duplicates = options.duplicates(&[UseFirst, UseLast, Reject])?;
    let mut reader = Reader::new(call.context, &text, &options)?;
    let value = value(&mut reader, duplicates)?;
    reader.finish().map(|()| value)
}

fn value(reader: &mut Reader, duplicates: Duplicates) -> Result<Sequence> {
    Ok(match reader.value()? {
        Value::Null => Sequence::empty(),
        Value::Boolean(value) => value.into(),
        Value::Number(text) => Atomic::parse_double(text).into(),
        Value::String(text) => text.into(),
        Value::Array => {
            let mut members = Members::new();
            while reader.has_member()? {
                members.push_back(value(reader, duplicates)?);
            }
            Array::new(members).into()
        }
        Value::Object => {
            let mut map = Map::new();
            while let Some(key) = reader.key()?.map(Atomic::from) {
                let value = value(reader, duplicates)?;
                if map.get(&key).is_none() || duplicates.admits(&key)? {
                    map.insert(key, value);
                }
            }
            map.into()
        }
    })
}

/// The names of the XML form of JSON.
struct Names {
    null: QName,
    boolean: QName,
    number: QName,
    string: QName,
    array: QName,
    map: QName,
    key: QName,
    escaped: QName,
    escaped_key: QName,
}

static NAMES: LazyLock<Names> = LazyLock::new(|| Names {
    null: QName::new("", ns::FN, "null"),
    boolean: QName::new("", ns::FN, "boolean"),
    number: QName::new("", ns::FN, "number"),
    string: QName::new("", ns::FN, "string"),
    array: QName::new("", ns::FN, "array"),
    map: QName::new("", ns::FN, "map"),
    key: QName::plain("key"),
    escaped: QName::plain("escaped"),
    escaped_key: QName::plain("escaped-key"),
});

pub(super) fn to_xml(call: &mut Call) -> Result<Sequence> {
    let Some(text) = call.shared_string(0) else { return Ok(Sequence::empty()) };
    let options = Options::of(call, 1);
    let duplicates = options.duplicates(&[Retain, UseFirst, Reject])?;
    if options.flag("validate")? {
        bail!(FOJS0004, "xqlens cannot validate against a schema");
    }
    let mut builder = TreeBuilder::new();
    builder.start_document();
    let mut reader = Reader::new(call.context, &text, &options)?;
    element(&mut reader, &mut builder, None, duplicates)?;
    reader.finish()?;
    Ok(call.context.finish_tree(builder, call.base_uri().cloned())?.into())
}

fn element(
    reader: &mut Reader,
    builder: &mut TreeBuilder,
    key: Option<&str>,
    duplicates: Duplicates,
) -> Result<()> {
    let value = reader.value()?;
    let names = &*NAMES;
    let (name, text) = match &value {
        Value::Null => (&names.null, ""),
        Value::Boolean(value) => (&names.boolean, if *value { "true" } else { "false" }),
        Value::Number(text) => (&names.number, *text),
        Value::String(text) => (&names.string, text.as_str()),
        Value::Array => (&names.array, ""),
        Value::Object => (&names.map, ""),
    };
    builder.start_element(name);
    if let Some(key) = key {
        builder.attribute(&names.key, key);
    }
    for (flag, text) in [(&names.escaped_key, key.unwrap_or_default()), (&names.escaped, text)] {
        if reader.escape && text.contains('\\') {
            builder.attribute(flag, "true");
        }
    }
    match value {
        Value::Array => {
            while reader.has_member()? {
                element(reader, builder, None, duplicates)?;
            }
        }
        Value::Object => {
            let mut seen = FxHashSet::default();
            while let Some(key) = reader.key()? {
                if duplicates == Retain || seen.insert(key.clone()) || duplicates.admits(&key)? {
                    element(reader, builder, Some(&key), duplicates)?;
                } else {
                    self::value(reader, UseFirst)?;
                }
            }
        }
        _ => _ = builder.text(text),
    }
    builder.end();
    Ok(())
}
