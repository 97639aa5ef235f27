//! Gives each step a probe, and makes the step of what that recorded.

mod conditions;
mod feedback;
mod oracle;

use std::cell::OnceCell;
use std::sync::Arc;
use std::time::Duration;

use feedback::Feedback;
pub use oracle::check_steps;
use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_engine::{Probe, Query, Repeats, Target, Uses};
use xqlens_syntax::ast::{Callee, Expr, ExprKind, SyntaxId};

use crate::Step;
use crate::graph::Recorded;
use crate::outline::{Dependents, Key, Label, Part, Shows};
use crate::pick::Sites;
use crate::snapshot::{Items, Listing, Tuples};

/// What the runs that reach a probe have found.
#[derive(Default)]
pub(crate) struct Finding {
    pub recorded: Arc<Recorded>,
    pub is_stopped: bool,
    pub is_partial: bool,
    /// Whether an error ended a run, or a part of one.
    pub has_failed: bool,
    /// Whether how far a run got may depend on what is picked.
    pub may_end_sooner: bool,
    pub recomputed: bool,
    pub time: Duration,
}

/// A step's index is that of its probe.
pub(crate) struct ProbedSteps<'p> {
    query: &'p Query,
    sites: &'p Sites<'p>,
    labels: Vec<&'p Label<'p>>,
    by_key: FxHashMap<Key, usize>,
    before_conditions: OnceCell<FxHashSet<Key>>,
}

/// The indexes of the declared functions that the query may call.
pub(crate) fn reachable_functions(query: &Query) -> FxHashSet<usize> {
    let program = &query.program;
    if query.shown_module().functions.is_empty() {
        return FxHashSet::default();
    }
    let initializers = program.modules.iter().flat_map(|module| program.initializers_of(module));
    let mut uses = Uses::default();
    for body in initializers.chain(program.top_level_bodies()) {
        let own = Uses::of(body);
        own.functions.iter().for_each(|&index| uses.add_function(index));
        uses.effects.declarations |= own.effects.declarations;
    }
    uses.follow_calls(program);
    if uses.effects.declarations {
        return (0..program.functions.len()).collect();
    }
    uses.functions.into_iter().collect()
}

/// The index of the declared function that an expression calls or names.
fn named_function(expr: &Expr) -> Option<usize> {
    match &expr.kind {
        ExprKind::Call { callee: Callee::Declared(function), .. }
        | ExprKind::FunctionRef { callee: Callee::Declared(function), .. } => Some(function.index),
        _ => None,
    }
}

/// Leaves out the steps that depend on unfinished text, since what they would list means nothing.
fn retain_sound(query: &Query, labels: &mut Vec<&Label>) {
    let program = &query.program;
    let is_broken = |index: &usize| {
        let declared = &program.functions[*index];
        let mut places = program.errors.iter().filter_map(|error| error.span());
        places.any(|at| at.module == declared.place.0.module)
            && Uses::of(&declared.function.body).missing
    };
    let mut broken: FxHashSet<usize> = (0..program.functions.len()).filter(is_broken).collect();
    // A broken function does not make all its calls, so those that it leads to would count too few.
    let mut cut_off = Uses::default();
    for &index in &broken {
        let callees = Uses::of(&program.functions[index].function.body).functions;
        callees.into_iter().for_each(|callee| cut_off.add_function(callee));
    }
    cut_off.follow_calls(program);
    labels.retain(|label| {
        let declared = label.function.as_ref().and_then(|function| function.declared);
        declared.is_none_or(|index| !cut_off.functions.contains(&index))
    });
    xqlens_engine::add_callers(program, &mut broken);
    let is_source = |expr: &Expr| {
        matches!(expr.kind, ExprKind::Missing(_))
            || named_function(expr).is_some_and(|index| broken.contains(&index))
    };
    let unsound = Dependents::of(query.shown_bodies(), &is_source, &|_| false);
    labels
        .retain(|label| label.key().is_some_and(|key| key.1 == Part::Calls || !unsound.holds(key)));
}

