//! Whether a condition gives the same verdict on a node as on its extended copy.
//!
//! The copy differs in its identity, in what lies above it, and in the content of the nodes on the
//! way to the graft. Whatever is not known to ignore all three is taken to see them.

use xqlens_syntax::ast::{Callee, ClauseKind, Expr, ExprKind, Extend, Step, Variable};
use xqlens_xdm::{Axis, ItemType, NameTest, NodeKind, NodeTest, SequenceType};

use crate::analysis::{Uses, called_builtin};
use crate::functions::BuiltinId;

/// The functions that ask of a node nothing but its name, its ID, or whether it is there.
const SHALLOW: [BuiltinId; 11] = [
    BuiltinId::Exists,
    BuiltinId::Empty,
    BuiltinId::Not,
    BuiltinId::Boolean,
    BuiltinId::Count,
    BuiltinId::Name,
    BuiltinId::LocalName,
    BuiltinId::NodeName,
    BuiltinId::NamespaceUri,
    BuiltinId::Position,
    BuiltinId::MfId,
];
/// The functions that give some items of their first argument.
const SELECTING: [BuiltinId; 7] = [
    BuiltinId::MfSelect,
    BuiltinId::Head,
    BuiltinId::Tail,
    BuiltinId::Subsequence,
    BuiltinId::ZeroOrOne,
    BuiltinId::OneOrMore,
    BuiltinId::ExactlyOne,
];
const ATOMIZING: [BuiltinId; 4] =
    [BuiltinId::String, BuiltinId::Data, BuiltinId::StringLength, BuiltinId::NormalizeSpace];

/// Which nodes of the copy a value may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Holds {
    Nothing,
    /// Only nodes whose subtrees are as in the source.
    Unchanged,
    /// Nodes that this many steps of the `add` path may have reached.
    OnTheWay(usize),
}

struct Sight<'e> {
    extend: &'e Extend,
    variables: Vec<(usize, Holds)>,
}

pub(super) fn is_blind(condition: &Expr, variable: &Variable, extend: &Extend) -> bool {
    let uses = Uses::of(condition);
    let mut sight = Sight { extend, variables: vec![(variable.slot, Holds::OnTheWay(0))] };
    !uses.missing
        && !uses.procedures
        && !uses.calls_items
        && sight.holds(condition, Holds::Nothing).is_some()
}

