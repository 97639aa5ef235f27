//! Paths, axis steps, the simple map and the set operators.

use std::ops::{ControlFlow, Range};

use rustc_hash::FxHashSet;
use xqlens_syntax::ast::{Expr, ExprKind, Predicate, SetOp, Step};
use xqlens_xdm::{
    Axis, Code, Error, Identity, Item, NameTest, Node, NodeKind, NodeTest, Pre, Result, Sequence,
    SequenceBuilder, bail, error,
};

use super::{ALL, Evaluator, Focus, Frame, Turns, Walker, plain_step};
use crate::analysis::{is_positional, last_position};

/// Below this many nodes, a subtree is scanned instead of looked up in the index of names.
const SMALL_SUBTREE: usize = 64;

type Scored = (Node, Option<f64>);

pub(super) fn root(frame: &Frame) -> Result<Sequence> {
    let root = context_node(frame)?.root();
    if root.kind() != NodeKind::Document {
        bail!(
            XPDY0050,
            "`/` needs a document, but the context node's tree starts at {}",
            Item::Node(root).describe()
        );
    }
    Ok(root.into())
}

pub(super) fn context_node(frame: &Frame) -> Result<&Node> {
    let item = &frame.focus()?.item;
    item.as_node().ok_or_else(|| {
        error!(XPTY0020, "a path step needs a node, but the context item is {}", item.describe())
    })
}

/// The nodes of `value` with their scores. `code` is the error for any other item.
fn nodes_of(value: &Sequence, code: Code, role: &str) -> Result<Vec<Scored>> {
    let node = |(index, item): (usize, Item)| match item {
        Item::Node(node) => Ok((node, value.score(index))),
        _ => Err(Error::new(code, format!("{role} must be nodes, but holds {}", item.describe()))),
    };
    value.iter().enumerate().map(node).collect()
}

fn path_sources(value: &Sequence) -> Result<Vec<Scored>> {
    nodes_of(value, Code::XPTY0019, "the left side of `/`")
}

fn sequence_of(nodes: Vec<Scored>) -> Result<Sequence> {
    let mut items = SequenceBuilder::new();
    nodes.into_iter().try_for_each(|(node, score)| items.push_scored(node.into(), score))?;
    Ok(items.finish())
}

/// `//@name` or `//@*` from one node of a stored document, with the work that it took.
fn attributes_below(base: &Sequence, right: &Expr) -> Option<(Sequence, usize)> {
    let step = plain_step(right).filter(|step| step.axis == Axis::Attribute)?;
    let top =
        base.single()?.as_node().filter(|top| top.tree().is_stored() && base.scores().is_none())?;
    let mut found = Vec::new();
    let work = Walker::new(top.tree(), step).reach_below(top.pre(), &mut found);
    Some((found.iter().map(|&pre| top.at(pre)).collect(), work))
}

