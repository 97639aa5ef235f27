//! Lowers a FLWOR to nested loops, bindings and conditions:
//! <https://www.w3.org/TR/xquery-31/#id-flwor-expressions>.
//!
//! `order by` and `group by` cut it in two. The clauses before end in a tuple, and those after run
//! for each sorted tuple or group, with new variables. `for $x in A order by $x/@n return B` is
//!
//! ```text
//! OrderBy [For [A, Tuple [$x/@n, $x]], B] binding a new $x
//! ```

use rustc_hash::FxHashSet;
use xqlens_syntax::ast::{self, Clause, ClauseKind, ExprKind, Flwor, WindowCondition};
use xqlens_xdm::{Sequence, Span};

use super::Lowering;
use crate::analysis::{FileOrder, certainly_read_lets};
use crate::ir::{ConversionKind, Effects, ExprId, Op, Operands, Type, VarId, Variables};
use crate::runtime::SortKey;

/// A clause that still lacks its last operand: all that follows it.
pub(super) struct Open {
    op: Op,
    operands: Operands,
    binds: Variables,
    span: Span,
}

impl Open {
    pub fn new(op: Op, operands: &[ExprId], binds: &[VarId], span: Span) -> Open {
        Open { op, operands: operands.into(), binds: binds.into(), span }
    }
}

