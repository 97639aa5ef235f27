//! One axis step from node after node of a tree, on bare node numbers.

use std::ops::{ControlFlow, Range};

use xqlens_syntax::ast::Step;
use xqlens_xdm::{Axis, NameId, NameTest, NodeKind, NodeTest, Pre, Tree};

use super::ALL;

/// Up to this many nodes, a subtree is scanned instead of looked up in the index of names.
const SMALL_SUBTREE: u32 = 12;
/// The same where the index would be built for the purpose.
const SMALL_CONSTRUCTED: u32 = 64;
/// A tree with fewer nodes stays in the processor's cache, so its path summary gains nothing.
const LARGE_TREE: u32 = 50_000;
/// How many steps are taken without the path summary at first, and after each change of path.
const FIRST_STEPS: usize = 128;
const STEPS_PER_CHANGE: usize = 16;

/// What a name test means in one tree.
pub(super) struct Name {
    /// `None` if no node has the name.
    id: Option<NameId>,
    /// Where the last look into the list of that name ended. The next is seldom far from it.
    cursor: usize,
}

impl Name {
    /// `None` for a test that more than one name may pass.
    pub(super) fn of(tree: &Tree, test: &NodeTest) -> Option<Name> {
        let id = match test {
            NodeTest::Kind(kind, NameTest::Name(name)) => tree.find_name(*kind, name),
            // `*:name` most often means one name.
            NodeTest::Kind(kind, test @ NameTest::Local(_)) if tree.is_stored() => {
                let mut names = tree.names().iter().filter(|name| test.matches(Some(name)));
                let first = names.next();
                names.next().is_none().then(|| tree.find_name(*kind, first?))?
            }
            _ => return None,
        };
        Some(Name { id, cursor: 0 })
    }
}

/// Takes a step without predicates from many nodes of one tree.
pub struct Walker<'t> {
    tree: &'t Tree,
    step: &'t Step,
    name: Option<Name>,
    path: Option<OnPath<'t>>,
    /// The steps until the path summary is next asked.
    wait: usize,
    pause: usize,
    /// The steps that the last path served.
    hits: usize,
}

/// The nodes on one path of the summary, and those that the step reaches from them. The two lists
/// tell whose children are whose, so no node is read.
struct OnPath<'t> {
    parents: &'t [Pre],
    children: &'t [Pre],
    cursors: (usize, usize),
}

impl<'t> OnPath<'t> {
    fn of(tree: &'t Tree, parent: Pre, name: NameId) -> Option<OnPath<'t>> {
        let summary = tree.path_summary();
        let upwards = Vec::from_iter([parent].into_iter().chain(tree.ancestors(parent)));
        let mut names = upwards.iter().rev().skip(1).map(|&pre| tree.name_id(pre));
        let path = names.try_fold(0, |path, name| summary.child(path, name))?;
        let children = summary.child(path, name).map_or(&[][..], |below| summary.nodes(below));
        Some(OnPath { parents: summary.nodes(path), children, cursors: (0, 0) })
    }

    /// `None` if the node lies on another path.
    #[inline]
    fn children_of(&mut self, parent: Pre) -> Option<&'t [Pre]> {
        let next = seek(self.parents, parent, self.cursors.0);
        if self.parents[..next].last() != Some(&parent) {
            return None;
        }
        let first = seek(self.children, parent, self.cursors.1);
        let end = seek(self.children, self.parents.get(next).map_or(Pre::MAX, |&pre| pre), first);
        self.cursors = (next, end);
        Some(&self.children[first..end])
    }
}

impl<'t> Walker<'t> {
    pub fn new(tree: &'t Tree, step: &'t Step) -> Walker<'t> {
        let name = Name::of(tree, &step.test);
        let kind = name.as_ref().and_then(|name| name.id).map(NameId::kind);
        let has_paths = tree.node_count() >= LARGE_TREE
            && matches!(
                (step.axis, kind),
                (Axis::Child, Some(NodeKind::Element))
                    | (Axis::Attribute, Some(NodeKind::Attribute))
            );
        Walker {
            tree,
            step,
            name,
            path: None,
            wait: if has_paths { FIRST_STEPS } else { ALL },
            pause: STEPS_PER_CHANGE,
            hits: 0,
        }
    }

    /// Adds the attributes that the step reaches from a node and from all below it, as after `//`.
    pub fn reach_below(&self, top: Pre, found: &mut Vec<Pre>) -> usize {
        let (tree, test) = (self.tree, &self.step.test);
        let Some(name) = &self.name else {
            let start = found.len();
            let work =
                scan(tree, top + 1..tree.end(top), found, |id| id.kind() == NodeKind::Attribute);
            let attributes = found.split_off(start);
            found.extend(attributes.into_iter().filter(|&pre| test.matches(tree, pre)));
            return 1 + work;
        };
        let id = name.id.filter(|id| id.kind() == NodeKind::Attribute);
        let named = id.map_or(&[][..], |id| tree.nodes_named_below(id, top));
        found.extend_from_slice(named);
        1 + named.len()
    }

    /// Whether the next steps will most likely read the nodes that they start from.
    pub fn reads_nodes(&self) -> bool {
        self.path.is_none()
    }

    /// Adds what the step reaches from one node, in document order, and gives the work done.
    #[inline]
    pub fn reach(&mut self, from: Pre, found: &mut Vec<Pre>) -> usize {
        if self.wait == 0 {
            let name = self.name.as_ref().and_then(|name| name.id);
            self.path = name.and_then(|name| OnPath::of(self.tree, from, name));
            // Where nodes of all paths come mixed, it is asked ever more rarely.
            self.pause =
                if self.hits < STEPS_PER_CHANGE { 2 * self.pause } else { STEPS_PER_CHANGE };
            (self.wait, self.hits) = (self.pause, 0);
        }
        if let Some(children) = self.path.as_mut().and_then(|path| path.children_of(from)) {
            self.hits += 1;
            // There are seldom enough to pay for a call of `memcpy`.
            found.extend(children.iter().copied());
            return 1 + children.len();
        }
        (self.path, self.wait) = (None, self.wait - 1);
        let start = found.len();
        let work = reach(self.tree, from, self.step, self.name.as_mut(), ALL, found);
        if self.step.axis.is_reverse() {
            found[start..].reverse();
        }
        work
    }
}

