//! The accessors, and functions on nodes.
//! <https://www.w3.org/TR/xpath-functions-31/#accessors>
//! <https://www.w3.org/TR/xpath-functions-31/#node-functions>

use std::fmt::Write;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;
use xqlens_xdm::{
    Atomic, Identity, Item, Node, NodeKind, Pre, QName, Result, Sequence, Str, Tree, ns,
};

use super::{Builtin, Call, Context, Effects, check_string_length, declare};

declare! {
    NodeName: Builtin::new(
        "fn:node-name($arg as node()?) as xs:QName?",
        "The expanded name of a node.",
        Effects::NONE,
        |call| Ok(name(call).cloned().into()),
    )
    .defaults_to_context(),
    Nilled: Builtin::new(
        "fn:nilled($arg as node()?) as xs:boolean?",
        "False for an element, since only a schema can nil one.",
        Effects::NONE,
        |call| Ok(call.node(0).filter(|n| n.kind() == NodeKind::Element).map(|_| false).into()),
    )
    .defaults_to_context(),
    String: Builtin::new(
        "fn:string($arg as item()?) as xs:string",
        "The text of a node, or a value written as a string.",
        Effects::NONE,
        |call| Ok(call.item(0).map(Item::string_value).transpose()?.unwrap_or_default().into()),
    )
    .defaults_to_context(),
    Data: Builtin::new(
        "fn:data($arg as item()*) as xs:anyAtomicType*",
        "The atomic values in nodes and arrays.",
        Effects::NONE,
        |call| call.take(0).atomized(),
    )
    .defaults_to_context(),
    BaseUri: Builtin::new(
        "fn:base-uri($arg as node()?) as xs:anyURI?",
        "The URI against which references in a node are resolved.",
        Effects::NONE,
        |call| Ok(call.node(0).and_then(base_uri).map(Atomic::AnyUri).into()),
    )
    .defaults_to_context(),
    DocumentUri: Builtin::new(
        "fn:document-uri($arg as node()?) as xs:anyURI?",
        "The URI from which a document was read.",
        Effects::NONE,
        |call| {
            let document = call.node(0).filter(|node| node.kind() == NodeKind::Document);
            Ok(document.and_then(|node| node.tree().document_uri()).map(any_uri).into())
        },
    )
    .defaults_to_context(),
    Name: Builtin::new(
        "fn:name($arg as node()?) as xs:string",
        "The name of a node, with its prefix.",
        Effects::NONE,
        |call| {
            Ok(match name(call) {
                Some(name) if !name.prefix().is_empty() => {
                    (Str::from(name.prefix()) + ":" + name.local()).into()
                }
                name => name.map_or("", QName::local).into(),
            })
        },
    )
    .defaults_to_context(),
    LocalName: Builtin::new(
        "fn:local-name($arg as node()?) as xs:string",
        "The name of a node, without its prefix.",
        Effects::NONE,
        |call| Ok(name(call).map_or("", QName::local).into()),
    )
    .defaults_to_context(),
    NamespaceUri: Builtin::new(
        "fn:namespace-uri($arg as node()?) as xs:anyURI",
        "The namespace of a node's name.",
        Effects::NONE,
        |call| Ok(any_uri(name(call).map_or("", QName::uri)).into()),
    )
    .defaults_to_context(),
    Lang: Builtin::new(
        "fn:lang($testlang as xs:string?, $node as node()) as xs:boolean",
        "Whether the nearest `xml:lang` is this language, or a variety of it.",
        Effects::NONE,
        lang,
    )
    .defaults_to_context(),
    Root: Builtin::new(
        "fn:root($arg as node()?) as node()?",
        "The top of a node's tree.",
        Effects::NONE,
        |call| Ok(call.node(0).map(Node::root).into()),
    )
    .defaults_to_context(),
    Path: Builtin::new(
        "fn:path($arg as node()?) as xs:string?",
        "A path expression that leads from the root to a node.",
        Effects::NONE,
        path,
    )
    .defaults_to_context(),
    HasChildren: Builtin::new(
        "fn:has-children($node as node()?) as xs:boolean",
        "Whether a node has a child.",
        Effects::NONE,
        |call| Ok(call.node(0).is_some_and(|node| node.children().next().is_some()).into()),
    )
    .defaults_to_context(),
    Innermost: Builtin::new(
        "fn:innermost($nodes as node()*) as node()*",
        "The nodes that contain none of the others.",
        Effects::NONE,
        |call| {
            let nodes = in_document_order(call)?;
            let kept = nodes.iter().enumerate().filter(|(index, node)| {
                nodes.get(index + 1).is_none_or(|next| !contains(node, next))
            });
            Ok(kept.map(|(_, node)| node.clone()).collect())
        },
    ),
    Outermost: Builtin::new(
        "fn:outermost($nodes as node()*) as node()*",
        "The nodes that lie in none of the others.",
        Effects::NONE,
        |call| {
            let mut nodes = in_document_order(call)?;
            nodes.dedup_by(|node, kept| contains(kept, node));
            Ok(nodes.into_iter().collect())
        },
    ),
    GenerateId: Builtin::new(
        "fn:generate-id($arg as node()?) as xs:string",
        "A name that no other node has.",
        Effects::NONE,
        |call| Ok(call.node(0).map(generate_id).unwrap_or_default().into()),
    )
    .defaults_to_context(),
}

