//! Function items and calls: <https://www.w3.org/TR/xquery-31/#id-eval-function-call>.
//!
//! A caller leaves its arguments on top of the stack, where they become the first slots of the
//! callee's frame. A call in tail position only names its callee and returns, and the loop in
//! [`Evaluator::enter`] goes on with that. So it takes no stack.

use std::mem::take;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xqlens_syntax::ast::{Callee, Cast, Category, Namespaces};
use xqlens_xdm::{
    AtomicType, Function, Item, ItemType, Occurrence, QName, Result, Sequence, SequenceType,
    Signature, Span, bail, ns,
};

use super::compile::Routine;
use super::loaded::Owner;
use super::{Evaluator, Frame, Sink, ops};
use crate::functions::{BuiltinId, Native};
use crate::ir::{Body, Conversion};
use crate::plan;
use crate::runtime::convert::{cast, coerce};
use crate::runtime::{Coerced, Focus, seal_updating, unseal_updating};

/// Tail calls may leave this many results to convert before repeats are dropped.
const FEW_CONVERSIONS: usize = 16;

const ANY: &SequenceType = &SequenceType::ANY;

/// The body of a function item that the evaluator made.
pub(super) enum Callable {
    Declared(usize, Owner),
    /// With the captured values.
    Closure(Arc<Body>, SmallVec<[Sequence; 2]>, Owner),
    Builtin {
        id: BuiltinId,
        span: Span,
        focus: Option<Focus>,
        namespaces: Option<Namespaces>,
        owner: Owner,
    },
    Constructor(Cast),
    /// With the arguments that are fixed.
    Partial(Item, Vec<Option<Sequence>>),
}

#[derive(Default)]
pub(super) struct Calls {
    /// By the function's index.
    declared: Vec<Option<Rc<Routine>>>,
    /// By the serial number of the body.
    closures: FxHashMap<u64, Rc<Routine>>,
    /// The function to go on with, once the present one has returned.
    pub tail: Option<Rc<Routine>>,
    /// Whether that call stands at the end of a sequence.
    pub tail_follows_items: bool,
    /// The result types that tail calls have left to apply, outermost first.
    pub results: Vec<PendingResult>,
}

pub(super) enum PendingResult {
    Written(Arc<Conversion>, Span),
    /// Of a function item that was coerced to another signature.
    Coerced(Function),
    /// No type, but the probes that wait for the result, from this index on.
    Probed(usize),
}

impl PendingResult {
    fn expected(&self) -> &SequenceType {
        match self {
            PendingResult::Written(conversion, _) => &conversion.expected,
            PendingResult::Coerced(function) => &function.signature().result,
            PendingResult::Probed(_) => ANY,
        }
    }

    fn apply(&self, value: Sequence) -> Result<Sequence> {
        match self {
            PendingResult::Written(conversion, span) => {
                ops::convert(value, conversion).map_err(|error| error.at(*span))
            }
            PendingResult::Coerced(function) => coerce(value, self.expected(), &|| {
                format!("the result of {}", title(function.name()))
            }),
            PendingResult::Probed(_) => Ok(value),
        }
    }
}

/// How far a dynamic call has come.
pub(super) enum Begun {
    Done(Sequence),
    /// Its parameters are on the stack.
    Enter(Rc<Routine>),
}

pub(super) fn title(name: Option<&QName>) -> String {
    name.map_or("the function".to_owned(), QName::display_name)
}

