//! Constants, variables and `let`.
//!
//! A lazy `let` only marks its variable as pending. The first read computes it, in the same frame,
//! whose other variables cannot have changed since: each is bound once for all of its scope.

use std::rc::Rc;
use std::sync::Arc;

use xqlens_xdm::{Atomic, AtomicType, Function, Item, Result, Sequence, SequenceType, Signature};

use crate::eval::code::{Leaf, Slot, value_put_by};
use crate::eval::compile::Compiler;
use crate::eval::{Code, Deferred, Evaluator, Frame, Operator, Sink, Truth};
use crate::ir::{ExprId, VarId};
use crate::runtime::Peek;

struct Constant(Sequence);

impl Operator for Constant {
    fn value(&self, _: &mut Evaluator, _: Frame) -> Result<Sequence> {
        Ok(self.0.clone())
    }

    fn peek<'e>(&'e self, _: &'e Evaluator, _: Frame) -> Option<Peek<'e>> {
        Some(Peek::of(&self.0))
    }
}

struct Global(usize);

impl Operator for Global {
    fn value(&self, ev: &mut Evaluator, _: Frame) -> Result<Sequence> {
        ev.global(self.0)
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, _: Frame) -> Option<Peek<'e>> {
        ev.known_global(self.0).map(Peek::of)
    }
}

pub(in crate::eval) struct Lazy {
    pub slot: Slot,
    /// Empty once the value is there. Until then, the depth of `try` at the binding.
    pending: Slot,
    value: Code,
}

impl Lazy {
    #[inline]
    pub fn is_pending(&self, ev: &Evaluator, frame: Frame) -> bool {
        !ev.slot(frame, self.pending).is_empty()
    }

    #[inline]
    pub fn force(&self, ev: &mut Evaluator, frame: Frame) -> Result<()> {
        let Some(depth) = ev.slot(frame, self.pending).as_integer() else { return Ok(()) };
        match ev.budget.descend().and_then(|()| self.value.value(ev, frame)) {
            Ok(value) => *ev.slot_mut(frame, self.slot) = value,
            Err(error) => {
                ev.catchable_from = ev.catchable_from.min(depth as usize);
                return Err(error);
            }
        }
        *ev.slot_mut(frame, self.pending) = Sequence::empty();
        Ok(())
    }
}

struct LazyVariable {
    lazy: Rc<Lazy>,
    is_last_use: bool,
}

impl Operator for LazyVariable {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        self.lazy.force(ev, frame)?;
        let value = ev.slot_mut(frame, self.lazy.slot);
        Ok(if self.is_last_use { std::mem::take(value) } else { value.clone() })
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        if self.lazy.is_pending(ev, frame) {
            return None;
        }
        Some(Peek::of(ev.slot(frame, self.lazy.slot)))
    }
}

enum Binding {
    Eager(Slot, Code),
    Lazy(Rc<Lazy>),
}

/// Any number of `let` clauses in a row.
struct Let {
    bindings: Vec<Binding>,
    body: Code,
}

impl Let {
    #[inline(always)]
    fn bind(&self, ev: &mut Evaluator, frame: Frame) -> Result<()> {
        let mut computed = Sequence::empty();
        for binding in &self.bindings {
            match binding {
                Binding::Eager(slot, value) => {
                    value.put(ev, frame, &mut computed)?;
                    ev.slot_mut(frame, *slot).move_from(&mut computed);
                }
                Binding::Lazy(lazy) => {
                    let depth = ev.try_depth as i64;
                    ev.slot_mut(frame, lazy.pending).set_integer(depth);
                }
            }
        }
        Ok(())
    }
}

impl Operator for Let {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        value_put_by(self, ev, frame)
    }

    fn put(&self, ev: &mut Evaluator, frame: Frame, out: &mut Sequence) -> Result<()> {
        self.bind(ev, frame)?;
        self.body.put(ev, frame, out)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        self.bind(ev, frame)?;
        self.body.stream(ev, frame, sink)
    }

    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        self.bind(ev, frame)?;
        self.body.test(ev, frame)
    }

    fn count(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize> {
        self.bind(ev, frame)?;
        self.body.count(ev, frame)
    }
}

