//! The job that runs a piece of the query once more, with probes.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use xqlens_engine::{Evaluator, Input, Observation, Probe, Probes};
use xqlens_syntax::ast::Expr;
use xqlens_xdm::{Sequence, SequenceBuilder};

use super::{Column, Content, Job, Table};

/// Roughly the bytes behind a unit of a sample's weight, with its table.
const BYTES_PER_WEIGHT: usize = 64;

#[derive(Clone, Debug)]
pub(crate) struct ProbeRun {
    pub expr: Expr,
    pub probes: Vec<Probe>,
    /// Stands for the places of the probes, the same in every version of the text.
    pub places: u128,
    /// See [`Probes::chosen_call`].
    pub chosen_call: Option<(usize, usize)>,
    /// Whether it runs the whole query, whose body `expr` then is.
    pub is_whole: bool,
    pub stops_early: bool,
    pub skips_unfinished: bool,
    /// Part of the key, since what a run has found when this is spent is kept.
    pub fuel: usize,
}

impl Hash for ProbeRun {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.expr, &self.probes, self.places, self.is_whole).hash(state);
        (self.chosen_call, self.stops_early, self.skips_unfinished, self.fuel).hash(state);
    }
}

/// What the probes of one run recorded, in their order.
pub(crate) struct Recordings {
    pub all: Vec<Arc<Recorded>>,
    pub has_failed: bool,
    pub is_stopped: bool,
    pub bytes: usize,
}

#[derive(Default)]
pub(crate) struct Recorded {
    pub observation: Observation,
    table: OnceLock<Arc<Table>>,
}

impl Recorded {
    pub fn new(observation: Observation) -> Arc<Recorded> {
        Arc::new(Recorded { observation, table: OnceLock::new() })
    }

    /// What one probe recorded in several runs.
    pub fn merged(runs: &[&Arc<Recorded>]) -> Arc<Recorded> {
        let runs = Vec::from_iter(runs.iter().filter(|run| run.observation.runs > 0));
        if let [only] = runs[..] {
            return Arc::clone(only);
        }
        let mut observation = Observation::default();
        runs.iter().for_each(|run| observation.merge(&run.observation));
        Recorded::new(observation)
    }

    /// The sample. It has one row only if it comes from one value, whose repeats are its own.
    pub fn table(&self) -> &Arc<Table> {
        self.table.get_or_init(|| {
            let mut items = SequenceBuilder::with_capacity(self.observation.sample.len());
            for (item, score) in &self.observation.sample {
                // A sample is far shorter than a sequence may be.
                let _ = items.push_scored(item.clone(), *score);
            }
            let content = Content::new(items.finish(), []);
            if self.observation.runs > 1 { Table::each(content) } else { Table::whole(content) }
        })
    }
}

impl Job {
    pub(super) fn probe(
        &self,
        evaluator: &mut Evaluator,
        run: &ProbeRun,
        locals: &[Column],
        focus: Option<&Column>,
    ) -> Recordings {
        let mut probes = Probes::new(&self.query.program, run.probes.clone());
        probes.chosen_call = run.chosen_call;
        probes.stop_early = run.stops_early;
        probes.skips_unfinished = run.skips_unfinished;
        let variables = self.uses.locals.iter().zip(locals);
        let inputs: Vec<Input> = variables.map(|(variable, it)| it.as_input(variable)).collect();
        let set_row = |slots: &mut [Sequence], row: usize| {
            locals.iter().zip(&mut *slots).for_each(|(column, slot)| column.bind(row, slot));
            if let (Some(focus), [item, position, size, ..]) = (focus, &mut slots[locals.len()..]) {
                focus.bind(row, item);
                let numbers = focus.position_and_size(row);
                position.set_integer(numbers.0 as i64);
                size.set_integer(numbers.1 as i64);
            }
        };
        evaluator.set_fuel(run.fuel);
        let level = focus.map(Column::level);
        let observed = match run.is_whole {
            true => evaluator.probe_query(probes, self.query.shown_module().variables.clone()),
            false => evaluator.probe_rows(probes, &run.expr, &inputs, level, self.rows, &set_row),
        };
        Recordings {
            all: observed.observations.into_iter().map(Recorded::new).collect(),
            has_failed: observed.error.is_some() || evaluator.halt().is_some(),
            is_stopped: observed.is_stopped,
            bytes: observed.weight * BYTES_PER_WEIGHT,
        }
    }
}