impl<'p> ProbedSteps<'p> {
    pub fn new(
        query: &'p Query,
        sites: &'p Sites<'p>,
        mut labels: Vec<&'p Label<'p>>,
    ) -> ProbedSteps<'p> {
        if !query.program.errors.is_empty() {
            retain_sound(query, &mut labels);
        }
        let keys = labels.iter().enumerate().filter_map(|(index, it)| Some((it.key()?, index)));
        ProbedSteps {
            query,
            sites,
            by_key: keys.collect(),
            labels,
            before_conditions: OnceCell::new(),
        }
    }

    pub fn index_of(&self, key: Key) -> Option<usize> {
        self.by_key.get(&key).copied()
    }

    /// The body of the innermost function around a step.
    pub fn function_of(&self, index: usize) -> Option<SyntaxId> {
        Some(self.labels[index].function.as_ref()?.body)
    }

    /// Whether a step lists what a condition then tests, or lies in one.
    pub fn is_before_condition(&self, index: usize) -> bool {
        let all = self.before_conditions.get_or_init(|| conditions::steps_before(self.query));
        self.labels[index].key().is_some_and(|key| all.contains(&key))
    }

    pub fn probes(&self) -> Vec<Probe> {
        let probe = |label: &&Label| Some(Probe::on(label.expr()?, self.target(label)));
        self.labels.iter().filter_map(probe).collect()
    }

    fn target(&self, label: &Label) -> Target {
        match &label.shows {
            Shows::Value(expr) if label.is_ranked() && self.sites.is_listed_as_evaluated(expr) => {
                Target::Value(Repeats::Kept)
            }
            Shows::Value(_) if label.is_ranked() => Target::Value(Repeats::Dropped),
            Shows::Value(_) | Shows::Return(_) | Shows::Other(_) => Target::Value(Repeats::Counted),
            Shows::Passing(_, subject) => Target::Passing(subject.cloned()),
            Shows::Hits(_) => Target::Hits { judged: false },
            Shows::JudgedHits(_) => Target::Hits { judged: true },
            Shows::Tuples { clause, variables, .. } => Target::Tuples {
                clause: *clause,
                variables: variables.iter().copied().cloned().collect(),
            },
            Shows::Calls(..) => Target::Calls,
        }
    }

    /// The calls that the probe of a function has kept, if any.
    pub fn calls(&self, index: usize, recorded: &Arc<Recorded>) -> Option<Arc<Tuples>> {
        let Shows::Calls(_, layout) = &self.labels[index].shows else { return None };
        let tuples = Tuples::recorded(layout, recorded);
        if tuples.len > 0 { Some(Arc::new(tuples)) } else { None }
    }

    /// The steps for which `finding` gives something. `known` are those that the step graph has.
    pub fn steps(
        &self,
        finding: impl Fn(usize) -> Option<Finding>,
        known: &FxHashSet<Key>,
    ) -> Vec<Step> {
        let findings: Vec<Option<Finding>> = (0..self.labels.len()).map(finding).collect();
        let has_run = |key: Key| match self.index_of(key) {
            Some(index) => {
                findings[index].as_ref().is_none_or(|it| it.recorded.observation.runs > 0)
            }
            None => known.contains(&key),
        };
        let mut feedback = Feedback::new(self.query);
        let mut steps = Vec::new();
        for (label, found) in self.labels.iter().zip(&findings) {
            let Some(found) = found else { continue };
            let recorded = &found.recorded;
            let runs = recorded.observation.runs;
            let listing = match &label.shows {
                Shows::Calls(_, layout) => {
                    Some(Listing::Tuples(Tuples::recorded(layout, recorded).into()))
                }
                Shows::Tuples { flwor, layout, .. }
                    if runs > 0 || has_run(Key(flwor.id, Part::Return)) =>
                {
                    Some(Listing::Tuples(Tuples::recorded(layout, recorded).into()))
                }
                _ if runs == 0 => None,
                _ => Some(Listing::Items(Items {
                    table: recorded.table().clone(),
                    ranked: label.is_ranked(),
                    recorded: Some(recorded.clone()),
                })),
            };
            // A function that is never called says so once.
            let is_called =
                label.function.as_ref().is_none_or(|it| has_run(Key(it.body, Part::Calls)));
            let is_broken = !self.query.program.errors.is_empty();
            if (listing.is_none() && !is_called) || (is_broken && runs == 0) {
                continue;
            }
            let mut step = Step {
                recomputed: found.recomputed,
                time: found.time,
                stopped: found.is_stopped,
                // It may have begun, and been ended by the error.
                is_partial: found.is_partial || (found.has_failed && listing.is_none()),
                ..label.step(self.query, self.sites, listing)
            };
            step.offers_picks =
                !found.may_end_sooner && step.is_selectable() && !feedback.returns_to(label);
            steps.push(step);
        }
        steps
    }
}
