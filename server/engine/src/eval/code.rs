//! A compiled expression, and the ways to ask for its value.

use std::cell::Cell;

use xqlens_xdm::{Atomic, Node, Pre, Result, Sequence, SequenceBuilder, Span, bail};

use super::{Evaluator, Sink, sink_of};
use crate::runtime::compare::Comparer;
use crate::runtime::{Atom, Number, Peek};

/// How many more failed than successful peeks an expression may have before it stops trying.
const PEEK_CREDIT: u8 = 16;

/// Where the variables of one call start on the evaluator's stack.
#[derive(Clone, Copy)]
pub(super) struct Frame(pub usize);

/// A variable's place in its frame.
pub(super) type Slot = usize;

impl Evaluator<'_> {
    #[inline(always)]
    pub(super) fn slot(&self, frame: Frame, slot: Slot) -> &Sequence {
        &self.stack[frame.0 + slot]
    }

    #[inline(always)]
    pub(super) fn slot_mut(&mut self, frame: Frame, slot: Slot) -> &mut Sequence {
        &mut self.stack[frame.0 + slot]
    }
}

/// An effective boolean value with its score.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Truth {
    False,
    True,
    Scored(f64),
}

impl Truth {
    /// True, to the given degree.
    pub fn scored(score: Option<f64>) -> Truth {
        score.map_or(Truth::True, Truth::Scored)
    }

    #[inline]
    pub fn holds(self) -> bool {
        !matches!(self, Truth::False)
    }

    pub fn score(self) -> Option<f64> {
        if let Truth::Scored(score) = self { Some(score) } else { None }
    }

    #[inline]
    pub fn into_sequence(self) -> Sequence {
        match self {
            Truth::Scored(score) => Sequence::scored(true.into(), score),
            plain => plain.holds().into(),
        }
    }
}

impl From<bool> for Truth {
    #[inline]
    fn from(holds: bool) -> Truth {
        if holds { Truth::True } else { Truth::False }
    }
}

/// The first nodes of a step, without a list of them.
pub(super) struct Counted<'e> {
    pub count: usize,
    /// The last of those counted, by its number in the tree of another.
    pub last: Option<(&'e Node, Pre)>,
}

impl<'e> Counted<'e> {
    pub fn last_node(&self) -> Peek<'e> {
        self.last.map_or(Peek::Empty, |(anchor, pre)| Peek::Node(anchor, pre))
    }
}

/// What one operation of the plan does. Only `value` is needed; the others must agree with it.
pub(super) trait Operator {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence>;

    /// Writes the value into `out`. An operator that only passes a value on spares its copy so.
    fn put(&self, ev: &mut Evaluator, frame: Frame, out: &mut Sequence) -> Result<()> {
        let mut value = self.value(ev, frame);
        if let Ok(value) = &mut value {
            out.move_from(value);
            return Ok(());
        }
        value.map(drop)
    }

    /// Gives the value to a sink piece by piece. False if the sink wanted no more.
    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let value = self.value(ev, frame)?;
        sink.take_items(ev, value)
    }

    /// The effective boolean value. Asked only of an expression that is sure to have one.
    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        let value = self.value(ev, frame)?;
        ev.truth_of(&value)
    }

    fn count(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize> {
        let mut count: usize = 0;
        let mut counter = sink_of(false, |_, chunk| {
            match count.checked_add(chunk.len()) {
                Some(sum) if sum <= i64::MAX as usize => count = sum,
                _ => bail!(XPDY0130, "there are too many items to count"),
            }
            Ok(true)
        });
        self.stream(ev, frame, &mut counter)?;
        Ok(count)
    }

    /// The value, if it can be had by reading alone. `None` leaves it, and any error, to `value`.
    fn peek<'e>(&'e self, _: &'e Evaluator, _: Frame) -> Option<Peek<'e>> {
        None
    }

    // The next three narrow `peek` before it returns, so that what they give fits a register.

    fn peek_number(&self, ev: &Evaluator, frame: Frame) -> Number {
        Number::of(&self.peek(ev, frame))
    }

    fn peek_truth(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        self.peek(ev, frame)?.truth()
    }

    fn peek_into(&self, ev: &Evaluator, frame: Frame, out: &mut Sequence) -> bool {
        let Some(peeked) = &self.peek(ev, frame) else { return false };
        peeked.put(out);
        true
    }

    /// For a comparison: how it compares, and its right operand if that is one value at hand.
    fn peek_comparison<'e>(
        &'e self,
        _: &'e Evaluator,
        _: Frame,
    ) -> Option<(Comparer<'e>, Atom<'e>)> {
        None
    }

    /// Peeks at the nodes of a step, up to a limit.
    fn peek_count<'e>(&'e self, _: &'e Evaluator, _: Frame, _limit: usize) -> Option<Counted<'e>> {
        None
    }

    /// The number of items, if it can be had by reading alone.
    fn peek_len(&self, ev: &Evaluator, frame: Frame) -> Option<usize> {
        Some(self.peek(ev, frame)?.len())
    }
}

