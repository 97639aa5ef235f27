//! Lowers calls and function items: <https://www.w3.org/TR/xquery-31/#id-function-calls>.

use std::sync::Arc;

use xqlens_syntax::ast::{self, Callee, FunctionBody};
use xqlens_xdm::Span;

use super::Lowering;
use crate::functions::{BuiltinId, Omitted};
use crate::ir::{
    Body, Builtin, CALLED, CAPTURED, ConversionKind, Declared, ExprId, Op, Operands, Type,
    effects_of_function,
};

impl Lowering<'_> {
    pub(super) fn call(&mut self, callee: &Callee, arguments: &[ast::Expr], span: Span) -> ExprId {
        match callee {
            Callee::Declared(function) => self.call_declared(function.index, arguments, span),
            Callee::Builtin { id, namespaces } => {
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
        let callee = Declared {
            index,
            name: declared.name.clone(),
            result: Type::declared(&function.signature.result),
            effects: effects_of_function(self.program, index),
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
        function: &FunctionBody,
        captures: &[ast::Variable],
        span: Span,
    ) -> ExprId {
        let captured: Operands =
            captures.iter().map(|variable| self.deferred(variable, span)).collect();
        let mut body = Body::new();
        let mut inner = Lowering::new(self.program, &mut body);
        let typed = captures.iter().zip(&captured);
        let bound: Vec<_> = typed
            .map(|(variable, &value)| inner.bind(variable, self.body.ty(value).clone()))
            .collect();
        let (parameters, root) = inner.function(None, function);
        parameters.into_iter().for_each(|parameter| inner.add_parameter(parameter, CALLED));
        bound.into_iter().for_each(|captured| inner.add_parameter(captured, CAPTURED));
        body.root = root;
        body.is_function = true;
        self.body.add(Op::Closure(Arc::new(body), function.signature.clone()), &captured, span)
    }
}