impl Sight<'_> {
    /// `None` if the value may differ in more than the nodes that it holds.
    fn holds(&mut self, expr: &Expr, focus: Holds) -> Option<Holds> {
        use ExprKind::*;
        match &expr.kind {
            Local(variable) => {
                let bound = self.variables.iter().find(|(slot, _)| *slot == variable.slot);
                return Some(bound.map_or(Holds::Nothing, |(_, holds)| *holds));
            }
            ContextItem => return Some(focus),
            Parenthesized(inner) | Checked { operand: inner, .. } => {
                return self.holds(inner, focus);
            }
            Step(step) => return self.step(step, focus),
            Path { left, right, descendants } => {
                let start = self.holds(left, focus)?;
                let is_wide = *descendants && matches!(start, Holds::OnTheWay(_));
                return self.holds(right, start).filter(|_| !is_wide);
            }
            SimpleMap(left, right) => {
                let start = self.holds(left, focus)?;
                return self.holds(right, start);
            }
            Filter { base, predicate, by_parent } => {
                let base = self.holds(base, focus)?;
                let is_top = *by_parent && base == Holds::OnTheWay(0);
                return self.holds(&predicate.test, base).filter(|_| !is_top).map(|_| base);
            }
            Sequence(operands) => return self.alike(operands.iter(), focus),
            If { condition, then, otherwise } => {
                self.holds(condition, focus)?;
                return self.alike([&**then, otherwise].into_iter(), focus);
            }
            Flwor(flwor) => {
                for clause in &flwor.clauses {
                    match &clause.kind {
                        ClauseKind::For { variable, score: None, source: value, .. }
                        | ClauseKind::Let { variable: Some(variable), score: None, value } => {
                            self.bind(variable, value, focus)?;
                        }
                        ClauseKind::Where(test) => _ = self.holds(test, focus)?,
                        _ => return self.ignores(expr, focus),
                    }
                }
                return self.holds(&flwor.body, focus);
            }
            Call { callee: Callee::Builtin { .. }, .. } => return self.call(expr, focus),
            Quantified { variable, source, test, .. } => {
                self.bind(variable, source, focus)?;
                self.holds(test, focus)?;
            }
            And(left, right) | Or(left, right) => {
                self.holds(left, focus)?;
                self.holds(right, focus)?;
            }
            Try { body, catches } if catches.iter().all(|catch| catch.variables.is_empty()) => {
                let branches = catches.iter().map(|catch| &catch.body).chain([&**body]);
                return self.alike(branches, focus);
            }
            ContainsText(test) if test.ignore.is_some() || Uses::of(expr).effects.reach => {
                return self.ignores(expr, focus);
            }
            GeneralComparison(..)
            | ValueComparison(..)
            | Concat(..)
            | Range(..)
            | Arithmetic(..)
            | Unary { .. }
            | Cast(..)
            | Castable(..)
            | StringConstructor(_)
            | ContainsText(_) => {
                let mut is_same = true;
                expr.each_operand(&mut |operand, _| is_same &= self.has_same_text(operand, focus));
                is_same.then_some(())?;
            }
            _ => return self.ignores(expr, focus),
        }
        Some(Holds::Nothing)
    }

    fn bind(&mut self, variable: &Variable, value: &Expr, focus: Holds) -> Option<()> {
        let holds = self.holds(value, focus)?;
        self.variables.insert(0, (variable.slot, holds));
        Some(())
    }

    fn has_same_text(&mut self, expr: &Expr, focus: Holds) -> bool {
        matches!(self.holds(expr, focus), Some(Holds::Nothing | Holds::Unchanged))
    }

    /// For an expression that is safe only if it has no way to any node of the copy.
    fn ignores(&self, expr: &Expr, focus: Holds) -> Option<Holds> {
        let uses = Uses::of(expr);
        let is_read = |(slot, holds): &(usize, Holds)| {
            *holds != Holds::Nothing && uses.locals.iter().any(|local| local.slot == *slot)
        };
        let reads =
            (uses.effects.focus && focus != Holds::Nothing) || self.variables.iter().any(is_read);
        (!reads).then_some(Holds::Nothing)
    }

    /// A mixture would be sorted differently, since the copy is a tree of its own.
    fn alike<'x>(&mut self, parts: impl Iterator<Item = &'x Expr>, focus: Holds) -> Option<Holds> {
        let is_empty =
            |part: &&Expr| matches!(&part.kind, ExprKind::Sequence(all) if all.is_empty());
        let mut all = parts.filter(|part| !is_empty(part)).map(|part| self.holds(part, focus));
        let first = all.next().unwrap_or(Some(Holds::Nothing))?;
        all.all(|other| other == Some(first)).then_some(first)
    }

    fn step(&mut self, step: &Step, from: Holds) -> Option<Holds> {
        let reached = match (from, step.axis, &step.test) {
            (Holds::Nothing, ..) | (_, Axis::Self_, NodeTest::Any | NodeTest::Kind(..)) => from,
            (_, Axis::Attribute, _)
            | (Holds::Unchanged, Axis::Child | Axis::Descendant | Axis::DescendantOrSelf, _)
            | (_, Axis::Child, NodeTest::Kind(NodeKind::Text, _)) => Holds::Unchanged,
            (Holds::OnTheWay(done), Axis::Child, NodeTest::Kind(_, NameTest::Name(name))) => {
                let steps = &self.extend.target_steps;
                let next = steps.get(done).or(self.extend.outputs.first()?.steps.first())?;
                match &next.name {
                    _ if next.deep => return None,
                    Some(other) if other != name => Holds::Unchanged,
                    _ if done < steps.len() => Holds::OnTheWay(done + 1),
                    _ => return None,
                }
            }
            _ => return None,
        };
        let mut tests = step.predicates.iter().map(|predicate| &predicate.test);
        tests.all(|test| self.holds(test, reached).is_some()).then_some(reached)
    }

    fn call(&mut self, call: &Expr, focus: Holds) -> Option<Holds> {
        let (builtin, arguments) = called_builtin(call)?;
        let is_among = |names: &[BuiltinId]| names.contains(&builtin.id);
        let (is_shallow, atomizes) =
            (is_among(&SHALLOW) || builtin.is(BuiltinId::Last), is_among(&ATOMIZING));
        let signature = builtin.signature_at(arguments.len());
        let mut result = Holds::Nothing;
        for (index, (argument, expected)) in arguments.iter().zip(&signature.parameters).enumerate()
        {
            let is_atomized =
                atomizes || matches!(expected, SequenceType::Of(ItemType::Atomic(_), _));
            match self.holds(argument, focus)? {
                Holds::Nothing => {}
                Holds::Unchanged if is_atomized => {}
                _ if is_shallow => {}
                holds if index == 0 && is_among(&SELECTING) => result = holds,
                _ => return None,
            }
        }
        let ignores_focus = focus == Holds::Nothing
            || !builtin.effects_at(arguments.len()).focus
            || is_shallow
            || (focus == Holds::Unchanged && (atomizes || builtin.is(BuiltinId::Number)));
        ignores_focus.then_some(result)
    }
}
