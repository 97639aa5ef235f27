//! The query as a whole: its context item, its prolog variables and its result.

use std::sync::Arc;

use xqlens_engine::{Collect, Query, Uses};
use xqlens_syntax::ast::{Body, Expr, VariableDecl};
use xqlens_xdm::{Error, OwnCode, Span};

use super::{Failure, Lifted, Lifter, Need, Scope};
use crate::StepKind;
use crate::graph::{Column, Op, Table, View};
use crate::outline::Label;

/// How deep lifting may go through variables that use variables.
const MAX_CHAIN: usize = 1000;

#[derive(Clone)]
pub(super) enum Global {
    Unknown,
    Computing,
    Known(Arc<Table>),
    /// With how much it was needed then. A greater need gives more fuel, and is tried again.
    Failed(Need),
    /// Out of fuel at this need. Each variable that uses it would otherwise try it twice over.
    Stopped(Need),
}

#[derive(Clone)]
struct ReadsTextPositions;

impl Collect for ReadsTextPositions {
    fn collect(_: &Query, expr: &Expr, found: &mut Vec<ReadsTextPositions>) {
        if Uses::reads_text_positions(expr) {
            found.push(ReadsTextPositions);
        }
    }
}

impl<'q> Lifter<'q> {
    /// The result of a plain run, or its error.
    pub(super) fn result(&mut self) -> Result<Arc<Table>, Error> {
        let program = &self.query.program;
        if !self.runs_whole {
            self.find_context_item();
        }
        let lifted = match &program.body {
            Some(body) => {
                let scope = self.top_scope(body.frame_size);
                let label = Label::of_result(&body.expr);
                self.items_step(Some(&label), &scope, |lifter| lifter.result_of(body, &scope))
                    .map(|column| column.table().clone())
            }
            None => self.whole(),
        };
        match (program.errors.first(), lifted) {
            (Some(error), _) => Err(error.clone()),
            (None, Ok(table)) => Ok(table),
            (None, Err(Failure::Error(error))) => Err(error.at(Span::default())),
            (None, Err(_)) if let Some(stoppage) = self.graph.stoppage() => {
                Err(stoppage.at(self.monitor.stopped_at().unwrap_or_default()))
            }
            (None, Err(other)) => Err(Error::own(
                OwnCode::Internal,
                format!("the result was not computed: {other:?}"),
            )),
        }
    }

    fn result_of(&mut self, body: &'q Body, scope: &Scope<'q>) -> Lifted {
        if self.runs_whole && self.query.program.errors.is_empty() {
            self.monitor.update(|snapshot| snapshot.is_whole_run = true);
            return self.whole().map(Column::from);
        } else if self.runs_whole {
            return Err(Failure::Unsound);
        }
        let mut lifted = self.lift(&body.expr, scope);
        if !self.query.program.errors.is_empty() {
            self.account.failure = None;
            return Err(Failure::Unsound);
        }
        // The evaluator would take as long again.
        if lifted.is_err() && self.graph.stoppage().is_some() {
            return Err(self.account.blame(Failure::OutOfFuel));
        }
        // Steps meet errors in another order than a plain run does, so the evaluator has the last
        // word. It reuses the steps that succeeded.
        if lifted.is_err() && !self.inexact {
            lifted = self.with_operands_lifted(&body.expr, scope, false);
        }
        let table = match lifted {
            Ok(column) if !self.inexact => self.run(Op::Spread(column, Some(StepKind::Result)), 1),
            Err(Failure::Error(error)) if !self.inexact => Err(Failure::Error(error)),
            _ => {
                let reason = match self.inexact {
                    true => "the steps might give another result",
                    false => "a step could not be evaluated on its own",
                };
                tracing::info!("the result comes from a run of the whole query: {reason}");
                self.monitor.update(|snapshot| snapshot.is_whole_run = true);
                self.whole()
            }
        };
        table.map(Column::from).map_err(|failure| self.account.blame(failure))
    }

    fn whole(&mut self) -> Lifted<Arc<Table>> {
        self.run_using(Op::Whole, 1, self.uses_of_everything(), Span::default())
    }

