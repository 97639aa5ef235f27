//! The comma operator, and what asks only how many items there are.

use xqlens_xdm::{Result, Sequence, SequenceBuilder};

use crate::eval::code::collect;
use crate::eval::compile::Compiler;
use crate::eval::{Chunk, Code, Evaluator, Frame, Operator, Sink, Truth, sink_of};
use crate::ir::{Effects, ExprId};
use crate::plan::evaluation_order;
use crate::runtime::Peek;

struct Comma {
    operands: Vec<Code>,
    /// Whether the first operand is a variable that the others read. It is then taken after them, so
    /// that `($row, $row[last()] + 1)` can grow in place.
    takes_first_last: bool,
}

fn stream_all(
    operands: &[Code],
    ev: &mut Evaluator,
    frame: Frame,
    sink: &mut dyn Sink,
) -> Result<bool> {
    for operand in operands {
        if !operand.stream(ev, frame, sink)? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Operator for Comma {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    #[inline]
    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let (true, [first, others @ ..]) = (self.takes_first_last, &self.operands[..]) else {
            return stream_all(&self.operands, ev, frame, sink);
        };
        if sink.may_stop()
            && let Some(value) = first.peek(ev, frame).map(Peek::to_sequence)
        {
            return Ok(sink.take_items(ev, value)? && stream_all(others, ev, frame, sink)?);
        }
        let mut rest = SequenceBuilder::new();
        stream_all(others, ev, frame, &mut rest)?;
        Ok(first.stream(ev, frame, sink)? && sink.take_items(ev, rest.finish())?)
    }
}

/// A comma whose last operand may leave a tail call, as in `($head, local:rest($tail))`. The callee
/// then goes on into the same sink, so such a recursion takes no stack.
struct TailComma(Vec<Code>);

impl Operator for TailComma {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let Some((last, others)) = self.0.split_last() else { return Ok(Sequence::empty()) };
        let mut items = SequenceBuilder::new();
        stream_all(others, ev, frame, &mut items)?;
        if items.is_empty() {
            let value = last.value(ev, frame);
            ev.calls.tail_follows_items = ev.calls.tail.is_some();
            return value;
        }
        let results = ev.calls.results.len();
        last.stream(ev, frame, &mut items)?;
        if let Some(callee) = ev.calls.tail.take() {
            ev.calls.tail_follows_items = false;
            let base = ev.stack.len() - callee.body.parameters.len();
            ev.enter_streaming(callee, base, results, &mut items)?;
        }
        Ok(items.finish())
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let wants_more = stream_all(&self.0, ev, frame, sink);
        ev.calls.tail_follows_items = ev.calls.tail.is_some();
        wants_more
    }
}

struct Count(Code);

impl Operator for Count {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        Ok(self.0.count(ev, frame)?.into())
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        Some(Peek::Integer(self.0.peek_len(ev, frame)? as i64))
    }
}

struct Exists {
    value: Code,
    keeps_score: bool,
}

impl Operator for Exists {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        Ok(self.test(ev, frame)?.into_sequence())
    }

    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        let mut truth = Truth::False;
        // An item without a score settles it, since nothing can raise a degree of 1.
        let mut first = sink_of(true, |ev, chunk| {
            let score = match &chunk {
                Chunk::Items(items) if self.keeps_score => ev.joint_score(items)?,
                _ => None,
            };
            truth =
                Truth::scored(if truth.holds() { ev.s_norm(truth.score(), score)? } else { score });
            Ok(score.is_some())
        });
        self.value.stream(ev, frame, &mut first)?;
        Ok(truth)
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        if let Some(counted) = self.value.peek_count(ev, frame, 1) {
            return Some(Peek::Boolean(counted.count > 0));
        }
        let value = self.value.peek(ev, frame)?;
        if self.keeps_score {
            value.truth().map(Peek::Boolean)
        } else {
            Some(Peek::Boolean(value.len() > 0))
        }
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn sequence(&mut self, id: ExprId, is_tail: bool) -> Code {
        let takes_first_last =
            evaluation_order(self.body, id).first().is_some_and(|&first| first > 0);
        let operands = self.body.operands(id);
        let ends_in_call =
            operands.last().is_some_and(|&last| self.body.has(last, Effects::RECURSES));
        // A probe that streams could not add the callee's items to those before them.
        if is_tail && ends_in_call && !takes_first_last && !self.body.probes_stop_early {
            let codes = self.compile_apart(operands, |index| index + 1 == operands.len());
            return Code::new(TailComma(codes)).streaming_if(true);
        }
        let operands = self.compile_all(operands);
        Code::new(Comma { operands, takes_first_last }).streaming_if(true)
    }

    pub(in crate::eval) fn count(&mut self, value: ExprId) -> Code {
        let value = self.compile(value);
        let can_peek = value.can_peek;
        Code::new(Count(value)).peeking_if(can_peek)
    }

    pub(in crate::eval) fn exists(&mut self, value: ExprId, keeps_score: bool) -> Code {
        let value = self.compile(value);
        let can_peek = value.can_peek;
        Code::new(Exists { value, keeps_score }).peeking_if(can_peek)
    }
}
