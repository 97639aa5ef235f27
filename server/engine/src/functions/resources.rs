//! Text files, environment variables, and XML in strings.
//! <https://www.w3.org/TR/xpath-functions-31/#fns-on-docs>
//! <https://www.w3.org/TR/xpath-functions-31/#parsing-and-serializing>

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;
use xqlens_store::{decode_text, parse_fragment};
use xqlens_xdm::{
    Code, Error, Identity, Node, Result, Sequence, SequenceBuilder, Str, Tree, bail, is_xml_char,
};

use super::{Builtin, Call, Effects, check_string_length, declare};
use crate::{Host, Resource};

declare! {
    UnparsedText: Builtin::new(
        "fn:unparsed-text($href as xs:string?, $encoding as xs:string) as xs:string?",
        "The content of a text file.",
        Effects::FILES,
        |call| Ok(text(call)?.into()),
    )
    .optional(1),
    UnparsedTextLines: Builtin::new(
        "fn:unparsed-text-lines($href as xs:string?, $encoding as xs:string) as xs:string*",
        "The lines of a text file.",
        Effects::FILES,
        lines,
    )
    .optional(1),
    UnparsedTextAvailable: Builtin::new(
        "fn:unparsed-text-available($href as xs:string?, $encoding as xs:string) as xs:boolean",
        "Whether `unparsed-text` would give a string.",
        Effects::FILES,
        |call| {
            let is_available = matches!(text(call), Ok(Some(_)));
            // A halt must not pass for a missing file.
            call.context.tick().map(|()| is_available.into())
        },
    )
    .optional(1),
    EnvironmentVariable: Builtin::new(
        "fn:environment-variable($name as xs:string) as xs:string?",
        "The value of an environment variable, if the query may see it.",
        Effects::FILES,
        |call| Ok(variables(call).find(|(name, _)| name == call.string(0)).map(|v| v.1).into()),
    ),
    AvailableEnvironmentVariables: Builtin::new(
        "fn:available-environment-variables() as xs:string*",
        "The names of the environment variables that the query may see.",
        Effects::FILES,
        |call| Ok(variables(call).map(|(name, _)| name).collect()),
    ),
    ParseXml: Builtin::new(
        "fn:parse-xml($arg as xs:string?) as document-node(element(*))?",
        "The XML document written in a string.",
        Effects::CONSTRUCTS.union(Effects::FILES),
        |call| parse(call, |host, text, id, base_uri| host.parse_document(text, id, base_uri)),
    ),
    ParseXmlFragment: Builtin::new(
        "fn:parse-xml-fragment($arg as xs:string?) as document-node()?",
        "A document node for XML that may have text or several elements at its top.",
        Effects::CONSTRUCTS,
        |call| parse(call, |_, text, id, base_uri| parse_fragment(text, id, base_uri)),
    ),
}

/// The texts that an evaluation has read, so that reading one again gives the same string.
#[derive(Default)]
struct Texts(Mutex<FxHashMap<Request, Result<Str>>>);

#[derive(PartialEq, Eq, Hash)]
struct Request {
    reference: Str,
    base_uri: Option<Str>,
    encoding: Option<Str>,
    is_json: bool,
}

/// Reads and decodes the file that the first argument names. JSON tells its own encoding, and
/// may hold characters that XML forbids.
pub(super) fn read(call: &mut Call, is_json: bool) -> Result<Option<Str>> {
    let Some(reference) = call.optional_string(0) else { return Ok(None) };
    let request = Request {
        reference: reference.into(),
        base_uri: call.base_uri().cloned(),
        encoding: call.optional_string(1).map(Into::into),
        is_json,
    };
    let texts = call.context.memo().get_or_init(Texts::default);
    let mut texts = texts.0.lock().unwrap_or_else(PoisonError::into_inner);
    // The query may since have written the file that was missing.
    if call.context.keeps_file_order() && texts.get(&request).is_some_and(Result::is_err) {
        texts.remove(&request);
    }
    texts.entry(request).or_insert_with_key(|request| load(call, request)).clone().map(Some)
}

fn text(call: &mut Call) -> Result<Option<Str>> {
    read(call, false)
}

fn load(call: &mut Call, request: &Request) -> Result<Str> {
    let Request { reference, base_uri, encoding, is_json } = request;
    if reference.contains('#') {
        bail!(FOUT1170, "\"{reference}\" has a fragment; write a # in a file name as %23");
    }
    // An unknown encoding is an error even where the file overrides it.
    decode_text(&[], encoding.as_deref())?;
    let Resource { bytes, encoding: external, media_type } = (call.context)
        .resource(reference, base_uri.as_deref())
        .map_err(|error| error.with_code(Code::FOUT1170))?;
    call.context.spend(bytes.len() / 16)?;
    // An XML file says its own encoding, whatever the query asks for.
    let is_xml = media_type.is_some_and(|kind| kind.ends_with("/xml") || kind.ends_with("+xml"));
    let asked = if is_xml {
        None
    } else if *is_json {
        json_encoding(&bytes)
    } else {
        encoding.as_deref()
    };
    let text = decode_text(&bytes, external.as_deref().or(asked)).map_err(|error| {
        Error::named(
            error.code().clone(),
            format!("cannot read \"{reference}\": {}", error.message()),
        )
    })?;
    check_string_length(text.len())?;
    if !is_json && let Some((offset, c)) = text.char_indices().find(|&(_, c)| !is_xml_char(c)) {
        let line = text[..offset].matches('\n').count() + 1;
        let code = c as u32;
        bail!(
            FOUT1190,
            "line {line} of \"{reference}\" has U+{code:04X}, which no string may hold"
        );
    }
    Ok(text.into())
}

/// JSON starts with an ASCII character, so its zero bytes show a wide encoding.
fn json_encoding(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        _ if bytes.len() % 2 == 1 => None,
        [0, 0, 0, _, ..] => Some("UTF-32BE"),
        [_, 0, 0, 0, ..] => Some("UTF-32LE"),
        [0, _, ..] => Some("UTF-16BE"),
        [_, 0, ..] => Some("UTF-16LE"),
        _ => None,
    }
}

fn lines(call: &mut Call) -> Result<Sequence> {
    let text = text(call)?.unwrap_or_default();
    split_lines(call, &text)
}

pub(super) fn split_lines(call: &mut Call, mut rest: &str) -> Result<Sequence> {
    let mut lines = SequenceBuilder::new();
    while !rest.is_empty() {
        call.context.tick()?;
        let (line, after) =
            rest.split_at(memchr::memchr2(b'\r', b'\n', rest.as_bytes()).unwrap_or(rest.len()));
        lines.push(line.into())?;
        rest = after.strip_prefix("\r\n").or(after.get(1..)).unwrap_or_default();
    }
    Ok(lines.finish())
}

fn variables(call: &Call) -> impl Iterator<Item = (Str, Str)> {
    let clean = |text: Str| text.as_str().replace(|c| !is_xml_char(c), "\u{FFFD}").into();
    let variables = call.context.host().environment_variables().into_iter();
    variables.map(move |(name, value)| (clean(name), clean(value)))
}

fn parse(
    call: &mut Call,
    parser: impl Fn(&dyn Host, &str, Identity, Option<Str>) -> Result<Tree>,
) -> Result<Sequence> {
    call.context.spend(call.string(0).len() / 4)?;
    let identity = call.context.new_identity();
    let base_uri = call.base_uri().cloned();
    let tree =
        call.optional_string(0).map(|text| parser(call.context.host(), text, identity, base_uri));
    Ok(tree.transpose()?.map(Node::root_of).into())
}
