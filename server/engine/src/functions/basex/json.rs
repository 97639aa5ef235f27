//! JSON as the XML of BaseX: `{"n":1}` is `<json type="object"><n type="number">1</n></json>`.
//! <https://docs.basex.org/main/JSON_Functions>

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::serialize::basex::{JsonFormat, JsonOptions, JsonType, encode_name, module_error};
use xqlens_xdm::serialize::{Method, Parameters};
use xqlens_xdm::{Code, Error, Item, Map, QName, Result, Sequence, Str, TreeBuilder, is_ncname};

use super::{Input, finish, serialized, settings};
use crate::functions::json::{self as standard, Reader, Value};
use crate::functions::options::Duplicates::{self, Reject, Retain, UseFirst};
use crate::functions::options::Options as StandardOptions;
use crate::functions::{Builtin, Call, Effects, declare};

declare! {
    JsonParse: Builtin::new(
        "json:parse($value as xs:string?, $options as map(*)?) as item()?",
        "A JSON string as a `json` element with a child for each key, or in another format.",
        Effects::CONSTRUCTS.union(Effects::CALLS),
        |call| match call.shared_string(0) {
            Some(text) => parse(call, text, Options::of(call)?, None),
            None => Ok(Sequence::empty()),
        },
    )
    .optional(1),
    BasexJsonDoc: Builtin::new(
        "json:doc($href as xs:string?, $options as map(*)?) as item()?",
        "A JSON file as a `json` element with a child for each key, or in another format.",
        Effects::CONSTRUCTS.union(Effects::CALLS).union(Effects::FILES),
        |call| {
            let options = Options::of(call)?;
            let Some(input) = Input::read(call)? else { return Ok(Sequence::empty()) };
            let text = input.text_for("json", options.encoding.as_deref())?;
            parse(call, text.into(), options, Some(&input)).map_err(|error| input.blame(error))
        },
    )
    .optional(1),
    JsonSerialize: Builtin::new(
        "json:serialize($input as item()?, $options as map(*)?) as xs:string",
        "The JSON string for a value like those of `json:parse`.",
        Effects::NONE,
        |call| {
            let json = Some(JsonOptions::of(&settings(call, &[])?)?);
            let parameters = Parameters { method: Method::Json, json, ..Parameters::default() };
            serialized(call, &Parameters { indent: true, ..parameters })
        },
    )
    .optional(1),
}

/// The options for reading.
#[derive(Default)]
struct Options {
    shared: JsonOptions,
    encoding: Option<String>,
    /// Those that `fn:parse-json` has too, in the form in which it takes them.
    standard: Map,
}

impl Options {
    fn of(call: &Call) -> Result<Options> {
        let mut options = Options::default();
        for setting in settings(call, &["fallback"])? {
            let key = setting.name.as_str().into();
            match setting.name.as_str() {
                "encoding" => options.encoding = Some(setting.value),
                "escape" | "liberal" | "validate" => {
                    options.standard.insert(key, setting.flag()?.into());
                }
                "duplicates" => _ = options.standard.insert(key, setting.value.into()),
                _ if options.shared.set(&setting)? => {}
                _ => {
                    let own = "liberal, duplicates, fallback, encoding";
                    return Err(setting.unsupported(&format!("{}, {own}", JsonOptions::NAMES)));
                }
            }
        }
        if let Some(Item::Map(given)) = call.item(1)
            && let Some(fallback) = given.get(&"fallback".into())
        {
            options.standard.insert("fallback".into(), fallback.clone());
        }
        Ok(options)
    }
}

fn parse(call: &mut Call, text: Str, options: Options, input: Option<&Input>) -> Result<Sequence> {
    let arguments = &mut [text.clone().into(), options.standard.into()];
    let call = &mut Call { context: call.context, site: call.site, arguments };
    let value = match options.shared.format {
        JsonFormat::XQuery => standard::parse(call, Some(text)),
        JsonFormat::Basic => standard::to_xml(call),
        _ => to_xml(call, &text, &options.shared).and_then(|it| finish(call, it, input)),
    };
    value.map_err(|error| match error {
        _ if error.is(Code::FOJS0001) || error.is(Code::FOJS0003) => failure(error.message()),
        _ if error.is(Code::FOJS0005) => module_error("json", "options", error.message()),
        _ => error,
    })
}

fn failure(message: &str) -> Error {
    module_error("json", "parse", message)
}

/// A value of the text. An array or an object comes before all that it holds.
struct Entry {
    depth: usize,
    /// `None` outside an object.
    key: Option<Str>,
    kind: JsonType,
    text: Str,
}

fn to_xml(call: &mut Call, text: &str, options: &JsonOptions) -> Result<TreeBuilder> {
    let standard = StandardOptions::of(call, 1);
    let duplicates = standard.duplicates(&[Retain, UseFirst, Reject])?;
    let mut reader = Reader::new(call.context, text, &standard)?;
    let mut entries = Vec::new();
    read(&mut reader, None, 0, duplicates, &mut entries)?;
    reader.finish()?;
    let mut builder = TreeBuilder::new();
    builder.start_document();
    if options.format == JsonFormat::JsonMl {
        json_ml(&entries, &mut builder)?;
    } else {
        typed(&entries, options, &mut builder);
    }
    Ok(builder)
}

