//! `if`, `switch` and `try`.

use rustc_hash::FxHashMap;
use xqlens_xdm::{Atomic, Error, Item, Result, Sequence, Span};

use crate::eval::code::{Slot, value_put_by};
use crate::eval::compile::Compiler;
use crate::eval::{ANY_DEPTH, Code, Evaluator, Frame, Operator, Sink, Truth};
use crate::ir::{Catch, ExprId, Op};
use crate::runtime::updates::checked_for_conflicts;
use crate::runtime::{Atom, Peek};

/// Picks one of several branches.
trait Choice {
    fn choose(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize>;

    fn peek(&self, _: &Evaluator, _: Frame) -> Option<usize> {
        None
    }
}

struct Branches<C> {
    choice: C,
    branches: Vec<Code>,
}

impl<C: Choice> Operator for Branches<C> {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        value_put_by(self, ev, frame)
    }

    fn put(&self, ev: &mut Evaluator, frame: Frame, out: &mut Sequence) -> Result<()> {
        self.branches[self.choice.choose(ev, frame)?].put(ev, frame, out)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        self.branches[self.choice.choose(ev, frame)?].stream(ev, frame, sink)
    }

    fn test(&self, ev: &mut Evaluator, frame: Frame) -> Result<Truth> {
        self.branches[self.choice.choose(ev, frame)?].test(ev, frame)
    }

    fn count(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize> {
        self.branches[self.choice.choose(ev, frame)?].count(ev, frame)
    }

    fn peek<'e>(&'e self, ev: &'e Evaluator, frame: Frame) -> Option<Peek<'e>> {
        self.branches[self.choice.peek(ev, frame)?].peek(ev, frame)
    }
}

/// The conditions of `if … else if …`.
struct Conditions(Vec<Code>);

impl Choice for Conditions {
    #[inline(always)]
    fn choose(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize> {
        for (index, condition) in self.0.iter().enumerate() {
            if condition.test(ev, frame)?.holds() {
                return Ok(index);
            }
        }
        Ok(self.0.len())
    }

    #[inline(always)]
    fn peek(&self, ev: &Evaluator, frame: Frame) -> Option<usize> {
        for (index, condition) in self.0.iter().enumerate() {
            if condition.peek_truth(ev, frame)? {
                return Some(index);
            }
        }
        Some(self.0.len())
    }
}

struct Cases {
    operand: Code,
    /// Each with the index of its branch.
    values: Vec<(Code, usize)>,
    default: usize,
    /// The same, if all are constant strings and integers.
    table: Option<CaseTable>,
    span: Span,
}

#[derive(Default)]
struct CaseTable {
    strings: FxHashMap<Box<str>, usize>,
    integers: FxHashMap<i64, usize>,
}

impl Cases {
    #[inline]
    fn look_up(&self, wanted: Atom) -> Option<usize> {
        let table = self.table.as_ref()?;
        let found = match wanted {
            Atom::Integer(number) => table.integers.get(&number),
            other => table.strings.get(other.text()?),
        };
        Some(found.copied().unwrap_or(self.default))
    }
}

impl Choice for Cases {
    fn choose(&self, ev: &mut Evaluator, frame: Frame) -> Result<usize> {
        if let Some(branch) =
            self.operand.try_peek(ev, frame).and_then(|it| self.look_up(it.atom()?))
        {
            return Ok(branch);
        }
        let wanted = self.operand.atomic(ev, frame, "the operand of `switch`")?;
        if let Some(branch) = wanted.as_ref().and_then(|wanted| self.look_up(Atom::of(wanted))) {
            return Ok(branch);
        }
        let rules = ev.comparison(self.span);
        for (value, branch) in &self.values {
            let matches = match (&wanted, value.atomic(ev, frame, "a `case` of `switch`")?) {
                (Some(wanted), Some(value)) => wanted.deep_equal(&value, &rules),
                (wanted, value) => wanted.is_none() && value.is_none(),
            };
            if matches {
                return Ok(*branch);
            }
        }
        Ok(self.default)
    }
}

struct Handler {
    catch: Catch,
    slots: Vec<Slot>,
    body: Code,
}

fn try_catch(
    body: &Code,
    handlers: &[Handler],
    ev: &mut Evaluator,
    frame: Frame,
) -> Result<Sequence> {
    let height = ev.stack.len();
    ev.try_depth += 1;
    let outcome = body.value(ev, frame).and_then(checked_for_conflicts);
    ev.try_depth -= 1;
    let error = match outcome {
        Err(error) if ev.halt().is_none() && ev.catchable_from > ev.try_depth => error,
        outcome => return outcome,
    };
    let catches = |handler: &&Handler| {
        handler.catch.codes.iter().any(|code| code.matches(Some(error.code())))
    };
    let Some(handler) = handlers.iter().find(catches) else { return Err(error) };
    ev.stack.truncate(height);
    ev.catchable_from = ANY_DEPTH;
    for (name, &slot) in handler.catch.details.iter().zip(&handler.slots) {
        *ev.slot_mut(frame, slot) = error_detail(ev, &error, name);
    }
    handler.body.value(ev, frame)
}

fn error_detail(ev: &Evaluator, error: &Error, name: &str) -> Sequence {
    let position = || ev.query.line_and_column(error.span()?);
    let module = || ev.query.program.modules.get(error.span()?.module as usize);
    match name {
        "code" => error.code().clone().into(),
        "description" => error.message().into(),
        "value" => error.value().clone(),
        "module" => module().and_then(|module| module.source.uri.clone()).into(),
        "line-number" => position().map(|(line, _)| line).into(),
        "column-number" => position().map(|(_, column)| column).into(),
        _ => Sequence::empty(),
    }
}

fn branches(choice: impl Choice + 'static, can_peek: bool, branches: Vec<Code>) -> Code {
    let can_peek = can_peek && branches.iter().all(|branch| branch.can_peek);
    let streams = branches.iter().any(|branch| branch.streams);
    Code::new(Branches { choice, branches }).peekable_if(can_peek).streaming_if(streams)
}

impl Compiler<'_> {
    pub(in crate::eval) fn conditional(&mut self, mut id: ExprId, is_tail: bool) -> Code {
        let mut conditions = Vec::new();
        let mut results = Vec::new();
        while let (Op::If, &[condition, then, otherwise]) = self.body.parts(id) {
            conditions.push(condition);
            results.push(then);
            id = otherwise;
        }
        let count = conditions.len();
        let all: Vec<ExprId> = conditions.into_iter().chain(results).chain([id]).collect();
        let mut conditions = self.compile_apart(&all, |index| is_tail && index >= count);
        let results = conditions.split_off(count);
        let can_peek = conditions.iter().all(|condition| condition.can_peek);
        branches(Conditions(conditions), can_peek, results)
    }

