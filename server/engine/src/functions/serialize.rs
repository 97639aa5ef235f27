//! `fn:serialize`, and its parameters in the form of a map.
//! <https://www.w3.org/TR/xpath-functions-31/#func-serialize>

use xqlens_xdm::serialize::basex::{CsvOptions, JsonOptions, Setting, settings_in};
use xqlens_xdm::serialize::{Parameters, serialize_polling};
use xqlens_xdm::{Atomic, AtomicType, Error, Item, Map, QName, Result, Sequence, bail, error};

use super::{Builtin, Call, Effects, declare};

declare! {
    Serialize: Builtin::new(
        "fn:serialize($arg as item()*, $params as item()?) as xs:string",
        "A sequence written as XML, HTML, JSON or text.",
        Effects::NONE,
        serialize,
    )
    .optional(1),
}

fn serialize(call: &mut Call) -> Result<Sequence> {
    let parameters = super::in_dialect(parameters(call.item(1))?, call.context.dialect());
    let items = call.take(0);
    Ok(serialize_polling(&items, &parameters, &mut || call.context.tick())?.into())
}

/// The parameters that a function is given as an argument.
pub(super) fn parameters(argument: Option<&Item>) -> Result<Parameters> {
    match argument {
        None => Ok(Parameters::default()),
        Some(Item::Map(map)) => from_map(map),
        Some(Item::Node(node)) if Parameters::is_element(node) => Parameters::from_element(node),
        Some(other) => bail!(
            XPTY0004,
            "the parameters must be a map or an output:serialization-parameters element, not {}",
            other.describe()
        ),
    }
}

fn from_map(map: &Map) -> Result<Parameters> {
    let mut parameters = Parameters {
        html_version: Some(5.0),
        omit_xml_declaration: Some(true),
        ..Parameters::default()
    };
    for (key, value) in map.entries().filter(|(_, value)| !value.is_empty()) {
        let Some(name) = key.as_str() else { continue };
        match name {
            "cdata-section-elements" => parameters.cdata_section_elements = names(name, value)?,
            "csv" => parameters.csv = CsvOptions::of(&nested(name, value)?)?,
            "json" => parameters.json = Some(JsonOptions::of(&nested(name, value)?)?),
            "suppress-indentation" => parameters.suppress_indentation = names(name, value)?,
            "use-character-maps" => character_maps(value, &mut parameters)?,
            _ => {
                let Some(expected) = type_of(name) else { continue };
                let Some(value) = value.optional_atomic(name)? else { continue };
                parameters.set(name, &lexical(name, value, expected)?, &|_| None)?;
            }
        }
    }
    Ok(parameters)
}

/// One of BaseX's parameters, whose value is a map of options.
fn nested(name: &str, value: &Sequence) -> Result<Vec<Setting>> {
    match value.single() {
        Some(Item::Map(map)) => super::basex::settings_of(map, &[]),
        Some(Item::Atomic(text)) => Ok(settings_in(&text.to_str())),
        _ => Err(mistyped(name, "a map", value)),
    }
}

/// Whether a map must give this parameter as something else than a string.
pub(super) fn is_not_textual(name: &str) -> bool {
    matches!(name, "cdata-section-elements" | "suppress-indentation")
        || type_of(name).is_some_and(|expected| expected != AtomicType::String)
}

fn type_of(parameter: &str) -> Option<AtomicType> {
    Some(match parameter {
        "allow-duplicate-names"
        | "byte-order-mark"
        | "escape-uri-attributes"
        | "include-content-type"
        | "indent"
        | "omit-xml-declaration"
        | "standalone"
        | "undeclare-prefixes" => AtomicType::Boolean,
        "doctype-public"
        | "doctype-system"
        | "encoding"
        | "item-separator"
        | "json-node-output-method"
        | "media-type"
        | "method"
        | "normalization-form"
        | "version" => AtomicType::String,
        "html-version" => AtomicType::Decimal,
        _ => return None,
    })
}

/// The text of a value, once it is converted as an argument would be.
fn lexical(name: &str, value: Atomic, expected: AtomicType) -> Result<String> {
    match &value {
        Atomic::QName(method) if name.ends_with("method") => {
            bail!(SEPM0016, "there is no output method with the QName {}", method.display_name())
        }
        Atomic::Untyped(_) => Ok(value.cast(expected)?.to_string()),
        Atomic::AnyUri(text) if expected == AtomicType::String => Ok(text.to_string()),
        _ if value.type_of().is_subtype_of(expected) => Ok(value.to_string()),
        _ => Err(mistyped(name, &format!("an {expected}"), &value.into())),
    }
}

fn names(name: &str, value: &Sequence) -> Result<Vec<QName>> {
    let qname = |item: Item| match item {
        Item::Atomic(Atomic::QName(name)) => Ok(name),
        other => Err(mistyped(name, "a sequence of xs:QName", &other.into())),
    };
    value.atomized()?.iter().map(qname).collect()
}

fn character_maps(value: &Sequence, parameters: &mut Parameters) -> Result<()> {
    let error = || mistyped("use-character-maps", "a map from strings to strings", value);
    let Some(Item::Map(map)) = value.single() else { return Err(error()) };
    for entry in map.entries() {
        let (Atomic::String(character, _), Some(Item::Atomic(Atomic::String(replacement, _)))) =
            (entry.0, entry.1.single())
        else {
            return Err(error());
        };
        parameters.map_character(character, replacement)?;
    }
    Ok(())
}

fn mistyped(name: &str, expected: &str, value: &Sequence) -> Error {
    error!(XPTY0004, "the parameter {name} must be {expected}, not {}", value.describe())
}
