//! Finds the steps that lifting left out, by running parts of the query once more with probes.
//!
//! For `for $s in //sp return local:speaker($s)` it runs just the call, on the tuples that the `for`
//! has found. A run starts at the innermost expression whose contexts are known, takes over the
//! values that need no probe, and is a job like any other.

use std::hash::Hash;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_engine::{Probes, Target, Uses};
use xqlens_syntax::ast::{Expr, ExprKind, Role, SyntaxId, Variable};
use xqlens_xdm::{Error, Fingerprinter, OwnCode};

use super::fragment::{fill, hole};
use super::{Lifter, Scope, makes_nodes};
use crate::graph::{Column, Job, Op, ProbeRun, Recorded, Recordings, Verdict};
use crate::outline::{Key, Label, MAX_STEPS, Outline, Part};
use crate::probes::{Finding, ProbedSteps, reachable_functions};
use crate::{ChosenCall, Snapshot, Step, StepKind};

/// The fuel of a run that enters functions, and of one that does not. The query has run already, so
/// only probes in loops that its plan avoids can make a run much longer than that.
const FUEL_FOR_CALLS: usize = 100_000_000;
const FUEL: usize = 3_000_000;
const FUEL_PER_ITEM: usize = 10;
/// Each run plans its functions anew, so more than this many are run as one.
const MAX_RUNS: usize = 16;

/// One run, and the indexes of the probes that it can reach.
struct Run {
    job: Job,
    probes: Vec<usize>,
    recordings: Option<Arc<Recordings>>,
    recomputed: bool,
    time: Duration,
}