    pub(in crate::eval) fn switch(&mut self, id: ExprId, bodies: &[usize], is_tail: bool) -> Code {
        let operands = self.body.operands(id);
        let span = self.body.span(id);
        let mut values = self.compile_apart(operands, |index| is_tail && index > bodies.len());
        let results = values.split_off(1 + bodies.len());
        let operand = values.remove(0);
        let is_codepoint = self.query.collation(span).is_codepoint();
        let cases = Cases {
            operand,
            values: values.into_iter().zip(bodies.iter().copied()).collect(),
            default: results.len() - 1,
            table: if is_codepoint { self.case_table(&operands[1..], bodies) } else { None },
            span,
        };
        branches(cases, false, results)
    }

    fn case_table(&self, values: &[ExprId], bodies: &[usize]) -> Option<CaseTable> {
        let mut table = CaseTable::default();
        for (&value, &body) in values.iter().zip(bodies) {
            match self.body.as_constant(value)?.as_item()? {
                Item::Atomic(Atomic::Integer(number, _)) => {
                    table.integers.entry(*number).or_insert(body)
                }
                other => table.strings.entry(other.as_atomic()?.as_str()?.into()).or_insert(body),
            };
        }
        Some(table)
    }

    pub(in crate::eval) fn try_catch(&mut self, id: ExprId, catches: &[Catch]) -> Code {
        let operands = self.body.operands(id);
        let mut variables = self.body.binds(id).iter();
        let body = self.compile(operands[0]);
        let mut handlers = Vec::new();
        for (catch, &handler) in catches.iter().zip(&operands[1..]) {
            let own = variables.by_ref().take(catch.details.len());
            let slots = own.map(|&variable| self.bind(variable)).collect();
            handlers.push(Handler { catch: catch.clone(), slots, body: self.compile(handler) });
        }
        Code::of(move |ev, frame| try_catch(&body, &handlers, ev, frame))
    }
}
