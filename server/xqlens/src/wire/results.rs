//! The JSON forms of what the views of a list show.

use std::ops::Range;

use serde::Serialize;
use serde_json::{Value, json};
use tower_lsp::lsp_types::Location;
use xqlens_results::reading::Passage;
use xqlens_results::xml::Coloured;

use super::{Encoding, location};

#[derive(Serialize)]
pub struct Origin {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    location: Option<Location>,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
}

#[derive(Serialize)]
pub struct Listed {
    index: usize,
    #[serde(flatten)]
    origin: Origin,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    score: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    selected: Option<bool>,
}

pub fn origin(origin: xqlens_live::Origin, encoding: Encoding) -> Origin {
    Origin {
        id: origin.id.map(|id| id.to_string()),
        location: origin.location.and_then(|found| location(&found, encoding)),
        file: origin.file,
    }
}

pub fn listed(listed: xqlens_live::Listed, encoding: Encoding) -> Listed {
    let xqlens_live::Listed { index, origin: own, name, score, selected } = listed;
    Listed { index, origin: origin(own, encoding), name, score, selected }
}

/// Ascending bytes of a text, in the unit of positions.
pub fn matches(text: &str, bytes: &[Range<usize>], encoding: Encoding) -> Vec<[u32; 2]> {
    let mut reached = 0;
    let mut column = 0;
    let mut advance = |to: usize| {
        column += encoding.length(&text[std::mem::replace(&mut reached, to)..to]);
        column
    };
    bytes.iter().map(|range| [advance(range.start), advance(range.end)]).collect()
}

/// `about`, which is an object, with the passage's fields added.
pub fn passage(about: impl Serialize, passage: Passage, encoding: Encoding) -> Value {
    let block = |block: xqlens_results::reading::Block| {
        let mut shown = json!({ "kind": block.kind.name(), "text": block.text });
        if !block.matches.is_empty() {
            shown["matches"] = json!(matches(&block.text, &block.matches, encoding));
        }
        shown
    };
    let mut shown = json!(about);
    shown["blocks"] = passage.blocks.into_iter().map(block).collect();
    if passage.is_cut {
        shown["more"] = true.into();
    }
    shown
}

pub fn coloured(about: Listed, coloured: Coloured) -> Value {
    let line = |tokens: Vec<(xqlens_results::xml::Token, String)>| {
        Value::from_iter(tokens.into_iter().map(|(kind, text)| json!([kind.name(), text])))
    };
    let mut shown = json!(about);
    shown["lines"] = coloured.lines.into_iter().map(line).collect();
    shown["folds"] = json!(coloured.folds);
    if coloured.has_more {
        shown["more"] = true.into();
    }
    shown
}
