//! Puts small functions and constant prolog variables in place of their uses, so that the other
//! passes see through them. After `declare function local:id($n) { $n/@id }`, the predicate
//! `[local:id(.) = "a"]` can use an index.

use xqlens_syntax::ast::{ExprKind, Program};

use crate::ir::{Body, Effects, ExprId, Op, Operands, lower_function_into};

/// The longest function that is inlined, in bytes of text and in expressions.
const MAX_TEXT: usize = 1000;
const MAX_SIZE: usize = 60;
/// How many expressions inlining may add to one body.
const MAX_GROWTH: usize = 1500;

pub(super) fn run(body: &mut Body, program: &Program) {
    inline_in(body, body.root, program, &mut { MAX_GROWTH });
}

fn inline_in(body: &mut Body, root: ExprId, program: &Program, allowance: &mut usize) {
    body.rewrite(root, &mut |body, id| match body.op(id) {
        Op::Global(index, _) => {
            let variable = &program.variables[*index];
            if let (false, Some(value)) = (variable.external, &variable.value)
                && let ExprKind::Literal(literal) = &value.expr.unbracketed().kind
            {
                body.set(id, Op::Constant(literal.0.clone().into()), &[]);
            }
        }
        Op::Call(function) if !function.effects.intersects(Effects::RECURSES | Effects::PROBED) => {
            inline_call(body, id, function.index, program, allowance);
        }
        _ => {}
    });
}

fn inline_call(
    body: &mut Body,
    id: ExprId,
    index: usize,
    program: &Program,
    allowance: &mut usize,
) {
    if program.functions[index].function.body.span().range().len() > MAX_TEXT
        || *allowance < MAX_SIZE
    {
        return;
    }
    let (parameters, mut result) = lower_function_into(body, program, index, None);
    if body.size(result) > MAX_SIZE {
        return;
    }
    *allowance -= body.size(result);
    inline_in(body, result, program, allowance);
    for (parameter, argument) in parameters.into_iter().zip(Operands::from(body.operands(id))).rev()
    {
        let binding = Op::Let { is_lazy: false };
        result = body.add_binding(binding, &[argument, result], &[parameter], body.span(id));
    }
    body.replace(id, result);
}
