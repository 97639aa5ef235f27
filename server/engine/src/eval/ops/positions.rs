//! Takes items by their positions, without a test for each.

use std::ops::Range;

use smallvec::SmallVec;
use xqlens_xdm::{Atomic, CompOp, Result, Sequence, SequenceBuilder};

use super::compare::Rules;
use super::logic::holds_at;
use crate::eval::code::{Slot, collect};
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator, Sink, Truth, sink_of};
use crate::ir::{Effects, ExprId, PositionTest};
use crate::runtime::{Atom, Peek};

type Bounds = SmallVec<[Sequence; 2]>;

/// The indexes, from 0, of the positions that pass a test. `None` if they do not lie in a row, or
/// if it takes a comparison with each to tell.
#[inline]
fn window(test: PositionTest, bound: Peek) -> Option<Range<usize>> {
    let (op, is_general) = match test {
        PositionTest::Predicate => (CompOp::Eq, false),
        PositionTest::Compare(compare) => (compare.op, compare.is_general),
    };
    // The least position that is not below the bound, and the greatest that is not above it.
    let (least, greatest) = match bound {
        Peek::Integer(number) => (number, number),
        Peek::Empty => return Some(0..0),
        Peek::Items(items) if is_general && op == CompOp::Eq => items.as_range()?,
        Peek::Node(..) => return None,
        _ => around(bound.atom()?)?,
    };
    let index = |position: i64| position.max(0) as usize;
    Some(match op {
        CompOp::Eq => index(least.saturating_sub(1))..index(greatest),
        CompOp::Lt => 0..index(least.saturating_sub(1)),
        CompOp::Le => 0..index(greatest),
        CompOp::Gt => index(greatest)..usize::MAX,
        CompOp::Ge => index(least.saturating_sub(1))..usize::MAX,
        CompOp::Ne => return None,
    })
}

/// The integers just above and below a number.
fn around(number: Atom) -> Option<(i64, i64)> {
    let near = match number {
        Atom::Integer(number) => return Some((number, number)),
        Atom::Double(number) if !number.is_nan() => number,
        Atom::Decimal(_) => return around(Atom::of(&number.to_atomic())),
        Atom::Other(decimal @ Atomic::Decimal(exact)) => {
            let near = decimal.to_f64()?;
            // The nearest double may be whole where the decimal is not.
            if near.fract() == 0.0 && *exact != (near as i64).into() {
                return None;
            }
            near
        }
        _ => return None,
    };
    Some((near.ceil() as i64, near.floor() as i64))
}

fn intersection(a: Range<usize>, b: Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

struct Select {
    source: Code,
    size: Option<Slot>,
    tests: Vec<(PositionTest, Code)>,
    /// Whether the bounds are computed first, so that the source can stop early.
    stops_source: bool,
    rules: Rules,
}

impl Select {
    fn bounds(&self, ev: &mut Evaluator, frame: Frame) -> Result<Bounds> {
        let mut bounds = Bounds::new();
        for (_, bound) in &self.tests {
            bounds.push(bound.value(ev, frame)?);
        }
        Ok(bounds)
    }

    fn window(&self, bounds: &Bounds) -> Option<Range<usize>> {
        let mut windows =
            self.tests.iter().zip(bounds).map(|((test, _), bound)| window(*test, Peek::of(bound)));
        windows.try_fold(0..usize::MAX, |all, next| Some(intersection(all, next?)))
    }

    /// Selects from all items. The bounds are not computed if there are none.
    fn of_all(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let items = self.source.value(ev, frame)?;
        if items.is_empty() {
            return Ok(items);
        }
        self.size.inspect(|&slot| ev.slot_mut(frame, slot).set_integer(items.len() as i64));
        let bounds = self.bounds(ev, frame)?;
        match self.window(&bounds) {
            Some(window) => Ok(items.slice(window.start, window.len())),
            None => self.test_each(ev, &items, &bounds),
        }
    }

    fn test_each(&self, ev: &mut Evaluator, items: &Sequence, bounds: &Bounds) -> Result<Sequence> {
        if let ([(PositionTest::Predicate, code)], [bound]) = (&self.tests[..], &bounds[..])
            && bound.scores().is_none()
            && !bound.single().and_then(|item| item.as_atomic()).is_some_and(Atomic::is_numeric)
        {
            let holds = bound.effective_boolean().map_err(|error| error.at(code.place))?;
            return Ok(if holds { items.clone() } else { Sequence::empty() });
        }
        let mut kept = SequenceBuilder::new();
        'items: for (index, item) in items.iter().enumerate() {
            ev.tick()?;
            let mut score = items.score(index);
            for ((test, code), bound) in self.tests.iter().zip(bounds) {
                let truth = match test {
                    PositionTest::Predicate => holds_at(ev, bound, index + 1),
                    PositionTest::Compare(compare) => {
                        self.rules.holds(*compare, &(index + 1).into(), bound, ev).map(Truth::from)
                    }
                };
                match truth.map_err(|error| error.at(code.place))? {
                    Truth::False => continue 'items,
                    truth => score = ev.t_norm(score, truth.score())?,
                }
            }
            kept.push_scored(item, score)?;
        }
        Ok(kept.finish())
    }
}

