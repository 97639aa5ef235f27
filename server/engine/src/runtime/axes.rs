//! Axis steps on bare node numbers: <https://www.w3.org/TR/xquery-31/#axes>.
//!
//! Whatever takes a step takes it here: the evaluator, the step graph and completion from the data.
//! A walk hands its nodes to a visitor, so that `following::l[1]` ends at the first. Where a name is
//! tested, they come from the tree's list of that name.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use xqlens_xdm::{Axis, Identity, NameId, NameTest, NodeKind, NodeTest, Pre, Tree};

use super::by_path::ByPath;

/// Up to this many nodes, a range is scanned instead of looked up in the list of a name.
const SMALL_RANGE: usize = 24;
/// The same where the list would be built for the purpose.
const SMALL_CONSTRUCTED: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    /// For the attribute axis: whether it starts from all descendants too, as after `//`.
    pub is_deep: bool,
    pub order: StepOrder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepOrder {
    Document,
    /// Nearest first. The step starts from one node.
    Axis,
    /// Only whether there are any nodes matters, so they may also repeat.
    Any,
}

impl Step {
    pub fn new(axis: Axis, test: NodeTest) -> Step {
        Step { axis, test, is_deep: false, order: StepOrder::Document }
    }
}

/// What a node test means in one tree.
#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    Nothing,
    Any,
    Named(NameId),
    Kind(NodeKind),
    /// It takes the test itself to tell.
    Other,
}

/// A node test that remembers what it means in the last tree.
pub(crate) struct Matcher {
    test: NodeTest,
    /// Set if the meaning is the same in all trees.
    fixed: Option<Meaning>,
    last: Cell<Option<(Identity, Meaning)>>,
}

impl Matcher {
    pub fn new(test: NodeTest) -> Matcher {
        let fixed = match &test {
            NodeTest::Any => Some(Meaning::Any),
            NodeTest::Kind(NodeKind::Text, _) => {
                Some(Meaning::Named(NameId::unnamed(NodeKind::Text)))
            }
            NodeTest::Kind(kind, NameTest::Any) => Some(Meaning::Kind(*kind)),
            NodeTest::Kind(_, NameTest::Name(_) | NameTest::Local(_)) => None,
            _ => Some(Meaning::Other),
        };
        Matcher { test, fixed, last: Cell::new(None) }
    }

    #[inline]
    pub fn meaning(&self, tree: &Tree) -> Meaning {
        match (self.fixed, self.last.get()) {
            (Some(meaning), _) => meaning,
            (_, Some((identity, meaning))) if identity == tree.identity() => meaning,
            _ => self.resolve(tree),
        }
    }

    #[inline(never)]
    fn resolve(&self, tree: &Tree) -> Meaning {
        let named =
            |kind, name| tree.find_name(kind, name).map_or(Meaning::Nothing, Meaning::Named);
        let meaning = match &self.test {
            NodeTest::Kind(kind, NameTest::Name(name)) => named(*kind, name),
            // `*:name` most often means one name.
            NodeTest::Kind(kind, test) => {
                let mut names = tree.names().iter().filter(|name| test.matches(Some(name)));
                match (names.next(), names.next()) {
                    (None, _) => Meaning::Nothing,
                    (Some(name), None) => named(*kind, name),
                    _ => Meaning::Other,
                }
            }
            _ => Meaning::Other,
        };
        self.last.set(Some((tree.identity(), meaning)));
        meaning
    }

    #[inline(always)]
    pub fn passes(&self, meaning: Meaning, tree: &Tree, pre: Pre) -> bool {
        match meaning {
            Meaning::Named(id) => tree.name_id(pre) == id,
            Meaning::Kind(kind) => tree.kind(pre) == kind,
            Meaning::Any => true,
            Meaning::Nothing => false,
            Meaning::Other => self.test.matches(tree, pre),
        }
    }

    #[inline]
    pub fn matches(&self, tree: &Tree, pre: Pre) -> bool {
        self.passes(self.meaning(tree), tree, pre)
    }
}

/// Takes one step again and again. It is fastest from nodes that come in document order.
pub struct Walker {
    axis: Axis,
    is_deep: bool,
    matcher: Matcher,
    /// Where the last look into the list of the name ended. The next is seldom far from it.
    cursor: Cell<usize>,
    by_path: RefCell<Option<(Identity, ByPath)>>,
    /// The node whose siblings were counted last, and their number.
    counted: Cell<Option<(Identity, Pre, usize)>>,
}

