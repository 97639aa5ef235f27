//! Finds a template's leaves, and builds the extended copy.

use xqlens_store::id::Extension;
use xqlens_syntax::ast::{Extend, NameStep};
use xqlens_xdm::{CopyMode, Item, Node, NodeKind, Pre, Result, Sequence, Str, Tree, TreeBuilder};

use super::target::{excerpt_at, follow, is_named};
use super::{Answer, Evaluator, misuse};
use crate::Query;
use crate::functions::Context;

const EXACT: CopyMode =
    CopyMode { preserve_namespaces: true, inherit_namespaces: true, preserve_types: true };

/// A template, with the text of its leaves and the node that is to hold it.
pub(super) struct Graft {
    target: Pre,
    root: Node,
    leaves: Vec<(Pre, Str)>,
}

/// The nodes that a path finds, if the template's root were the only child of where it starts.
fn find(root: &Node, steps: &[NameStep]) -> Vec<Pre> {
    let (tree, Some((first, rest))) = (root.tree(), steps.split_first()) else { return Vec::new() };
    let is_first = first.position.is_none_or(|position| position == 1);
    let mut found =
        Vec::from_iter((is_first && is_named(tree, root.pre(), first)).then(|| root.pre()));
    if first.deep {
        found.extend(follow(tree, vec![root.pre()], std::slice::from_ref(first)));
    }
    follow(tree, found, rest)
}

impl Graft {
    pub(super) fn new(
        query: &Query,
        extend: &Extend,
        target: Pre,
        template: &Sequence,
    ) -> Result<Graft> {
        let root = template.single().and_then(Item::as_node).and_then(|top| {
            std::iter::once(top.clone())
                .chain(top.children())
                .find(|n| n.kind() == NodeKind::Element)
        });
        let Some(root) = root else {
            let message = format!("the template must be an element, not {}", template.describe());
            return Err(misuse(message).at(extend.template.span()));
        };
        let (tree, mut leaves) = (root.tree(), Vec::<(Pre, Str)>::new());
        for output in &extend.outputs {
            let error = match find(&root, &output.steps)[..] {
                [] => format!("is not in the template, whose root is {}", title(&root)),
                [leaf] if tree.children(leaf).any(|pre| tree.kind(pre) == NodeKind::Element) => {
                    "is no leaf of the template: it holds elements".to_owned()
                }
                [leaf] if leaves.iter().any(|(other, _)| *other == leaf) => {
                    "is already given for another `out` parameter".to_owned()
                }
                [leaf] => {
                    leaves.push((leaf, Str::new()));
                    continue;
                }
                ref several => format!("finds {} leaves of the template", several.len()),
            };
            let span = output.place.0;
            return Err(misuse(format!("`{}` {error}", excerpt_at(query, span))).at(span));
        }
        Ok(Graft { target, root, leaves })
    }

    pub(super) fn fill(&mut self, answer: Answer) {
        self.leaves.iter_mut().zip(answer).for_each(|((_, text), value)| *text = value);
    }

    /// Adds the filled template, and gives how many nodes that made.
    fn build(&self, builder: &mut TreeBuilder) -> Pre {
        let (tree, top) = (self.root.tree(), self.root.pre());
        let changes: Vec<_> =
            self.leaves.iter().map(|(leaf, text)| (*leaf, Change::Text(text))).collect();
        copy(builder, tree, top, &changes);
        self.leaves.iter().fold(tree.end(top) - top, |size, (leaf, text)| {
            let has_text = tree.kind(*leaf) == NodeKind::Element && !text.is_empty();
            size - tree.children(*leaf).count() as Pre + Pre::from(has_text)
        })
    }

    fn values(&self) -> Vec<(Str, Str)> {
        let name = |leaf| self.root.tree().name(leaf).map_or("", |name| name.local());
        self.leaves.iter().map(|(leaf, text)| (name(*leaf).into(), text.clone())).collect()
    }
}

fn title(element: &Node) -> String {
    match element.name() {
        Some(name) if !name.uri().is_empty() => format!("<{name}> in the namespace {}", name.uri()),
        name => format!("<{}>", name.map_or("", |name| name.local())),
    }
}

enum Change<'c> {
    /// Takes the place of the node's content.
    Text(&'c str),
    Append(&'c dyn Fn(&mut TreeBuilder)),
}

/// Recurses only along the ways to the changes, which are as long as a document may be deep.
fn copy(builder: &mut TreeBuilder, tree: &Tree, pre: Pre, changes: &[(Pre, Change)]) {
    let own = changes.iter().find(|(at, _)| *at == pre).map(|(_, change)| change);
    let is_changed = changes.iter().any(|(at, _)| (pre..tree.end(pre)).contains(at));
    match (tree.kind(pre), tree.name(pre), own) {
        (NodeKind::Document, ..) => _ = builder.start_document(),
        (NodeKind::Attribute, Some(name), Some(Change::Text(text))) => {
            builder.attribute(name, text);
            return;
        }
        (NodeKind::Element, Some(name), _) if is_changed => {
            builder.start_element(name);
            tree.in_scope_namespaces(pre).iter().for_each(|(to, uri)| builder.declare(to, uri));
        }
        _ => return builder.copy(tree, pre, EXACT),
    }
    let children = tree.children(pre).filter(|_| !matches!(own, Some(Change::Text(_))));
    tree.attributes(pre).chain(children).for_each(|child| copy(builder, tree, child, changes));
    match own {
        Some(Change::Text(text)) => _ = builder.text(text),
        Some(Change::Append(append)) => append(builder),
        None => {}
    }
    builder.end();
}

impl Evaluator<'_> {
    pub(super) fn copy_extended(&mut self, subject: &Node, graft: Option<&Graft>) -> Result<Node> {
        let (tree, top) = (subject.tree(), subject.pre());
        self.spend((tree.end(top) - top) as usize)?;
        let (mut builder, added) = (TreeBuilder::new(), std::cell::Cell::new(0));
        let append = |builder: &mut TreeBuilder| added.set(graft.map_or(0, |g| g.build(builder)));
        let change = graft.map(|graft| (graft.target, Change::Append(&append)));
        copy(&mut builder, tree, top, change.as_slice());
        let root = self.finish_tree(builder, tree.base_uri().map(Into::into))?;
        let start = graft.map_or(0, |graft| tree.end(graft.target) - top);
        root.tree().memo().get_or_init(|| Extension {
            source: subject.clone(),
            graft: start..start + added.get(),
            values: graft.map(Graft::values).unwrap_or_default(),
        });
        Ok(root)
    }
}
