//! Path steps, and document order: <https://www.w3.org/TR/xquery-31/#id-path-expressions>.

use std::cell::Cell;

use xqlens_xdm::{
    Axis, Code as ErrorCode, Error, Item, Node, NodeKind, Pre, Result, Sequence, SequenceBuilder,
    Span, bail,
};

use crate::eval::code::{Counted, collect};
use crate::eval::compile::Compiler;
use crate::eval::{Chunk, Code, Evaluator, Frame, Operator, Sink, sink_of};
use crate::ir::{ExprId, NodeOrder, StepInput};
use crate::runtime::{NodeSet, Peek, Step, StepOrder, Walker};

/// The routes to scored nodes are merged whenever there are this many more.
const MERGE_EVERY: usize = 1 << 20;

/// Appends what a step finds from sorted nodes of one tree.
type Reach<'r> = &'r mut dyn FnMut(&mut Evaluator, &Node, &[Pre], &mut Vec<Pre>) -> Result<()>;

/// What must be nodes, for the error if it is not.
#[derive(Clone, Copy)]
pub(super) enum Expecting {
    ContextNode,
    PathSource,
    PathResult,
    SetOperand,
}

impl Expecting {
    #[cold]
    fn error(self, item: &Item, span: Span) -> Error {
        let found = item.describe();
        let (code, role) = match self {
            Expecting::ContextNode => {
                let message = format!("a path step needs a node, but the context item is {found}");
                return Error::new(ErrorCode::XPTY0020, message).at(span);
            }
            Expecting::PathSource => (ErrorCode::XPTY0019, "the left side of `/`"),
            Expecting::PathResult => (ErrorCode::XPTY0018, "the result of a path that holds nodes"),
            Expecting::SetOperand => {
                (ErrorCode::XPTY0004, "an operand of `union`, `intersect` or `except`")
            }
        };
        Error::new(code, format!("{role} must be nodes, but holds {found}")).at(span)
    }

    fn check(self, chunk: &Chunk, span: Span) -> Result<()> {
        let Chunk::Items(items) = chunk else { return Ok(()) };
        match items.as_slice() {
            Some(items) if let Some(other) = items.iter().find(|item| item.as_node().is_none()) => {
                Err(self.error(other, span))
            }
            Some(_) => Ok(()),
            None => Err(self.error(&items.as_range().map_or(0, |range| range.0).into(), span)),
        }
    }

    pub fn add(self, set: &mut NodeSet, chunk: &Chunk, span: Span) -> Result<()> {
        self.check(chunk, span)?;
        match chunk {
            Chunk::Nodes(anchor, nodes) => set.extend(anchor, nodes, None),
            Chunk::Items(items) => {
                let nodes = items.as_slice().unwrap_or_default().iter().filter_map(Item::as_node);
                for (index, node) in nodes.enumerate() {
                    set.extend(node, &[node.pre()], items.score(index));
                }
            }
        }
        Ok(())
    }
}

