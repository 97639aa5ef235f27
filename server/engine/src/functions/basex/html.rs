//! HTML as XML. BaseX asks TagSoup; we parse as a browser does, and bring the tree into the shape
//! that paths written for TagSoup expect.
//! <https://docs.basex.org/main/HTML_Functions>

use xqlens_store::{HtmlShape, HtmlSource, decode_text, parse_html};
use xqlens_xdm::serialize::basex::module_error;
use xqlens_xdm::{Atomic, Error, Item, Result, Sequence};

use super::{Input, finish, settings};
use crate::functions::{Builtin, Call, Effects, declare};

declare! {
    HtmlParse: Builtin::new(
        "html:parse($value as xs:anyAtomicType?, $options as map(*)?) as document-node()?",
        "The document that a browser makes of an HTML string or binary, in no namespace.",
        Effects::CONSTRUCTS,
        |call| match call.item(0).cloned() {
            Some(Item::Atomic(Atomic::Binary(bytes, _))) => {
                parse(call, HtmlSource::Bytes(&bytes), None)
            }
            Some(item) => parse(call, HtmlSource::Text(&item.string_value()?), None),
            None => Ok(Sequence::empty()),
        },
    )
    .optional(1),
    HtmlDoc: Builtin::new(
        "html:doc($href as xs:string?, $options as map(*)?) as document-node()?",
        "The document that a browser makes of an HTML file, in no namespace.",
        Effects::CONSTRUCTS.union(Effects::FILES),
        |call| {
            let Some(input) = Input::read(call)? else { return Ok(Sequence::empty()) };
            parse(call, HtmlSource::Bytes(&input.bytes), Some(&input)).map_err(|it| input.blame(it))
        },
    )
    .optional(1),
    HtmlParser: Builtin::new(
        "html:parser() as xs:string",
        "The name of the HTML parser.",
        Effects::NONE,
        |_| Ok("html5ever".into()),
    ),
}

/// TagSoup's switches that we can only leave off.
const OFF: [&str; 9] = [
    "html",
    "nobogons",
    "nocolons",
    "norestart",
    "ignorable",
    "emptybogons",
    "any",
    "norootbogons",
    "nocdata",
];

fn parse(call: &mut Call, source: HtmlSource, input: Option<&Input>) -> Result<Sequence> {
    let mut shape = HtmlShape { namespaces: false, comments: false, implied_elements: false };
    let mut encoding = None;
    let mut has_namespaces = None;
    for setting in settings(call, &[])? {
        match setting.name.as_str() {
            "nons" => has_namespaces = Some(!setting.flag()?),
            "lexical" => shape.comments = setting.flag()?,
            "encoding" => encoding = Some(setting.value),
            "method" => {
                if setting.one_of(&[("nu", true), ("tagsoup", false), ("xml", false)])? {
                    shape = HtmlShape::STANDARD;
                }
            }
            // No attribute gets a default, and a tree has no declarations.
            "nodefaults" | "omit-xml-declaration" | "doctype-system" | "doctype-public" => {}
            name if OFF.contains(&name) && !setting.flag()? => {}
            _ => return Err(setting.unsupported("nons, lexical, encoding, method")),
        }
    }
    shape.namespaces = has_namespaces.unwrap_or(shape.namespaces);
    let failure = |error: Error| module_error("html", "parse", error.message());
    let decoded;
    let source = match source {
        HtmlSource::Bytes(bytes) if encoding.is_some() => {
            decoded = decode_text(bytes, encoding.as_deref()).map_err(failure)?;
            HtmlSource::Text(&decoded)
        }
        _ => source,
    };
    call.context.spend(source.bytes().len() / 4)?;
    let builder = parse_html(source, shape).map_err(failure)?;
    finish(call, builder, input)
}