/// The error that a value stands for. It is kept in a function item, which no query can get hold of.
pub(super) fn deferred_in(value: &Sequence) -> Option<&Deferred> {
    match value.as_item()? {
        Item::Function(function) => function.body(),
        _ => None,
    }
}

struct Rethrow(Code);

impl Operator for Rethrow {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        let value = self.0.value(ev, frame)?;
        match deferred_in(&value) {
            Some(deferred) => Err(ev.raise(deferred)),
            None => Ok(value),
        }
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        match self.0.peek(ev, frame)? {
            Peek::Item(Item::Function(_)) => None,
            value => Some(value),
        }
    }
}

struct StackCheck(Code);

impl Operator for StackCheck {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        ev.budget.descend()?;
        self.0.value(ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        ev.budget.descend()?;
        self.0.stream(ev, frame, sink)
    }
}

pub(in crate::eval) fn checking_the_stack(code: Code) -> Code {
    let span = code.span;
    let streams = code.streams;
    let mut checking = Code::new(StackCheck(code)).streaming_if(streams);
    checking.span = span;
    checking
}

impl Compiler<'_> {
    pub(in crate::eval) fn constant(&mut self, value: &Sequence) -> Code {
        let code = Code::new(Constant(value.clone())).peeking_if(true);
        match value.as_item() {
            Some(Item::Atomic(Atomic::Integer(value, AtomicType::Integer))) => {
                code.leaf(Leaf::Integer(*value))
            }
            _ => code,
        }
    }

    pub(in crate::eval) fn global(&mut self, index: usize) -> Code {
        Code::new(Global(index)).peeking_if(true)
    }

    pub(in crate::eval) fn variable(&mut self, variable: VarId, is_last_use: bool) -> Code {
        if let Some(lazy) = self.lazy.get(&variable) {
            return Code::new(LazyVariable { lazy: lazy.clone(), is_last_use }).peekable_if(true);
        }
        let slot = self.slot(variable);
        let leaf = if is_last_use { Leaf::Moved(slot) } else { Leaf::Variable(slot) };
        Code::of(move |ev, frame| Ok(ev.slot(frame, slot).clone())).leaf(leaf).peeking_if(true)
    }

    pub(in crate::eval) fn binding(
        &mut self,
        mut id: ExprId,
        mut is_lazy: bool,
        is_tail: bool,
    ) -> Code {
        let mut bindings = Vec::new();
        loop {
            let variable = self.body.binds(id)[0];
            let value = self.compile(self.body.operands(id)[0]);
            let slot = self.bind(variable);
            bindings.push(if is_lazy {
                let lazy = Rc::new(Lazy { slot, pending: self.new_slot(), value });
                self.lazy.insert(variable, lazy.clone());
                Binding::Lazy(lazy)
            } else {
                Binding::Eager(slot, value)
            });
            id = self.body.operands(id)[1];
            match self.body.op(id) {
                crate::ir::Op::Let { is_lazy: next } => is_lazy = *next,
                _ => break,
            }
        }
        let body = self.compile_at(id, is_tail);
        let streams = body.streams;
        Code::new(Let { bindings, body }).streaming_if(streams)
    }

    pub(in crate::eval) fn defer(&mut self, value: ExprId) -> Code {
        let value = self.compile(value);
        Code::of(move |ev, frame| {
            Ok(ev.tentatively(|ev| value.value(ev, frame))?.unwrap_or_else(|mut deferred| {
                deferred.catchable_from = deferred.catchable_from.min(ev.try_depth);
                let signature = Signature { parameters: Vec::new(), result: SequenceType::ANY };
                Function::new(None, Arc::new(signature), deferred).into()
            }))
        })
    }

    pub(in crate::eval) fn rethrow(&mut self, value: ExprId) -> Code {
        let value = self.compile(value);
        let can_peek = value.can_peek;
        Code::new(Rethrow(value)).peekable_if(can_peek)
    }
}
