//! Cuts a query into jobs, each evaluated for all its contexts at once.
//!
//! The evaluator stays the authority on meaning. Where lifting an operand fails, or would need too
//! much memory, the operand is left inside the expression around it and the evaluator runs both. So
//! errors, laziness and untaken branches behave as in a plain run.

mod conditions;
mod flwor;
mod fragment;
mod jobs;
mod joins;
mod lets;
mod nexi;
mod paths;
mod probes;
mod prolog;
mod scope;
mod shortcuts;
mod steps;
mod windows;
mod xfirm;

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use scope::Scope;
use steps::Account;
use xqlens_engine::xfirm::LiteralCall;
use xqlens_engine::{Evaluator, Inputs, Query, Shortcut, Trail, Uses, audit_ids, reads_only_root};
use xqlens_syntax::ast::{Expr, ExprKind, Flwor, SyntaxId};
use xqlens_xdm::{Error, Span};

use crate::changes::{Pending, Places};
use crate::graph::{Column, Content, Graph, Link, Op, Outcome, Spot, Stopped, Table, View};
use crate::outline::{Outline, Part, kind_of};
use crate::pick::Sites;
use crate::{Monitor, Snapshot};

/// Expressions nested deeper than this, or beyond this many, are evaluated without steps.
const MAX_DEPTH: usize = 150;
const MAX_LIFTS: usize = 5_000;

#[derive(Clone, Debug)]
enum Failure {
    Error(Error),
    /// The text is unfinished here, or a variable has no value.
    Unsound,
    TooLarge,
    OutOfFuel,
}

type Lifted<T = Column> = Result<T, Failure>;

/// How much the result is known to need what is being evaluated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Certain,
    /// The result may not need it, so it gets only a little fuel.
    Possible,
    /// The result is known already.
    LensOnly,
}

/// Work that waits until the result is out.
enum Later<'q> {
    Expr(&'q Expr, Scope<'q>),
    /// The steps inside an expression that ran as one job.
    Operands(&'q Expr, Scope<'q>),
    /// The clauses of a FLWOR that ran as one job.
    Flwor(&'q Expr, &'q Flwor, Scope<'q>),
    Ranking(&'q Expr, Column, Scope<'q>),
    /// Clauses that the result did without, as when an index answered their conditions, and the
    /// tuples before them.
    Clauses(&'q Flwor, Range<usize>, flwor::Tuples<'q>),
    /// The steps inside a predicate that an index or a join answered.
    Inside(&'q Expr, Scope<'q>),
}

struct Lifter<'q> {
    graph: &'q Graph,
    query: &'q Arc<Query>,
    inputs: &'q Arc<Inputs>,
    /// The same without the context item, for the jobs that do not read it.
    plain_inputs: Arc<Inputs>,
    monitor: &'q Monitor,
    sites: &'q Sites<'q>,
    outline: &'q Outline<'q>,
    shortcuts: OnceCell<Vec<Shortcut>>,
    need: Need,
    /// Set while the scopes have other contexts than the text has there.
    is_muted: bool,
    /// The errors of the `let` clauses that were deferred.
    deferred_errors: Vec<Error>,
    depth: usize,
    lifts: usize,
    scopes: usize,
    lifted: FxHashMap<(SyntaxId, usize), Lifted>,
    /// The values that are the same in all rows.
    constants: FxHashMap<SyntaxId, Column>,
    /// Where each expression is evaluated, as far as a run with probes can start there.
    contexts: FxHashMap<SyntaxId, Scope<'q>>,
    /// The expressions with a part that failed, though the result may not need it. Their other parts
    /// were evaluated in rows where a plain run might not get that far.
    spoiled: Vec<&'q Expr>,
    /// The expressions whose jobs make nodes and have equal keys.
    twins: FxHashMap<u128, Vec<Span>>,
    globals: Vec<prolog::Global>,
    root_focus: Option<Column>,
    later: Vec<Later<'q>>,
    account: Account,
    outcomes: Vec<Arc<Outcome>>,
    update_places: Places,
    /// Set if the query writes files. Later reads see those writes, so no part of it can run alone.
    runs_whole: bool,
    /// Set when the steps cannot promise the result of a plain run.
    inexact: bool,
    /// Set when a table was too large to list before the result, though it may not be after it.
    has_put_off_tables: bool,
}