fn read(
    reader: &mut Reader,
    key: Option<Str>,
    depth: usize,
    duplicates: Duplicates,
    entries: &mut Vec<Entry>,
) -> Result<()> {
    let (kind, text) = match reader.value()? {
        Value::Null => (JsonType::Null, Str::new()),
        Value::Boolean(value) => (JsonType::Boolean, value.to_string().into()),
        Value::Number(text) => (JsonType::Number, text.into()),
        Value::String(text) => (JsonType::String, text),
        Value::Array => (JsonType::Array, Str::new()),
        Value::Object => (JsonType::Object, Str::new()),
    };
    entries.push(Entry { depth, key, kind, text });
    while kind == JsonType::Array && reader.has_member()? {
        read(reader, None, depth + 1, duplicates, entries)?;
    }
    let mut seen = FxHashSet::default();
    while kind == JsonType::Object
        && let Some(key) = reader.key()?
    {
        let is_kept =
            duplicates == Retain || seen.insert(key.clone()) || duplicates.admits(&key)?;
        let before = entries.len();
        read(reader, Some(key), depth + 1, duplicates, entries)?;
        if !is_kept {
            entries.truncate(before);
        }
    }
    Ok(())
}

/// The formats `direct` and `attributes`.
fn typed(entries: &[Entry], options: &JsonOptions, builder: &mut TreeBuilder) {
    let is_direct = options.format == JsonFormat::Direct;
    // What the root may list an entry by. In the format `direct`, it also names the element.
    let name_of = |entry: &Entry| match &entry.key {
        Some(key) if is_direct => Some(Str::from(encode_name(key, options.lax))),
        None if is_direct => Some(if entry.depth == 0 { "json" } else { "_" }.into()),
        key => key.clone(),
    };
    let is_told = |kind: JsonType| kind != JsonType::String || options.strings;
    let merged = if options.merge { uniform_types(entries, &name_of) } else { Vec::new() };
    let is_merged = FxHashSet::from_iter(merged.iter().map(|(name, _)| name));
    let [json, pair, item, key, kind] = ["json", "pair", "item", "name", "type"].map(QName::plain);
    let mut elements: FxHashMap<Str, QName> = FxHashMap::default();
    let mut open = 0;
    for entry in entries {
        (entry.depth..open).for_each(|_| builder.end());
        open = entry.depth + 1;
        let name = name_of(entry);
        match &name {
            Some(name) if is_direct => {
                let element = elements.entry(name.clone());
                builder.start_element(element.or_insert_with(|| QName::plain(name.clone())));
            }
            Some(name) => {
                builder.start_element(&pair);
                builder.attribute(&key, name);
            }
            None => _ = builder.start_element(if entry.depth == 0 { &json } else { &item }),
        }
        if is_told(entry.kind) && !name.is_some_and(|name| is_merged.contains(&name)) {
            builder.attribute(&kind, entry.kind.name());
        }
        for listed in JsonType::ALL.into_iter().filter(|it| entry.depth == 0 && is_told(*it)) {
            let names = merged.iter().filter(|(_, kind)| *kind == listed);
            let names = Vec::from_iter(names.map(|(name, _)| name.as_str()));
            if !names.is_empty() {
                builder.attribute(&QName::plain(format!("{}s", listed.name())), &names.join(" "));
            }
        }
        builder.text(&entry.text);
    }
}

/// The names whose values all have one type, in the order in which they first occur.
fn uniform_types(
    entries: &[Entry],
    name_of: &dyn Fn(&Entry) -> Option<Str>,
) -> Vec<(Str, JsonType)> {
    let mut names = Vec::new();
    let mut is_uniform = FxHashMap::default();
    for entry in entries {
        // Spaces separate the names in a list.
        let Some(name) = name_of(entry).filter(|name| !name.contains(' ')) else { continue };
        let (first, is_same) = is_uniform.entry(name.clone()).or_insert_with(|| {
            names.push((name, entry.kind));
            (entry.kind, true)
        });
        *is_same &= *first == entry.kind;
    }
    names.retain(|(name, _)| is_uniform[name].1);
    names
}

/// An element is an array of its name, perhaps an object of attributes, and its content.
fn json_ml(entries: &[Entry], builder: &mut TreeBuilder) -> Result<()> {
    let name = |text: &Str| match is_ncname(text) && text != "xmlns" {
        true => Ok(QName::plain(text.clone())),
        false => Err(failure(&format!("in JsonML, \"{text}\" cannot be a name"))),
    };
    let misplaced = |entry: &Entry| {
        failure(&format!("JsonML has no place for this {} {}", entry.kind.name(), entry.text))
    };
    let mut rest = entries.iter().peekable();
    let mut open = 0;
    while let Some(entry) = rest.next() {
        (entry.depth..open).for_each(|_| builder.end());
        open = entry.depth;
        if entry.kind == JsonType::String && entry.depth > 0 {
            builder.text(&entry.text);
            continue;
        } else if entry.kind != JsonType::Array {
            return Err(misplaced(entry));
        }
        open += 1;
        let Some(first) = rest.next_if(|it| it.depth == open && it.kind == JsonType::String) else {
            return Err(failure("in JsonML, an array must start with the name of an element"));
        };
        builder.start_element(&name(&first.text)?);
        if rest.next_if(|it| it.depth == open && it.kind == JsonType::Object).is_none() {
            continue;
        }
        let mut seen = FxHashSet::default();
        while let Some(attribute @ Entry { key: Some(key), .. }) =
            rest.next_if(|it| it.depth > open)
        {
            if attribute.kind != JsonType::String {
                return Err(misplaced(attribute));
            } else if !seen.insert(key) {
                return Err(failure(&format!("the attribute \"{key}\" occurs twice")));
            }
            builder.attribute(&name(key)?, &attribute.text);
        }
    }
    Ok(())
}