/// The first place in a sorted list that holds more than `pre`, searched outwards from `near`.
#[inline]
fn seek(list: &[Pre], pre: Pre, near: usize) -> usize {
    if near > list.len() || (near > 0 && list[near - 1] > pre) {
        return list.partition_point(|&other| other <= pre);
    }
    let (mut low, mut width) = (near, 1);
    while low + width <= list.len() && list[low + width - 1] <= pre {
        low += width;
        width *= 2;
    }
    low + list[low..(low + width - 1).min(list.len())].partition_point(|&other| other <= pre)
}

/// Adds the first `wanted` nodes that a step reaches from one node, and gives the work done.
#[inline(always)]
pub(super) fn reach(
    tree: &Tree,
    from: Pre,
    Step { axis, test, .. }: &Step,
    name: Option<&mut Name>,
    wanted: usize,
    found: &mut Vec<Pre>,
) -> usize {
    let id = match (&name, test) {
        (Some(Name { id: None, .. }), _) => return 1,
        (Some(name), _) => name.id,
        (None, NodeTest::Kind(NodeKind::Text, _)) => Some(NameId::unnamed(NodeKind::Text)),
        _ => None,
    };
    let (axis, limit, end) = (*axis, found.len().saturating_add(wanted), tree.end(from));
    let mut work = 1;
    let mut next = from + 1;
    if let (Some(id), Some(name), Axis::Child | Axis::Descendant) = (id, name, axis)
        && id.kind() == NodeKind::Element
        && end - from > SMALL_SUBTREE
        && (tree.is_stored() || (axis == Axis::Descendant && end - from > SMALL_CONSTRUCTED))
    {
        let named = tree.nodes_named(id);
        let first = seek(named, from, name.cursor);
        name.cursor = seek(named, end - 1, first);
        let below = &named[first..name.cursor];
        let below = &below[..below.len().min(wanted)];
        let is_child = |pre: &&Pre| tree.parent(**pre) == Some(from);
        let reached = match axis {
            Axis::Child => &below[..below.iter().take_while(is_child).count()],
            _ => below,
        };
        found.extend_from_slice(reached);
        work += reached.len();
        if reached.len() == below.len() {
            return work;
        }
        // The name occurs deeper too, perhaps far more often, so the children are quicker.
        next = reached.last().map_or(next, |&last| tree.end(last));
    }
    match (id, axis) {
        (Some(id), Axis::Child) if id.kind() != NodeKind::Attribute => {
            while next < end && found.len() < limit {
                if tree.name_id(next) == id {
                    found.push(next);
                }
                next = tree.end(next);
                work += 1;
            }
        }
        (Some(id), Axis::Attribute) => {
            found.extend(tree.attributes(from).find(|&pre| tree.name_id(pre) == id));
        }
        (None, Axis::Descendant | Axis::DescendantOrSelf)
            if wanted == ALL
                && matches!(test, NodeTest::Any | NodeTest::Kind(_, NameTest::Any)) =>
        {
            found.extend(
                (axis == Axis::DescendantOrSelf && test.matches(tree, from)).then_some(from),
            );
            let wanted = if let NodeTest::Kind(kind, _) = test { Some(*kind) } else { None };
            let passes =
                |kind| kind != NodeKind::Attribute && wanted.is_none_or(|wanted| kind == wanted);
            work += scan(tree, next..end, found, |id| passes(id.kind()));
        }
        (Some(id), Axis::Descendant) if wanted == ALL && id.kind() != NodeKind::Attribute => {
            work += scan(tree, next..end, found, |other| other == id);
        }
        _ => {
            let _ = tree.walk(from, axis, |pre| {
                work += 1;
                if id.map_or_else(|| test.matches(tree, pre), |id| tree.name_id(pre) == id) {
                    found.push(pre);
                }
                if found.len() < limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
        }
    }
    work
}

/// Adds the nodes whose kind and name pass, with no branch to mispredict. Gives the work done.
fn scan(
    tree: &Tree,
    nodes: Range<Pre>,
    found: &mut Vec<Pre>,
    passes: impl Fn(NameId) -> bool,
) -> usize {
    const CHUNK: usize = 256;
    let mut chunk = [0; CHUNK];
    for start in nodes.clone().step_by(CHUNK) {
        let mut count = 0;
        for pre in (start..nodes.end).take(CHUNK) {
            chunk[count % CHUNK] = pre;
            count += usize::from(passes(tree.name_id(pre)));
        }
        found.extend_from_slice(&chunk[..count]);
    }
    nodes.len()
}
