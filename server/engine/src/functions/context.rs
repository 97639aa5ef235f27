//! Functions on the focus, and the sources of documents.

use xqlens_xdm::{Atomic, Result, Sequence};

use super::{Builtin, Call, Effects};
use crate::SourceRef;

pub(super) static FUNCTIONS: [Builtin; 6] = [
    Builtin::new(
        "fn:position() as xs:integer",
        "The position of the context item, from 1.",
        |call| Ok(call.focus()?.position.into()),
    )
    .with(Effects::POSITION),
    Builtin::new(
        "fn:last() as xs:integer",
        "The number of items being filtered or mapped.",
        |call| Ok(call.focus()?.size.into()),
    )
    .with(Effects::POSITION),
    Builtin::new(
        "fn:doc($uri as xs:string?) as document-node()?",
        "The XML document in a file.",
        doc,
    ),
    Builtin::new(
        "fn:doc-available($uri as xs:string?) as xs:boolean",
        "Whether `doc` would give a document.",
        |call| Ok(doc(call).is_ok_and(|document| !document.is_empty()).into()),
    ),
    Builtin::new(
        "fn:collection($arg as xs:string?) as item()*",
        "The documents of a folder, a glob or a named collection.",
        |call| open(call, true),
    )
    .optional(1),
    Builtin::new(
        "fn:uri-collection($arg as xs:string?) as xs:anyURI*",
        "The URIs of a collection's documents.",
        |call| {
            let uris = call
                .evaluator
                .host
                .collection_uris(call.optional_string(0), call.context().base_uri.as_deref())?;
            Ok(uris.into_iter().map(Atomic::AnyUri).collect())
        },
    )
    .optional(1),
];

fn doc(call: &mut Call) -> Result<Sequence> {
    if call.item(0).is_none() { Ok(Sequence::empty()) } else { open(call, false) }
}

fn open(call: &mut Call, collection: bool) -> Result<Sequence> {
    let reference = call.optional_string(0).map(Into::into);
    call.evaluator.open(SourceRef {
        collection,
        reference,
        base_uri: call.context().base_uri.clone(),
    })
}