/// One walk in progress. `visit` takes some nodes, and says whether it wants more.
struct Walk<'w, V> {
    walker: &'w Walker,
    tree: &'w Tree,
    meaning: Meaning,
    visit: V,
    work: usize,
}

impl Walker {
    pub fn new(step: &Step) -> Walker {
        Walker {
            axis: step.axis,
            is_deep: step.is_deep,
            matcher: Matcher::new(step.test.clone()),
            cursor: Cell::new(0),
            by_path: RefCell::new(None),
            counted: Cell::new(None),
        }
    }

    pub(crate) fn axis(&self) -> Axis {
        self.axis
    }

    /// Whether the last walk read its node, so that fetching the next ones ahead may help.
    #[inline]
    pub fn reads_nodes(&self) -> bool {
        self.by_path.borrow().as_ref().is_none_or(|(_, by_path)| !by_path.is_in_use())
    }

    pub(crate) fn matcher(&self) -> &Matcher {
        &self.matcher
    }

    /// Visits the step's nodes in document order while `visit` is true. Gives the work done.
    #[inline(always)]
    pub fn walk(&self, tree: &Tree, from: Pre, visit: impl FnMut(&[Pre]) -> bool) -> usize {
        let meaning = self.matcher.meaning(tree);
        let mut walk = Walk { walker: self, tree, meaning, visit, work: 1 };
        if !matches!(meaning, Meaning::Nothing) {
            walk.forwards(from);
        }
        walk.work
    }

    /// The same, nearest first.
    #[inline(always)]
    pub(crate) fn walk_along(
        &self,
        tree: &Tree,
        from: Pre,
        visit: impl FnMut(&[Pre]) -> bool,
    ) -> usize {
        let meaning = self.matcher.meaning(tree);
        let mut walk = Walk { walker: self, tree, meaning, visit, work: 1 };
        match meaning {
            Meaning::Nothing => {}
            _ if self.axis.is_reverse() => walk.backwards(from),
            _ => walk.forwards(from),
        }
        walk.work
    }

    /// The number of the step's nodes, and the work done. A count of siblings goes on from that for
    /// an earlier sibling, so that numbering a list by `count(preceding-sibling::item)` is linear.
    #[inline]
    pub(crate) fn count(&self, tree: &Tree, from: Pre) -> (usize, usize) {
        let walk = || {
            let mut count = 0;
            let work = self.walk(tree, from, |nodes| {
                count += nodes.len();
                true
            });
            (count, work)
        };
        let has_siblings = || !matches!(tree.kind(from), NodeKind::Attribute | NodeKind::Namespace);
        if !matches!(self.axis, Axis::PrecedingSibling | Axis::FollowingSibling) || !has_siblings()
        {
            return walk();
        }
        let (count, work) = self.count_onwards(tree, from).unwrap_or_else(walk);
        self.counted.set(Some((tree.identity(), from, count)));
        (count, work)
    }

    fn count_onwards(&self, tree: &Tree, from: Pre) -> Option<(usize, usize)> {
        let (identity, mut at, mut count) = self.counted.get()?;
        if identity != tree.identity() || at > from || tree.parent(at) != tree.parent(from) {
            return None;
        }
        let mut work = 1;
        while at < from {
            let next = tree.end(at);
            if self.axis == Axis::PrecedingSibling {
                count += usize::from(self.matcher.matches(tree, at));
            } else {
                count -= usize::from(self.matcher.matches(tree, next));
            }
            at = next;
            work += 1;
        }
        Some((count, work))
    }

    /// Appends the step's nodes from one node, in document order. Gives the work done.
    #[inline]
    pub fn reach(&self, tree: &Tree, from: Pre, found: &mut Vec<Pre>) -> usize {
        self.walk(tree, from, |nodes| {
            match *nodes {
                [node] => found.push(node),
                _ => found.extend_from_slice(nodes),
            }
            true
        })
    }

