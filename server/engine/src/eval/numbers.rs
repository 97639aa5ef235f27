//! Arithmetic and comparisons on machine numbers, which stay in registers where an atomic value
//! would be copied from call to call. Anything else, and any error, is left to the general rules.

use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{ArithOp, Atomic, CompOp, Item};

use super::Frame;

/// A deeper expression is not looked into, since each level of it would look again.
const MAX_DEPTH: u8 = 6;

#[derive(Clone, Copy)]
enum Number {
    Integer(i64),
    Double(f64),
}

impl Number {
    #[inline]
    fn to_double(self) -> f64 {
        match self {
            Number::Integer(value) => value as f64,
            Number::Double(value) => value,
        }
    }
}

#[inline]
fn number(expr: &Expr, frame: &Frame, depth: u8) -> Option<Number> {
    let value = match &expr.kind {
        ExprKind::Literal(literal) => &literal.0,
        ExprKind::Local(variable) => frame.slots[variable.slot].single()?.as_atomic()?,
        ExprKind::ContextItem => frame.focus.as_ref()?.item.as_atomic()?,
        ExprKind::Parenthesized(inner) => return number(inner, frame, depth.checked_sub(1)?),
        ExprKind::Arithmetic(op, left, right) => {
            return calculate(*op, left, right, frame, depth.checked_sub(1)?);
        }
        _ => return None,
    };
    match value {
        Atomic::Integer(value, _) => Some(Number::Integer(*value)),
        Atomic::Double(value) => Some(Number::Double(*value)),
        _ => None,
    }
}

fn calculate(op: ArithOp, left: &Expr, right: &Expr, frame: &Frame, depth: u8) -> Option<Number> {
    match (number(left, frame, depth)?, number(right, frame, depth)?) {
        (Number::Integer(a), Number::Integer(b)) => op.on_integers(a, b).map(Number::Integer),
        (a, b) => op.on_floats(a.to_double(), b.to_double()).map(Number::Double),
    }
}

#[inline]
pub(super) fn arithmetic(op: ArithOp, left: &Expr, right: &Expr, frame: &Frame) -> Option<Item> {
    Some(match calculate(op, left, right, frame, MAX_DEPTH)? {
        Number::Integer(value) => value.into(),
        Number::Double(value) => value.into(),
    })
}

/// For two numbers, general and value comparisons agree.
#[inline]
pub(super) fn comparison(op: CompOp, left: &Expr, right: &Expr, frame: &Frame) -> Option<bool> {
    Some(op.holds(match (number(left, frame, MAX_DEPTH)?, number(right, frame, MAX_DEPTH)?) {
        (Number::Integer(a), Number::Integer(b)) => Some(a.cmp(&b)),
        (a, b) => a.to_double().partial_cmp(&b.to_double()),
    }))
}