impl Evaluator<'_> {
    #[inline]
    pub(super) fn routine(&mut self, index: usize) -> Rc<Routine> {
        match self.calls.declared.get(index) {
            Some(Some(routine)) => routine.clone(),
            _ => self.compile_declared(index),
        }
    }

    #[cold]
    fn compile_declared(&mut self, index: usize) -> Rc<Routine> {
        let planned = self.probed_function(index);
        let program = &self.query.program;
        let routine = self
            .compile(&planned.unwrap_or_else(|| plan::of_function(program, index, self.passes)));
        let declared = &mut self.calls.declared;
        declared.resize(declared.len().max(index + 1), None);
        declared[index].insert(routine).clone()
    }

    #[inline]
    fn routine_of_closure(&mut self, body: &Arc<Body>) -> Rc<Routine> {
        if let Some(routine) = self.calls.closures.get(&body.serial) {
            return routine.clone();
        }
        let probed = self.probed_closure(body);
        let routine = self.compile(probed.as_ref().unwrap_or(body));
        self.calls.closures.insert(body.serial, routine.clone());
        routine
    }

    /// Runs a routine whose parameters lie on the stack from `base` on, and takes them off. Applies
    /// the pending result types from index `results` on.
    #[inline(always)]
    pub(super) fn enter_into(
        &mut self,
        mut routine: Rc<Routine>,
        base: usize,
        results: usize,
        out: &mut Sequence,
    ) -> Result<()> {
        let mut after_items = 0;
        let outcome = loop {
            if let Err(error) = self.open_frame(&routine, base) {
                break Err(error);
            }
            let outcome = routine.code.put(self, Frame(base), out);
            let Some(next) = self.calls.tail.take() else { break outcome };
            if let Err(error) = self.count_tail_call(&mut after_items) {
                break Err(error);
            }
            routine = self.go_on_with(next, base, results);
        };
        self.stack.truncate(base);
        if self.calls.results.len() == results {
            return outcome;
        }
        *out = self.convert_result(outcome.map(|()| take(out)), results)?;
        Ok(())
    }

    pub(super) fn enter(
        &mut self,
        routine: Rc<Routine>,
        base: usize,
        results: usize,
    ) -> Result<Sequence> {
        let mut value = Sequence::empty();
        self.enter_into(routine, base, results, &mut value)?;
        Ok(value)
    }

    /// The same into a sink, for as long as there is no result type to apply.
    pub(super) fn enter_streaming(
        &mut self,
        mut routine: Rc<Routine>,
        base: usize,
        results: usize,
        sink: &mut dyn Sink,
    ) -> Result<bool> {
        let mut after_items = 0;
        while self.calls.results.len() == results {
            self.open_frame(&routine, base)?;
            let wants_more = routine.code.stream(self, Frame(base), sink);
            let Some(next) = self.calls.tail.take() else {
                self.stack.truncate(base);
                return wants_more;
            };
            if let Err(error) = self.count_tail_call(&mut after_items) {
                self.stack.truncate(base);
                return self.convert_result(Err(error), results).map(|_| false);
            }
            routine = self.go_on_with(next, base, results);
        }
        let value = self.enter(routine, base, results)?;
        sink.take_items(self, value)
    }

    #[inline(always)]
    fn open_frame(&mut self, routine: &Routine, base: usize) -> Result<()> {
        for _ in self.stack.len()..base + routine.frame_size {
            self.stack.push(Sequence::empty());
        }
        self.budget.descend()
    }

    #[inline(always)]
    fn count_tail_call(&mut self, after_items: &mut usize) -> Result<()> {
        if !take(&mut self.calls.tail_follows_items) {
            return Ok(());
        }
        *after_items += 1;
        self.budget.allow_calls_after_items(*after_items)
    }

    /// Puts the parameters of a tail call in place of the frame that made it.
    #[inline]
    fn go_on_with(&mut self, next: Rc<Routine>, base: usize, results: usize) -> Rc<Routine> {
        let count = next.body.parameters.len();
        let from = self.stack.len() - count;
        for index in 0..count {
            if let Ok([parameter, argument]) =
                self.stack.get_disjoint_mut([base + index, from + index])
            {
                parameter.move_from(argument);
            }
        }
        self.stack.truncate(base + count);
        if self.calls.results.len() > results + FEW_CONVERSIONS {
            self.drop_repeated_results(results);
        }
        next
    }

    /// Conversions never lead back to a type that they left, so of those to one type only the
    /// outermost and the innermost count.
    #[cold]
    fn drop_repeated_results(&mut self, from: usize) {
        let all = self.calls.results.split_off(from);
        let is_among = |index: usize, others: &[PendingResult]| {
            others.iter().any(|other| other.expected() == all[index].expected())
        };
        let repeats =
            |index: usize| is_among(index, &all[..index]) && is_among(index, &all[index + 1..]);
        let repeated: Vec<bool> = (0..all.len()).map(repeats).collect();
        let kept = all.into_iter().zip(repeated).filter(|(_, repeats)| !repeats);
        self.calls.results.extend(kept.map(|(result, _)| result));
    }

    pub(super) fn convert_result(
        &mut self,
        mut value: Result<Sequence>,
        from: usize,
    ) -> Result<Sequence> {
        while self.calls.results.len() > from
            && let Some(result) = self.calls.results.pop()
        {
            if let PendingResult::Probed(first) = result {
                value = self.give_to_waiting(first, value);
            }
            value = value.and_then(|value| result.apply(value));
        }
        value
    }

    /// Calls a function item, a map or an array. The arguments are moved out.
    #[inline]
    pub fn call(&mut self, function: &Item, arguments: &mut [Sequence]) -> Result<Sequence> {
        let base = self.stack.len();
        self.stack.extend(arguments.iter_mut().map(take));
        self.call_on_stack(function, base)
    }

    /// The same with the arguments on the stack from `base` on.
    #[inline]
    pub(super) fn call_on_stack(&mut self, function: &Item, base: usize) -> Result<Sequence> {
        let results = self.calls.results.len();
        let value = match self.begin(function, base) {
            Ok(Begun::Enter(routine)) => return self.enter(routine, base, results),
            Ok(Begun::Done(value)) => Ok(value),
            Err(error) => Err(error),
        };
        self.stack.truncate(base);
        self.convert_result(value, results)
    }

    pub(super) fn call_declared(
        &mut self,
        index: usize,
        arguments: &mut [Sequence],
    ) -> Result<Sequence> {
        let function = self.declared_function(index);
        self.call(&function.into(), arguments)
    }

    /// Converts the arguments, and does all of the call that is not running a routine. It may leave
    /// result types to apply.
    pub(super) fn begin(&mut self, target: &Item, base: usize) -> Result<Begun> {
        let given = self.stack.len() - base;
        let function = match target {
            Item::Function(function) if function.arity() == given => function,
            _ => {
                check_arity(target, given)?;
                return ops::entry(target, &self.stack[base]).map(Begun::Done);
            }
        };
        let Some(callable) = function.body::<Callable>() else {
            return self.begin_other(function, base);
        };
        let (routine, captured) = match callable {
            Callable::Closure(body, captured, owner) if self.is_in(owner) => {
                (self.routine_of_closure(body), &captured[..])
            }
            Callable::Declared(index, owner) if self.is_in(owner) => {
                (self.routine(*index), &[][..])
            }
            Callable::Partial(inner, fixed) => {
                self.budget.descend()?;
                for (index, value) in fixed.iter().enumerate() {
                    if let Some(value) = value {
                        self.stack.insert(base + index, value.clone());
                    }
                }
                return self.begin(inner, base);
            }
            _ => return self.call_directly(target, callable, base).map(Begun::Done),
        };
        for (index, expected) in function.signature().parameters.iter().enumerate() {
            let argument = &mut self.stack[base + index];
            if !ops::fits(argument, expected) {
                let name = routine.body.variable(routine.body.parameters[index]).name.as_ref();
                let role =
                    || format!("${} of {}", name.map_or("", QName::local), title(function.name()));
                *argument = coerce(take(argument), expected, &role)?;
            }
        }
        self.stack.extend_from_slice(captured);
        Ok(Begun::Enter(routine))
    }

    fn call_directly(
        &mut self,
        target: &Item,
        callable: &Callable,
        base: usize,
    ) -> Result<Sequence> {
        self.budget.descend()?;
        let mut arguments: SmallVec<[Sequence; 3]> = self.stack.drain(base..).collect();
        match callable {
            Callable::Builtin { id, span, focus, namespaces, owner } if self.is_in(owner) => {
                let site = self.site(*span, focus.as_ref(), namespaces.as_ref());
                self.observed += u64::from(id.get().effects.traces);
                id.get().call(self, &site, &mut arguments)
            }
            Callable::Builtin { owner, .. }
            | Callable::Closure(.., owner)
            | Callable::Declared(_, owner) => {
                self.within(owner, |inner| inner.call(target, &mut arguments))
            }
            Callable::Constructor(target) => cast(&arguments[0], target),
            Callable::Partial(..) => self.call(target, &mut arguments),
        }
    }

    /// Begins the call of a function item that a conversion or a built-in function made.
    fn begin_other(&mut self, function: &Function, base: usize) -> Result<Begun> {
        self.budget.descend()?;
        for (index, argument) in self.stack[base..].iter_mut().enumerate() {
            convert_argument(function, index, argument)?;
        }
        if let Some(Coerced(inner)) = function.body() {
            if function.signature().result != SequenceType::ANY {
                self.calls.results.push(PendingResult::Coerced(function.clone()));
            }
            return self.begin(inner, base);
        }
        let Some(Native(native)) = function.body() else {
            if unseal_updating(function).is_some() {
                let name = title(function.name());
                bail!(XUDY0038, "{name} is updating, so only `invoke updating` can call it");
            }
            bail!(XPTY0004, "{} cannot be called", title(function.name()));
        };
        let mut arguments: SmallVec<[Sequence; 3]> = self.stack.drain(base..).collect();
        native(self, &mut arguments).map(Begun::Done)
    }

    fn declared_function(&self, index: usize) -> Function {
        let declared = &self.query.program.functions[index];
        let body = Callable::Declared(index, self.owner());
        Function::new(Some(declared.name.clone()), declared.function.signature.clone(), body)
    }

    /// Evaluates `name#arity`.
    pub(super) fn function_ref(
        &self,
        callee: &Callee,
        arity: usize,
        span: Span,
        focus: Option<&Focus>,
    ) -> Function {
        let function = match callee {
            Callee::Declared(function) => self.declared_function(function.index),
            Callee::Builtin { id, namespaces, .. } => {
                let id = BuiltinId::from_index(*id);
                let builtin = id.get();
                let focus = if builtin.effects_at(arity).focus { focus.cloned() } else { None };
                let namespaces = namespaces.clone();
                let body = Callable::Builtin { id, span, focus, namespaces, owner: self.owner() };
                Function::new(Some(builtin.name()), builtin.signature_at(arity), body)
            }
            Callee::Constructor(cast) => constructor_function(cast),
        };
        if callee.category() == Category::Updating { seal_updating(function) } else { function }
    }
}