impl Graph {
    /// Evaluates a query step by step. `None` if the monitor interrupted it.
    pub fn evaluate(
        &self,
        query: &Arc<Query>,
        inputs: &Arc<Inputs>,
        monitor: &Monitor,
    ) -> Option<Snapshot> {
        self.begin(monitor.progress());
        monitor.start(query.clone());
        let sites = Sites::of(query);
        let outline = Outline::of_bodies(query, &sites);
        Stopped::catch_interrupt(|| {
            Lifter::new(self, query, inputs, monitor, &sites, &outline).evaluate();
        })?;
        monitor.update(|snapshot| {
            snapshot.loaded = self.take_loaded();
            snapshot.is_finished = true;
        });
        monitor.snapshot()
    }
}

impl<'q> Lifter<'q> {
    fn new(
        graph: &'q Graph,
        query: &'q Arc<Query>,
        inputs: &'q Arc<Inputs>,
        monitor: &'q Monitor,
        sites: &'q Sites<'q>,
        outline: &'q Outline<'q>,
    ) -> Lifter<'q> {
        Lifter {
            graph,
            query,
            inputs,
            plain_inputs: Arc::new(Inputs { context_item: None, ..Inputs::clone(inputs) }),
            monitor,
            sites,
            outline,
            shortcuts: OnceCell::new(),
            need: Need::Certain,
            is_muted: false,
            deferred_errors: Vec::new(),
            depth: 0,
            lifts: 0,
            scopes: 0,
            lifted: FxHashMap::default(),
            constants: FxHashMap::default(),
            contexts: FxHashMap::default(),
            spoiled: Vec::new(),
            twins: FxHashMap::default(),
            globals: vec![prolog::Global::Unknown; query.program.variables.len()],
            root_focus: None,
            later: Vec::new(),
            account: Account::default(),
            outcomes: Vec::new(),
            update_places: Places::default(),
            runs_whole: query.writes_files(),
            inexact: false,
            has_put_off_tables: false,
        }
    }

    fn evaluate(mut self) {
        let result = self.result().and_then(|table| self.note_pending(table));
        let error = result.as_ref().err().cloned();
        self.excuse_errors(error.as_ref());
        let serialization = self.graph.with_host(|host| self.query.serialization(host));
        self.monitor.finish_result(result.map(|table| table.row(0)), serialization);

        if !self.later.is_empty() || !self.query.program.functions.is_empty() {
            // The thread that sends the result may be waiting for this very core.
            std::thread::yield_now();
        }
        self.need = Need::LensOnly;
        if self.has_put_off_tables {
            self.lifted.retain(|_, lifted| !matches!(lifted, Err(Failure::TooLarge)));
        }
        if !self.runs_whole {
            self.lift_unused_globals();
        }
        for later in std::mem::take(&mut self.later) {
            match later {
                Later::Expr(expr, scope) => _ = self.lift(expr, &scope),
                Later::Operands(expr, scope) => _ = self.value(expr, &scope),
                Later::Clauses(flwor, range, mut tuples) => {
                    _ = self.clauses(flwor, range, &mut tuples)
                }
                Later::Flwor(expr, flwor, scope) => _ = self.flwor(expr, flwor, &scope),
                Later::Inside(expr, scope) => _ = self.steps_inside(expr, &scope),
                Later::Ranking(expr, context, scope) => _ = self.ranking(expr, context, &scope),
            }
        }
        let trail = Trail::merge(self.outcomes.iter().map(|outcome| &outcome.trail));
        let warnings = self.graph.with_host(|host| {
            audit_ids(
                &mut Evaluator::new(
                    self.query,
                    host,
                    self.inputs,
                    self.monitor.interrupt().clone(),
                ),
                &trail,
            )
        });
        self.monitor.update(|snapshot| snapshot.warnings = warnings);
        self.probe_remaining_steps(error.as_ref());
    }

    /// Gathers what the result would do to files. Fails if its updates conflict.
    fn note_pending(&mut self, result: Arc<Table>) -> Result<Arc<Table>, Error> {
        let whole = self.outcomes.iter().rfind(|outcome| !outcome.staged.is_empty());
        let staged = whole.map(|outcome| outcome.staged.clone()).unwrap_or_default();
        let places = std::mem::take(&mut self.update_places);
        let pending = Pending::of(self.query, &result, staged, places)?;
        self.monitor.update(|snapshot| snapshot.pending = pending.map(Arc::new));
        Ok(result)
    }

    /// Evaluates an expression in each row of a scope, and records the steps in it.
    fn lift(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Lifted {
        if let Some(known) = self.lifted.get(&(expr.id, scope.id)) {
            return known.clone();
        }
        self.lifts += 1;
        self.depth += 1;
        self.note_context(expr, scope);
        let lifted = if self.depth > MAX_DEPTH || self.lifts > MAX_LIFTS {
            self.apply(expr.clone(), Vec::new(), scope)
        } else if let Some(label) = self.outline.label(expr, Part::Passing) {
            self.passing_step(label, expr, scope)
        } else {
            self.lift_once_if_invariant(expr, scope)
        };
        self.depth -= 1;
        if !matches!(lifted, Err(Failure::OutOfFuel)) {
            self.lifted.insert((expr.id, scope.id), lifted.clone());
        }
        lifted
    }

    fn note_context(&mut self, expr: &Expr, scope: &Scope<'q>) {
        if !self.is_muted && scope.is_complete() {
            self.contexts.entry(expr.id).or_insert_with(|| scope.clone());
        }
    }

    fn lift_once_if_invariant(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Lifted {
        if scope.rows > 1 && self.is_invariant(expr, scope) {
            let value = self.lift_as_step(expr, &scope.constants())?;
            self.constants.insert(expr.id, value.clone());
            Ok(value)
        } else if let Some(at_root) = self.at_only_root(expr, scope) {
            self.lift_as_step(expr, &at_root)
        } else {
            self.lift_as_step(expr, scope)
        }
    }

    /// Whether one evaluation serves all rows.
    fn is_invariant(&self, expr: &Expr, scope: &Scope) -> bool {
        let uses = self.uses(expr);
        let mut inputs = uses.locals.iter().map(|variable| scope.local(variable));
        !makes_nodes(&uses)
            && inputs.all(|column| column.is_some_and(Column::is_constant))
            && (!uses.effects.focus || scope.focus.as_ref().is_none_or(Column::is_constant))
    }

    /// For an expression such as `//a` in a predicate, whose rows all lie in one document: a scope
    /// of one row, with that document as its focus.
    fn at_only_root(&self, expr: &Expr, scope: &Scope<'q>) -> Option<Scope<'q>> {
        let focus = scope.focus.as_ref().filter(|_| scope.rows > 1 && reads_only_root(expr))?;
        let (documents, spots) = focus.nodes()?;
        let document = spots.first()?.document();
        let is_one = documents.count() == 1 || spots.iter().all(|spot| spot.document() == document);
        let root = Table::whole(Content::of_nodes(documents, vec![Spot::new(document, 0)]));
        let at_root = Scope { focus: Some(Column::new(root, View::Item)), ..scope.clone() };
        (is_one && self.is_invariant(expr, &at_root)).then(|| at_root.constants())
    }

    fn uses(&self, expr: &Expr) -> Uses {
        let mut uses = Uses::of(expr);
        uses.follow_calls(&self.query.program);
        uses
    }

    fn lift_as_step(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Lifted {
        match self.outline.label(expr, Part::Value) {
            Some(label) => self.value_step(label, expr, scope),
            None => self.value(expr, scope),
        }
    }

    /// Whether an expression always gets jobs of its own, whatever stands around it.
    fn is_step(&self, expr: &Expr) -> bool {
        matches!(expr.kind, ExprKind::Flwor(_) | ExprKind::ContainsText(_))
            || kind_of(expr).is_some()
            || self.sites.is_picked_from(expr)
    }

    /// Whether an expression is evaluated by jobs of its own, rather than with what is around it.
    fn is_lifted(&self, expr: &Expr) -> bool {
        match &expr.kind {
            _ if self.is_step(expr) || self.outline.label(expr, Part::Passing).is_some() => true,
            ExprKind::If { .. } | ExprKind::SimpleMap(..) => self.holds_steps(expr),
            _ => false,
        }
    }

    fn holds_steps(&self, expr: &Expr) -> bool {
        let mut holds = self.is_step(expr);
        expr.each_operand(&mut |operand, _| holds = holds || self.holds_steps(operand));
        holds
    }

    fn value(&mut self, expr: &'q Expr, scope: &Scope<'q>) -> Lifted {
        let lifted = match &expr.kind {
            ExprKind::Parenthesized(inner) => return self.lift(inner, scope),
            ExprKind::Local(variable) if let Some(value) = scope.local(variable) => {
                return Ok(value.clone());
            }
            ExprKind::Global(global) if scope.rows > 0 => {
                return self.global(global.index).map(Column::from);
            }
            _ if let Some(found) = self.shared_value(expr, scope) => return Ok(found),
            ExprKind::Flwor(flwor) => self.flwor(expr, flwor, scope),
            ExprKind::ContainsText(_) => self.contains_text(expr, scope),
            ExprKind::Nexi { path, threshold } => self.nexi(expr, path, threshold, scope),
            ExprKind::If { condition, then, otherwise } if self.holds_steps(expr) => {
                self.conditional(condition, [then, otherwise], scope)
            }
            _ if let Some(call) = LiteralCall::of(self.query, expr) => {
                self.xfirm(expr, &call, scope)
            }
            _ => self
                .over_items(expr, scope)
                .unwrap_or_else(|| self.with_operands_lifted(expr, scope, true)),
        };
        match lifted {
            Err(Failure::TooLarge) => {
                if self.has_put_off_tables && self.need != Need::LensOnly {
                    self.later.push(Later::Operands(expr, scope.clone()));
                }
                self.with_operands_lifted(expr, scope, true)
            }
            lifted => lifted,
        }
    }

    /// Each branch is evaluated for the rows that take it, and for no other.
    fn conditional(
        &mut self,
        condition: &'q Expr,
        branches: [&'q Expr; 2],
        scope: &Scope<'q>,
    ) -> Lifted {
        let verdicts = self.condition(condition, scope);
        let mut failure = None;
        let [then, otherwise] =
            [(branches[0], true), (branches[1], false)].map(|(branch, wanted)| {
                let taken = verdicts
                    .clone()
                    .and_then(|verdicts| self.run(Op::Select(verdicts, wanted), scope.rows));
                let inner = self
                    .attempt(&mut failure, |_| taken.clone())
                    .map(|taken| self.enter(scope, &Link::Each(taken)));
                let value = self.attempt(&mut failure, |lifter| {
                    lifter.lift(branch, inner.as_ref().ok_or(Failure::Unsound)?)
                });
                taken.ok().zip(value)
            });
        match (failure, then.zip(otherwise)) {
            (None, Some(((taken, then), (_, otherwise)))) => {
                self.run(Op::Branches { taken, then, otherwise }, scope.rows).map(Column::from)
            }
            (failure, _) => Err(failure.unwrap_or(Failure::Unsound)),
        }
    }

    /// Runs one of several parts. After the first failure the others are still shown, but a plain
    /// run would not reach them.
    fn attempt<T>(
        &mut self,
        failure: &mut Option<Failure>,
        part: impl FnOnce(&mut Self) -> Lifted<T>,
    ) -> Option<T> {
        let outcome = if failure.is_some() { self.speculate(part) } else { part(self) };
        outcome.map_err(|cause| _ = failure.get_or_insert(cause)).ok()
    }

    /// Does work whose failure is not that of the step at hand, since there is another way.
    fn without_blame<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let earlier = self.account.failure.take();
        let outcome = work(self);
        self.account.failure = earlier;
        outcome
    }

    fn speculate<T>(&mut self, part: impl FnOnce(&mut Self) -> T) -> T {
        let outside = self.need;
        self.need = outside.max(Need::Possible);
        let outcome = part(self);
        self.need = outside;
        outcome
    }
}

fn makes_nodes(uses: &Uses) -> bool {
    uses.effects.constructs || uses.calls_items
}
