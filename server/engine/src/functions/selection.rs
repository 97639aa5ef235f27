//! Functions on node IDs.

use xqlens_xdm::{Result, Sequence, Str};

use super::{Builtin, Call, Effects, declare};

declare! {
    MfId: Builtin::new(
        "mf:id($node as node()?) as xs:string?",
        "The ID of a node of a stored document; nothing for a constructed node.",
        Effects::NONE,
        |call| Ok(call.node(0).and_then(xqlens_store::id::id_of).into()),
    )
    .defaults_to_context(),
    MfNode: Builtin::new(
        "mf:node($id as xs:string?) as node()*",
        "The node that has an ID.",
        Effects::REACH.union(Effects::FILES),
        |call| {
            let id: Option<Str> = call.optional_string(0).map(Into::into);
            Ok(id.iter().flat_map(|id| call.context.nodes_with_id(id)).collect())
        },
    ),
    MfSelect: Builtin::new(
        "mf:select($node as node()?, $ids as xs:string*) as node()?",
        "The node, if one of the IDs is its own.",
        Effects::NONE,
        select,
    ),
}

fn select(call: &mut Call) -> Result<Sequence> {
    let Some(node) = call.node(0).cloned() else { return Ok(Sequence::empty()) };
    let ids = call.take(1);
    let selected = call.context.is_named(&node, &ids)?;
    Ok(if selected { call.take(0) } else { Sequence::empty() })
}
