//! The JSON form of a structure, which `xqlens/structure` and `describe --json` share.

use serde::Serialize;
use tower_lsp::lsp_types::Location;
use xqlens_live::data::structure::{Description, Listed, Reader, printable};
use xqlens_live::shorten;
use xqlens_store::structure::ValueType;
use xqlens_xdm::NodeKind;

use super::{Encoding, TEXT_WIDTH, location};

/// How much of a structure is sent.
pub struct Extent {
    pub below: Option<usize>,
    pub paths: usize,
    pub depth: usize,
    pub values: usize,
    pub broken: usize,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Structure {
    label: String,
    summary: String,
    files: usize,
    bytes: u64,
    namespaces: Vec<Namespace>,
    broken: Vec<BrokenFile>,
    broken_count: usize,
    notes: Vec<String>,
    paths: Vec<Path>,
}

#[derive(Serialize)]
struct Namespace {
    prefix: String,
    uri: String,
}

#[derive(Serialize)]
struct BrokenFile {
    file: String,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    location: Option<Location>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Path {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent: Option<usize>,
    kind: &'static str,
    label: String,
    path: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    namespace: String,
    count: u64,
    files: u64,
    summary: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    distinct: Option<u64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    distinct_at_least: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    range: Option<ValueRange>,
    values: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    example: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    location: Option<Location>,
    #[serde(skip_serializing_if = "Option::is_none")]
    more: Option<More>,
}

#[derive(Serialize)]
struct ValueRange {
    r#type: &'static str,
    min: String,
    max: String,
}

#[derive(Serialize)]
struct Value {
    value: String,
    text: String,
    count: u64,
}

#[derive(Serialize)]
struct More {
    paths: usize,
}

pub fn structure(
    reader: &Reader,
    description: &Description,
    label: String,
    notes: Vec<String>,
    extent: &Extent,
    encoding: Encoding,
) -> Structure {
    let namespaces = description.namespaces().iter();
    let broken = reader.broken(description).take(extent.broken).map(|(file, message, place)| {
        let file = file.strip_prefix(&reader.config.folder).unwrap_or(file).display().to_string();
        BrokenFile { file, message, location: place.and_then(|it| location(&it, encoding)) }
    });
    let listed = description.list(extent.below, extent.paths, extent.depth);
    Structure {
        label,
        summary: description.summary(),
        files: description.structure.read_files(),
        bytes: description.structure.bytes,
        namespaces: namespaces
            .map(|it| Namespace { prefix: it.prefix.to_string(), uri: it.uri.to_string() })
            .collect(),
        broken: broken.collect(),
        broken_count: description.structure.broken.len(),
        notes,
        paths: listed.iter().map(|listed| path(description, listed, extent, encoding)).collect(),
    }
}

fn path(description: &Description, listed: &Listed, extent: &Extent, encoding: Encoding) -> Path {
    let Listed { path, parent, hidden } = *listed;
    let facts = description.facts(path);
    let values = &facts.values;
    let listed_values = if description.has_typical_values(path) { extent.values } else { 0 };
    let commonest = values.commonest.iter().take(listed_values).map(|(value, count)| Value {
        value: value.to_string(),
        text: printable(&shorten(value.to_string(), TEXT_WIDTH)),
        count: *count,
    });
    let range = values.range.as_ref().map(|range| ValueRange {
        r#type: if range.of == ValueType::Date { "date" } else { "number" },
        min: range.min.to_string(),
        max: range.max.to_string(),
    });
    Path {
        id: description.id(path),
        parent,
        kind: if facts.kind == NodeKind::Attribute { "attribute" } else { "element" },
        label: description.label(path),
        path: description.text(path),
        namespace: facts.name.uri().to_owned(),
        count: facts.count,
        files: facts.files,
        summary: description.content(path),
        distinct: (values.distinct > 0).then_some(values.distinct),
        distinct_at_least: values.distinct > 0 && !values.is_complete,
        range,
        values: commonest.collect(),
        example: description.example(path).map(str::to_owned),
        location: description.structure.first_location(path).and_then(|it| location(&it, encoding)),
        more: (hidden > 0).then_some(More { paths: hidden }),
    }
}
