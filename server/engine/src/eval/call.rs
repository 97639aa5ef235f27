//! Function items and calls. A call in tail position takes no stack.

use std::mem::take;
use std::sync::Arc;

use xqlens_syntax::ast::{
    Callee, Cast, ClauseKind, Expr, ExprKind, FunctionBody, Namespaces, Variable,
};
use xqlens_xdm::{
    AtomicType, Function, Item, ItemType, Occurrence, QName, Result, Sequence, SequenceType,
    Signature, Span, bail, ns,
};

use super::loaded::Home;
use super::{ALL, Evaluator, Focus, Frame, coerce, containers};
use crate::analysis::prefix_length;
use crate::functions::{self, Builtin, Native};
use crate::runtime::{Coerced, convert};

/// The body of a function item.
pub(crate) enum Callable {
    /// With the captured variables, by slot.
    User(Arc<FunctionBody>, Vec<(usize, Sequence)>, Home),
    Builtin {
        id: usize,
        span: Span,
        focus: Option<Focus>,
        namespaces: Option<Namespaces>,
        home: Home,
    },
    Constructor(Cast),
    /// With the arguments that are fixed.
    Partial(Item, Vec<Option<Sequence>>),
}

/// A user function with its arguments in place.
struct Activation {
    name: Option<QName>,
    function: Arc<FunctionBody>,
    frame: Frame,
    /// The coerced function items through which it was called, innermost first.
    wrappers: Vec<Function>,
}

/// A result type that is still to be applied.
struct Return {
    name: Option<QName>,
    signature: Arc<Signature>,
    span: Option<Span>,
}

/// Adds to a list that is outermost first. Conversions never lead back to a type that they left, so
/// of one signature only the outermost and innermost count, and tail calls do not grow the list.
fn expect_return(
    pending: &mut Vec<Return>,
    name: Option<&QName>,
    signature: &Arc<Signature>,
    span: Option<Span>,
) {
    if signature.result == SequenceType::ANY {
        return;
    }
    let mut same = (0..pending.len()).filter(|&at| Arc::ptr_eq(&pending[at].signature, signature));
    if let Some(inner) = same.nth(1) {
        pending.remove(inner);
    }
    pending.push(Return { name: name.cloned(), signature: signature.clone(), span });
}

fn convert_result(
    value: Sequence,
    name: Option<&QName>,
    signature: &Signature,
) -> Result<Sequence> {
    coerce(value, &signature.result, &|| format!("the result of {}", title(name)))
}

enum Progress {
    Done(Sequence),
    Enter(Activation),
}

fn title(name: Option<&QName>) -> String {
    name.map_or("the function".to_owned(), QName::display_name)
}

fn activate(
    name: Option<&QName>,
    function: &Arc<FunctionBody>,
    mut slots: Vec<Sequence>,
) -> Result<Activation> {
    let parameters = function.parameters.iter().zip(&function.signature.parameters);
    for ((parameter, expected), value) in parameters.zip(&mut slots) {
        *value =
            coerce(take(value), expected, &|| format!("${} of {}", parameter.name, title(name)))?;
    }
    slots.resize_with(function.frame_size, Sequence::empty);
    // The parameters' slots ascend, and only in an inline function are they not the first.
    for (index, parameter) in function.parameters.iter().enumerate().rev() {
        slots.swap(index, parameter.slot);
    }
    let frame = Frame { slots, focus: None };
    Ok(Activation { name: name.cloned(), function: function.clone(), frame, wrappers: Vec::new() })
}

fn convert_argument(function: &Function, index: usize, value: Sequence) -> Result<Sequence> {
    let role = || format!("argument {} of {}", index + 1, title(function.name()));
    coerce(value, &function.signature().parameters[index], &role)
}

fn convert_arguments(function: &Function, arguments: Vec<Sequence>) -> Result<Vec<Sequence>> {
    arguments
        .into_iter()
        .enumerate()
        .map(|(index, value)| convert_argument(function, index, value))
        .collect()
}

fn check_arity(function: &Item, given: usize) -> Result<()> {
    let (name, arity) = match function {
        Item::Function(function) => (title(function.name()), function.arity()),
        Item::Map(_) | Item::Array(_) => (function.describe(), 1),
        _ => bail!(XPTY0004, "only a function can be called, not {}", function.describe()),
    };
    if arity != given {
        bail!(XPTY0004, "{name} takes {arity} arguments, but is given {given}");
    }
    Ok(())
}

fn partial(target: &Item, mut fixed: Vec<Option<Sequence>>) -> Result<Function> {
    check_arity(target, fixed.len())?;
    let Item::Function(function) = target else {
        let key = if matches!(target, Item::Map(_)) {
            AtomicType::AnyAtomic
        } else {
            AtomicType::Integer
        };
        let signature =
            Signature { parameters: vec![SequenceType::one(key)], result: SequenceType::ANY };
        return Ok(Function::new(None, Arc::new(signature), Coerced(target.clone())));
    };
    let mut parameters = Vec::new();
    for (index, argument) in fixed.iter_mut().enumerate() {
        match argument.take() {
            Some(value) => *argument = Some(convert_argument(function, index, value)?),
            None => parameters.push(function.signature().parameters[index].clone()),
        }
    }
    let signature = Signature { parameters, result: function.signature().result.clone() };
    Ok(Function::new(None, Arc::new(signature), Callable::Partial(target.clone(), fixed)))
}