    /// Appends the step's nodes from any of `sources`, which are sorted and distinct, in document
    /// order and each once. No node is visited much more than once. Gives the work done.
    pub fn reach_from_all(&self, tree: &Tree, sources: &[Pre], found: &mut Vec<Pre>) -> usize {
        let start = found.len();
        let is_attribute = |pre: Pre| tree.kind(pre) == NodeKind::Attribute;
        let mut from_each = |sources: &mut dyn Iterator<Item = Pre>| -> usize {
            sources.map(|from| self.reach(tree, from, found)).sum()
        };
        let mut all = sources.iter().copied();
        let mut parents = FxHashSet::default();
        let mut has_new_parent =
            |pre: &Pre| !is_attribute(*pre) && parents.insert(tree.parent(*pre));
        let work = match self.axis {
            _ if sources.len() == 1 => return from_each(&mut all),
            Axis::Child | Axis::Self_ | Axis::Parent => from_each(&mut all),
            Axis::Attribute if !self.is_deep => from_each(&mut all),
            Axis::Attribute | Axis::Descendant | Axis::DescendantOrSelf => {
                let mut covered = 0;
                from_each(&mut all.filter(|&pre| {
                    let is_new = pre >= covered || is_attribute(pre);
                    covered = covered.max(tree.end(pre));
                    is_new
                }))
            }
            Axis::FollowingSibling => from_each(&mut all.filter(&mut has_new_parent)),
            Axis::PrecedingSibling => from_each(&mut all.rev().filter(&mut has_new_parent)),
            Axis::Following => from_each(&mut all.min_by_key(|&pre| tree.end(pre)).into_iter()),
            Axis::Preceding => from_each(&mut all.next_back().into_iter()),
            Axis::Ancestor | Axis::AncestorOrSelf => self.ancestors_of_all(tree, sources, found),
        };
        if !found[start..].is_sorted_by(|a, b| a < b) {
            let mut added = found.split_off(start);
            added.sort();
            added.dedup();
            found.append(&mut added);
        }
        work + sources.len()
    }

    /// An ancestor that comes before the previous source holds that one too, and so was seen.
    fn ancestors_of_all(&self, tree: &Tree, sources: &[Pre], found: &mut Vec<Pre>) -> usize {
        let or_self = self.axis == Axis::AncestorOrSelf;
        let meaning = self.matcher.meaning(tree);
        let mut unseen = 0;
        let mut work = 0;
        for &source in sources {
            let start = found.len();
            let own = if or_self { Some(source) } else { None };
            let upwards = own.into_iter().chain(tree.ancestors(source));
            let fresh = upwards.take_while(|&pre| pre >= unseen).inspect(|_| work += 1);
            found.extend(fresh.filter(|&pre| self.matcher.passes(meaning, tree, pre)));
            found[start..].reverse();
            unseen = source + Pre::from(or_self);
        }
        work
    }

    /// The range of numbers in which the step's nodes from one node lie.
    pub(crate) fn range(&self, tree: &Tree, from: Pre) -> Range<Pre> {
        let parent = || tree.parent(from).unwrap_or(from);
        match self.axis {
            Axis::Child | Axis::Descendant | Axis::Attribute => from + 1..tree.end(from),
            Axis::DescendantOrSelf | Axis::Self_ => from..tree.end(from),
            Axis::FollowingSibling => tree.end(from)..tree.end(parent()),
            Axis::PrecedingSibling => parent()..from,
            Axis::Following => tree.end(from)..tree.node_count(),
            Axis::Preceding | Axis::Parent | Axis::Ancestor => 0..from,
            Axis::AncestorOrSelf => 0..from + 1,
        }
    }

    /// Whether the step reaches `pre`, which lies in its [`Walker::range`] from `from`.
    pub(crate) fn reaches(&self, tree: &Tree, from: Pre, pre: Pre) -> bool {
        let is_attribute = |pre: Pre| tree.kind(pre) == NodeKind::Attribute;
        let is_on_axis = match self.axis {
            Axis::Attribute => {
                is_attribute(pre) && (self.is_deep || tree.parent(pre) == Some(from))
            }
            Axis::Self_ => pre == from,
            Axis::DescendantOrSelf | Axis::AncestorOrSelf if pre == from => true,
            _ if is_attribute(pre) => false,
            Axis::Child => tree.parent(pre) == Some(from),
            Axis::Descendant | Axis::DescendantOrSelf | Axis::Following => true,
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                !is_attribute(from) && tree.parent(pre) == tree.parent(from)
            }
            Axis::Preceding => tree.end(pre) <= from,
            Axis::Parent => tree.parent(from) == Some(pre),
            Axis::Ancestor | Axis::AncestorOrSelf => tree.is_ancestor(pre, from),
        };
        is_on_axis && self.matcher.matches(tree, pre)
    }

    /// The named children or attributes of a node in a large tree, without reading any node.
    #[inline(always)]
    fn by_path<'t>(&self, tree: &'t Tree, id: NameId, parent: Pre) -> Option<&'t [Pre]> {
        if !ByPath::suits(tree) {
            return None;
        }
        match &mut *self.by_path.borrow_mut() {
            Some((identity, by_path)) if *identity == tree.identity() => {
                by_path.children(tree, parent)
            }
            other => {
                *other = Some((tree.identity(), ByPath::new(id)));
                None
            }
        }
    }
}

