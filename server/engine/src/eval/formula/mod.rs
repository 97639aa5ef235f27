//! The simple conditions and values that loops ask of node after node, computed on borrowed text.
//!
//! A formula makes no sequence and copies no string. Whatever is out of the ordinary, any error
//! included, it leaves to the evaluator: it only ever gives the value that the evaluator would.

mod run;
mod scalar;

pub use run::Bindings;
pub use scalar::Scalar;
use xqlens_syntax::ast::{Expr, ExprKind, Step};
use xqlens_xdm::{ArithOp, Axis, Collation, CompOp, Comparison, Item, Sequence, Timezone};

use super::{Evaluator, plain_step};
use crate::analysis::called_builtin;

/// A deeper expression is left to the evaluator, which watches its stack.
const MAX_DEPTH: u8 = 12;

pub struct Formula<'e> {
    root: Term<'e>,
    timezone: Timezone,
    collation: Collation,
}

enum Term<'e> {
    Constant(Sequence),
    Variable(usize),
    Focus,
    Step(Box<Term<'e>>, &'e Step),
    Unary(Unary, Box<Term<'e>>),
    Binary(Binary, Box<[Term<'e>; 2]>),
}

#[derive(Clone, Copy)]
enum Unary {
    Truth,
    Not,
    Exists,
    Empty,
    Count,
    ZeroOrOne,
    ExactlyOne,
    String,
    StringLength,
    Number,
    Name,
    LocalName,
}

#[derive(Clone, Copy)]
enum Binary {
    And,
    Or,
    General(CompOp),
    Value(CompOp),
    Arithmetic(ArithOp),
    Search(fn(&str, &str) -> bool),
}

impl<'e> Formula<'e> {
    /// For an expression that computes at most one atomic value; with `as_test`, for any of which
    /// the truth counts unless it is a number.
    pub fn of(evaluator: &Evaluator, expr: &'e Expr, as_test: bool) -> Option<Formula<'e>> {
        let Comparison { timezone, collation } = evaluator.comparison(expr.span());
        let is_ordinary = evaluator.plans.are_used && collation.is_codepoint();
        let root = match is_ordinary.then(|| evaluator.term(expr, MAX_DEPTH))?? {
            nodes @ Term::Step(..) if as_test => Term::Unary(Unary::Exists, nodes.into()),
            Term::Unary(Unary::ZeroOrOne | Unary::ExactlyOne, _) => return None,
            computed @ (Term::Unary(..) | Term::Binary(..)) => computed,
            _ => return None,
        };
        Some(Formula { root, timezone, collation: collation.clone() })
    }

    /// Whether it may ask more of a node than that it is there.
    pub fn reads_nodes(&self) -> bool {
        self.root.reads_nodes()
    }
}

impl Term<'_> {
    fn reads_nodes(&self) -> bool {
        use Unary::{Count, Empty, Exists, Not, Truth};
        match self {
            Term::Constant(_) | Term::Variable(_) | Term::Focus => false,
            Term::Unary(Truth | Not | Exists | Empty | Count, operand) => operand.reads_nodes(),
            Term::Binary(Binary::And | Binary::Or, operands) => {
                operands.iter().any(Term::reads_nodes)
            }
            _ => true,
        }
    }
}

impl Evaluator<'_> {
    fn term<'e>(&self, expr: &'e Expr, depth: u8) -> Option<Term<'e>> {
        let inner = |expr| self.term(expr, depth.checked_sub(1)?);
        let binary = |op, left, right| Some(Term::Binary(op, [inner(left)?, inner(right)?].into()));
        let expr = expr.unbracketed();
        match &expr.kind {
            ExprKind::Literal(literal) => Some(Term::Constant(literal.0.clone().into())),
            ExprKind::Sequence(operands) => {
                let literal = |operand: &Expr| match &operand.kind {
                    ExprKind::Literal(literal) => Some(Item::from(literal.0.clone())),
                    _ => None,
                };
                operands.iter().map(literal).collect::<Option<_>>().map(Term::Constant)
            }
            ExprKind::Global(global) => {
                let value = self.known_global(global.index)?;
                value.scores().is_none().then(|| Term::Constant(value.clone()))
            }
            ExprKind::Local(variable) => Some(Term::Variable(variable.slot)),
            ExprKind::ContextItem => Some(Term::Focus),
            ExprKind::Step(_) => Some(Term::Step(Term::Focus.into(), near_step(expr)?)),
            ExprKind::Path { left, right, descendants: false } => {
                Some(Term::Step(inner(left)?.into(), near_step(right)?))
            }
            ExprKind::And(left, right) => binary(Binary::And, left, right),
            ExprKind::Or(left, right) => binary(Binary::Or, left, right),
            ExprKind::GeneralComparison(op, left, right) => {
                binary(Binary::General(*op), left, right)
            }
            ExprKind::ValueComparison(op, left, right) => binary(Binary::Value(*op), left, right),
            ExprKind::Arithmetic(op, left, right) => binary(Binary::Arithmetic(*op), left, right),
            _ => {
                let (builtin, arguments) = called_builtin(expr)?;
                match (builtin.lexical_name(), arguments) {
                    (name, [text, part]) => binary(Binary::Search(search(name)?), text, part),
                    (name, [argument]) => Some(Term::Unary(unary(name)?, inner(argument)?.into())),
                    (name, []) => Some(Term::Unary(unary(name)?, Term::Focus.into())),
                    _ => None,
                }
            }
        }
    }
}

fn near_step(expr: &Expr) -> Option<&Step> {
    plain_step(expr).filter(|step| {
        matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Self_ | Axis::Parent)
    })
}

fn unary(name: &str) -> Option<Unary> {
    Some(match name {
        "fn:boolean" => Unary::Truth,
        "fn:not" => Unary::Not,
        "fn:exists" => Unary::Exists,
        "fn:empty" => Unary::Empty,
        "fn:count" => Unary::Count,
        "fn:zero-or-one" => Unary::ZeroOrOne,
        "fn:exactly-one" => Unary::ExactlyOne,
        "fn:string" => Unary::String,
        "fn:string-length" => Unary::StringLength,
        "fn:number" => Unary::Number,
        "fn:name" => Unary::Name,
        "fn:local-name" => Unary::LocalName,
        _ => return None,
    })
}

fn search(name: &str) -> Option<fn(&str, &str) -> bool> {
    Some(match name {
        "fn:contains" => |text, part| text.contains(part),
        "fn:starts-with" => |text, part| text.starts_with(part),
        "fn:ends-with" => |text, part| text.ends_with(part),
        _ => return None,
    })
}