fn constructor_function(cast: &Cast) -> Function {
    let local = match (cast.list, cast.target.local_name()) {
        (false, local) => local.to_owned(),
        (true, "ENTITY") => "ENTITIES".to_owned(),
        (true, local) => format!("{local}S"),
    };
    let occurrence = if cast.list { Occurrence::ZeroOrMore } else { Occurrence::Optional };
    let value = SequenceType::Of(ItemType::Atomic(AtomicType::AnyAtomic), Occurrence::Optional);
    let result = SequenceType::Of(ItemType::Atomic(cast.target), occurrence);
    let signature = Arc::new(Signature { parameters: vec![value], result });
    Function::new(
        Some(QName::new("xs", ns::XS, local)),
        signature,
        Callable::Constructor(cast.clone()),
    )
}

fn convert_argument(function: &Function, index: usize, argument: &mut Sequence) -> Result<()> {
    let expected = &function.signature().parameters[index];
    if !ops::fits(argument, expected) {
        let role = || format!("argument {} of {}", index + 1, title(function.name()));
        *argument = coerce(take(argument), expected, &role)?;
    }
    Ok(())
}

fn check_arity(function: &Item, given: usize) -> Result<()> {
    let arity = match function {
        Item::Function(function) => function.arity(),
        Item::Map(_) | Item::Array(_) => 1,
        _ => bail!(XPTY0004, "only a function can be called, not {}", function.describe()),
    };
    if arity != given {
        let name = match function {
            Item::Function(function) => title(function.name()),
            container => container.describe(),
        };
        bail!(XPTY0004, "{name} takes {arity} arguments, but is given {given}");
    }
    Ok(())
}

/// A function with some of its arguments fixed.
pub(super) fn partial(target: &Item, mut fixed: Vec<Option<Sequence>>) -> Result<Function> {
    check_arity(target, fixed.len())?;
    let Item::Function(function) = target else {
        let is_map = matches!(target, Item::Map(_));
        let key =
            SequenceType::one(if is_map { AtomicType::AnyAtomic } else { AtomicType::Integer });
        let signature = Signature { parameters: vec![key], result: SequenceType::ANY };
        return Ok(Function::new(None, Arc::new(signature), Coerced(target.clone())));
    };
    if let Some(inner) = unseal_updating(function) {
        return partial(&inner.clone().into(), fixed).map(seal_updating);
    }
    let mut parameters = Vec::new();
    for (index, argument) in fixed.iter_mut().enumerate() {
        match argument {
            Some(value) => convert_argument(function, index, value)?,
            None => parameters.push(function.signature().parameters[index].clone()),
        }
    }
    let signature = Signature { parameters, result: function.signature().result.clone() };
    Ok(Function::new(None, Arc::new(signature), Callable::Partial(target.clone(), fixed)))
}
