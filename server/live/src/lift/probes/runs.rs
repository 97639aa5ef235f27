//! Makes the jobs of the runs with probes, and gathers what they found.

use std::hash::Hash;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use xqlens_engine::{Probes, Target, Uses};
use xqlens_syntax::ast::{Expr, Variable};
use xqlens_xdm::Fingerprinter;

use crate::graph::{Column, Job, Op, ProbeRun, Recorded, Recordings, Verdict};
use crate::lift::fragment::{fill, hole};
use crate::lift::{Lifter, Scope};
use crate::probes::{Finding, ProbedSteps};

/// The fuel of a run that enters functions, and of one that does not. The query has run already, so
/// only probes in loops that its plan avoids can make a run much longer than that.
const FUEL_FOR_CALLS: usize = 100_000_000;
const FUEL: usize = 3_000_000;
const FUEL_PER_ITEM: usize = 10;

/// One run, and the indexes of the probes that it can reach.
pub(super) struct Run {
    job: Job,
    probes: Vec<usize>,
    /// Those of them for which a later run speaks.
    superseded: Vec<usize>,
    /// See [`Finding::may_end_sooner`].
    may_end_sooner: bool,
    recordings: Option<Arc<Recordings>>,
    recomputed: bool,
    time: Duration,
}

impl Run {
    pub fn speaks_for(&self, probe: usize) -> bool {
        self.probes.binary_search(&probe).is_ok() && self.superseded.binary_search(&probe).is_err()
    }

    pub fn recorded(&self, probe: usize) -> Option<&Arc<Recorded>> {
        let index = self.probes.binary_search(&probe).ok()?;
        if self.speaks_for(probe) { self.recordings.as_ref()?.all.get(index) } else { None }
    }

    fn has_failed(&self) -> bool {
        self.recordings.as_ref().is_none_or(|found| found.has_failed)
    }

    fn is_stopped(&self) -> bool {
        self.recordings.as_ref().is_none_or(|found| found.is_stopped)
    }
}

impl Lifter<'_> {
    pub(super) fn run_probes(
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
        let (indexes, places) = self.probes_reached(vec![&copy], &uses, probes);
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
            is_whole: false,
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

    /// For a query that writes files: one run of all of it, with a stage of its own for the writes.
    pub(super) fn probe_whole_query(&self, probes: &Probes, has_little_fuel: bool) -> Option<Run> {
        let program = &self.query.program;
        let body = &program.body.as_ref()?.expr;
        let initializers = program.initializers_of(self.query.shown_module());
        let uses = self.uses_of_everything();
        let (indexes, places) =
            self.probes_reached(initializers.chain([body]).collect(), &uses, probes);
        let run = ProbeRun {
            expr: body.clone(),
            probes: indexes.iter().map(|&index| probes.all[index].clone()).collect(),
            places,
            chosen_call: None,
            is_whole: true,
            stops_early: false,
            skips_unfinished: !program.errors.is_empty(),
            fuel: self.graph.fuel_allowed(if has_little_fuel { FUEL } else { FUEL_FOR_CALLS }),
        };
        let op = Op::Probe { run: Arc::new(run), locals: Vec::new(), focus: None };
        let mut job = self.job(op, 1, uses, body.span());
        self.complete(&mut job);
        Some(self.execute_probes(job, indexes))
    }

    /// The indexes of the probes that a run of `starts` may reach, and a digest of their places.
    fn probes_reached(
        &self,
        starts: Vec<&Expr>,
        uses: &Uses,
        probes: &Probes,
    ) -> (Vec<usize>, u128) {
        let program = &self.query.program;
        let own = self.query.shown_module().functions.clone();
        let functions = own.filter(|index| uses.calls_items || uses.functions.contains(index));
        let mut bodies = starts;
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
        Run {
            job,
            probes,
            superseded: Vec::new(),
            may_end_sooner: false,
            recordings,
            recomputed: ran.executed,
            time: started.elapsed(),
        }
    }

    /// Repeats the run that holds a call, which is counted over all runs.
    pub(super) fn run_one_call(
        &self,
        runs: &[Run],
        calls: usize,
        mut number: usize,
    ) -> Option<Run> {
        let run = runs.iter().find(|run| {
            let own = run.recorded(calls).map_or(0, |recorded| recorded.observation.runs);
            number.checked_sub(own).map(|later| number = later).is_none()
        })?;
        let chosen_call = Some((run.probes.binary_search(&calls).ok()?, number));
        self.run_again(run, run.probes.clone(), |again| again.chosen_call = chosen_call)
    }

    /// Follows a run that has failed, though the query has not, with one that does no more than the
    /// query's plan. That stops early where the plan does, and if the first run was too long, it
    /// lacks the probes that keep the plan from its joins and indexes.
    pub(super) fn run_as_planned(&self, run: &mut Run, probed: &ProbedSteps) -> Option<Run> {
        if !run.has_failed() {
            return None;
        }
        let is_kept = |probe: &usize| !run.is_stopped() || !probed.is_before_condition(*probe);
        let kept: Vec<usize> = run.probes.iter().copied().filter(is_kept).collect();
        let planned = self.run_again(run, kept, |again| again.stops_early = true)?;
        if planned.has_failed() {
            return None;
        }
        run.superseded = planned.probes.clone();
        Some(Run { may_end_sooner: !run.is_stopped(), ..planned })
    }

    /// With some of its probes.
    fn run_again(
        &self,
        run: &Run,
        kept: Vec<usize>,
        change: impl FnOnce(&mut ProbeRun),
    ) -> Option<Run> {
        let mut job = run.job.clone();
        let Op::Probe { run: again, .. } = &mut job.op else { return None };
        let again = Arc::make_mut(again);
        let places = Vec::from_iter(kept.iter().filter_map(|it| run.probes.binary_search(it).ok()));
        again.probes = places.iter().map(|&place| again.probes[place].clone()).collect();
        again.places = xqlens_xdm::fingerprint(&(again.places, places));
        change(again);
        if kept.is_empty() { None } else { Some(self.execute_probes(job, kept)) }
    }
}

/// What all runs found for one probe. With `has_result`, an error is one that only probes meet.
pub(super) fn finding(runs: &[Run], probe: usize, has_result: bool) -> Finding {
    let mut found = Finding::default();
    let mut parts = Vec::new();
    for run in runs.iter().filter(|run| run.speaks_for(probe)) {
        parts.extend(run.recorded(probe));
        let has_error = run.has_failed() && !run.is_stopped();
        found.is_stopped |= run.is_stopped();
        found.is_partial |= has_result && has_error;
        found.has_failed |= has_error;
        found.may_end_sooner |= run.may_end_sooner || (has_result && has_error);
        found.recomputed |= run.recomputed;
        found.time += run.time / run.probes.len() as u32;
    }
    Finding {
        recorded: Recorded::merged(&parts),
        is_partial: found.is_partial || found.is_stopped,
        ..found
    }
}
