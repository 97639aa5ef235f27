//! Where the runs with probes start, and which values they take over from the step graph.

use xqlens_engine::Probes;
use xqlens_syntax::ast::{Expr, ExprKind, Role, SyntaxId};

use crate::graph::Column;
use crate::lift::fragment::can_run_ahead;
use crate::lift::{Lifter, Scope};

/// Each run plans its functions anew, so more than this many are run as one.
const MAX_RUNS: usize = 16;

impl<'q> Lifter<'q> {
    /// The expressions to run, each with its contexts.
    pub(super) fn starts(&self, probes: &Probes) -> Vec<(&'q Expr, Scope<'q>)> {
        let program = &self.query.program;
        let initializers = program.variables.iter().flat_map(|variable| &variable.value);
        let bodies = Vec::from_iter(initializers.chain(&program.body).map(|body| &body.expr));
        let mut starts = Vec::new();
        bodies.iter().for_each(|body| _ = self.add_starts(body, probes, &mut starts));
        if starts.len() > MAX_RUNS {
            starts = bodies.into_iter().filter(|body| leads_to_probe(body, probes)).collect();
        }
        let with_contexts = |expr: &'q Expr| Some((expr, self.contexts.get(&expr.id)?.clone()));
        starts.into_iter().filter_map(with_contexts).collect()
    }

    /// Says whether an expression around this one has to be run.
    fn add_starts(&self, expr: &'q Expr, probes: &Probes, starts: &mut Vec<&'q Expr>) -> bool {
        let earlier = starts.len();
        let mut must_run = is_or_enters_probe(expr, probes);
        expr.each_operand(&mut |operand, role| {
            must_run |= role != Role::Body && self.add_starts(operand, probes, starts);
        });
        if must_run && self.contexts.contains_key(&expr.id) {
            starts.truncate(earlier);
            starts.push(expr);
            return false;
        }
        must_run
    }

    /// The values of the parts of `expr` that need not run again. `is_same_focus` and `is_once` tell
    /// how `expr` is reached from the start of the run.
    pub(super) fn add_known_values(
        &self,
        expr: &Expr,
        scope: &Scope,
        probes: &Probes,
        [is_same_focus, is_once]: [bool; 2],
        holes: &mut Vec<(SyntaxId, Column)>,
    ) {
        // `nexi` reads the form of its path.
        if matches!(expr.kind, ExprKind::Nexi { .. } | ExprKind::Extend(_)) {
            return;
        }
        expr.each_operand(&mut |operand, role| {
            let is_same_focus = is_same_focus && role != Role::Focused;
            let is_once = is_once && role == Role::Strict;
            let own = self.lifted.get(&(operand.id, scope.id)).and_then(|it| it.as_ref().ok());
            let constant = self.constants.get(&operand.id);
            let known = own.or(constant).filter(|value| {
                let uses = self.uses(operand);
                can_run_ahead(&uses, scope, is_same_focus, is_once)
                    && !uses.makes_functions
                    && !operand.is_updating()
                    && !value.is_counted()
                    && (own.is_some() || self.is_invariant(operand, scope))
                    && !leads_to_probe(operand, probes)
            });
            match known {
                _ if role == Role::Body || matches!(operand.kind, ExprKind::Local(_)) => {}
                Some(value) => holes.push((operand.id, value.clone())),
                None => {
                    self.add_known_values(operand, scope, probes, [is_same_focus, is_once], holes)
                }
            }
        });
    }
}

fn is_or_enters_probe(expr: &Expr, probes: &Probes) -> bool {
    probes.on(expr.id).next().is_some() || probes.are_entered_by(expr)
}

fn leads_to_probe(expr: &Expr, probes: &Probes) -> bool {
    let mut leads = false;
    expr.walk(&mut |part| leads = leads || is_or_enters_probe(part, probes));
    leads
}
