//! The content of a URI, which here must be that of a local file.
//! <https://docs.basex.org/main/Fetch_Functions>

use std::sync::Arc;

use xqlens_store::decode_text;
use xqlens_xdm::serialize::basex::module_error;
use xqlens_xdm::{Atomic, AtomicType, Result, Sequence, Str, bail, is_xml_char};

use super::{Input, settings};
use crate::SourceRef;
use crate::functions::{Builtin, Call, Effects, declare};

declare! {
    FetchText: Builtin::new(
        "fetch:text($href as xs:string, $encoding as xs:string?, $fallback as xs:boolean?) as xs:string",
        "The content of a local text file.",
        Effects::FILES,
        text,
    )
    .optional(2),
    FetchBinary: Builtin::new(
        "fetch:binary($href as xs:string) as xs:base64Binary",
        "The bytes of a local file.",
        Effects::FILES,
        |call| Ok(Atomic::Binary(bytes(call)?, AtomicType::Base64Binary).into()),
    ),
    FetchDoc: Builtin::new(
        "fetch:doc($href as xs:string, $options as map(*)?) as document-node()",
        "The XML document in a local file.",
        Effects::FILES,
        doc,
    )
    .optional(1),
    FetchXml: Builtin::new(
        "fetch:xml($href as xs:string, $options as map(*)?) as document-node()",
        "The name of `fetch:doc` before BaseX 10.",
        Effects::FILES,
        doc,
    )
    .optional(1),
    FetchContentType: Builtin::new(
        "fetch:content-type($href as xs:string) as xs:string",
        "The media type that the name of a local file suggests.",
        Effects::FILES,
        |call| bytes(call).map(|_| media_type(call.string(0)).into()),
    ),
}

fn bytes(call: &Call) -> Result<Arc<[u8]>> {
    call.context.stored_bytes(call.string(0), call.base_uri().map(Str::as_str))
}

fn text(call: &mut Call) -> Result<Sequence> {
    let Some(input) = Input::read(call)? else { return Ok(Sequence::empty()) };
    let encoding = call.optional_string(1);
    decode_text(&[], encoding).map_err(|it| module_error("fetch", "encoding", it.message()))?;
    let has_fallback = matches!(call.atomic(2), Some(Atomic::Boolean(true)));
    let is_utf8 = encoding.is_none_or(|name| name.replace('-', "").eq_ignore_ascii_case("utf8"));
    let failure = |message| module_error("fetch", "open", message);
    let text = match input.text(encoding, "fetch:text($file, \"windows-1252\")") {
        Err(_) if has_fallback && is_utf8 => String::from_utf8_lossy(&input.bytes).into_owned(),
        text => text.map_err(failure)?,
    };
    match text.char_indices().find(|&(_, c)| !is_xml_char(c)) {
        None => Ok(text.into()),
        Some(_) if has_fallback => Ok(text.replace(|c| !is_xml_char(c), "\u{FFFD}").into()),
        Some((offset, c)) => Err(failure(format!(
            "line {} of \"{}\" has U+{:04X}, which no string may hold; \
             true() as the third argument replaces it",
            text[..offset].matches('\n').count() + 1,
            input.reference,
            u32::from(c)
        ))),
    }
}

/// The file is read as `fn:doc` reads it, so only options that say just that are accepted.
fn doc(call: &mut Call) -> Result<Sequence> {
    for setting in settings(call, &[])? {
        match setting.name.to_ascii_lowercase().as_str() {
            "intparse" => {}
            "dtd" if setting.flag()? => {}
            "chop" | "stripws" | "stripns" | "xinclude" if !setting.flag()? => {}
            "parser" if setting.value == "xml" => {}
            name => bail!(
                XPTY0004,
                "the option \"{name}\" is not supported as \"{}\": a file is read as by `doc`",
                setting.value
            ),
        }
    }
    let reference = call.shared_string(0);
    let base_uri = call.base_uri().cloned();
    call.context.open(SourceRef { collection: false, reference, base_uri })
}

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next().unwrap_or_default().to_ascii_lowercase().as_str() {
        "xml" | "xsd" | "xsl" => "application/xml",
        "xslt" => "application/xslt+xml",
        "xhtml" => "application/xhtml+xml",
        "xq" | "xqm" | "xql" | "xqy" | "xquery" => "application/xquery",
        "json" => "application/json",
        "pdf" => "application/pdf",
        "zip" => "application/zip",
        "html" | "htm" => "text/html",
        "css" => "text/css",
        "csv" => "text/csv",
        "tsv" => "text/tab-separated-values",
        "txt" => "text/plain",
        "svg" => "image/svg+xml",
        "png" => "image/png",
        "gif" => "image/gif",
        "jpg" | "jpeg" => "image/jpeg",
        "tif" | "tiff" => "image/tiff",
        _ => "application/octet-stream",
    }
}
