//! `fn:put`: <https://www.w3.org/TR/xquery-update-30/#id-func-put>.

use std::path::Path;

use xqlens_store::uri;
use xqlens_xdm::update::{Action, Update};
use xqlens_xdm::{Code, Item, NodeKind, Result, Sequence, Str, bail};

use super::{Builtin, Call, Effects, declare};

declare! {
    Put: Builtin::new(
        "fn:put($node as node(), $uri as xs:string, $params as item()?) as empty-sequence()",
        "Stores a document or an element in a file, once the query has ended.",
        Effects::CONSTRUCTS,
        put,
    )
    .optional(1),
}

fn put(call: &mut Call) -> Result<Sequence> {
    let target = match call.node(0) {
        Some(node) if matches!(node.kind(), NodeKind::Document | NodeKind::Element) => node.clone(),
        _ => bail!(
            FOUP0001,
            "only a document or an element can be stored, not {}",
            call.take(0).describe()
        ),
    };
    let uri = absolute(call.string(1), call.base_uri())?;
    let parameters = super::serialize::parameters(call.item(2))?;
    let action = Action::Put { uri, parameters: Box::new(parameters) };
    Ok(Item::from(Update { target, action, span: call.site.span }).into())
}

/// A file has one spelling, so that two calls for it are seen to conflict.
fn absolute(reference: &str, base_uri: Option<&Str>) -> Result<Str> {
    if cfg!(windows) && Path::new(reference).is_absolute() {
        return Ok(uri::from_path(Path::new(reference)).into());
    }
    if reference.is_empty() || (uri::is_absolute(reference) && reference.contains('\\')) {
        bail!(FOUP0002, "\"{reference}\" is not the URI of a file");
    }
    let resolved = uri::resolve(reference, base_uri.map(Str::as_str))
        .map_err(|error| error.with_code(Code::FOUP0002))?;
    if resolved.contains(['?', '#']) {
        bail!(FOUP0002, "\"{reference}\" is not the URI of a file: write ? as %3F, and # as %23");
    }
    Ok(uri::to_path(&resolved).map_or(resolved, |path| uri::from_path(&path)).into())
}