impl Lowering<'_> {
    pub(super) fn flwor(&mut self, expr: &ast::Expr, flwor: &Flwor) -> ExprId {
        let span = expr.span();
        let shows_variables = self.shows_variables_of(expr);
        let certain = self.probes.map(|_| certainly_read_lets(flwor)).unwrap_or_default();
        let mut open = Vec::new();
        for (index, clause) in flwor.clauses.iter().enumerate() {
            let place = if index == 0 { span } else { clause.place.0 };
            match &clause.kind {
                ClauseKind::For { .. } => open.push(self.for_clause(clause, place)),
                ClauseKind::Let { variable, score, value } => {
                    let value = self.expr(value);
                    let is_certain = clause.bindings().iter().any(|it| certain.contains(&it.slot));
                    let is_shown = shows_variables || self.body.has(value, Effects::PROBED);
                    let is_due = is_shown && (is_certain || !self.may_recur(value));
                    let bound = self.let_clause(variable.as_ref(), value, is_due, place, &mut open);
                    if score.is_some() {
                        let scored = self.body.add_variable(bound, place);
                        let scored = self.body.add(Op::Rethrow, &[scored], place);
                        let degree = self.body.add(Op::Degree, &[scored], place);
                        self.let_clause(score.as_ref(), degree, is_due, place, &mut open);
                    }
                }
                ClauseKind::Where(test) => {
                    open.push(Open::new(Op::If, &[self.expr(test)], &[], place));
                }
                ClauseKind::Count(variable) => {
                    let state = self.state_variable();
                    open.insert(0, Open::new(Op::Counter, &[], &[state], place));
                    let state = self.body.add_variable(state, place);
                    let number = self.body.add(Op::NextCount, &[state], place);
                    self.let_clause(Some(variable), number, false, place, &mut open);
                }
                ClauseKind::Window(window) => open.push(self.window(window, place)),
                ClauseKind::OrderBy(_) | ClauseKind::GroupBy { .. } => {
                    open = vec![self.sort_or_group(flwor, index, shows_variables, open)];
                }
            }
            open.extend(self.probe_tuples(expr, index, place));
        }
        let result = self.expr(&flwor.body);
        self.close(open, result)
    }

    fn close(&mut self, open: Vec<Open>, innermost: ExprId) -> ExprId {
        open.into_iter().rev().fold(innermost, |rest, Open { op, mut operands, binds, span }| {
            let is_loop = matches!(op, Op::For { .. } | Op::OrderBy(_) | Op::GroupBy(_));
            operands.push(if is_loop { self.skipping_unfinished(rest) } else { rest });
            if matches!(op, Op::If) {
                operands.push(self.body.add_constant(Sequence::empty(), span));
            }
            self.body.add_binding(op, &operands, &binds, span)
        })
    }

    fn state_variable(&mut self) -> VarId {
        let state = self.body.new_variable(None, Type::INTEGER);
        self.body.variable_mut(state).effects = Effects::STATE;
        state
    }

    fn for_clause(&mut self, clause: &Clause, span: Span) -> Open {
        let ClauseKind::For { variable, position, score, allowing_empty, source } = &clause.kind
        else {
            return Open::new(Op::Sequence, &[], &[], span);
        };
        let source = self.expr(source);
        let variables = self.body.new_loop(Some(&variable.name), source);
        self.body.variable_mut(variables.item).ty.may_be_empty = *allowing_empty;
        self.variables.insert(variable.slot, variables.item);
        for (written, bound) in [(position, variables.position), (score, variables.score)] {
            if let Some(written) = written {
                self.variables.insert(written.slot, bound);
                self.body.variable_mut(bound).name = Some(written.name.clone());
            }
        }
        let op = Op::For { allowing_empty: *allowing_empty, passes_scores: false };
        Open::new(op, &[source], &variables.all(), span)
    }

    pub(super) fn may_recur(&self, value: ExprId) -> bool {
        self.body.has(value, Effects::RECURSES | Effects::CALLS_ITEMS)
    }

    /// With `is_due`, the value is computed at once, and only its error waits until it is read.
    fn let_clause(
        &mut self,
        variable: Option<&ast::Variable>,
        mut value: ExprId,
        is_due: bool,
        span: Span,
        open: &mut Vec<Open>,
    ) -> VarId {
        let bound = match variable {
            Some(variable) => self.bind(variable, Type::ANY),
            None => self.body.new_variable(None, Type::ANY),
        };
        let mut is_lazy = !self.body.has(value, Effects::OBSERVABLE | Effects::STATE);
        // A read cannot wait, since a write may follow. Its error can.
        if self.body.file_order != FileOrder::Free
            && self.body.has(value, Effects::READS)
            && !self.body.has(value, Effects::WRITES | Effects::STATE)
        {
            value = self.body.add(Op::Defer, &[value], span);
            is_lazy = false;
        }
        // Trees are ordered as they are made, and users expect that to be as they are written.
        if is_lazy && (is_due || (self.body.gives_new_nodes(value) && !self.may_recur(value))) {
            value = self.body.add(Op::Defer, &[value], span);
            is_lazy = false;
        }
        if is_lazy && self.probes.is_some() {
            self.lazy.insert(bound);
        }
        self.body.infer_let(bound, value, is_lazy);
        open.push(Open::new(Op::Let { is_lazy }, &[value], &[bound], span));
        bound
    }

    fn window(&mut self, window: &ast::Window, span: Span) -> Open {
        let source = self.expr(&window.source);
        let item = self.body.ty(source).one_item();
        let content = Type { may_be_empty: false, ..self.body.ty(source).clone() };
        let mut binds = Variables::from_elem(self.bind(&window.variable, content), 1);
        let mut operands = Operands::from_elem(source, 1);
        for condition in [&window.start].into_iter().chain(&window.end) {
            let WindowCondition { current, position, previous, next, when } = condition;
            let neighbour = item.clone().optional();
            let types = [item.clone(), Type::INTEGER, neighbour.clone(), neighbour];
            for (written, ty) in [current, position, previous, next].into_iter().zip(types) {
                binds.push(match written {
                    Some(written) => self.bind(written, ty),
                    None => self.body.new_variable(None, ty),
                });
            }
            operands.push(self.expr(when));
        }
        let check = window.expected.as_ref().map(|expected| {
            let content = self.body.add_variable(binds[0], window.source.span());
            let kind = ConversionKind::Declaration { each: false };
            self.convert(content, expected, kind, window.source.span())
        });
        operands.push(check.unwrap_or_else(|| self.body.add_constant(Sequence::empty(), span)));
        let op = Op::Window { sliding: window.sliding, only_end: window.only_end };
        Open { op, operands, binds, span }
    }

    /// Ends the clauses before the one at `index` with a tuple, and opens the clause itself.
    fn sort_or_group(
        &mut self,
        flwor: &Flwor,
        index: usize,
        keeps_all: bool,
        before: Vec<Open>,
    ) -> Open {
        let clause = &flwor.clauses[index];
        let span = clause.place.0;
        let state = self.state_variable();
        let mut columns = vec![self.body.add_variable(state, span)];
        let mut rebound: Vec<&ast::Variable> = Vec::new();
        let op = match &clause.kind {
            ClauseKind::OrderBy(keys) => {
                columns.extend(keys.iter().map(|key| self.expr(&key.key)));
                Op::OrderBy(keys.iter().map(SortKey::of).collect())
            }
            ClauseKind::GroupBy { keys, .. } => {
                rebound.extend(keys.iter().map(|key| &key.variable));
                columns.extend(keys.iter().map(|key| self.local(&key.variable, span)));
                Op::GroupBy(keys.iter().map(|key| key.collation.clone()).collect())
            }
            _ => Op::Sequence,
        };
        let keys = columns.len() - 1;
        let needed = slots_read_after(flwor, index);
        for variable in flwor.clauses[..index].iter().flat_map(Clause::bindings) {
            if rebound.iter().any(|key| key.slot == variable.slot) {
                continue;
            }
            if needed.contains(&variable.slot) || (keeps_all && self.shown(variable).is_some()) {
                columns.push(self.deferred(variable, span));
                rebound.push(variable);
            } else {
                self.variables.remove(&variable.slot);
            }
        }
        let tuple = self.body.add(Op::Tuple { keys }, &columns, span);
        let mut binds = Variables::from_elem(state, 1);
        binds.extend(rebound.into_iter().map(|variable| self.bind(variable, Type::ANY)));
        self.body.infer_columns(tuple, &binds[1..], matches!(op, Op::GroupBy(_)));
        Open::new(op, &[self.close(before, tuple)], &binds, span)
    }
}

fn slots_read_after(flwor: &Flwor, index: usize) -> FxHashSet<usize> {
    let mut slots = FxHashSet::default();
    let mut readers = vec![&flwor.body];
    for clause in &flwor.clauses[index + 1..] {
        clause.each_operand(&mut |operand| readers.push(operand));
        if let ClauseKind::GroupBy { keys, .. } = &clause.kind {
            slots.extend(keys.iter().map(|key| key.variable.slot));
        }
    }
    for reader in readers {
        reader.walk(&mut |expr| {
            if let ExprKind::Local(variable) = &expr.kind {
                slots.insert(variable.slot);
            }
        });
    }
    slots
}