impl<'w, V: FnMut(&[Pre]) -> bool> Walk<'w, V> {
    #[inline(always)]
    fn forwards(&mut self, from: Pre) {
        let tree = self.tree;
        match self.walker.axis {
            Axis::Child => self.children(from),
            Axis::Attribute if !self.walker.is_deep => self.attributes(from),
            Axis::Self_ => _ = self.offer(from),
            Axis::Parent => _ = tree.parent(from).map(|parent| self.offer(parent)),
            _ => self.far_forwards(from),
        }
    }

    fn far_forwards(&mut self, from: Pre) {
        let tree = self.tree;
        let range = self.walker.range(tree, from);
        match self.walker.axis {
            Axis::DescendantOrSelf => _ = self.offer(from) && self.all_in(from + 1..range.end),
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                if let Some(parent) = self.parent_of_child(from) {
                    let first = range.start.max(tree.attributes(parent).end);
                    self.siblings(parent, first..range.end);
                }
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let mut above: SmallVec<[Pre; 16]> = SmallVec::new();
                let mut next = if range.contains(&from) { Some(from) } else { tree.parent(from) };
                while let Some(pre) = next {
                    if self.walker.matcher.passes(self.meaning, tree, pre) {
                        above.push(pre);
                    }
                    self.work += 1;
                    next = tree.parent(pre);
                }
                above.reverse();
                self.give(&above);
            }
            Axis::Preceding => {
                // All that lies between the ancestors.
                let above: SmallVec<[Pre; 16]> = tree.ancestors(from).collect();
                let ends = above.iter().rev().skip(1).copied().chain([from]);
                above.iter().rev().zip(ends).all(|(&ancestor, end)| self.all_in(ancestor + 1..end));
            }
            _ => _ = self.all_in(range),
        }
    }

    fn backwards(&mut self, from: Pre) {
        let tree = self.tree;
        match self.walker.axis {
            Axis::Parent => _ = tree.parent(from).map(|parent| self.offer(parent)),
            Axis::Ancestor => _ = tree.ancestors(from).all(|pre| self.offer(pre)),
            Axis::AncestorOrSelf => {
                _ = self.offer(from) && tree.ancestors(from).all(|pre| self.offer(pre))
            }
            Axis::PrecedingSibling => {
                let mut next = tree.previous_sibling(from);
                while let Some(pre) = next
                    && self.offer(pre)
                {
                    next = tree.previous_sibling(pre);
                }
            }
            _ => {
                let is_before = |pre: &Pre| tree.end(*pre) <= from;
                match self.list_for(&(0..from)) {
                    Some(list) => {
                        let before = list[..self.seek(list, from)].iter().copied();
                        before.rev().filter(is_before).all(|pre| self.give(&[pre]))
                    }
                    None => {
                        let is_child = |pre: &Pre| tree.kind(*pre) != NodeKind::Attribute;
                        (0..from)
                            .rev()
                            .filter(is_child)
                            .filter(is_before)
                            .all(|pre| self.offer(pre))
                    }
                };
            }
        }
    }

    #[inline(always)]
    fn give(&mut self, nodes: &[Pre]) -> bool {
        self.work += 1;
        nodes.is_empty() || (self.visit)(nodes)
    }

    /// Visits a node if it passes the test.
    #[inline(always)]
    fn offer(&mut self, pre: Pre) -> bool {
        self.work += 1;
        !self.walker.matcher.passes(self.meaning, self.tree, pre) || (self.visit)(&[pre])
    }

    fn parent_of_child(&self, pre: Pre) -> Option<Pre> {
        if self.tree.kind(pre) == NodeKind::Attribute { None } else { self.tree.parent(pre) }
    }

    #[inline(always)]
    fn attributes(&mut self, element: Pre) {
        let tree = self.tree;
        if let Meaning::Named(id) = self.meaning
            && id.kind() == NodeKind::Attribute
            && let Some(named) = self.walker.by_path(tree, id, element)
        {
            self.give(named);
            return;
        }
        for pre in element + 1..tree.end(element) {
            if tree.kind(pre) != NodeKind::Attribute || !self.offer(pre) {
                return;
            }
        }
    }

    #[inline(always)]
    fn children(&mut self, parent: Pre) {
        if let Meaning::Named(id) = self.meaning
            && id.kind() == NodeKind::Element
            && let Some(named) = self.walker.by_path(self.tree, id, parent)
        {
            self.give(named);
            return;
        }
        self.siblings(parent, self.tree.attributes(parent).end..self.tree.end(parent));
    }

    /// Visits the children of `parent` within a range that starts at one.
    #[inline(always)]
    fn siblings(&mut self, parent: Pre, mut range: Range<Pre>) {
        let tree = self.tree;
        if tree.is_stored()
            && matches!(self.meaning, Meaning::Named(id) if id.kind() == NodeKind::Element)
            && let Some(list) = self.list_for(&range)
        {
            let mut named = list[self.seek(list, range.start)..].iter();
            loop {
                match named.next() {
                    Some(&pre) if pre < range.end && tree.parent(pre) == Some(parent) => {
                        if !self.give(&[pre]) {
                            return;
                        }
                        range.start = tree.end(pre);
                    }
                    // The name occurs deeper too, perhaps far more often, so a scan is quicker.
                    Some(&pre) if pre < range.end => break,
                    _ => return,
                }
            }
        }
        while range.start < range.end && self.offer(range.start) {
            range.start = tree.end(range.start);
        }
    }

    /// Visits the nodes in a range: its attributes on the attribute axis, and else the others.
    fn all_in(&mut self, range: Range<Pre>) -> bool {
        let of_attributes = self.walker.axis == Axis::Attribute;
        let is_wanted = |kind: NodeKind| (kind == NodeKind::Attribute) == of_attributes;
        let tree = self.tree;
        match self.meaning {
            Meaning::Named(id) if !is_wanted(id.kind()) => true,
            Meaning::Kind(kind) if !is_wanted(kind) => true,
            _ if let Some(list) = self.list_for(&range) => {
                let first = self.seek(list, range.start);
                let named = &list[first..self.seek(list, range.end)];
                self.give(named)
            }
            Meaning::Named(id) => self.scan(range, |pre| tree.name_id(pre) == id),
            Meaning::Kind(kind) => self.scan(range, |pre| tree.kind(pre) == kind),
            Meaning::Any => self.scan(range, |pre| is_wanted(tree.kind(pre))),
            _ => range.filter(|&pre| is_wanted(tree.kind(pre))).all(|pre| self.offer(pre)),
        }
    }

    /// Tests a batch at a time, with no branch to mispredict. The first batches are short, since
    /// the visitor may want only one node.
    fn scan(&mut self, mut range: Range<Pre>, passes: impl Fn(Pre) -> bool) -> bool {
        const BATCH: usize = 128;
        let mut batch = [0; BATCH];
        let mut length = 16;
        while !range.is_empty() {
            let end = range.end.min(range.start.saturating_add(length as Pre));
            let mut count = 0;
            for pre in range.start..end {
                batch[count % BATCH] = pre;
                count += usize::from(passes(pre));
            }
            self.work += (end - range.start) as usize;
            if !self.give(&batch[..count]) {
                return false;
            }
            range.start = end;
            length = BATCH.min(2 * length);
        }
        true
    }

    /// All nodes of the tested name, if looking a range up in them is quicker than scanning it.
    #[inline(always)]
    fn list_for(&self, range: &Range<Pre>) -> Option<&'w [Pre]> {
        let small = if self.tree.is_stored() { SMALL_RANGE } else { SMALL_CONSTRUCTED };
        let Meaning::Named(id) = self.meaning else { return None };
        let is_listed = match id.kind() {
            NodeKind::Element => true,
            NodeKind::Attribute => self.walker.axis == Axis::Attribute,
            _ => false,
        };
        if is_listed && range.len() > small { Some(self.tree.nodes_named(id)) } else { None }
    }

    /// The first place in the list that holds `pre` or more.
    #[inline]
    fn seek(&self, list: &[Pre], pre: Pre) -> usize {
        let cursor = &self.walker.cursor;
        cursor.set(pre.checked_sub(1).map_or(0, |before| seek(list, before, cursor.get())));
        cursor.get()
    }
}

/// The first place in a sorted list that holds more than `pre`, searched outwards from `near`.
#[inline]
pub(super) fn seek(list: &[Pre], pre: Pre, near: usize) -> usize {
    let mut low = near.min(list.len());
    let mut width = 1;
    while low > 0 && list[low - 1] > pre {
        low = low.saturating_sub(width);
        width *= 2;
    }
    width = 1;
    while low + width <= list.len() && list[low + width - 1] <= pre {
        low += width;
        width *= 2;
    }
    low + list[low..(low + width - 1).min(list.len())].partition_point(|&other| other <= pre)
}