impl Evaluator<'_> {
    pub(super) fn path(
        &mut self,
        left: &Expr,
        right: &Expr,
        descendants: bool,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let mut base = self.eval(left, frame)?;
        if descendants && let Some((attributes, work)) = attributes_below(&base, right) {
            self.spend(work)?;
            return Ok(attributes);
        }
        if descendants {
            base = self.step_from_all(&base, Axis::DescendantOrSelf, &NodeTest::Any)?;
        }
        match &right.kind {
            ExprKind::Step(step) if step.predicates.is_empty() => {
                self.step_from_all(&base, step.axis, &step.test)
            }
            _ => {
                path_sources(&base)?;
                let reached = self.map_over(&base, right, frame, ALL)?;
                self.path_result(reached).map_err(|fault| fault.at(right.span()))
            }
        }
    }

    /// Puts what the last step of a path reached in document order, if it is nodes.
    pub fn path_result(&mut self, reached: Sequence) -> Result<Sequence> {
        if !reached.as_slice().unwrap_or_default().iter().any(|item| matches!(item, Item::Node(_)))
        {
            return Ok(reached);
        }
        let mut nodes =
            nodes_of(&reached, Code::XPTY0018, "the result of a path that holds nodes")?;
        self.merge_routes(&mut nodes)?;
        sequence_of(nodes)
    }

    pub(super) fn simple_map(
        &mut self,
        left: &Expr,
        right: &Expr,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        let base = self.eval(left, frame)?;
        self.map_over(&base, right, frame, wanted)
    }

    fn map_over(
        &mut self,
        base: &Sequence,
        right: &Expr,
        frame: &mut Frame,
        wanted: usize,
    ) -> Result<Sequence> {
        let mut items = SequenceBuilder::new();
        let enter = |frame: &mut Frame, index: usize| {
            frame.focus =
                base.get(index).map(|item| Focus { item, position: index + 1, size: base.len() });
        };
        let mut turns = Turns::new(right, base.len(), &enter).unless(wanted != ALL);
        frame.with_own_focus(|frame| {
            for index in 0..base.len() {
                let reached = turns.value(self, frame, index)?;
                self.append_reached(&mut items, base.score(index), reached)?;
                if items.len() >= wanted {
                    break;
                }
            }
            Ok(items.finish())
        })
    }

    /// Appends what was reached from an item, passing that item's score on.
    pub fn append_reached(
        &mut self,
        items: &mut SequenceBuilder,
        score: Option<f64>,
        reached: Sequence,
    ) -> Result<()> {
        if score.is_none() {
            return self.append(items, reached);
        }
        for (index, item) in reached.iter().enumerate() {
            self.tick()?;
            items.push_scored(item, self.t_norm(score, reached.score(index))?)?;
        }
        Ok(())
    }

    pub(super) fn lone_step(&mut self, step: &Step, frame: &mut Frame) -> Result<Sequence> {
        let node = context_node(frame)?.clone();
        let (sifting, rest, wanted) = split_at_bound(&step.predicates, frame);
        let mut items = match sifting {
            [] => self.window_on_axis(&node, step, 0..wanted)?,
            _ => self.sift_axis(&node, step, sifting, wanted, frame)?,
        };
        for predicate in rest {
            items = self.apply_predicate(&items, &predicate.test, false, frame, ALL)?;
        }
        if step.axis.is_reverse() && items.len() > 1 {
            let mut nodes = path_sources(&items)?;
            nodes.reverse();
            return sequence_of(nodes);
        }
        Ok(items)
    }

    /// Evaluates an expression of which only the truth counts, so that a step needs only one node.
    pub(super) fn eval_as_test(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Sequence> {
        match &expr.kind {
            ExprKind::Step(_) if plain_step(expr).is_some() => self.navigate(expr, frame, 1),
            ExprKind::Step(step) if step.predicates.is_empty() => context_node(frame)
                .and_then(|node| self.window_on_axis(node, step, 0..1))
                .map_err(|fault| fault.at(expr.span())),
            _ => self.eval(expr, frame),
        }
    }

    /// The matching nodes on the axis whose positions, from 0, lie in `window`.
    fn window_on_axis(
        &mut self,
        from: &Node,
        step: &Step,
        window: Range<usize>,
    ) -> Result<Sequence> {
        let (mut found, mut seen) = (Vec::new(), 0);
        self.along(from, step.axis, &step.test, |pre| {
            found.extend(window.contains(&seen).then(|| from.at(pre)));
            seen += 1;
            seen < window.end
        })?;
        Ok(found.into_iter().collect())
    }

    /// Goes along the axis in growing windows, until `wanted` nodes have passed `predicates`.
    fn sift_axis(
        &mut self,
        from: &Node,
        step: &Step,
        predicates: &[Predicate],
        wanted: usize,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let (mut kept, mut window) = (SequenceBuilder::new(), 0..4);
        loop {
            let mut items = self.window_on_axis(from, step, window.clone())?;
            let is_last = items.len() < window.len();
            for predicate in predicates {
                items = self.apply_predicate(&items, &predicate.test, false, frame, ALL)?;
            }
            self.append(&mut kept, items)?;
            if is_last || kept.len() >= wanted {
                return Ok(kept.finish());
            }
            window = window.end..window.end.saturating_mul(4);
        }
    }

    /// Gives `take` the matching nodes on an axis, nearest first, while it returns true.
    fn along(
        &mut self,
        from: &Node,
        axis: Axis,
        test: &NodeTest,
        mut take: impl FnMut(Pre) -> bool,
    ) -> Result<()> {
        let (tree, pre) = (&**from.tree(), from.pre());
        let mut visited = 1;
        let span = match axis {
            Axis::Descendant => pre + 1..tree.end(pre),
            Axis::Following => tree.end(pre)..tree.node_count(),
            Axis::Preceding => 0..pre,
            _ => 0..0,
        };
        if let NodeTest::Kind(NodeKind::Element, NameTest::Name(name)) = test
            && span.len() > SMALL_SUBTREE
        {
            let named = tree.elements_named(name);
            let place = |bound: Pre| named.partition_point(|&other| other < bound);
            let within = named[place(span.start)..place(span.end)].iter().copied();
            let wants_more = |other: &Pre| tree.is_ancestor(*other, pre) || take(*other);
            visited += match axis {
                Axis::Preceding => within.rev().take_while(wants_more).count(),
                _ => within.take_while(wants_more).count(),
            };
        } else {
            let _ = tree.walk(pre, axis, |other| {
                visited += 1;
                if !test.matches(tree, other) || take(other) {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            });
        }
        self.spend(visited)
    }

    /// A step without predicates from every node of `base`.
    pub(super) fn step_from_all(
        &mut self,
        base: &Sequence,
        axis: Axis,
        test: &NodeTest,
    ) -> Result<Sequence> {
        let mut sources = path_sources(base)?;
        // With scores every route to a node counts. Without, one is enough.
        let one_route = sources.len() > 1 && base.scores().is_none();
        if one_route {
            drop_covered(&mut sources, axis);
        }
        // On these axes, all that lies beyond a node that was reached before has been reached too.
        let overlaps =
            one_route && matches!(axis, Axis::Ancestor | Axis::AncestorOrSelf | Axis::Following);
        let mut seen: FxHashSet<Node> = FxHashSet::default();
        let mut reached: Vec<Scored> = Vec::new();
        let mut merge_at = 1 << 20;
        for (source, score) in &sources {
            self.along(source, axis, test, |pre| {
                let fresh = !overlaps || seen.insert(source.at(pre));
                reached.extend(fresh.then(|| (source.at(pre), *score)));
                fresh
            })?;
            if reached.len() > merge_at {
                self.merge_routes(&mut reached)?;
                merge_at = merge_at.max(reached.len() * 2);
            }
        }
        self.merge_routes(&mut reached)?;
        sequence_of(reached)
    }

    /// Sorts into document order. A node that was reached several times stays once, with the
    /// s-norm of its scores.
    fn merge_routes(&mut self, nodes: &mut Vec<Scored>) -> Result<()> {
        self.note_order(nodes.iter().map(|(node, _)| node));
        if nodes.is_sorted_by(|a, b| a.0 < b.0) {
            return Ok(());
        }
        self.spend(nodes.len())?;
        nodes.sort_by(|a, b| a.0.cmp(&b.0));
        let mut outcome = Ok(());
        nodes.dedup_by(|later, first| {
            let same = later.0 == first.0;
            if same && outcome.is_ok() {
                outcome = self.s_norm(first.1, later.1).map(|score| first.1 = score);
            }
            same
        });
        outcome
    }

    /// Sorts into document order and drops duplicates.
    pub fn document_order(&mut self, nodes: &mut Vec<Node>) {
        self.note_order(nodes.iter());
        nodes.sort();
        nodes.dedup();
    }

    /// Records when the order of trees from different evaluators is looked at. That order is
    /// consistent, but need not be the one that a single evaluation would have given.
    pub(super) fn note_order<'n>(&mut self, nodes: impl Iterator<Item = &'n Node>) {
        let mut epochs = nodes.filter_map(|node| match node.tree().identity() {
            Identity::Constructed { epoch, .. } => Some(epoch),
            Identity::Stored(_) => None,
        });
        let first = epochs.next();
        self.mixed_order |= epochs.any(|epoch| Some(epoch) != first);
    }

    /// See [`Evaluator::note_order`].
    pub fn saw_mixed_order(&self) -> bool {
        self.mixed_order
    }

    pub(super) fn set(
        &mut self,
        op: SetOp,
        left: &Expr,
        right: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let mut operand = |expr: &Expr| {
            let role = "an operand of `union`, `intersect` or `except`";
            nodes_of(&self.eval(expr, frame)?, Code::XPTY0004, role)
                .map_err(|fault| fault.at(expr.span()))
        };
        let (mut left, mut right) = (operand(left)?, operand(right)?);
        if op == SetOp::Union {
            left.append(&mut right);
        }
        self.merge_routes(&mut left)?;
        self.merge_routes(&mut right)?;
        let mut kept = SequenceBuilder::new();
        for (node, score) in left {
            match (op, right.binary_search_by(|other| other.0.cmp(&node))) {
                (SetOp::Intersect, Ok(index)) => {
                    kept.push_scored(node.into(), self.t_norm(score, right[index].1)?)?
                }
                (SetOp::Union | SetOp::Except, Err(_)) => kept.push_scored(node.into(), score)?,
                _ => {}
            }
        }
        Ok(kept.finish())
    }
}

