//! Lowers `copy … modify` and `invoke updating`.
//!
//! A tree never changes, so the variable of a `copy` is bound twice:
//!
//! ```text
//! copy $c := A modify M return R
//!     ⇒ let $c := copy(A) let $updates := M let $c := modified($c, $updates) return R
//! ```

use xqlens_syntax::ast::{self, CopyModify};
use xqlens_xdm::Span;

use super::Lowering;
use crate::ir::{ExprId, Op, Operands, Type, VarId};

impl Lowering<'_> {
    pub(super) fn copy_modify(&mut self, expr: &CopyModify, span: Span) -> ExprId {
        let mut lets: Vec<(VarId, ExprId)> = Vec::new();
        for binding in &expr.copies {
            let copy = self.apply(Op::Copy, [&binding.source], binding.source.span());
            lets.push((self.bind(&binding.variable, self.body.ty(copy).clone()), copy));
        }
        let mut inputs: Vec<VarId> = lets.iter().map(|(copy, _)| *copy).collect();
        let modify = self.expr(&expr.modify);
        let updates = self.body.new_variable(None, Type::ANY);
        lets.push((updates, modify));
        inputs.insert(0, updates);
        for (index, binding) in expr.copies.iter().enumerate() {
            let operands: Operands =
                inputs.iter().map(|&input| self.body.add_variable(input, span)).collect();
            let modified = self.body.add(Op::Modified(index), &operands, span);
            lets.push((self.bind(&binding.variable, self.body.ty(modified).clone()), modified));
        }
        let mut result = self.expr(&expr.result);
        for (variable, value) in lets.into_iter().rev() {
            let binding = Op::Let { is_lazy: false };
            result = self.body.add_binding(binding, &[value, result], &[variable], span);
        }
        result
    }

    pub(super) fn updating_call(
        &mut self,
        function: &ast::Expr,
        arguments: &[ast::Expr],
        span: Span,
    ) -> ExprId {
        let mut operands = vec![self.apply(Op::Unseal, [function], function.span())];
        operands.extend(arguments.iter().map(|argument| self.expr(argument)));
        self.body.add(Op::DynamicCall, &operands, span)
    }
}