/// The value of an operator that streams.
#[inline]
pub(super) fn collect(
    operator: &impl Operator,
    ev: &mut Evaluator,
    frame: Frame,
) -> Result<Sequence> {
    let mut items = SequenceBuilder::new();
    operator.stream(ev, frame, &mut items)?;
    Ok(items.finish())
}

/// The value of an operator that puts it in place.
#[inline(always)]
pub(super) fn value_put_by(
    operator: &impl Operator,
    ev: &mut Evaluator,
    frame: Frame,
) -> Result<Sequence> {
    let mut value = Sequence::empty();
    operator.put(ev, frame, &mut value)?;
    Ok(value)
}

/// The expressions that their users evaluate without a call.
#[derive(Clone, Copy)]
pub(super) enum Leaf {
    Variable(Slot),
    /// A variable at its last use.
    Moved(Slot),
    Integer(i64),
    Other,
}

pub(super) struct Code {
    operator: Box<dyn Operator>,
    leaf: Leaf,
    /// Whether the operator's `peek` can ever succeed.
    pub can_peek: bool,
    /// While above 0, peeking is tried first.
    credit: Cell<u8>,
    /// Whether streaming spares the operator making its whole value.
    pub streams: bool,
    pub has_truth: bool,
    /// Where its own errors lie.
    pub span: Span,
    /// Where the errors of its user lie, if they are about its value.
    pub place: Span,
}

impl Code {
    pub fn new(operator: impl Operator + 'static) -> Code {
        Code {
            operator: Box::new(operator),
            leaf: Leaf::Other,
            can_peek: false,
            credit: Cell::new(0),
            streams: false,
            has_truth: false,
            span: Span::default(),
            place: Span::default(),
        }
    }

    /// An operator that has only a value.
    pub fn of(value: impl Fn(&mut Evaluator, Frame) -> Result<Sequence> + 'static) -> Code {
        Code::new(Plain(value))
    }

    pub fn leaf(self, leaf: Leaf) -> Code {
        Code { leaf, ..self }
    }

    /// Has the operator's `peek` tried before anything else.
    pub fn peeking_if(self, can_peek: bool) -> Code {
        Code { can_peek, credit: Cell::new(if can_peek { PEEK_CREDIT } else { 0 }), ..self }
    }

    /// Lets its user peek, where that would not speed up the operator itself.
    pub fn peekable_if(self, can_peek: bool) -> Code {
        Code { can_peek, ..self }
    }

    pub fn streaming_if(self, streams: bool) -> Code {
        Code { streams, ..self }
    }

