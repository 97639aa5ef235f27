//! Tumbling and sliding windows: <https://www.w3.org/TR/xquery-31/#id-windows>.

use xqlens_xdm::{Result, Sequence};

use crate::eval::code::{Slot, collect};
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator, Sink};
use crate::ir::{ExprId, VarId};

/// The start or the end of a window. A variable that nothing reads has no slot.
struct Boundary {
    current: Option<Slot>,
    position: Option<Slot>,
    previous: Option<Slot>,
    next: Option<Slot>,
    when: Code,
}

impl Boundary {
    fn bind(&self, ev: &mut Evaluator, frame: Frame, items: &Sequence, index: usize) {
        let neighbours =
            [(self.current, index), (self.previous, index.wrapping_sub(1)), (self.next, index + 1)];
        for (slot, index) in neighbours {
            slot.inspect(|&slot| *ev.slot_mut(frame, slot) = items.get(index).into());
        }
        self.position.inspect(|&slot| ev.slot_mut(frame, slot).set_integer(index as i64 + 1));
    }

    /// The first index at or after `from` where the condition holds.
    fn find(
        &self,
        ev: &mut Evaluator,
        frame: Frame,
        items: &Sequence,
        from: usize,
    ) -> Result<Option<usize>> {
        for index in from..items.len() {
            ev.tick()?;
            self.bind(ev, frame, items, index);
            if self.when.test(ev, frame)?.holds() {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

struct Window {
    source: Code,
    slot: Slot,
    start: Boundary,
    end: Option<Boundary>,
    /// Fails if the window lacks its declared type.
    check: Code,
    body: Code,
    sliding: bool,
    only_end: bool,
}

impl Operator for Window {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let items = self.source.value(ev, frame)?;
        let mut next = self.start.find(ev, frame, &items, 0)?;
        while let Some(start) = next {
            let end = match &self.end {
                Some(end) => end.find(ev, frame, &items, start)?,
                None => self.start.find(ev, frame, &items, start + 1)?.map(|next| next - 1),
            };
            let last = end.unwrap_or(items.len() - 1);
            if end.is_some() || !self.only_end {
                self.start.bind(ev, frame, &items, start);
                self.end.iter().for_each(|end| end.bind(ev, frame, &items, last));
                *ev.slot_mut(frame, self.slot) = items.slice(start, last - start + 1);
                self.check.value(ev, frame)?;
                if !self.body.stream(ev, frame, sink)? {
                    return Ok(false);
                }
            }
            next = match (&self.end, self.sliding) {
                // It was found above, and a condition that writes must not be tested twice.
                (None, _) => end.map(|last| last + 1),
                (Some(_), true) => self.start.find(ev, frame, &items, start + 1)?,
                (Some(_), false) => self.start.find(ev, frame, &items, last + 1)?,
            };
        }
        Ok(true)
    }
}

impl Compiler<'_> {
    fn boundary(&mut self, variables: &[VarId], readers: &[ExprId]) -> Boundary {
        Boundary {
            current: self.bind_if_read(variables[0], readers),
            position: self.bind_if_read(variables[1], readers),
            previous: self.bind_if_read(variables[2], readers),
            next: self.bind_if_read(variables[3], readers),
            when: self.compile(readers[0]),
        }
    }

    pub(in crate::eval) fn window(&mut self, id: ExprId, sliding: bool, only_end: bool) -> Code {
        let body = self.body;
        let operands = body.operands(id);
        let binds = body.binds(id);
        let window = Window {
            source: self.compile(operands[0]),
            slot: self.bind(binds[0]),
            start: self.boundary(&binds[1..], &operands[1..]),
            end: (binds.len() > 5).then(|| self.boundary(&binds[5..], &operands[2..])),
            check: self.compile(operands[operands.len() - 2]),
            body: self.compile(operands[operands.len() - 1]),
            sliding,
            only_end,
        };
        Code::new(window).streaming_if(true)
    }
}
