//! Finds the steps that lifting left out, by running parts of the query once more with probes.
//!
//! For `for $s in //sp return local:speaker($s)` it runs just the call, on the tuples that the `for`
//! has found. A run starts at the innermost expression whose contexts are known, takes over the
//! values that need no probe, and is a job like any other.

mod runs;
mod starts;

use runs::{Run, finding};
use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_engine::Probes;
use xqlens_syntax::ast::{Expr, SyntaxId};
use xqlens_xdm::{Error, OwnCode};

use super::Lifter;
use crate::outline::{Key, Label, MAX_STEPS, Outline, Part};
use crate::probes::{ProbedSteps, reachable_functions};
use crate::{ChosenCall, Snapshot, Step, StepKind};

fn descendants(expr: &Expr, ids: &mut FxHashSet<SyntaxId>) {
    expr.each_operand(&mut |operand, _| operand.walk(&mut |part| _ = ids.insert(part.id)));
}

impl<'q> Lifter<'q> {
    /// `error` is that of the result.
    pub(super) fn probe_remaining_steps(&mut self, error: Option<&Error>) {
        let query = self.query;
        // A program that has failed would be started again.
        if error.is_some() && query.has_procedures() {
            return;
        }
        let known = self.keep_true_steps(error.is_none());
        let reachable = reachable_functions(query);
        let functions = Outline::of_functions(query, self.sites, |it| reachable.contains(&it));
        let is_open = |label: &&Label| label.key().is_some_and(|key| !known.contains(&key));
        let open = self.outline.labels.iter().chain(&functions.labels).filter(is_open);
        let labels: Vec<&Label> = open.take(MAX_STEPS.saturating_sub(known.len())).collect();
        if labels.is_empty() {
            return;
        }
        let _span = tracing::debug_span!("probes", steps = labels.len()).entered();
        let probed = ProbedSteps::new(query, self.sites, labels);
        let probes = Probes::new(&query.program, probed.probes());
        let mut is_endless = error.is_some_and(|it| it.is_own(OwnCode::Stopped));
        self.monitor.update(|draft| is_endless |= draft.steps.iter().any(|step| step.stopped));
        let has_little_fuel = is_endless || !query.program.errors.is_empty();
        let mut runs: Vec<Run> = Vec::new();
        let first_runs: Vec<Run> = if self.runs_whole {
            self.probe_whole_query(&probes, has_little_fuel).into_iter().collect()
        } else {
            let starts = self.starts(&probes).into_iter();
            starts
                .filter_map(|(expr, scope)| self.run_probes(expr, &scope, &probes, has_little_fuel))
                .collect()
        };
        for mut run in first_runs {
            let has_ended = error.is_none() && !is_endless;
            let planned = if has_ended { self.run_as_planned(&mut run, &probed) } else { None };
            runs.extend([run].into_iter().chain(planned));
        }
        let steps = probed.steps(|probe| Some(finding(&runs, probe, error.is_none())), &known);
        self.monitor.update(|snapshot| {
            snapshot.steps.extend(steps);
            error.into_iter().for_each(|error| place_error(snapshot, &probed, error));
        });
        self.show_chosen_calls(&probed, &runs);
    }

    /// Drops the steps that an error has spoiled, if the result did without it. Gives the rest.
    fn keep_true_steps(&mut self, has_result: bool) -> FxHashSet<Key> {
        let mut spoiled = FxHashSet::default();
        if has_result {
            self.spoiled.iter().for_each(|expr| descendants(expr, &mut spoiled));
            self.contexts.retain(|id, _| !spoiled.contains(id));
        }
        let mut known = FxHashSet::default();
        self.monitor.update(|snapshot| {
            snapshot.steps.retain(|step| {
                let has_failed = has_result && step.error.is_some() && !step.stopped;
                step.key.is_none_or(|key| !has_failed && !spoiled.contains(&key.0))
            });
            known.extend(snapshot.steps.iter().filter_map(|step| step.key));
        });
        known
    }

    /// Has the steps of a function show only the call that the user has chosen.
    fn show_chosen_calls(&self, probed: &ProbedSteps, runs: &[Run]) {
        let chosen = self.monitor.chosen_calls();
        if chosen.is_empty() {
            return;
        }
        let Some(snapshot) = self.monitor.snapshot() else { return };
        for (step, number) in chosen {
            let key = snapshot.step(&step).and_then(|step| step.key);
            let Some(Key(body, Part::Calls)) = key else { continue };
            let Some(calls) = probed.index_of(Key(body, Part::Calls)) else { continue };
            let Some(run) = self.run_one_call(runs, calls, number) else { continue };
            let Some(tuple) = run.recorded(calls).and_then(|it| probed.calls(calls, it)) else {
                continue;
            };
            let call = ChosenCall { number, tuple };
            let runs = [run];
            let is_inside = |probe| {
                probe != calls
                    && probed.function_of(probe) == Some(body)
                    && runs[0].speaks_for(probe)
            };
            let restricted =
                |probe| if is_inside(probe) { Some(finding(&runs, probe, false)) } else { None };
            let steps = probed.steps(restricted, &FxHashSet::default());
            let mut steps: FxHashMap<_, _> =
                steps.into_iter().map(|step| (step.key, step)).collect();
            self.monitor.update(|snapshot| {
                for step in &mut snapshot.steps {
                    if let Some(restricted) = steps.remove(&step.key) {
                        *step = Step { call: Some(call.clone()), ..restricted };
                    } else if step.key == key {
                        step.call = Some(call.clone());
                    }
                }
            });
        }
    }
}

/// Shows the result's error on the innermost probed step around it.
fn place_error(snapshot: &mut Snapshot, probed: &ProbedSteps, error: &Error) {
    let Some(span) = error.span() else { return };
    if snapshot.is_broken() || error.is_own(OwnCode::Stopped) {
        return;
    }
    let extent = |step: &Step| match step.kind {
        StepKind::Clause | StepKind::Function => Some(step.span),
        _ => step.extent,
    };
    let around = snapshot.steps.iter_mut().filter_map(|step| Some((extent(step)?, step)));
    let innermost =
        around.filter(|(at, _)| at.contains(span)).min_by_key(|(at, _)| at.end - at.start);
    if let Some((_, step)) = innermost
        && step.key.is_some_and(|key| probed.index_of(key).is_some())
    {
        step.error = Some(error.clone());
    }
}