impl Run {
    fn recorded(&self, probe: usize) -> Option<&Arc<Recorded>> {
        self.recordings.as_ref()?.all.get(self.probes.binary_search(&probe).ok()?)
    }
}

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
        for (expr, scope) in self.starts(&probes) {
            let Some(run) = self.run_probes(expr, &scope, &probes, has_little_fuel) else {
                continue;
            };
            // Stopping early may be what ended a search, or spared it an error.
            let has_failed = run.recordings.as_ref().is_none_or(|found| found.has_failed);
            let lazy = match has_failed && error.is_none() && !is_endless {
                true => self.run_again(&run, |again| again.stops_early = true),
                false => None,
            };
            let has_ended = |lazy: &Run| lazy.recordings.as_ref().is_some_and(|it| !it.has_failed);
            runs.push(lazy.filter(has_ended).unwrap_or(run));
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

    /// The expressions to run, each with its contexts.
    fn starts(&self, probes: &Probes) -> Vec<(&'q Expr, Scope<'q>)> {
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
    fn add_known_values(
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
                uses.locals.iter().all(|variable| scope.local(variable).is_some())
                    && (is_same_focus || !uses.effects.focus)
                    && (is_once || !makes_nodes(&uses))
                    && !uses.makes_functions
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

    fn run_probes(
        &mut self,
        expr: &Expr,
        scope: &Scope,
        probes: &Probes,
        has_little_fuel: bool,
    ) -> Option<Run> {
        if scope.rows == 0 {
            return None;
        }
        let mut holes = Vec::new();
        self.add_known_values(expr, scope, probes, [true; 2], &mut holes);
        let mut copy = expr.clone();
        fill(&mut copy, &|id| Some(hole(holes.iter().position(|(at, _)| *at == id)?, scope)));
        let mut uses = self.uses(&copy);
        let (indexes, places) = self.probes_reached(&copy, &uses, probes);
        // A table shows the variables that nothing reads, too.
        for &index in &indexes {
            let shown = match &probes.all[index].target {
                Target::Tuples { variables, .. } => &variables[..],
                Target::Passing(variable) => variable.as_slice(),
                _ => &[],
            };
            uses.effects.focus |= matches!(probes.all[index].target, Target::Passing(None));
            let is_here = expr.span().contains(probes.all[index].span);
            for variable in shown.iter().filter(|it| is_here && scope.local(it).is_some()) {
                if uses.locals.iter().all(|read| read.slot != variable.slot) {
                    uses.locals.push(variable.clone());
                }
            }
        }
        let value_of = |variable: &Variable| match variable.slot.checked_sub(scope.free_slot) {
            Some(index) => holes.get(index).map(|(_, value)| value.clone()),
            None => scope.local(variable).cloned(),
        };
        let locals: Vec<Column> = uses.locals.iter().map(value_of).collect::<Option<_>>()?;
        let focus = if uses.effects.focus { scope.focus.clone() } else { None };
        let size: usize = locals.iter().chain(&focus).map(|it| it.table().size()).sum();
        let fuel = match uses.calls_functions() && !has_little_fuel {
            true => FUEL_FOR_CALLS,
            false => FUEL + FUEL_PER_ITEM * (size + scope.rows),
        };
        let run = ProbeRun {
            expr: copy,
            probes: indexes.iter().map(|&index| probes.all[index].clone()).collect(),
            places,
            chosen_call: None,
            stops_early: false,
            skips_unfinished: !self.query.program.errors.is_empty(),
            fuel: self.graph.fuel_allowed(fuel),
        };
        for index in uses.globals.clone() {
            let _ = self.global(index);
        }
        let op = Op::Probe { run: Arc::new(run), locals, focus };
        let mut job = self.job(op, scope.rows, uses, expr.span());
        self.complete(&mut job);
        Some(self.execute_probes(job, indexes))
    }

    /// The indexes of the probes that a run of `expr` may reach, and a digest of their places.
    fn probes_reached(&self, expr: &Expr, uses: &Uses, probes: &Probes) -> (Vec<usize>, u128) {
        let program = &self.query.program;
        let own = self.query.shown_module().functions.clone();
        let functions = own.filter(|index| uses.calls_items || uses.functions.contains(index));
        let mut bodies = vec![expr];
        bodies.extend(functions.map(|index| &program.functions[index].function.body));
        let mut state = Fingerprinter::new();
        if uses.calls_items {
            probes.closures().iter().for_each(|closure| closure.fingerprint.hash(&mut state));
            bodies.extend(probes.closures().iter().map(|closure| &closure.function.body));
        }
        let mut places: FxHashMap<usize, usize> = FxHashMap::default();
        let mut place = 0;
        for body in bodies {
            body.walk(&mut |part| {
                place += 1;
                probes.on(part.id).for_each(|(index, _)| _ = places.entry(index).or_insert(place));
            });
        }
        let mut places = Vec::from_iter(places);
        places.sort_unstable();
        places.iter().for_each(|(_, place)| place.hash(&mut state));
        (places.into_iter().map(|(index, _)| index).collect(), state.digest128())
    }

    fn execute_probes(&self, job: Job, probes: Vec<usize>) -> Run {
        let started = Instant::now();
        // Its fuel is in the job, and no result waits for it.
        let ran = self.graph.run(job.clone().seal(0), usize::MAX - 1);
        let recordings = ran.outcome.and_then(|outcome| match &outcome.verdict {
            Verdict::Recorded(recordings) => Some(recordings.clone()),
            _ => None,
        });
        Run { job, probes, recordings, recomputed: ran.executed, time: started.elapsed() }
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
            let is_inside = |probe| probe != calls && probed.function_of(probe) == Some(body);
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

    /// Repeats the run that holds a call, which is counted over all runs.
    fn run_one_call(&self, runs: &[Run], calls: usize, mut number: usize) -> Option<Run> {
        let run = runs.iter().find(|run| {
            let own = run.recorded(calls).map_or(0, |recorded| recorded.observation.runs);
            number.checked_sub(own).map(|later| number = later).is_none()
        })?;
        let chosen_call = Some((run.probes.binary_search(&calls).ok()?, number));
        self.run_again(run, |again| again.chosen_call = chosen_call)
    }

    fn run_again(&self, run: &Run, change: impl FnOnce(&mut ProbeRun)) -> Option<Run> {
        let mut job = run.job.clone();
        let Op::Probe { run: again, .. } = &mut job.op else { return None };
        change(Arc::make_mut(again));
        Some(self.execute_probes(job, run.probes.clone()))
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

/// What all runs found for one probe. With `has_result`, an error is one that only probes meet.
fn finding(runs: &[Run], probe: usize, has_result: bool) -> Finding {
    let mut found = Finding::default();
    let mut parts = Vec::new();
    for run in runs.iter().filter(|run| run.probes.binary_search(&probe).is_ok()) {
        parts.extend(run.recorded(probe));
        found.is_stopped |= run.recordings.as_ref().is_none_or(|all| all.is_stopped);
        found.is_partial |= has_result && run.recordings.as_ref().is_some_and(|all| all.has_failed);
        let has_error = run.recordings.as_ref().is_some_and(|it| it.has_failed && !it.is_stopped);
        found.has_failed |= has_error;
        found.may_end_sooner |= (has_result && has_error)
            || matches!(&run.job.op, Op::Probe { run, .. } if run.stops_early);
        found.recomputed |= run.recomputed;
        found.time += run.time / run.probes.len() as u32;
    }
    Finding {
        recorded: Recorded::merged(&parts),
        is_partial: found.is_partial || found.is_stopped,
        ..found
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
