//! Finding elements by their XML IDs, and the attributes that refer to them.
//! <https://www.w3.org/TR/xpath-functions-31/#fns-on-identifiers>

use rustc_hash::FxHashMap;
use xqlens_xdm::{NodeKind, Pre, Result, Sequence, Str, Tree, bail, is_ncname, is_xml_space};

use super::{Builtin, Call, Effects, declare};

declare! {
    Id: Builtin::new(
        "fn:id($arg as xs:string*, $node as node()) as element()*",
        "The elements of a document that have these XML IDs.",
        Effects::NONE,
        elements,
    )
    .defaults_to_context(),
    ElementWithId: Builtin::new(
        "fn:element-with-id($arg as xs:string*, $node as node()) as element()*",
        "The same as `id`, for documents without a schema.",
        Effects::NONE,
        elements,
    )
    .defaults_to_context(),
    Idref: Builtin::new(
        "fn:idref($arg as xs:string*, $node as node()) as node()*",
        "The IDREF attributes of a document that refer to these XML IDs.",
        Effects::NONE,
        |call| {
            search(call, |index, id, found| {
                found.extend(
                    index.references.get(id.trim_matches(is_xml_space)).into_iter().flatten(),
                );
            })
        },
    )
    .defaults_to_context(),
}

/// Built for a tree on first use.
#[derive(Default)]
struct Index {
    /// The first element with each ID.
    elements: FxHashMap<Str, Pre>,
    references: FxHashMap<Str, Vec<Pre>>,
}

impl Index {
    fn of(tree: &Tree) -> Index {
        let mut index = Index::default();
        for &attribute in tree.ids() {
            let id = tree.string_value(attribute).trim_matches(is_xml_space);
            if is_ncname(id)
                && let Some(element) = tree.parent(attribute)
            {
                index.elements.entry(id.into()).or_insert(element);
            }
        }
        for &attribute in tree.idrefs() {
            for id in tree.string_value(attribute).split(is_xml_space).filter(|id| is_ncname(id)) {
                index.references.entry(id.into()).or_default().push(attribute);
            }
        }
        index
    }
}

fn elements(call: &mut Call) -> Result<Sequence> {
    search(call, |index, ids, found| {
        found.extend(ids.split(is_xml_space).filter_map(|id| index.elements.get(id)));
    })
}

fn search(call: &mut Call, look_up: fn(&Index, &str, &mut Vec<Pre>)) -> Result<Sequence> {
    let root = call.node(1).map(|node| node.root());
    let Some(root) = root.filter(|root| root.kind() == NodeKind::Document) else {
        bail!(FODC0001, "IDs are looked up in a document, and this node is in none");
    };
    let index = root.tree().memo().get_or_init(|| Index::of(root.tree()));
    let mut found = Vec::new();
    for ids in call.take(0).iter() {
        let before = found.len();
        look_up(&index, &ids.string_value()?, &mut found);
        call.context.spend(1 + found.len() - before)?;
    }
    found.sort_unstable();
    found.dedup();
    Ok(found.into_iter().map(|pre| root.at(pre)).collect())
}