impl Evaluator<'_> {
    /// Lends an empty set, whose memory is used again.
    #[inline]
    pub(super) fn with_set<T>(&mut self, work: impl FnOnce(&mut Self, &mut NodeSet) -> T) -> T {
        let mut set = self.spare_sets.pop().unwrap_or_default();
        let outcome = work(self, &mut set);
        set.clear();
        self.spare_sets.push(set);
        outcome
    }

    /// Adds the nodes of an expression to a set.
    pub(super) fn gather(
        &mut self,
        set: &mut NodeSet,
        nodes: &Code,
        frame: Frame,
        expecting: Expecting,
        span: Span,
    ) -> Result<()> {
        let mut adding = sink_of(false, |ev, chunk| {
            ev.spend(chunk.len().min(xqlens_xdm::MAX_ITEMS))?;
            expecting.add(set, &chunk, span).map(|()| true)
        });
        nodes.stream(self, frame, &mut adding).map(drop)
    }

    /// Sorts into document order. A node that was reached several times stays once, with the
    /// s-norm of its scores.
    pub(super) fn sort(&mut self, set: &mut NodeSet) -> Result<()> {
        self.note_order(set.runs().map(|(root, ..)| root));
        set.sort(&mut |x, y| Ok(self.s_norm(Some(x), Some(y))?.unwrap_or(1.0)))
    }

    pub(super) fn hand_over(&mut self, set: &NodeSet, sink: &mut dyn Sink) -> Result<bool> {
        if set.has_scores() {
            return sink.take_items(self, set.to_sequence()?);
        }
        for (root, nodes, _) in set.runs() {
            if !sink.take_nodes(self, root, nodes)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Puts what the last step of a path reached in document order, if it is nodes.
    pub fn path_result(&mut self, reached: Sequence) -> Result<Sequence> {
        self.in_document_order(reached, Span::default()).map_err(|error| error.with_span(None))
    }

    fn in_document_order(&mut self, reached: Sequence, span: Span) -> Result<Sequence> {
        let items = reached.as_slice().unwrap_or_default();
        if items.len() < 2 || items.iter().all(|item| item.as_node().is_none()) {
            return Ok(reached);
        }
        self.with_set(|ev, set| {
            Expecting::PathResult.add(set, &Chunk::Items(reached), span)?;
            ev.sort(set)?;
            set.to_sequence()
        })
    }

    /// Takes a step from a set of nodes.
    pub(super) fn step_from_set(
        &mut self,
        sources: &mut NodeSet,
        sink: &mut dyn Sink,
        reach: Reach,
    ) -> Result<bool> {
        let mut found = Vec::new();
        if !sources.has_scores() {
            self.sort(sources)?;
            // One document may have been opened in two ways.
            if sources.runs().is_sorted_by(|a, b| a.0 < b.0) {
                for (root, nodes, _) in sources.runs() {
                    found.clear();
                    reach(self, root, nodes, &mut found)?;
                    if !sink.take_nodes(self, root, &found)? {
                        return Ok(false);
                    }
                }
                return Ok(true);
            }
        }
        // With scores, every route to a node counts.
        self.with_set(|ev, reached| {
            let mut merge_at = MERGE_EVERY;
            for (root, pre, index) in sources.iter() {
                found.clear();
                reach(ev, root, &[pre], &mut found)?;
                ev.spend(found.len())?;
                reached.extend(root, &found, sources.score(index));
                if reached.len() > merge_at {
                    ev.sort(reached)?;
                    merge_at = merge_at.max(2 * reached.len());
                }
            }
            ev.sort(reached)?;
            ev.hand_over(reached, sink)
        })
    }
}

struct AxisStep {
    source: Code,
    walker: Walker,
    /// Whether its nodes come nearest first.
    goes_along: bool,
    /// Whether taking it from one source after another gives the nodes as they are wanted.
    goes_in_turn: bool,
    expecting: Expecting,
    spare: Cell<Vec<Pre>>,
    span: Span,
}

impl AxisStep {
    #[inline(always)]
    fn walk(&self, anchor: &Node, from: Pre, visit: impl FnMut(&[Pre]) -> bool) -> usize {
        match self.goes_along {
            true => self.walker.walk_along(anchor.tree(), from, visit),
            false => self.walker.walk(anchor.tree(), from, visit),
        }
    }

    /// Takes the step from each of some nodes in turn.
    fn each_in_turn(
        &self,
        ev: &mut Evaluator,
        anchor: &Node,
        sources: &[Pre],
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let mut outcome = Ok(true);
        if sink.may_stop() {
            for &from in sources {
                let work = self.walk(anchor, from, |nodes| {
                    outcome = sink.take_nodes(ev, anchor, nodes);
                    matches!(outcome, Ok(true))
                });
                if !matches!(outcome, Ok(true)) {
                    ev.budget.note(work);
                    break;
                }
                ev.spend(work)?;
            }
            return outcome;
        }
        let mut found = self.spare.take();
        found.clear();
        for &from in sources {
            ev.spend(self.walk(anchor, from, |nodes| {
                match *nodes {
                    [node] => found.push(node),
                    _ => found.extend_from_slice(nodes),
                }
                true
            }))?;
        }
        outcome = sink.take_nodes(ev, anchor, &found);
        self.spare.set(found);
        outcome
    }

    fn all_at_once(
        &self,
        ev: &mut Evaluator,
        sources: &mut NodeSet,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        if let (1, false, Some((root, nodes, _))) =
            (sources.len(), sources.has_scores(), sources.runs().next())
        {
            return self.each_in_turn(ev, root, nodes, sink);
        }
        ev.step_from_set(sources, sink, &mut |ev, root, nodes, found| {
            ev.spend(self.walker.reach_from_all(root.tree(), nodes, found))
        })
    }

    fn take_chunk(&self, ev: &mut Evaluator, chunk: Chunk, sink: &mut dyn Sink) -> Result<bool> {
        match &chunk {
            Chunk::Nodes(anchor, nodes) if self.goes_in_turn => {
                self.each_in_turn(ev, anchor, nodes, sink)
            }
            Chunk::Items(items) if let Some(node) = items.as_node() => {
                self.each_in_turn(ev, node, &[node.pre()], sink)
            }
            _ => ev.with_set(|ev, sources| {
                self.expecting.add(sources, &chunk, self.span)?;
                self.all_at_once(ev, sources, sink)
            }),
        }
    }
}

impl Operator for AxisStep {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        match self.source.try_peek(ev, frame) {
            Some(Peek::Empty) => Ok(true),
            Some(Peek::Node(anchor, pre)) => self.each_in_turn(ev, &anchor.at(pre), &[pre], sink),
            _ if self.goes_in_turn || !self.source.streams => {
                let mut stepping =
                    sink_of(sink.may_stop(), |ev, chunk| self.take_chunk(ev, chunk, sink));
                self.source.stream(ev, frame, &mut stepping)
            }
            _ => ev.with_set(|ev, sources| {
                ev.gather(sources, &self.source, frame, self.expecting, self.span)?;
                self.all_at_once(ev, sources, sink)
            }),
        }
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        let counted = self.peek_count(ev, frame, 2)?;
        if counted.count < 2 { Some(counted.last_node()) } else { None }
    }

    fn peek_len(&self, ev: &Evaluator, frame: Frame) -> Option<usize> {
        match self.source.peek(ev, frame)? {
            Peek::Node(anchor, from) => {
                let (count, work) = self.walker.count(anchor.tree(), from);
                ev.budget.note(work);
                Some(count)
            }
            Peek::Empty => Some(0),
            _ => None,
        }
    }

    #[inline(always)]
    fn peek_count<'e>(
        &'e self,
        ev: &'e Evaluator,
        frame: Frame,
        limit: usize,
    ) -> Option<Counted<'e>> {
        let (anchor, from) = match self.source.peek(ev, frame)? {
            Peek::Node(anchor, from) => (anchor, from),
            Peek::Empty => return Some(Counted { count: 0, last: None }),
            _ => return None,
        };
        let mut count = 0;
        let mut last = 0;
        ev.budget.note(self.walk(anchor, from, |nodes| {
            let taken = nodes.len().min(limit - count);
            count += taken;
            last = nodes[taken - 1];
            count < limit
        }));
        Some(Counted { count, last: (count > 0).then_some((anchor, last)) })
    }
}

