//! The `add` path: the node that it finds, and whether it finds any in the data at all.

use std::sync::Mutex;

use rustc_hash::FxHashSet;
use xqlens_store::{id_of, lock};
use xqlens_syntax::ast::{ExprKind, Extend, NameStep};
use xqlens_xdm::{Atomic, Item, Node, NodeKind, Pre, QName, Result, Sequence, Span, Tree};

use super::{Evaluator, excerpt, misuse};
use crate::functions::BuiltinId;
use crate::{Query, Trail, is_call_of};

/// The functions that make elements whose names the query's text does not show.
const PARSERS: [BuiltinId; 4] = [
    BuiltinId::ParseXml,
    BuiltinId::ParseXmlFragment,
    BuiltinId::JsonToXml,
    BuiltinId::AnalyzeString,
];

/// The `add` paths that are known to exist, by their places.
#[derive(Default)]
struct Existing(Mutex<FxHashSet<Span>>);

pub(super) fn excerpt_at(query: &Query, span: Span) -> String {
    let module = query.program.modules.get(span.module as usize);
    excerpt(module.and_then(|module| module.source.text.get(span.range())).unwrap_or_default())
}

pub(super) fn is_named(tree: &Tree, pre: Pre, step: &NameStep) -> bool {
    tree.kind(pre) == if step.attribute { NodeKind::Attribute } else { NodeKind::Element }
        && step.name.as_ref().is_none_or(|name| tree.name(pre) == Some(name))
}

/// The nodes that the steps reach, in document order.
pub(super) fn follow(tree: &Tree, mut nodes: Vec<Pre>, steps: &[NameStep]) -> Vec<Pre> {
    for step in steps {
        let (mut reached, mut searched) = (Vec::new(), 0);
        for pre in nodes {
            let parents = if step.deep { pre.max(searched)..tree.end(pre) } else { pre..pre + 1 };
            searched = searched.max(parents.end);
            for parent in parents {
                let below = tree.attributes(parent).chain(tree.children(parent));
                let mut named = below.filter(|&child| is_named(tree, child, step));
                match step.position {
                    Some(position) => {
                        reached.extend(position.checked_sub(1).and_then(|skip| named.nth(skip)));
                    }
                    None => reached.extend(named),
                }
            }
        }
        reached.sort_unstable();
        nodes = reached;
    }
    nodes
}

/// Whether some constructor of the query could make an element of this name.
fn may_construct(query: &Query, name: &QName) -> bool {
    let mut may = false;
    query.walk(&mut |expr| {
        may |= match &expr.kind {
            ExprKind::Element(element) => match &element.name.expr.kind {
                ExprKind::Literal(fixed) => !matches!(&fixed.0, Atomic::QName(own) if own != name),
                _ => true,
            },
            _ => PARSERS.iter().any(|&parser| is_call_of(expr, parser)),
        }
    });
    may
}

impl Evaluator<'_> {
    /// The node that is to hold the template; `None` if this tuple has none, though others may.
    pub(super) fn add_target(
        &mut self,
        extend: &Extend,
        subject: &Node,
        found: &Sequence,
    ) -> Result<Option<Pre>> {
        let span = extend.target.span();
        let problem = match found.single() {
            Some(Item::Node(node)) => return Ok(Some(node.pre())),
            None if found.is_empty() && self.exists(extend, subject)? => return Ok(None),
            None if found.is_empty() => "exists nowhere in the data".to_owned(),
            _ => {
                let tuple = id_of(subject).map(|id| format!(" in {id}")).unwrap_or_default();
                format!("must find one element, but finds {}{tuple}", found.len())
            }
        };
        Err(misuse(format!("the `add` path `{}` {problem}", excerpt_at(self.query, span))).at(span))
    }

    /// Looks at the data rather than at the other tuples, so that no `where` changes the verdict.
    fn exists(&mut self, extend: &Extend, subject: &Node) -> Result<bool> {
        let (known, span) = (self.memo.get_or_init(Existing::default), extend.target.span());
        if extend.target_steps.is_empty() || lock(&known.0).contains(&span) {
            return Ok(true);
        }
        let mut documents = vec![subject.root()];
        documents.extend(self.reach(&Trail::default()));
        let mut exists = false;
        for tree in documents.iter().map(Node::tree) {
            self.spend(tree.node_count() as usize)?;
            let peers = subject.name().map_or(vec![0], |name| tree.elements_named(name).to_vec());
            if !follow(tree, peers, &extend.target_steps).is_empty() {
                exists = true;
                break;
            }
        }
        // The other tuples of constructed data are not at hand, but their names are.
        let occurs = |name: &QName| {
            may_construct(self.query, name)
                || documents.iter().any(|top| !top.tree().elements_named(name).is_empty())
        };
        exists |= !subject.tree().is_stored()
            && extend.target_steps.iter().flat_map(|step| &step.name).all(occurs);
        lock(&known.0).extend(exists.then_some(span));
        Ok(exists)
    }
}
