//! Lowers calls and function items: <https://www.w3.org/TR/xquery-31/#id-function-calls>.

use std::sync::Arc;

use xqlens_syntax::ast::{self, Callee, FunctionBody, Program};
use xqlens_xdm::Span;

use super::Lowering;
use crate::functions::{BuiltinId, Omitted};
use crate::ir::{
    Body, Builtin, CALLED, CAPTURED, ConversionKind, Declared, Effects, ExprId, Op, Operands, Type,
    effects_of_function,
};
use crate::probes::Probes;

/// Lowers an inline function. The captured variables, which have these types, follow the parameters.
pub(crate) fn lower_closure<'v>(
    program: &Program,
    function: &Arc<FunctionBody>,
    captures: impl Iterator<Item = (&'v ast::Variable, Type)>,
    probes: Option<&Probes>,
) -> Body {
    let mut body = Body::new();
    let mut lowering = Lowering::new(program, &mut body, probes);
    let bound: Vec<_> = captures.map(|(variable, ty)| lowering.bind(variable, ty)).collect();
    let (parameters, root) = lowering.function(None, function);
    parameters.into_iter().for_each(|parameter| lowering.add_parameter(parameter, CALLED));
    bound.into_iter().for_each(|captured| lowering.add_parameter(captured, CAPTURED));
    body.root = root;
    body.is_function = true;
    if probes.is_none() {
        body.unprobed_source = Some(function.clone());
    }
    body
}

impl Lowering<'_> {
    pub(super) fn call(&mut self, callee: &Callee, arguments: &[ast::Expr], span: Span) -> ExprId {
        match callee {
            Callee::Declared(function) => self.call_declared(function.index, arguments, span),
            Callee::Builtin { id, namespaces, .. } => {
                let id = BuiltinId::from_index(*id);
                let builtin =
                    Builtin { id, arity: arguments.len(), namespaces: namespaces.clone() };
                self.call_builtin(builtin, arguments, span)
            }
            Callee::Constructor(cast) => self.apply(Op::Cast(cast.clone()), arguments, span),
        }
    }

    fn call_declared(&mut self, index: usize, arguments: &[ast::Expr], span: Span) -> ExprId {
        let declared = &self.program.functions[index];
        let function = &declared.function;
        let mut operands = Operands::new();
        for (at, argument) in arguments.iter().enumerate() {
            let value = self.expr(argument);
            let parameter = function.parameters[at].name.clone();
            let kind = ConversionKind::Argument(parameter, declared.name.clone());
            operands.push(self.convert(value, &function.signature.parameters[at], kind, span));
        }
        let mut effects = effects_of_function(self.program, index);
        effects.set(Effects::PROBED, self.probes.is_some_and(|probes| probes.are_below(index)));
        let callee = Declared {
            index,
            name: declared.name.clone(),
            result: if function.updating {
                Type::UPDATES
            } else {
                Type::declared(&function.signature.result)
            },
            effects,
        };
        self.body.add(Op::Call(Arc::new(callee)), &operands, span)
    }

    fn call_builtin(
        &mut self,
        mut builtin: Builtin,
        arguments: &[ast::Expr],
        span: Span,
    ) -> ExprId {
        match builtin.id {
            BuiltinId::Position => return self.focus_part(|focus| focus.position, span),
            BuiltinId::Last => return self.focus_part(|focus| focus.size, span),
            BuiltinId::True => return self.body.add_constant(true, span),
            BuiltinId::False => return self.body.add_constant(false, span),
            BuiltinId::Not => return self.apply(Op::Not, arguments, span),
            BuiltinId::Boolean => return self.apply(Op::Boolean, arguments, span),
            BuiltinId::Concat => return self.apply(Op::Concat, arguments, span),
            _ => {}
        }
        let declaration = builtin.id.get();
        let mut operands: Operands = arguments.iter().map(|argument| self.expr(argument)).collect();
        if builtin.arity < declaration.parameter_count()
            && declaration.omitted() != Omitted::Nothing
        {
            let mut item = self.context_item(span);
            if declaration.omitted() == Omitted::ContextString {
                let string = Builtin { id: BuiltinId::String, arity: 1, namespaces: None };
                item = self.body.add(Op::Builtin(string), &[item], span);
            }
            operands.push(item);
            builtin.arity += 1;
        }
        if declaration.effects.focus {
            operands.extend(self.whole_focus(span));
        }
        self.body.add(Op::Builtin(builtin), &operands, span)
    }

    /// The context item, position and size; nothing if there is no focus.
    fn whole_focus(&mut self, span: Span) -> Operands {
        let parts =
            self.focus.into_iter().flat_map(|focus| [focus.item, focus.position, focus.size]);
        parts.map(|part| self.body.add_variable(part, span)).collect()
    }

    pub(super) fn function_ref(&mut self, callee: &Callee, arity: usize, span: Span) -> ExprId {
        let reads_focus = matches!(callee, Callee::Builtin { id, .. }
            if BuiltinId::from_index(*id).get().effects_at(arity).focus);
        let focus = if reads_focus { self.whole_focus(span) } else { Operands::new() };
        self.body.add(Op::FunctionRef(callee.clone(), arity), &focus, span)
    }

    pub(super) fn closure(
        &mut self,
        function: &Arc<FunctionBody>,
        captures: &[ast::Variable],
        span: Span,
    ) -> ExprId {
        let captured: Operands =
            captures.iter().map(|variable| self.deferred(variable, span)).collect();
        let types = captured.iter().map(|&value| self.body.ty(value).clone());
        let body = lower_closure(self.program, function, captures.iter().zip(types), self.probes);
        let closure = Op::Closure(Arc::new(body), function.signature.clone());
        let closure = self.body.add(closure, &captured, span);
        if function.updating { self.body.add(Op::Seal, &[closure], span) } else { closure }
    }
}