struct Root(Code);

impl Operator for Root {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let item = Chunk::Items(self.0.value(ev, frame)?);
        Expecting::ContextNode.check(&item, self.0.place)?;
        let root = item.into_sequence().as_node().map(Node::root);
        if let Some(root) = root.as_ref().filter(|root| root.kind() != NodeKind::Document) {
            let found = Item::Node(root.clone()).describe();
            bail!(XPDY0050, "`/` needs a document, but the context node's tree starts at {found}");
        }
        Ok(root.into())
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        match self.0.peek(ev, frame)? {
            Peek::Node(anchor, _) if anchor.tree().kind(0) == NodeKind::Document => {
                Some(Peek::Node(anchor, 0))
            }
            _ => None,
        }
    }
}

/// The left side of a `/`.
struct Nodes(Code, Span);

impl Operator for Nodes {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let mut checking = sink_of(sink.may_stop(), |ev, chunk| {
            Expecting::PathSource.check(&chunk, self.1)?;
            sink.take(ev, chunk)
        });
        self.0.stream(ev, frame, &mut checking)
    }
}

/// The result of a path that is known to be nodes.
struct Sorted(Code);

impl Operator for Sorted {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        ev.with_set(|ev, set| {
            ev.gather(set, &self.0, frame, Expecting::PathResult, self.0.place)?;
            ev.sort(set)?;
            ev.hand_over(set, sink)
        })
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn root(&mut self, item: ExprId) -> Code {
        Code::new(Root(self.compile(item))).peeking_if(true)
    }

    pub(in crate::eval) fn step(&mut self, id: ExprId, step: &Step, input: StepInput) -> Code {
        let source = self.body.operands(id)[0];
        let is_near =
            matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Self_) && !step.is_deep;
        let is_disjoint = self.body.ty(source).order() == NodeOrder::Disjoint;
        let source = self.compile(source);
        let can_peek = source.can_peek;
        let step = AxisStep {
            source,
            walker: Walker::new(step),
            goes_along: step.order != StepOrder::Document,
            goes_in_turn: is_near && (is_disjoint || step.order == StepOrder::Any),
            expecting: match input {
                StepInput::ContextItem => Expecting::ContextNode,
                StepInput::Path => Expecting::PathSource,
            },
            spare: Cell::default(),
            span: self.body.span(id),
        };
        Code::new(step).peeking_if(can_peek).streaming_if(true)
    }

    pub(in crate::eval) fn nodes(&mut self, id: ExprId) -> Code {
        let value = self.compile(self.body.operands(id)[0]);
        Code::new(Nodes(value, self.body.span(id))).streaming_if(true)
    }

    pub(in crate::eval) fn document_order(&mut self, id: ExprId) -> Code {
        let reached = self.body.operands(id)[0];
        let span = self.body.span(id);
        let is_nodes = self.body.ty(reached).is_nodes();
        let reached = self.compile(reached);
        if is_nodes {
            return Code::new(Sorted(reached)).streaming_if(true);
        }
        Code::of(move |ev, frame| {
            let mut items = SequenceBuilder::new();
            reached.stream(ev, frame, &mut items)?;
            ev.in_document_order(items.finish(), span)
        })
    }
}
