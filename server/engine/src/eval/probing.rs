//! A run with probes: it lowers again the functions that lead to one, and keeps what they record.

use std::ops::Range;
use std::sync::Arc;

use xqlens_syntax::ast::Expr;
use xqlens_xdm::{Error, Result, Sequence, fingerprint};

use super::calls::PendingResult;
use super::{Evaluator, Frame, Input};
use crate::ir::{Body, Parameter, Type, lower_closure, lower_function};
use crate::plan::plan;
use crate::probes::{Observation, Observed, Probes, Repeats};
use crate::runtime::Halt;

pub(super) struct Probing {
    probes: Probes,
    pub observed: Observed,
    /// See [`crate::ir::Record::Pause`].
    pub is_paused: bool,
    /// The probes in tail position whose value is that of a call still to come.
    waiting: Vec<Recording>,
}

/// Where a value is to be recorded.
#[derive(Clone, Copy)]
pub(super) enum Recording {
    Value {
        probe: u32,
        repeats: Repeats,
    },
    /// As the result of the call with this index among the probe's tuples.
    Result {
        probe: u32,
        call: u32,
    },
}

/// How many conversions and how many probes wait for the results of tail calls.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    results: usize,
    waiting: usize,
}

impl Evaluator<'_> {
    /// Evaluates an expression in rows as [`Evaluator::evaluate_rows`] does, for the sake of probes.
    /// An error ends only its row.
    pub fn probe_rows(
        &mut self,
        probes: Probes,
        expr: &Expr,
        inputs: &[Input],
        focus: Option<usize>,
        count: usize,
        set_row: &dyn Fn(&mut [Sequence], usize),
    ) -> Observed {
        self.begin_probing(probes);
        let parameters: Vec<Parameter> = inputs.iter().map(Input::parameter).collect();
        let body = self.plan_fragment(expr, &parameters, focus);
        let routine = self.compile(&body);
        let frame = Frame(self.stack.len());
        self.stack.resize(frame.0 + routine.frame_size, Sequence::empty());
        for row in 0..count {
            set_row(&mut self.stack[frame.0..], row);
            if !self.probe_part(|ev| ev.tick().and_then(|()| routine.code.value(ev, frame))) {
                break;
            }
        }
        self.stack.truncate(frame.0);
        self.end_probing()
    }

    /// Evaluates the query's body and then these prolog variables, for the sake of probes. The query
    /// may have static errors.
    pub fn probe_query(&mut self, probes: Probes, variables: Range<usize>) -> Observed {
        self.begin_probing(probes);
        let query = self.query;
        let mut goes_on = query.program.body.as_ref().is_none_or(|body| {
            self.probe_part(|ev| {
                ev.initialize_file_variables()?;
                let focus = ev.initial_focus()?;
                ev.evaluate(&body.expr, &[], focus)
            })
        });
        for index in variables {
            goes_on = goes_on && self.probe_part(|ev| ev.global(index));
        }
        self.end_probing()
    }

    fn begin_probing(&mut self, probes: Probes) {
        let observations = vec![Observation::default(); probes.all.len()];
        let observed = Observed { observations, ..Observed::default() };
        self.probing =
            Some(Box::new(Probing { probes, observed, is_paused: false, waiting: Vec::new() }));
    }

    /// Notes the error of one part of a run. False if the run is to end.
    fn probe_part(&mut self, part: impl FnOnce(&mut Self) -> Result<Sequence>) -> bool {
        let error: Error = match self.tentatively(part) {
            Ok(Ok(_)) => return true,
            Ok(Err(failed)) => failed.error,
            Err(_) => return false,
        };
        let Some(probing) = &mut self.probing else { return false };
        match probing.probes.failure {
            None => _ = probing.observed.error.get_or_insert(error),
            wanted if wanted == error.span() => {
                probing.observed.error = Some(error);
                return false;
            }
            Some(_) => {}
        }
        true
    }

    fn end_probing(&mut self) -> Observed {
        let observed = self.probing.take().map(|probing| probing.observed).unwrap_or_default();
        let is_stopped = matches!(self.halt(), Some(Halt::OutOfFuel | Halt::Interrupted));
        Observed { is_stopped, ..observed }
    }

    pub(super) fn probes(&self) -> Option<&Probes> {
        self.probing.as_ref().map(|probing| &probing.probes)
    }

    /// The plan of a declared function, if that leads to a probe.
    pub(super) fn probed_function(&self, index: usize) -> Option<Arc<Body>> {
        let probes = self.probes().filter(|probes| probes.are_below(index))?;
        let program = &self.query.program;
        Some(plan(program, lower_function(program, index, Some(probes)), self.passes))
    }

    /// The same for a function item that was made without probes. It may come from an earlier
    /// version of the text, so it is recognised by its meaning.
    pub(super) fn probed_closure(&self, body: &Body) -> Option<Arc<Body>> {
        let probes = self.probes()?;
        let wanted = fingerprint(body.unprobed_source.as_ref()?);
        let closure = probes.closures().iter().find(|closure| closure.fingerprint == wanted)?;
        let mut any = Type::ANY;
        any.may_be_deferred = true;
        let captures = closure.captures.iter().map(|variable| (variable, any.clone()));
        let program = &self.query.program;
        let lowered = lower_closure(program, &closure.function, captures, Some(probes));
        Some(plan(program, lowered, self.passes))
    }

    pub(super) fn record(&mut self, recording: Recording, value: &Sequence) -> Result<()> {
        let Some(probing) = &mut self.probing else { return Ok(()) };
        let work = match recording {
            Recording::Value { probe, repeats } => {
                probing.observed.add_value(probe as usize, value, repeats)
            }
            Recording::Result { probe, call } => {
                probing.observed.add_result(probe as usize, call as usize, value);
                0
            }
        };
        self.spend(1 + work)
    }

    pub(super) fn pending(&self) -> Pending {
        let waiting = self.probing.as_ref().map_or(0, |probing| probing.waiting.len());
        Pending { results: self.calls.results.len(), waiting }
    }

    /// Has the result of the coming tail call recorded. `before` is from when the probed expression
    /// began: what has been added since lies inside it, and gets the value first.
    pub(super) fn record_later(&mut self, recording: Recording, before: Pending) {
        let Some(probing) = &mut self.probing else { return };
        probing.waiting.insert(before.waiting, recording);
        let results = &mut self.calls.results;
        // With no conversion between them, probes wait behind the same mark.
        if !matches!(results.get(before.results), Some(PendingResult::Probed(_))) {
            results.insert(before.results, PendingResult::Probed(before.waiting));
        }
        for inner in &mut results[before.results + 1..] {
            if let PendingResult::Probed(first) = inner {
                *first += 1;
            }
        }
    }

    /// Gives the outcome of a chain of tail calls to the probes that wait from `first` on.
    pub(super) fn give_to_waiting(
        &mut self,
        first: usize,
        outcome: Result<Sequence>,
    ) -> Result<Sequence> {
        let Some(probing) = &mut self.probing else { return outcome };
        let waiting = probing.waiting.split_off(first.min(probing.waiting.len()));
        let value = outcome?;
        waiting.into_iter().rev().try_for_each(|recording| self.record(recording, &value))?;
        Ok(value)
    }
}
