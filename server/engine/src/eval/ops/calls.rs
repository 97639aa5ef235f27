//! Calls of declared functions and of function items, and the expressions that make such items.

use std::cell::Cell;
use std::sync::Arc;

use xqlens_syntax::ast::Callee;
use xqlens_xdm::{Function, Item, Result, Sequence, Signature, bail};

use super::containers::peek_entry;
use crate::eval::calls::{Begun, Callable, partial};
use crate::eval::code::value_put_by;
use crate::eval::compile::Compiler;
use crate::eval::{Code, Evaluator, Frame, Operator, Sink};
use crate::ir::{Body, ExprId};
use crate::plan::evaluation_order;
use crate::runtime::{Focus, Peek};

/// Operands in the order in which they are evaluated, each with its index among the arguments.
pub(super) struct Arguments(pub Vec<(usize, Code)>);

impl Arguments {
    /// Puts the values on the stack, and gives where they start.
    #[inline(always)]
    fn push(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize> {
        let base = ev.stack.len();
        for _ in &self.0 {
            ev.stack.push(Sequence::empty());
        }
        let mut value = Sequence::empty();
        for (index, argument) in &self.0 {
            argument.put(ev, frame, &mut value)?;
            ev.stack[base + index].move_from(&mut value);
        }
        Ok(base)
    }
}

struct Call {
    function: usize,
    arguments: Arguments,
}

impl Operator for Call {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        value_put_by(self, ev, frame)
    }

    fn put(&self, ev: &mut Evaluator, frame: Frame, out: &mut Sequence) -> Result<()> {
        let base = self.arguments.push(ev, frame)?;
        let routine = ev.routine(self.function);
        ev.enter_into(routine, base, ev.calls.results.len(), out)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let base = self.arguments.push(ev, frame)?;
        let routine = ev.routine(self.function);
        ev.enter_streaming(routine, base, ev.calls.results.len(), sink)
    }
}

struct TailCall(Call);

impl Operator for TailCall {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        self.0.arguments.push(ev, frame)?;
        ev.calls.tail = Some(ev.routine(self.0.function));
        Ok(Sequence::empty())
    }
}

struct DynamicCall {
    function: Code,
    arguments: Arguments,
    is_tail: bool,
    /// True until a peek has found something other than a map or an array to call.
    looks_up: Cell<bool>,
}

fn one_function(function: &Code, ev: &mut Evaluator, frame: Frame) -> Result<Item> {
    function.value(ev, frame)?.into_item().or_else(|value| match value.single() {
        Some(function) => Ok(function.clone()),
        None => bail!(XPTY0004, "only one function can be called, not {}", value.describe()),
    })
}

impl DynamicCall {
    /// The value, unless there is a routine to enter: then also where its frame starts.
    #[inline(always)]
    fn begin(&self, ev: &mut Evaluator, frame: Frame) -> Result<(Begun, usize)> {
        let function = one_function(&self.function, ev, frame)?;
        let base = self.arguments.push(ev, frame)?;
        let results = ev.calls.results.len();
        let value = match ev.begin(&function, base) {
            Ok(Begun::Enter(routine)) if self.is_tail => {
                ev.calls.tail = Some(routine);
                return Ok((Begun::Done(Sequence::empty()), base));
            }
            Ok(Begun::Done(value)) => Ok(value),
            Ok(entering) => return Ok((entering, base)),
            Err(error) => Err(error),
        };
        ev.stack.truncate(base);
        Ok((Begun::Done(ev.convert_result(value, results)?), base))
    }
}

impl Operator for DynamicCall {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        value_put_by(self, ev, frame)
    }

    fn put(&self, ev: &mut Evaluator, frame: Frame, out: &mut Sequence) -> Result<()> {
        let results = ev.calls.results.len();
        match self.begin(ev, frame)? {
            (Begun::Done(value), _) => *out = value,
            (Begun::Enter(routine), base) => ev.enter_into(routine, base, results, out)?,
        }
        Ok(())
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        if self.looks_up.get() {
            let mut entry = Sequence::empty();
            if self.peek_into(ev, frame, &mut entry) {
                return sink.take_from(ev, &mut entry);
            }
            self.looks_up.set(false);
        }
        let results = ev.calls.results.len();
        match self.begin(ev, frame)? {
            (Begun::Done(value), _) => sink.take_items(ev, value),
            (Begun::Enter(routine), base) => ev.enter_streaming(routine, base, results, sink),
        }
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        peek_entry(self.function.peek(ev, frame)?, self.arguments.0.first()?.1.peek(ev, frame)?)
    }
}