pub(super) fn any_uri(uri: &str) -> Atomic {
    Atomic::AnyUri(uri.into())
}

/// The namespace node of the default namespace has no name.
fn name<'c>(call: &'c Call) -> Option<&'c QName> {
    call.node(0)?.name().filter(|name| !name.local().is_empty())
}

/// The values of an attribute of the `xml` namespace on a node and its ancestors, nearest first.
fn inherited<'n>(node: &'n Node, local: &'n str) -> impl Iterator<Item = &'n str> {
    let tree = node.tree();
    let outwards = std::iter::once(node.pre()).chain(tree.ancestors(node.pre()));
    outwards.filter_map(move |pre| Some(tree.string_value(tree.attribute(pre, ns::XML, local)?)))
}

fn base_uri(node: &Node) -> Option<Str> {
    xqlens_store::base_uri(node.tree(), node.pre())
}

fn lang(call: &mut Call) -> Result<Sequence> {
    let language = call.node(1).and_then(|node| inherited(node, "lang").next());
    let is_wanted = |language: &str| {
        let language = language.to_lowercase();
        let rest = language.strip_prefix(&call.string(0).to_lowercase());
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
    };
    Ok(language.is_some_and(is_wanted).into())
}

fn path(call: &mut Call) -> Result<Sequence> {
    let Some(node) = call.node(0).cloned() else { return Ok(Sequence::empty()) };
    let tree = node.tree();
    let mut path = String::new();
    if tree.kind(0) != NodeKind::Document {
        _ = write!(path, "Q{{{}}}root()", ns::FN);
    }
    let steps: Vec<_> = std::iter::once(node.pre()).chain(tree.ancestors(node.pre())).collect();
    for pair in steps.windows(2).rev() {
        let pre = pair[0];
        let kind = tree.kind(pre);
        let (uri, local) = tree.name(pre).map_or(("", ""), |name| (name.uri(), name.local()));
        let position = sibling_position(call.context, tree, pair[1], pre)?;
        _ = match kind {
            NodeKind::Attribute if uri.is_empty() => write!(path, "/@{local}"),
            NodeKind::Attribute => write!(path, "/@Q{{{uri}}}{local}"),
            NodeKind::Element => write!(path, "/Q{{{uri}}}{local}[{position}]"),
            _ => write!(path, "/{}({local})[{position}]", kind.test_name()),
        };
        check_string_length(path.len())?;
    }
    Ok(if path.is_empty() { "/".into() } else { path.into() })
}

/// Counting this many siblings costs less than a lookup.
const FEW_SIBLINGS: usize = 64;

/// The positions of the children of wide elements, so that the paths of all of them take linear time.
#[derive(Default)]
struct SiblingPositions(Mutex<FxHashMap<Pre, u32>>);

/// The position of a child among those of its kind and name.
fn sibling_position(
    context: &mut dyn Context,
    tree: &Tree,
    parent: Pre,
    child: Pre,
) -> Result<u32> {
    let kind_and_name = |pre| (tree.kind(pre), tree.name(pre));
    let mut earlier = tree.children(parent).take_while(|&sibling| sibling < child);
    let nearest = earlier.by_ref().take(FEW_SIBLINGS);
    let alike = nearest.filter(|&sibling| kind_and_name(sibling) == kind_and_name(child)).count();
    context.tick()?;
    if earlier.next().is_none() {
        return Ok(alike as u32 + 1);
    }
    let positions = tree.memo().get_or_init(SiblingPositions::default);
    let mut positions = positions.0.lock().unwrap_or_else(PoisonError::into_inner);
    if !positions.contains_key(&child) {
        let mut counts: FxHashMap<_, u32> = FxHashMap::default();
        for sibling in tree.children(parent) {
            context.tick()?;
            let count = counts.entry(kind_and_name(sibling)).or_default();
            *count += 1;
            positions.insert(sibling, *count);
        }
    }
    Ok(positions.get(&child).copied().unwrap_or(1))
}

fn in_document_order(call: &mut Call) -> Result<Vec<Node>> {
    let mut nodes: Vec<Node> =
        call.take(0).iter().filter_map(|item| item.as_node().cloned()).collect();
    call.context.spend(nodes.len())?;
    call.context.document_order(&mut nodes);
    Ok(nodes)
}

fn contains(upper: &Node, lower: &Node) -> bool {
    upper.same_tree(lower) && upper.tree().is_ancestor(upper.pre(), lower.pre())
}

fn generate_id(node: &Node) -> String {
    match node.tree().identity() {
        Identity::Stored(digest) => format!("d{digest:x}n{}", node.pre()),
        Identity::Constructed { epoch, serial } => format!("c{epoch}t{serial}n{}", node.pre()),
    }
}
