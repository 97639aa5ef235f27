//! The modules of BaseX that scripts use most. BaseX 9.7 is the model for what they do, and the
//! names of later versions work too.

pub(super) mod csv;
pub(super) mod db;
pub(super) mod fetch;
pub(super) mod html;
pub(super) mod json;

use std::sync::Arc;

use xqlens_store::{Dialect, decode_text, uri};
use xqlens_xdm::serialize::basex::{Setting, module_error};
use xqlens_xdm::serialize::{Parameters, serialize_polling};
use xqlens_xdm::{Error, Item, Map, Node, Result, Sequence, Str, TreeBuilder, bail};

use super::{Call, check_string_length};

/// The entries of a map of options, but for those named in `except`.
pub(super) fn settings_of(map: &Map, except: &[&str]) -> Result<Vec<Setting>> {
    let mut settings = Vec::new();
    for (key, value) in map.entries() {
        let name = key.to_str().to_string();
        if except.contains(&name.as_str()) {
            continue;
        }
        let Some(item @ (Item::Atomic(_) | Item::Node(_))) = value.single() else {
            bail!(XPTY0004, "the option \"{name}\" is not supported with {}", value.describe());
        };
        settings.push(Setting { name, value: item.string_value()?.to_string() });
    }
    Ok(settings)
}

/// The options in the second argument.
fn settings(call: &Call, except: &[&str]) -> Result<Vec<Setting>> {
    match call.item(1) {
        Some(Item::Map(map)) => settings_of(map, except),
        _ => Ok(Vec::new()),
    }
}

/// In BaseX, the method `json` reads a `json` element as JSON without being asked to.
pub(crate) fn in_dialect(mut parameters: Parameters, dialect: Dialect) -> Parameters {
    if dialect == Dialect::BaseX {
        parameters.json.get_or_insert_default();
    }
    parameters
}

fn serialized(call: &mut Call, parameters: &Parameters) -> Result<Sequence> {
    let items = call.take(0);
    Ok(serialize_polling(&items, parameters, &mut || call.context.tick())?.into())
}

/// The file that the first argument names.
struct Input {
    reference: Str,
    uri: Option<Str>,
    bytes: Arc<[u8]>,
}

impl Input {
    fn read(call: &mut Call) -> Result<Option<Input>> {
        let Some(reference) = call.shared_string(0) else { return Ok(None) };
        let base_uri = call.base_uri().map(Str::as_str);
        let bytes = call.context.resource(&reference, base_uri)?.bytes;
        call.context.spend(bytes.len() / 16)?;
        let uri = uri::resolve(&reference, base_uri).ok().map(Str::from);
        Ok(Some(Input { reference, uri, bytes }))
    }

    /// `remedy` shows how the caller names an encoding.
    fn text(&self, encoding: Option<&str>, remedy: &str) -> std::result::Result<String, String> {
        let reference = &self.reference;
        let text = decode_text(&self.bytes, encoding).map_err(|error| {
            let advice = match encoding {
                Some(_) => String::new(),
                None => format!("; name it, as in {remedy} for a Western Windows system"),
            };
            format!("cannot read \"{reference}\": {}{advice}", error.message())
        })?;
        check_string_length(text.len()).map_err(|error| error.message().to_owned())?;
        Ok(text)
    }

    /// The text for the `doc` function of a module.
    fn text_for(&self, module: &str, encoding: Option<&str>) -> Result<String> {
        let text = self.text(encoding, "map { \"encoding\": \"windows-1252\" }");
        text.map_err(|message| module_error(module, "parse", message))
    }

    /// Says in which file an error of parsing is.
    fn blame(&self, error: Error) -> Error {
        if error.code().local() != "parse" {
            return error;
        }
        let message = format!("\"{}\": {}", self.reference, error.message());
        error.with_message(message)
    }
}

/// A document that was made from a file has its URI.
fn finish(call: &mut Call, builder: TreeBuilder, input: Option<&Input>) -> Result<Sequence> {
    let uri = input.and_then(|input| input.uri.clone());
    let base_uri = uri.clone().or_else(|| call.base_uri().cloned());
    Ok(Node::root_of(builder.finish(call.context.new_identity(), base_uri, uri)?).into())
}
