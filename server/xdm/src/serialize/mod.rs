//! Serialization 3.1: a sequence as XML, XHTML, HTML, text, JSON or the adaptive form.

mod adaptive;
pub mod basex;
mod encoding;
mod html;
mod json;
mod markup;
mod nested;
mod normalize;
mod output;
mod parameter_document;
mod parameters;
mod start_tag;

pub use parameters::{Method, Parameters};

use crate::{Item, NodeKind, Result, Sequence, checkpoint};
use encoding::Encoding;
use output::Output;

/// The characters of the serialized sequence. All of them exist in the chosen encoding.
pub fn serialize(items: &Sequence, parameters: &Parameters) -> Result<String> {
    serialize_start(items, parameters, usize::MAX)
}

/// Like [`serialize`], but may end anywhere after more than `enough` bytes.
pub fn serialize_start(items: &Sequence, parameters: &Parameters, enough: usize) -> Result<String> {
    let mut poll = || {
        checkpoint();
        Ok(())
    };
    let mut output = Output::new(parameters, &mut poll)?;
    output.enough = enough;
    match write(items, &mut output) {
        Err(error) if !output.has_enough() => Err(error),
        _ => output.finish(),
    }
}

/// Like [`serialize`], but calls `poll` for each item and node, and stops at its first error.
pub fn serialize_polling(
    items: &Sequence,
    parameters: &Parameters,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<String> {
    let mut output = Output::new(parameters, poll)?;
    write(items, &mut output)?;
    output.finish()
}

fn write(items: &Sequence, output: &mut Output) -> Result<()> {
    match output.parameters.method {
        Method::Json if let Some(options) = &output.parameters.json => {
            basex::json::write(items, options, output)
        }
        Method::Csv => basex::csv::write(items, output),
        Method::Json => nested::write::<json::Json>(items, output),
        Method::Adaptive => adaptive::write(items, output),
        Method::Text => {
            let text = normalize::string_value(&normalize::normalize(items, output)?)?;
            output.expand(&text, output::Escaping::None)
        }
        method => markup::write(&normalize::normalize(items, output)?, method, output),
    }
}

/// The octets of serialized text, after a byte-order mark if one is called for.
pub fn encode(text: &str, parameters: &Parameters) -> Result<Vec<u8>> {
    Encoding::named(&parameters.encoding)?.encode(text, parameters.byte_order_mark)
}

/// One item for a reader: an atomic value as its string, a node as plain XML, and anything else in
/// the adaptive form.
pub fn item_text(item: &Item) -> Result<String> {
    item_start(item, usize::MAX)
}

/// Like [`item_text`], but may end anywhere after more than `enough` bytes.
pub fn item_start(item: &Item, enough: usize) -> Result<String> {
    let method = match item {
        Item::Atomic(value) => return Ok(value.to_str().into()),
        Item::Node(node) if !matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace) => {
            Method::Xml
        }
        _ => Method::Adaptive,
    };
    serialize_start(&item.clone().into(), &Parameters { method, ..Parameters::default() }, enough)
}