    #[inline(always)]
    pub fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        match self.leaf {
            Leaf::Variable(slot) | Leaf::Moved(slot) => Some(Peek::of(ev.slot(frame, slot))),
            Leaf::Integer(value) => Some(Peek::Integer(value)),
            Leaf::Other => self.operator.peek(ev, frame),
        }
    }

    #[inline(always)]
    pub fn peek_number(&self, ev: &Evaluator, frame: Frame) -> Number {
        match self.leaf {
            Leaf::Variable(slot) | Leaf::Moved(slot) => {
                Number::of(&Some(Peek::of(ev.slot(frame, slot))))
            }
            Leaf::Integer(value) => Number::Integer(value),
            Leaf::Other => self.operator.peek_number(ev, frame),
        }
    }

    #[inline(always)]
    pub fn peek_truth(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        match self.leaf {
            Leaf::Other => self.operator.peek_truth(ev, frame),
            _ => self.peek(ev, frame)?.truth(),
        }
    }

    #[inline]
    pub fn peek_count<'e>(
        &'e self,
        ev: &'e Evaluator,
        frame: Frame,
        limit: usize,
    ) -> Option<Counted<'e>> {
        self.operator.peek_count(ev, frame, limit)
    }

    #[inline]
    pub fn peek_len(&self, ev: &Evaluator, frame: Frame) -> Option<usize> {
        match self.leaf {
            Leaf::Other => self.operator.peek_len(ev, frame),
            _ => Some(self.peek(ev, frame)?.len()),
        }
    }

    pub fn peek_comparison<'e>(
        &'e self,
        ev: &'e Evaluator,
        frame: Frame,
    ) -> Option<(Comparer<'e>, Atom<'e>)> {
        self.operator.peek_comparison(ev, frame)
    }

    /// Peeks for as long as that mostly works.
    #[inline(always)]
    pub fn try_peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        if self.credit.get() == 0 {
            return None;
        }
        let peeked = self.peek(ev, frame);
        self.note_peek(peeked.is_some());
        peeked
    }

    #[inline(always)]
    fn note_peek(&self, has_worked: bool) -> bool {
        let credit = self.credit.get();
        self.credit.set(if has_worked { credit.saturating_add(1) } else { credit - 1 });
        has_worked
    }

    /// Writes the value into `out`.
    #[inline(always)]
    pub fn put(&self, ev: &mut Evaluator, frame: Frame, out: &mut Sequence) -> Result<()> {
        match self.leaf {
            Leaf::Other => {
                if self.credit.get() == 0
                    || !self.note_peek(self.operator.peek_into(ev, frame, out))
                {
                    return self.operator.put(ev, frame, out).map_err(|error| error.at(self.span));
                }
            }
            Leaf::Variable(slot) => out.clone_from(ev.slot(frame, slot)),
            Leaf::Moved(slot) => out.move_from(ev.slot_mut(frame, slot)),
            Leaf::Integer(value) => out.set_integer(value),
        }
        Ok(())
    }

    #[inline(always)]
    pub fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        match self.leaf {
            Leaf::Variable(slot) => Ok(ev.slot(frame, slot).clone()),
            Leaf::Moved(slot) => Ok(std::mem::take(ev.slot_mut(frame, slot))),
            Leaf::Integer(value) => Ok(value.into()),
            Leaf::Other => self.computed(ev, frame),
        }
    }

    #[inline]
    fn computed(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        match self.try_peek(ev, frame) {
            Some(peeked) => Ok(peeked.to_sequence()),
            None => self.operator.value(ev, frame).map_err(|error| error.at(self.span)),
        }
    }

    #[inline]
    pub fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        if self.streams {
            return self.operator.stream(ev, frame, sink).map_err(|error| error.at(self.span));
        }
        self.give_whole(ev, frame, sink)
    }

    fn give_whole(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let mut value = Sequence::empty();
        self.put(ev, frame, &mut value)?;
        sink.take_from(ev, &mut value)
    }

    /// The effective boolean value.
    #[inline(always)]
    pub fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        match self.try_peek_truth(ev, frame) {
            Some(holds) => Ok(holds.into()),
            None => self.test_in_full(ev, frame),
        }
    }

    #[inline(always)]
    fn try_peek_truth(&self, ev: &Evaluator, frame: Frame) -> Option<bool> {
        if self.credit.get() == 0 {
            return None;
        }
        let truth = self.peek_truth(ev, frame);
        self.note_peek(truth.is_some());
        truth
    }

    fn test_in_full(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        if self.has_truth {
            return self.operator.test(ev, frame).map_err(|error| error.at(self.span));
        }
        let mut value = Sequence::empty();
        self.put(ev, frame, &mut value)?;
        ev.truth_of(&value).map_err(|error| error.at(self.place))
    }

    pub fn count(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize> {
        if self.streams {
            return self.operator.count(ev, frame).map_err(|error| error.at(self.span));
        }
        Ok(self.value(ev, frame)?.len())
    }

    /// The value of an operand that may be at most one atomic value. `role` names it in the error.
    #[inline]
    pub fn atomic(&self, ev: &mut Evaluator, frame: Frame, role: &str) -> Result<Option<Atomic>> {
        let value = match self.try_peek(ev, frame) {
            Some(Peek::Node(anchor, pre)) => return Ok(Some(anchor.tree().typed_value(pre))),
            Some(peeked) => peeked.to_sequence(),
            None => self.value(ev, frame)?,
        };
        self.as_atomic(value, ev, role)
    }

    /// The same for a value that it has given.
    #[inline]
    pub fn as_atomic(
        &self,
        value: Sequence,
        ev: &mut Evaluator,
        role: &str,
    ) -> Result<Option<Atomic>> {
        let atomic = match value.into_item() {
            Ok(xqlens_xdm::Item::Atomic(atomic)) => Ok(Some(atomic)),
            Ok(item) => Sequence::from(item).optional_atomic(role),
            Err(value) => value.optional_atomic(role),
        };
        let atomic = atomic.map_err(|error| error.at(self.place))?;
        if let Some(Atomic::BigInteger(number, _) | Atomic::Decimal(number)) = &atomic {
            ev.spend(number.words())?;
        }
        Ok(atomic)
    }
}

struct Plain<F>(F);

impl<F: Fn(&mut Evaluator, Frame) -> Result<Sequence>> Operator for Plain<F> {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        (self.0)(ev, frame)
    }
}