/// The focus, from the operands that give its three parts. There may be none.
pub(super) fn focus_from(
    parts: &[Code],
    ev: &mut Evaluator,
    frame: Frame,
) -> Result<Option<Focus>> {
    let [item, position, size] = parts else { return Ok(None) };
    let mut number = |part: &Code| Ok(part.value(ev, frame)?.as_integer().unwrap_or(0) as usize);
    let position: Result<usize> = number(position);
    let size: Result<usize> = number(size);
    let (position, size) = (position?, size?);
    Ok(item.value(ev, frame)?.get(0).map(|item| Focus { item, position, size }))
}

impl Compiler<'_> {
    /// The operands of a call within a range, whose start is the first argument.
    pub(super) fn arguments(&mut self, id: ExprId, range: std::ops::Range<usize>) -> Arguments {
        let order = evaluation_order(self.body, id);
        let order: Vec<usize> = order.into_iter().filter(|index| range.contains(index)).collect();
        let operands: Vec<ExprId> =
            order.iter().map(|&index| self.body.operands(id)[index]).collect();
        let indexes = order.into_iter().map(|index| index - range.start);
        Arguments(indexes.zip(self.compile_all(&operands)).collect())
    }

    pub(in crate::eval) fn call(&mut self, id: ExprId, function: usize, is_tail: bool) -> Code {
        let call = Call { function, arguments: self.arguments(id, 0..usize::MAX) };
        if is_tail {
            return Code::new(TailCall(call));
        }
        let ty = self.body.ty(id);
        Code::new(call).streaming_if(ty.may_be_many || ty.is_nodes())
    }

    pub(in crate::eval) fn dynamic_call(&mut self, id: ExprId, is_tail: bool) -> Code {
        let function = self.compile(self.body.operands(id)[0]);
        let arguments = self.arguments(id, 1..usize::MAX);
        let can_peek = function.can_peek && matches!(&arguments.0[..], [(_, key)] if key.can_peek);
        let is_lookup = self.body.ty(self.body.operands(id)[0]).is_container();
        let call = DynamicCall { function, arguments, is_tail, looks_up: Cell::new(can_peek) };
        Code::new(call).peeking_if(can_peek).streaming_if(!is_tail && !is_lookup)
    }

    pub(in crate::eval) fn partial(&mut self, operands: &[ExprId], given: &[bool]) -> Code {
        let operands = self.compile_all(operands);
        let given = given.to_vec();
        Code::of(move |ev, frame| {
            let function = one_function(&operands[0], ev, frame)?;
            let mut arguments = operands[1..].iter();
            let fixed = given.iter().map(|&is_given| {
                let argument = if is_given { arguments.next() } else { None };
                argument.map(|argument| argument.value(ev, frame)).transpose()
            });
            Ok(partial(&function, fixed.collect::<Result<_>>()?)?.into())
        })
    }

    pub(in crate::eval) fn function_ref(
        &mut self,
        id: ExprId,
        callee: &Callee,
        arity: usize,
    ) -> Code {
        let focus = self.compile_all(self.body.operands(id));
        let callee = callee.clone();
        let span = self.body.span(id);
        Code::of(move |ev, frame| {
            let focus = focus_from(&focus, ev, frame)?;
            Ok(ev.function_ref(&callee, arity, span, focus.as_ref()).into())
        })
    }

    pub(in crate::eval) fn closure(
        &mut self,
        captured: &[ExprId],
        body: &Arc<Body>,
        signature: &Arc<Signature>,
    ) -> Code {
        let captured = self.compile_all(captured);
        let body = body.clone();
        let signature = signature.clone();
        Code::of(move |ev, frame| {
            let mut values = smallvec::SmallVec::with_capacity(captured.len());
            for value in &captured {
                values.push(value.value(ev, frame)?);
            }
            let closure = Callable::Closure(body.clone(), values, ev.owner());
            Ok(Function::new(None, signature.clone(), closure).into())
        })
    }
}