    pub(super) fn uses_of_everything(&self) -> Uses {
        let mut uses = Uses { calls_items: true, ..Uses::default() };
        uses.effects.reach = true;
        uses.text_positions = !self.query.collect::<ReadsTextPositions>().is_empty();
        uses
    }

    fn find_context_item(&mut self) {
        let declarations = &self.query.program.context_items;
        let item = if declarations.is_empty() {
            Ok(Table::of(self.inputs.context_item.clone().into()))
        } else {
            let initialized =
                declarations.iter().filter_map(|declaration| declaration.value.as_ref());
            let uses: Vec<Uses> = initialized.map(|body| self.uses(&body.expr)).collect();
            // A variable would be evaluated twice, here and as a step, and might make two sets of nodes.
            self.inexact |= uses.iter().any(|uses| !uses.globals.is_empty() || uses.calls_items);
            self.run_using(Op::ContextItem, 1, self.uses_of_everything(), Span::default())
        };
        self.inexact |= item.is_err();
        self.root_focus =
            item.ok().filter(|item| !item.is_empty()).map(|item| Column::new(item, View::Item));
    }

    pub(super) fn known_global(&self, index: usize) -> Option<Arc<Table>> {
        if let Global::Known(value) = &self.globals[index] { Some(value.clone()) } else { None }
    }

    /// The value of a prolog variable. A failure here is left to a plain run to report, because an
    /// initializer's error belongs to no step that uses the variable.
    pub(super) fn global(&mut self, index: usize) -> Lifted<Arc<Table>> {
        match &self.globals[index] {
            Global::Known(value) => return Ok(value.clone()),
            Global::Computing => return Err(Failure::Unsound),
            Global::Failed(need) if *need <= self.need => return Err(Failure::Unsound),
            Global::Stopped(need) if [self.need, Need::Certain].contains(need) => {
                return Err(Failure::OutOfFuel);
            }
            // The evaluator, which watches its stack, takes over.
            _ if self.depth > MAX_CHAIN => return Err(Failure::Unsound),
            Global::Unknown | Global::Failed(_) | Global::Stopped(_) => {}
        }
        self.globals[index] = Global::Computing;
        let variable = &self.query.program.variables[index];
        self.depth += 1;
        let was_muted = std::mem::take(&mut self.is_muted);
        let scope = self.top_scope(variable.value.as_ref().map_or(0, |body| body.frame_size));
        let value = self.items_step(Some(&Label::of_variable(variable)), &scope, |lifter| {
            lifter.initialize(index, variable, &scope)
        });
        self.is_muted = was_muted;
        self.depth -= 1;
        self.globals[index] = match &value {
            Ok(column) => Global::Known(column.table().clone()),
            Err(Failure::OutOfFuel) => Global::Stopped(self.need),
            Err(_) => Global::Failed(self.need),
        };
        value.map(|column| column.table().clone()).map_err(|failure| match failure {
            Failure::OutOfFuel => failure,
            _ => Failure::Unsound,
        })
    }

    fn initialize(
        &mut self,
        index: usize,
        variable: &'q VariableDecl,
        scope: &Scope<'q>,
    ) -> Lifted {
        let Some(body) =
            variable.value.as_ref().filter(|_| self.inputs.value_of(variable).is_none())
        else {
            let uses = Uses { globals: vec![index], ..Uses::default() };
            return self.run_using(Op::External, 1, uses, variable.place.0).map(Column::from);
        };
        let value = if [0, self.query.shown].contains(&variable.place.0.module) {
            self.lift(&body.expr, scope)?
        } else {
            self.note_context(&body.expr, scope);
            self.apply(body.expr.clone(), Vec::new(), scope)?
        };
        self.run(Op::Spread(value, Some(StepKind::Variable)), 1).map(Column::from)
    }

    pub(super) fn lift_unused_globals(&mut self) {
        for index in self.query.shown_module().variables.clone() {
            let _ = self.global(index);
        }
    }
}