impl Evaluator<'_> {
    /// Calls a function item, a map or an array.
    pub fn call(&mut self, function: &Item, arguments: Vec<Sequence>) -> Result<Sequence> {
        let progress = self.begin(function, arguments)?;
        self.finish(progress)
    }

    pub(super) fn closure(
        &self,
        function: &Arc<FunctionBody>,
        captures: &[Variable],
        frame: &Frame,
    ) -> Function {
        let captured =
            captures.iter().map(|variable| (variable.slot, frame.slots[variable.slot].clone()));
        let body = Callable::User(function.clone(), captured.collect(), self.home());
        Function::new(None, function.signature.clone(), body)
    }

    pub(super) fn call_declared(
        &mut self,
        index: usize,
        arguments: Vec<Sequence>,
    ) -> Result<Sequence> {
        let declared = &self.query.program.functions[index];
        self.finish(Progress::Enter(activate(Some(&declared.name), &declared.function, arguments)?))
    }

    pub(super) fn call_expr(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Sequence> {
        match self.advance(expr, frame)? {
            Progress::Done(value) => Ok(value),
            progress => self.finish(progress),
        }
    }

    fn finish(&mut self, mut progress: Progress) -> Result<Sequence> {
        let mut pending: Vec<Return> = Vec::new();
        let mut value = loop {
            let Activation { name, function, mut frame, wrappers } = match progress {
                Progress::Done(value) => break value,
                Progress::Enter(activation) => activation,
            };
            let span = Some(function.body.span());
            progress = match self.tail(&function.body, &mut frame)? {
                // Most calls end here, with no list of result types.
                Progress::Done(value) if wrappers.is_empty() => {
                    break convert_result(value, name.as_ref(), &function.signature)
                        .map_err(|fault| fault.with_span(span))?;
                }
                progress => progress,
            };
            for wrapper in wrappers.iter().rev() {
                expect_return(&mut pending, wrapper.name(), wrapper.signature(), None);
            }
            expect_return(&mut pending, name.as_ref(), &function.signature, span);
        };
        while let Some(Return { name, signature, span }) = pending.pop() {
            value = convert_result(value, name.as_ref(), &signature)
                .map_err(|fault| fault.with_span(span))?;
        }
        Ok(value)
    }

    fn tail(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Progress> {
        self.descend()
            .and_then(|()| self.advance(expr, frame))
            .map_err(|fault| fault.at(expr.span()))
    }

    /// Evaluates `expr` up to the call of a user function that is its last act.
    fn advance(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Progress> {
        match &expr.kind {
            ExprKind::Parenthesized(inner) => self.tail(inner, frame),
            ExprKind::If { .. } | ExprKind::Switch { .. } | ExprKind::Typeswitch { .. } => {
                let branch = self.branch(expr, frame)?;
                self.tail(branch, frame)
            }
            ExprKind::Flwor(flwor)
                if flwor.clauses.iter().all(|clause| {
                    matches!(clause.kind, ClauseKind::Let { .. } | ClauseKind::Where(_))
                }) =>
            {
                if self.bind_single_tuple(flwor, frame)? {
                    self.tail(&flwor.body, frame)
                } else {
                    Ok(Progress::Done(Sequence::empty()))
                }
            }
            ExprKind::Call { callee, arguments } => {
                self.static_call(expr, callee, arguments, frame)
            }
            ExprKind::DynamicCall { function, arguments } => {
                self.dynamic_call(function, arguments, frame)
            }
            _ => self.eval(expr, frame).map(Progress::Done),
        }
    }

    fn static_call(
        &mut self,
        expr: &Expr,
        callee: &Callee,
        arguments: &[Expr],
        frame: &mut Frame,
    ) -> Result<Progress> {
        let builtin =
            if let Callee::Builtin { id, .. } = callee { Some(functions::get(*id)) } else { None };
        if let (Some(true), [argument]) = (builtin.map(Builtin::is_count), arguments) {
            return Ok(Progress::Done(self.count(argument, frame)?.into()));
        }
        let mut wanted = prefix_length(expr).unwrap_or(ALL);
        let mut values = Vec::with_capacity(match callee {
            Callee::Declared(function) => {
                self.query.program.functions[function.index].function.frame_size
            }
            _ => arguments.len(),
        });
        for argument in arguments {
            values.push(match argument.kind {
                ExprKind::Step(_) if builtin.is_some_and(Builtin::is_test) => {
                    self.eval_as_test(argument, frame)?
                }
                _ => self.eval_prefix(argument, frame, std::mem::replace(&mut wanted, ALL))?,
            });
        }
        match callee {
            Callee::Declared(function) => {
                let declared = &self.query.program.functions[function.index];
                activate(Some(&declared.name), &declared.function, values).map(Progress::Enter)
            }
            Callee::Builtin { id, namespaces } => {
                let focus = frame.focus.as_ref();
                self.call_builtin(*id, expr.span(), focus, namespaces.as_ref(), values)
                    .map(Progress::Done)
            }
            Callee::Constructor(cast) => {
                convert::cast(&values.pop().unwrap_or_default(), cast).map(Progress::Done)
            }
        }
    }

    fn dynamic_call(
        &mut self,
        function: &Expr,
        arguments: &[Option<Expr>],
        frame: &mut Frame,
    ) -> Result<Progress> {
        let target = self.eval(function, frame)?;
        let Some(target) = target.single() else {
            bail!(XPTY0004, "only one function can be called, not {}", target.describe());
        };
        let values = arguments
            .iter()
            .map(|argument| argument.as_ref().map(|value| self.eval(value, frame)).transpose());
        let values: Vec<Option<Sequence>> = values.collect::<Result<_>>()?;
        if values.iter().any(Option::is_none) {
            return Ok(Progress::Done(partial(target, values)?.into()));
        }
        self.begin(target, values.into_iter().flatten().collect())
    }

    fn begin(&mut self, target: &Item, mut arguments: Vec<Sequence>) -> Result<Progress> {
        self.descend()?;
        if !matches!(target, Item::Function(function) if function.arity() == arguments.len()) {
            check_arity(target, arguments.len())?;
        }
        let Item::Function(function) = target else {
            return containers::entry(target, &arguments.pop().unwrap_or_default())
                .map(Progress::Done);
        };
        let Some(callable) = function.body() else {
            let mut arguments = convert_arguments(function, arguments)?;
            return match (function.body(), function.body()) {
                (Some(Coerced(inner)), _) => match self.begin(inner, arguments)? {
                    Progress::Done(value) => {
                        convert_result(value, function.name(), function.signature())
                            .map(Progress::Done)
                    }
                    Progress::Enter(mut activation) => {
                        activation.wrappers.push(function.clone());
                        Ok(Progress::Enter(activation))
                    }
                },
                (_, Some(Native(native))) => native(self, &mut arguments).map(Progress::Done),
                _ => bail!(XPTY0004, "{function:?} cannot be called"),
            };
        };
        let value = match callable {
            Callable::User(.., home) | Callable::Builtin { home, .. } if !self.is_at(home) => {
                self.within(home, |evaluator| evaluator.call(target, arguments))?
            }
            Callable::User(body, captured, _) => {
                let mut activation = activate(function.name(), body, arguments)?;
                captured
                    .iter()
                    .for_each(|(slot, value)| activation.frame.slots[*slot] = value.clone());
                return Ok(Progress::Enter(activation));
            }
            Callable::Partial(inner, fixed) => {
                let mut given = arguments.into_iter();
                return self.begin(
                    inner,
                    fixed
                        .iter()
                        .filter_map(|value| value.clone().or_else(|| given.next()))
                        .collect(),
                );
            }
            Callable::Builtin { id, span, focus, namespaces, .. } => {
                self.call_builtin(*id, *span, focus.as_ref(), namespaces.as_ref(), arguments)?
            }
            Callable::Constructor(cast) => {
                convert::cast(&arguments.pop().unwrap_or_default(), cast)?
            }
        };
        Ok(Progress::Done(value))
    }

    /// Evaluates `name#arity`.
    pub(crate) fn function_ref(
        &self,
        callee: &Callee,
        arity: usize,
        span: Span,
        focus: Option<&Focus>,
    ) -> Result<Function> {
        Ok(match callee {
            Callee::Declared(function) => {
                let declared = &self.query.program.functions[function.index];
                let body = Callable::User(declared.function.clone(), Vec::new(), self.home());
                Function::new(
                    Some(declared.name.clone()),
                    declared.function.signature.clone(),
                    body,
                )
            }
            Callee::Builtin { id, namespaces } => {
                let builtin = functions::get(*id);
                let focus = focus.filter(|_| builtin.effects_at(arity).focus).cloned();
                let body = Callable::Builtin {
                    id: *id,
                    span,
                    focus,
                    namespaces: namespaces.clone(),
                    home: self.home(),
                };
                Function::new(Some(builtin.name()), builtin.signature_at(arity), body)
            }
            Callee::Constructor(cast) => {
                let local = match (cast.list, cast.target.local_name()) {
                    (false, local) => local.to_owned(),
                    (true, "ENTITY") => "ENTITIES".to_owned(),
                    (true, local) => format!("{local}S"),
                };
                let occurrence =
                    if cast.list { Occurrence::ZeroOrMore } else { Occurrence::Optional };
                let signature = Signature {
                    parameters: vec![SequenceType::Of(
                        ItemType::Atomic(AtomicType::AnyAtomic),
                        Occurrence::Optional,
                    )],
                    result: SequenceType::Of(ItemType::Atomic(cast.target), occurrence),
                };
                Function::new(
                    Some(QName::new("xs", ns::XS, local)),
                    Arc::new(signature),
                    Callable::Constructor(cast.clone()),
                )
            }
        })
    }
}
