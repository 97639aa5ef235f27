//! Lowers the probes on expressions, and the forms that compute more when they hold one.

use std::sync::Arc;

use xqlens_syntax::ast::{self, FunctionBody};
use xqlens_xdm::{Code, NameTest, QName, Sequence, Span};

use super::Lowering;
use super::flwor::Open;
use crate::analysis::Uses;
use crate::ir::{Catch, Effects, ExprId, Op, Operands, Record, Type, VarId};
use crate::probes::Target;

impl<'l> Lowering<'l> {
    fn probes_on(&self, expr: &ast::Expr) -> impl Iterator<Item = (usize, &'l Target)> + use<'l> {
        let anchor = expr.id;
        self.probes.into_iter().flat_map(move |probes| probes.on(anchor))
    }

    /// A variable, if it has a value here that a probe may read.
    pub(super) fn shown(&self, variable: &ast::Variable) -> Option<VarId> {
        let bound = *self.variables.get(&variable.slot)?;
        if self.lazy.contains(&bound) { None } else { Some(bound) }
    }

    /// Whether a probe may want the variables of a FLWOR.
    pub(super) fn shows_variables_of(&self, flwor: &ast::Expr) -> bool {
        self.probes.is_some_and(|probes| probes.failure.is_some())
            || self.probes_on(flwor).any(|(_, target)| matches!(target, Target::Tuples { .. }))
    }

    /// Wraps the value of an expression in the probes on it.
    pub(super) fn probe_value(&mut self, expr: &ast::Expr, mut value: ExprId) -> ExprId {
        let span = expr.span();
        if !self.body.has(value, Effects::PROBED)
            && self.probes.is_some_and(|it| it.are_entered_by(expr))
        {
            value = self.body.add(Op::Probe(0, Record::Nothing), &[value], span);
        }
        for (probe, target) in self.probes_on(expr) {
            let mut operands = Operands::from_elem(value, 1);
            let record = match target {
                Target::Value(repeats) => Record::Value(*repeats),
                Target::Focus if self.focus.is_some() => {
                    operands.insert(0, self.context_item(span));
                    Record::Aside
                }
                Target::Passing(subject) => {
                    let bound = match subject {
                        Some(variable) => self.shown(variable),
                        None => self.focus.map(|focus| focus.item),
                    };
                    let Some(bound) = bound else { continue };
                    operands.push(self.body.add_variable(bound, span));
                    Record::Passing
                }
                Target::Failure { variables, focus } => {
                    let mut names = Vec::new();
                    if *focus && self.focus.is_some() {
                        operands.push(self.context_item(span));
                        names.push(QName::plain("."));
                    }
                    for variable in variables {
                        if let Some(bound) = self.shown(variable) {
                            operands.push(self.body.add_variable(bound, span));
                            names.push(variable.name.clone());
                        }
                    }
                    Record::Failure(names)
                }
                _ => continue,
            };
            value = self.body.add(Op::Probe(probe, record), &operands, span);
        }
        value
    }

    /// The probes on the tuples after one clause.
    pub(super) fn probe_tuples(
        &mut self,
        flwor: &ast::Expr,
        index: usize,
        span: Span,
    ) -> Vec<Open> {
        let mut open = Vec::new();
        for (probe, target) in self.probes_on(flwor) {
            let Target::Tuples { clause, variables } = target else { continue };
            if *clause != index {
                continue;
            }
            let bound: Vec<_> = variables.iter().map(|variable| self.shown(variable)).collect();
            let columns: Operands =
                bound.iter().flatten().map(|&it| self.body.add_variable(it, span)).collect();
            let record = Record::Tuple(bound.iter().map(Option::is_some).collect());
            open.push(Open::new(Op::Probe(probe, record), &columns, &[], span));
        }
        open
    }

    pub(super) fn probe_calls(
        &mut self,
        function: &FunctionBody,
        parameters: &[VarId],
        result: ExprId,
    ) -> ExprId {
        let is_calls = |(_, target): &(usize, &Target)| matches!(target, Target::Calls);
        let Some((probe, _)) = self.probes_on(&function.body).find(is_calls) else { return result };
        let span = function.body.span();
        let chosen = match self.probes.and_then(|probes| probes.chosen_call) {
            Some((chosen, call)) if chosen == probe => Some(call),
            _ => None,
        };
        let mut operands: Operands =
            parameters.iter().map(|&parameter| self.body.add_variable(parameter, span)).collect();
        operands.push(result);
        self.body.add(Op::Probe(probe, Record::Call(chosen)), &operands, span)
    }

    /// Gives `make` variables that hold these values, which are computed first and in their order.
    pub(super) fn with_values(
        &mut self,
        values: &[ExprId],
        span: Span,
        make: impl FnOnce(&mut Self, &[VarId]) -> ExprId,
    ) -> ExprId {
        let mut variables = Vec::new();
        for &value in values {
            let variable = self.body.new_variable(None, Type::ANY);
            self.body.infer_let(variable, value, false);
            variables.push(variable);
        }
        let mut result = make(self, &variables);
        for (&value, variable) in values.iter().zip(variables).rev() {
            let binding = Op::Let { is_lazy: false };
            result = self.body.add_binding(binding, &[value, result], &[variable], span);
        }
        result
    }

    /// Runs the sound operands of an unfinished expression, for the sake of their probes.
    pub(super) fn after_probed(&mut self, operands: &[ast::Expr], failure: ExprId) -> ExprId {
        if self.probes.is_none() {
            return failure;
        }
        let span = self.body.span(failure);
        let values: Operands =
            operands.iter().map(|operand| self.apply(Op::Defer, [operand], span)).collect();
        self.with_values(&values, span, |_, _| failure)
    }

    /// Lets the turn of a loop give nothing where it meets unfinished text, if the probes ask that.
    pub(super) fn skipping_unfinished(&mut self, turn: ExprId) -> ExprId {
        if !self.probes.is_some_and(|probes| probes.skips_unfinished) {
            return turn;
        }
        let span = self.body.span(turn);
        let catch = Catch { codes: vec![NameTest::Name(Code::XPST0003.name())], details: vec![] };
        let nothing = self.body.add_constant(Sequence::empty(), span);
        self.body.add(Op::Try(vec![catch]), &[turn, nothing], span)
    }

    /// `and` or `or`. A right operand with probes runs whatever the left one gives, unless it calls a
    /// function of the query.
    pub(super) fn logical(
        &mut self,
        op: Op,
        left: &ast::Expr,
        right: &ast::Expr,
        span: Span,
    ) -> ExprId {
        let [first, second] = [left, right].map(|operand| self.expr(operand));
        if !self.body.has(second, Effects::PROBED) || Uses::of(right).calls_functions() {
            return self.body.add(op, &[first, second], span);
        }
        let second = self.body.add(Op::Defer, &[second], right.span());
        self.with_values(&[first, second], span, |lowering, bound| {
            let first = lowering.body.add_variable(bound[0], left.span());
            let second = lowering.body.add_variable(bound[1], right.span());
            let second = lowering.body.add(Op::Rethrow, &[second], right.span());
            lowering.body.add(op, &[first, second], span)
        })
    }

    /// A probe on the hits of a `contains text` searches once more, with the same operands.
    pub(super) fn contains_text(&mut self, expr: &ast::Expr, test: &ast::ContainsText) -> ExprId {
        let op = Op::ContainsText(Arc::new(test.clone()));
        let wants_hits = |(probe, target): (usize, &Target)| match target {
            Target::Hits { judged } => Some((probe, *judged)),
            _ => None,
        };
        let probes: Vec<_> = self.probes_on(expr).filter_map(wants_hits).collect();
        if probes.is_empty() {
            return self.apply_to_operands(op, expr);
        }
        let span = expr.span();
        let mut values = Operands::new();
        expr.each_operand(&mut |operand, _| values.push(self.expr(operand)));
        self.with_values(&values, span, |lowering, bound| {
            let body = &mut *lowering.body;
            let mut search = |op| {
                let operands: Operands =
                    bound.iter().map(|&variable| body.add_variable(variable, span)).collect();
                body.add(op, &operands, span)
            };
            let verdict = search(op);
            let mut listings = Vec::new();
            for (probe, judged) in probes {
                let judge = if judged { test.judge.clone() } else { None };
                let listing = ast::ContainsText { hits: true, judge, ..test.clone() };
                listings.push((probe, search(Op::ContainsText(Arc::new(listing)))));
            }
            listings.into_iter().fold(verdict, |value, (probe, hits)| {
                let hits = body.add(Op::Defer, &[hits], span);
                body.add(Op::Probe(probe, Record::Aside), &[hits, value], span)
            })
        })
    }
}