impl Operator for Select {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        if self.stops_source { collect(self, ev, frame) } else { self.of_all(ev, frame) }
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let bounds = ev.tentatively(|ev| self.bounds(ev, frame))?.ok();
        let Some(window) = bounds.and_then(|bounds| self.window(&bounds)) else {
            let selected = self.of_all(ev, frame)?;
            return sink.take_items(ev, selected);
        };
        let mut seen: usize = 0;
        let mut wants_more = true;
        let mut selecting = sink_of(window.end < usize::MAX || sink.may_stop(), |ev, chunk| {
            let own = intersection(window.clone(), seen..seen.saturating_add(chunk.len()));
            if !own.is_empty() {
                wants_more = sink.take(ev, chunk.slice(own.start - seen, own.len()))?;
            }
            seen = seen.saturating_add(chunk.len());
            Ok(wants_more && seen < window.end)
        });
        if !window.is_empty() {
            self.source.stream(ev, frame, &mut selecting)?;
        }
        Ok(wants_more)
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        let (test, bound) = self.tests.first()?;
        let window = window(*test, bound.peek(ev, frame)?)?;
        if window.len() != 1 {
            return None;
        }
        if self.stops_source
            && let Some(counted) = self.source.peek_count(ev, frame, window.end)
        {
            return Some(if counted.count == window.end {
                counted.last_node()
            } else {
                Peek::Empty
            });
        }
        self.source.peek(ev, frame)?.get(window.start)
    }
}

struct Last(Code);

impl Operator for Last {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let mut last = Sequence::empty();
        let mut keeping = sink_of(false, |_, chunk| {
            last = chunk.slice(chunk.len() - 1, 1).into_sequence();
            Ok(true)
        });
        self.0.stream(ev, frame, &mut keeping)?;
        Ok(last)
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        if let Some(counted) = self.0.peek_count(ev, frame, usize::MAX) {
            return Some(counted.last_node());
        }
        let items = self.0.peek(ev, frame)?;
        items.get(items.len().saturating_sub(1))
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn select(&mut self, id: ExprId, tests: &[PositionTest]) -> Code {
        let body = self.body;
        let bounds = &body.operands(id)[1..];
        let source = self.compile(body.operands(id)[0]);
        let size = self.bind_if_read(body.binds(id)[0], bounds);
        let is_guarded = bounds.iter().any(|&bound| body.has(bound, Effects::UNMOVABLE));
        let stops_source = source.streams && size.is_none() && !is_guarded;
        let tests: Vec<_> = tests.iter().copied().zip(self.compile_all(bounds)).collect();
        let can_peek = source.can_peek
            && size.is_none()
            && matches!(&tests[..], [(_, bound)] if bound.can_peek);
        let select = Select { source, size, tests, stops_source, rules: self.rules(id) };
        Code::new(select).peeking_if(can_peek).streaming_if(stops_source)
    }

    pub(in crate::eval) fn last(&mut self, source: ExprId) -> Code {
        let source = self.compile(source);
        let can_peek = source.can_peek;
        Code::new(Last(source)).peeking_if(can_peek)
    }
}
