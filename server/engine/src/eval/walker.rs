//! One axis step from node after node of a tree, on bare node numbers.

use std::ops::{ControlFlow, Range};

use xqlens_syntax::ast::Step;
use xqlens_xdm::{Axis, NameId, NameTest, NodeKind, NodeTest, Pre, Tree};

use super::ALL;
use super::by_path::{ByPath, Lists};

/// Up to this many nodes, a subtree is scanned instead of looked up in the index of names.
const SMALL_SUBTREE: u32 = 12;
/// The same where the index would be built for the purpose.
const SMALL_CONSTRUCTED: u32 = 64;

/// What a name test means in one tree.
pub(super) struct Name {
    /// `None` if no node has the name.
    id: Option<NameId>,
    /// Where the last look into the list of that name ended. The next is seldom far from it.
    cursor: usize,
    by_path: Option<ByPath>,
}

impl Name {
    /// `None` for a test that more than one name may pass.
    pub(super) fn of(tree: &Tree, step: &Step, may_use_paths: bool) -> Option<Name> {
        let id = match &step.test {
            NodeTest::Kind(kind, NameTest::Name(name)) => tree.find_name(*kind, name),
            // `*:name` most often means one name.
            NodeTest::Kind(kind, test @ NameTest::Local(_)) if tree.is_stored() => {
                let mut names = tree.names().iter().filter(|name| test.matches(Some(name)));
                let first = names.next();
                names.next().is_none().then(|| tree.find_name(*kind, first?))?
            }
            _ => return None,
        };
        let goes_down = |id: &NameId| {
            matches!(
                (step.axis, id.kind()),
                (Axis::Child, NodeKind::Element) | (Axis::Attribute, NodeKind::Attribute)
            )
        };
        let by_path =
            id.filter(|id| may_use_paths && goes_down(id)).and_then(|id| ByPath::new(tree, id));
        Some(Name { id, cursor: 0, by_path })
    }
}

/// Takes a step without predicates from many nodes of one tree.
pub struct Walker<'t> {
    tree: &'t Tree,
    step: &'t Step,
    name: Option<Name>,
    /// Looking these up takes longer than a step in them.
    lists: Option<Lists<'t>>,
}

impl<'t> Walker<'t> {
    pub fn new(tree: &'t Tree, step: &'t Step) -> Walker<'t> {
        Walker { tree, step, name: Name::of(tree, step, true), lists: None }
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
    #[inline]
    pub fn reads_nodes(&self) -> bool {
        self.lists.is_none()
    }

    /// What the step reaches from one node, in document order, and the work done. It may lie in
    /// `room`.
    #[inline(always)]
    pub fn reach<'r>(&mut self, from: Pre, room: &'r mut Vec<Pre>) -> (&'r [Pre], usize)
    where
        't: 'r,
    {
        if let (Some(lists), Some(Name { by_path: Some(by_path), .. })) =
            (self.lists, &mut self.name)
            && let Some(children) = by_path.children_in(lists, from)
        {
            return (children, 1 + children.len());
        }
        let work = self.reach_by_reading(from, room);
        (room, work)
    }

    fn reach_by_reading(&mut self, from: Pre, found: &mut Vec<Pre>) -> usize {
        found.clear();
        let work = reach(self.tree, from, self.step, self.name.as_mut(), ALL, found);
        self.lists = self.name.as_ref().and_then(|name| name.by_path.as_ref()?.lists(self.tree));
        if self.step.axis.is_reverse() {
            found.reverse();
        }
        work
    }
}

/// The first place in a sorted list that holds more than `pre`, searched outwards from `near`.
#[inline]
pub(super) fn seek(list: &[Pre], pre: Pre, near: usize) -> usize {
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
    mut name: Option<&mut Name>,
    wanted: usize,
    found: &mut Vec<Pre>,
) -> usize {
    if let Some(children) =
        name.as_mut().and_then(|name| name.by_path.as_mut()?.children(tree, from))
    {
        // There are seldom enough to pay for a call of `memcpy`.
        found.extend(children.iter().take(wanted).copied());
        return 1 + children.len().min(wanted);
    }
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
            work += children(tree, next..end, limit, found, |other| other == id);
        }
        (None, Axis::Child) if matches!(test, NodeTest::Kind(NodeKind::Element, NameTest::Any)) => {
            work += children(tree, next..end, limit, found, |id| id.kind() == NodeKind::Element);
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

/// Adds the outermost of `nodes` that pass, until `limit` are found. Gives the work done.
#[inline(always)]
fn children(
    tree: &Tree,
    mut nodes: Range<Pre>,
    limit: usize,
    found: &mut Vec<Pre>,
    passes: impl Fn(NameId) -> bool,
) -> usize {
    let mut work = 0;
    while !nodes.is_empty() && found.len() < limit {
        if passes(tree.name_id(nodes.start)) {
            found.push(nodes.start);
        }
        (nodes.start, work) = (tree.end(nodes.start), work + 1);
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
