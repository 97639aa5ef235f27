//! Resolving and escaping URIs.
//! <https://www.w3.org/TR/xpath-functions-31/#anyURI-functions>

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use xqlens_store::uri;
use xqlens_xdm::{Atomic, Result, Sequence, Str, bail};

use super::nodes::any_uri;
use super::{Builtin, Call, Effects, check_string_length, declare};

const NOT_UNRESERVED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
const NOT_IN_URI: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'<')
    .add(b'>')
    .add(b'"')
    .add(b'{')
    .add(b'}')
    .add(b'|')
    .add(b'\\')
    .add(b'^')
    .add(b'`');

declare! {
    ResolveUri: Builtin::new(
        "fn:resolve-uri($relative as xs:string?, $base as xs:string) as xs:anyURI?",
        "A reference made absolute against a base URI, by default the query's.",
        Effects::NONE,
        resolve,
    )
    .optional(1),
    StaticBaseUri: Builtin::new(
        "fn:static-base-uri() as xs:anyURI?",
        "The URI against which this module's references are resolved.",
        Effects::NONE,
        |call| Ok(call.base_uri().cloned().map(Atomic::AnyUri).into()),
    ),
    EncodeForUri: Builtin::new(
        "fn:encode-for-uri($uri-part as xs:string?) as xs:string",
        "Escapes text for use as one segment or parameter of a URI.",
        Effects::NONE,
        |call| escape(call, NOT_UNRESERVED),
    ),
    IriToUri: Builtin::new(
        "fn:iri-to-uri($iri as xs:string?) as xs:string",
        "Escapes the characters that no URI may hold.",
        Effects::NONE,
        |call| escape(call, NOT_IN_URI),
    ),
    EscapeHtmlUri: Builtin::new(
        "fn:escape-html-uri($uri as xs:string?) as xs:string",
        "Escapes everything but printable ASCII.",
        Effects::NONE,
        |call| escape(call, CONTROLS),
    ),
}

fn resolve(call: &mut Call) -> Result<Sequence> {
    let Some(relative) = call.optional_string(0) else { return Ok(Sequence::empty()) };
    if uri::is_absolute(relative) && uri::syntax_error(relative).is_none() {
        return Ok(any_uri(relative).into());
    }
    let base = call.optional_string(1).or(call.base_uri().map(Str::as_str));
    if let Some(base) = base {
        let is_opaque = base.split_once(':').is_some_and(|(_, rest)| !rest.contains('/'));
        let error = uri::syntax_error(base)
            .or(base.contains('#').then_some("it has a fragment"))
            .or(is_opaque.then_some("it has no path to resolve against"));
        if let Some(error) = error {
            bail!(FORG0002, "\"{base}\" cannot be a base URI: {error}");
        }
    }
    Ok(any_uri(&uri::resolve(relative, base)?).into())
}

fn escape(call: &mut Call, escaped: &'static AsciiSet) -> Result<Sequence> {
    call.context.spend(call.string(0).len())?;
    let pieces = utf8_percent_encode(call.string(0), escaped);
    check_string_length(pieces.clone().map(str::len).sum())?;
    Ok(pieces.collect::<String>().into())
}