/// Splits predicates such as `[@a][1]` before the one that keeps only the first few positions, and
/// gives their number. Those before it judge each node alone.
fn split_at_bound<'p>(
    predicates: &'p [Predicate],
    frame: &Frame,
) -> (&'p [Predicate], &'p [Predicate], usize) {
    let bound = |test: &Expr| match &test.kind {
        ExprKind::Local(variable) => {
            frame.slots[variable.slot].single()?.as_atomic()?.as_i64()?.try_into().ok()
        }
        _ => last_position(test),
    };
    let first = predicates.iter().enumerate().find_map(|(at, p)| Some((at, bound(&p.test)?)));
    match first {
        Some((at, wanted)) if !predicates[..at].iter().any(|p| is_positional(&p.test)) => {
            (&predicates[..at], &predicates[at..], wanted)
        }
        _ => (&[], predicates, ALL),
    }
}

/// Drops sources that reach nothing on `axis` which their neighbour does not.
fn drop_covered(sources: &mut Vec<Scored>, axis: Axis) {
    match axis {
        Axis::Descendant | Axis::DescendantOrSelf => sources.dedup_by(|(inner, _), (outer, _)| {
            inner.same_tree(outer)
                && outer.tree().is_ancestor(outer.pre(), inner.pre())
                && inner.kind() != NodeKind::Attribute
        }),
        Axis::FollowingSibling | Axis::PrecedingSibling => {
            sources.retain(|(node, _)| node.kind() != NodeKind::Attribute);
            sources.sort_by(|(a, _), (b, _)| if axis.is_reverse() { b.cmp(a) } else { a.cmp(b) });
            let mut parents = FxHashSet::default();
            sources.retain(|(node, _)| parents.insert(node.parent()));
        }
        Axis::Preceding | Axis::Following => sources.dedup_by(|(later, _), (kept, _)| {
            let (covered, tree) = (later.same_tree(kept), kept.tree());
            let reaches_more = || match axis {
                Axis::Preceding => later.pre() > kept.pre(),
                _ => tree.end(later.pre()) < tree.end(kept.pre()),
            };
            if covered && reaches_more() {
                std::mem::swap(later, kept);
            }
            covered
        }),
        _ => {}
    }
}
