//! Functions on the focus, and the sources of documents.
//! <https://www.w3.org/TR/xpath-functions-31/#context>
//! <https://www.w3.org/TR/xpath-functions-31/#fns-on-docs>

use xqlens_xdm::{Atomic, Result, Sequence, Str};

use super::{Builtin, Call, Effects, declare};
use crate::SourceRef;

declare! {
    Position: Builtin::new(
        "fn:position() as xs:integer",
        "The position of the context item, from 1.",
        Effects::POSITION,
        |call| Ok(call.focus()?.position.into()),
    ),
    Last: Builtin::new(
        "fn:last() as xs:integer",
        "The number of items being filtered or mapped.",
        Effects::POSITION,
        |call| Ok(call.focus()?.size.into()),
    ),
    Doc: Builtin::new(
        "fn:doc($uri as xs:string?) as document-node()?",
        "The XML document in a file.",
        Effects::FILES,
        doc,
    ),
    DocAvailable: Builtin::new(
        "fn:doc-available($uri as xs:string?) as xs:boolean",
        "Whether `doc` would give a document.",
        Effects::FILES,
        |call| Ok(doc(call).is_ok_and(|document| !document.is_empty()).into()),
    ),
    Collection: Builtin::new(
        "fn:collection($arg as xs:string?) as item()*",
        "The documents of a folder, a glob or a named collection.",
        Effects::FILES,
        |call| open(call, true),
    )
    .optional(1),
    UriCollection: Builtin::new(
        "fn:uri-collection($arg as xs:string?) as xs:anyURI*",
        "The URIs of a collection's documents.",
        Effects::FILES,
        |call| {
            let source = source(call, true);
            Ok(call.context.list(source)?.into_iter().map(Atomic::AnyUri).collect())
        },
    )
    .optional(1),
}

fn doc(call: &mut Call) -> Result<Sequence> {
    if call.item(0).is_none() { Ok(Sequence::empty()) } else { open(call, false) }
}

fn open(call: &mut Call, collection: bool) -> Result<Sequence> {
    let source = source(call, collection);
    call.context.open(source)
}

fn source(call: &Call, collection: bool) -> SourceRef {
    let reference = call.optional_string(0).map(Str::from);
    SourceRef { collection, reference, base_uri: call.base_uri().cloned() }
}
