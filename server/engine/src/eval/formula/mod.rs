//! The simple conditions and values that loops ask of node after node, computed on borrowed text.
//!
//! A formula makes no sequence and copies no string. Whatever is out of the ordinary, any error
//! included, it leaves to the evaluator: it only ever gives the value that the evaluator would.

mod run;
mod scalar;

pub use run::Bindings;
pub use scalar::Scalar;
use xqlens_syntax::ast::{Expr, ExprKind, Step};
use xqlens_xdm::{
    ArithOp, Atomic, Axis, Collation, CompOp, Comparison, Item, Sequence, Str, Timezone,
    is_xml_space,
};

use super::{Evaluator, plain_step};
use crate::analysis::called_builtin;
use crate::functions::BuiltinId;

/// A deeper expression is left to the evaluator, which watches its stack.
const MAX_DEPTH: u8 = 12;

pub struct Formula<'e> {
    root: Term<'e>,
    timezone: Timezone,
    collation: Collation,
}

/// Terms are told apart by the type of their value, which so stays in registers.
enum Term<'e> {
    Text(Str),
    Integer(i64),
    /// With the double that it is promoted to.
    Decimal(Atomic, f64),
    Constant(Sequence),
    Variable(usize),
    Focus,
    Step(Box<Term<'e>>, &'e Step),
    /// With whether it must not be empty.
    AtMostOne(Box<Term<'e>>, bool),
    Test(Box<Test<'e>>),
    String(StringOf, Box<Term<'e>>),
    Number(Box<Number<'e>>),
    ValueComparison(CompOp, Box<[Term<'e>; 2]>),
}

enum Test<'e> {
    /// Each with the answer that makes the test true.
    Truth(Term<'e>, bool),
    Exists(Term<'e>, bool),
    And(Term<'e>, Term<'e>),
    Or(Term<'e>, Term<'e>),
    Compare(CompOp, Term<'e>, Term<'e>),
    Search(fn(&str, &str) -> bool, Term<'e>, Term<'e>),
}

#[derive(Clone, Copy)]
enum StringOf {
    Value,
    Name,
    LocalName,
}

enum Number<'e> {
    Count(Term<'e>),
    Length(Term<'e>),
    Cast(Term<'e>),
    Arithmetic(ArithOp, Term<'e>, Term<'e>),
}

impl<'e> Formula<'e> {
    /// For an expression that computes at most one atomic value; with `as_test`, for any of which
    /// the truth counts unless it is a number.
    pub fn of(evaluator: &Evaluator, expr: &'e Expr, as_test: bool) -> Option<Formula<'e>> {
        let Comparison { timezone, collation } = evaluator.comparison(expr.span());
        let is_ordinary = evaluator.plans.are_used && collation.is_codepoint();
        let term = if as_test { Evaluator::truth_term } else { Evaluator::term };
        let root = match is_ordinary.then(|| term(evaluator, expr, MAX_DEPTH))?? {
            nodes @ Term::Step(..) if as_test => Test::Exists(nodes, true).into(),
            computed @ (Term::Test(_)
            | Term::String(..)
            | Term::Number(_)
            | Term::ValueComparison(..)) => computed,
            _ => return None,
        };
        Some(Formula { root, timezone, collation: collation.clone() })
    }

    /// Whether it may ask more of a node than that it is there.
    pub fn reads_nodes(&self) -> bool {
        self.root.reads_nodes()
    }
}

impl<'e> From<Test<'e>> for Term<'e> {
    fn from(test: Test<'e>) -> Term<'e> {
        Term::Test(test.into())
    }
}

impl<'e> From<Number<'e>> for Term<'e> {
    fn from(number: Number<'e>) -> Term<'e> {
        Term::Number(number.into())
    }
}

impl<'e> Term<'e> {
    fn constant(value: Sequence) -> Term<'e> {
        match value.single().and_then(Item::as_atomic) {
            Some(Atomic::String(text, _)) => Term::Text(text.clone()),
            Some(Atomic::Integer(number, _)) => Term::Integer(*number),
            Some(decimal @ Atomic::Decimal(_)) if let Some(double) = decimal.to_f64() => {
                Term::Decimal(decimal.clone(), double)
            }
            _ => Term::Constant(value),
        }
    }

    fn call(name: BuiltinId, argument: Term<'e>) -> Option<Term<'e>> {
        Some(match name {
            BuiltinId::Exists | BuiltinId::Empty => {
                Test::Exists(argument, name == BuiltinId::Exists).into()
            }
            BuiltinId::ZeroOrOne | BuiltinId::ExactlyOne => {
                Term::AtMostOne(argument.into(), name == BuiltinId::ExactlyOne)
            }
            BuiltinId::Count => Number::Count(argument).into(),
            BuiltinId::StringLength => Number::Length(argument).into(),
            BuiltinId::Number => Number::Cast(argument).into(),
            BuiltinId::String => Term::String(StringOf::Value, argument.into()),
            BuiltinId::Name => Term::String(StringOf::Name, argument.into()),
            BuiltinId::LocalName => Term::String(StringOf::LocalName, argument.into()),
            _ => return None,
        })
    }

    fn reads_nodes(&self) -> bool {
        match self {
            Term::Variable(_) | Term::Focus => false,
            Term::Test(test) => match &**test {
                Test::Truth(operand, _) | Test::Exists(operand, _) => operand.reads_nodes(),
                Test::And(left, right) | Test::Or(left, right) => {
                    left.reads_nodes() || right.reads_nodes()
                }
                Test::Compare(_, Term::Number(left), Term::Integer(_)) => left.reads_nodes(),
                _ => true,
            },
            Term::Number(number) => number.reads_nodes(),
            _ => true,
        }
    }
}

impl Number<'_> {
    fn reads_nodes(&self) -> bool {
        !matches!(self, Number::Count(Term::Variable(_)))
    }
}

impl Evaluator<'_> {
    /// A term with the truth of `expr`, and with its value if that may be a number.
    fn truth_term<'e>(&self, expr: &'e Expr, depth: u8) -> Option<Term<'e>> {
        match self.before_normalizing(expr, depth) {
            Some(text) => {
                Some(Test::Search(normalized_is(CompOp::Ne), text, Term::Text(Str::new())).into())
            }
            None => self.term(expr, depth),
        }
    }

    /// The argument of a call of `normalize-space`.
    fn before_normalizing<'e>(&self, expr: &'e Expr, depth: u8) -> Option<Term<'e>> {
        let (builtin, arguments) = called_builtin(expr.unbracketed())?;
        (builtin.id == BuiltinId::NormalizeSpace).then_some(())?;
        arguments.first().map_or(Some(Term::Focus), |text| self.term(text, depth.checked_sub(1)?))
    }

    fn term<'e>(&self, expr: &'e Expr, depth: u8) -> Option<Term<'e>> {
        let inner = |expr| self.term(expr, depth.checked_sub(1)?);
        let condition = |expr| self.truth_term(expr, depth.checked_sub(1)?);
        let expr = expr.unbracketed();
        Some(match &expr.kind {
            ExprKind::Literal(literal) => Term::constant(literal.0.clone().into()),
            ExprKind::Sequence(operands) => {
                let literal = |operand: &Expr| match &operand.kind {
                    ExprKind::Literal(literal) => Some(literal.0.clone()),
                    _ => None,
                };
                Term::constant(operands.iter().map(literal).collect::<Option<_>>()?)
            }
            ExprKind::Global(global) => Term::constant(
                self.known_global(global.index).filter(|it| it.scores().is_none())?.clone(),
            ),
            ExprKind::Local(variable) => Term::Variable(variable.slot),
            ExprKind::ContextItem => Term::Focus,
            ExprKind::Step(_) => Term::Step(Term::Focus.into(), near_step(expr)?),
            ExprKind::Path { left, right, descendants: false } => {
                Term::Step(inner(left)?.into(), near_step(right)?)
            }
            ExprKind::And(left, right) => Test::And(condition(left)?, condition(right)?).into(),
            ExprKind::Or(left, right) => Test::Or(condition(left)?, condition(right)?).into(),
            ExprKind::GeneralComparison(op @ (CompOp::Eq | CompOp::Ne), left, right)
            | ExprKind::ValueComparison(op @ (CompOp::Eq | CompOp::Ne), left, right)
                if let Some(text) = self.before_normalizing(left, depth) =>
            {
                let other = inner(right).filter(|other| matches!(other, Term::Text(_)))?;
                Test::Search(normalized_is(*op), text, other).into()
            }
            ExprKind::GeneralComparison(op, left, right) => {
                Test::Compare(*op, inner(left)?, inner(right)?).into()
            }
            ExprKind::ValueComparison(op, left, right) => {
                Term::ValueComparison(*op, [inner(left)?, inner(right)?].into())
            }
            ExprKind::Arithmetic(op, left, right) => {
                Number::Arithmetic(*op, inner(left)?, inner(right)?).into()
            }
            _ => match called_builtin(expr).map(|(builtin, arguments)| (builtin.id, arguments))? {
                (name, [text, part]) => {
                    Test::Search(search(name)?, inner(text)?, inner(part)?).into()
                }
                (name @ (BuiltinId::Boolean | BuiltinId::Not), [argument]) => {
                    Test::Truth(condition(argument)?, name == BuiltinId::Boolean).into()
                }
                (name, [argument]) => Term::call(name, inner(argument)?)?,
                (name, []) => Term::call(name, Term::Focus)?,
                _ => return None,
            },
        })
    }
}

fn near_step(expr: &Expr) -> Option<&Step> {
    plain_step(expr).filter(|step| {
        matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Self_ | Axis::Parent)
    })
}

fn search(name: BuiltinId) -> Option<fn(&str, &str) -> bool> {
    Some(match name {
        BuiltinId::Contains => |text, part| text.contains(part),
        BuiltinId::StartsWith => |text, part| text.starts_with(part),
        BuiltinId::EndsWith => |text, part| text.ends_with(part),
        _ => return None,
    })
}

/// Compares a text, as `normalize-space` would make it, with another. It stops where they differ.
fn normalized_is(op: CompOp) -> fn(&str, &str) -> bool {
    fn is_equal(text: &str, other: &str) -> bool {
        let text = text.trim_start_matches(is_xml_space);
        if other.is_empty() {
            return text.is_empty();
        }
        text.split(is_xml_space).filter(|word| !word.is_empty()).eq(other.split(' '))
    }
    if op == CompOp::Eq { is_equal } else { |text, other| !is_equal(text, other) }
}
