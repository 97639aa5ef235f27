//! Lets a job take over the rows that it has computed before, when only some of its rows are new:
//! after one file of a collection has changed, or an earlier condition.

mod align;
mod split;

use std::sync::Arc;
use std::time::{Duration, Instant};

use align::{Piece, align};
use rustc_hash::FxHashMap;
use xqlens_engine::{Evaluator, calls_own_functions};
use xqlens_xdm::{Sequence, SequenceBuilder, Span};

use super::operation::{Attempt, JobError};
use super::table::{Content, Documents};
use super::{Column, Job, Link, Op, Table};

const FEW_ROWS: usize = 64;
/// Finding a row among others of the same document takes about a tenth of this.
const CHEAP_ROW: Duration = Duration::from_nanos(600);
/// How many steps that differ only in their rows are remembered.
const MAX_ALIKE: usize = 8;

/// The last run of each job, by the key that it shares with those that differ in their rows alone.
#[derive(Default)]
pub(super) struct Archive(FxHashMap<u128, Vec<(Span, Arc<Earlier>)>>);

/// What a job read that differs from row to row, and the values that it gave.
struct Earlier {
    /// The nodes by which its rows are found again.
    lead: Column,
    inputs: Vec<Column>,
    values: Arc<Table>,
    is_costly: bool,
}

/// One run of a job whose rows can be kept.
pub(super) struct Reuse<'j> {
    job: &'j Job,
    /// The job with a row for each document, if it has one row that spans several.
    split: Option<Job>,
    key: u128,
    earlier: Option<Arc<Earlier>>,
    kept: Option<Earlier>,
    /// How many rows, or documents, were not computed again.
    pub spared: usize,
}

impl<'j> Reuse<'j> {
    /// `None` if a row's value may depend on more than its inputs, as a score does on the whole
    /// collection; and where there is too little to keep.
    pub fn of(job: &'j Job, archive: &Archive) -> Option<Reuse<'j>> {
        let Op::Apply { expr, .. } = &job.op else { return None };
        let effects = job.uses.effects;
        if (effects.constructs || effects.position || effects.reach)
            || (job.uses.full_text || job.exposes_indexes() || job.is_updating())
            || calls_own_functions(expr, &job.uses, &job.query.program)
        {
            return None;
        }
        let split = job.by_document();
        let rowwise = split.as_ref().unwrap_or(job);
        if (rowwise.rows < FEW_ROWS && !spans_documents(&rowwise.lead()?))
            || !rowwise.varying_inputs().iter().all(Column::is_plain)
        {
            return None;
        }
        // No constant has as many rows as this stand-in.
        let varying = Column::from(Table::each(Content::new(Sequence::empty(), [])));
        let key = rowwise.with_inputs(0, |_| varying.clone()).seal(0).fingerprint;
        let alike = archive.0.get(&key).map_or(&[][..], Vec::as_slice);
        let earlier = alike.iter().find(|(site, _)| *site == job.site).or(alike.last());
        Some(Reuse {
            job,
            split,
            key,
            earlier: earlier.map(|(_, it)| it.clone()),
            kept: None,
            spared: 0,
        })
    }

    pub fn operate(&mut self, evaluator: &mut Evaluator) -> Attempt {
        let (rowwise, started) = (self.split.as_ref().unwrap_or(self.job), Instant::now());
        let earlier = self.earlier.as_deref();
        let reused = earlier.and_then(|earlier| earlier.update(rowwise, evaluator));
        // What was costly once still is, though little of it ran now.
        let was_costly = reused.as_ref().and(earlier).is_some_and(|earlier| earlier.is_costly);
        let attempt;
        (attempt, self.spared) = reused.unwrap_or_else(|| (rowwise.operate(evaluator), 0));
        let is_costly = was_costly || started.elapsed() > CHEAP_ROW.mul_f64(rowwise.rows as f64);
        if let (Ok(values), Some(lead)) = (&attempt, rowwise.lead())
            && (is_costly || spans_documents(&lead))
            && values.content().scores().is_none()
        {
            let (inputs, values) = (rowwise.varying_inputs(), values.clone());
            self.kept = Some(Earlier { lead, inputs, values, is_costly });
        }
        match (&self.split, attempt) {
            (Some(split), Ok(values)) if let Some(whole) = split.joined(&values) => Ok(whole),
            // One run over all documents also tells which of two errors comes first.
            (Some(_), _) if evaluator.halt().is_none() => self.job.operate(evaluator),
            (_, attempt) => attempt,
        }
    }

    /// For a job that read no file itself.
    pub fn keep_in(self, archive: &mut Archive) {
        let Some(kept) = self.kept else { return };
        let alike = archive.0.entry(self.key).or_default();
        alike.retain(|(site, _)| *site != self.job.site);
        alike.drain(..alike.len().saturating_sub(MAX_ALIKE - 1));
        alike.push((self.job.site, Arc::new(kept)));
    }
}

fn documents_of(column: &Column) -> &Arc<Documents> {
    column.content().nodes().map_or(Documents::none(), |(documents, _)| documents)
}

fn spans_documents(lead: &Column) -> bool {
    !lead.is_constant() && documents_of(lead).count() > 1
}

impl Job {
    fn columns(&self) -> impl Iterator<Item = &Column> {
        let (locals, focus) = match &self.op {
            Op::Apply { locals, focus, .. } => (&locals[..], focus.as_ref()),
            _ => (&[][..], None),
        };
        locals.iter().chain(focus)
    }

    fn varying_inputs(&self) -> Vec<Column> {
        self.columns().filter(|column| !column.is_constant()).cloned().collect()
    }

    fn lead(&self) -> Option<Column> {
        let suits = |column: &&Column| !column.is_constant() && documents_of(column).count() > 0;
        self.lead.iter().chain(self.columns()).find(suits).cloned()
    }

    /// This job with other rows. `change` gives each input that is not a constant.
    fn with_inputs(&self, rows: usize, change: impl Fn(&Column) -> Column) -> Job {
        let mut job = Job { rows, ..self.clone() };
        if let Op::Apply { locals, focus, .. } = &mut job.op {
            let varying = locals.iter_mut().chain(focus).filter(|column| !column.is_constant());
            varying.for_each(|column| *column = change(column));
        }
        job
    }
}

impl Earlier {
    /// The table of `job` with only its new rows computed, and the number of the others. `None` if
    /// nothing can be taken over.
    fn update(&self, job: &Job, evaluator: &mut Evaluator) -> Option<(Attempt, usize)> {
        let (lead, inputs) = (job.lead()?, job.varying_inputs());
        let (before, after) = (documents_of(&self.lead), documents_of(&lead));
        let has_moved = before.fingerprint != after.fingerprint;
        if !(has_moved || self.is_costly) || !self.values_can_move(job, after) {
            return None;
        }
        let (pieces, due) = align(
            (&lead, job.rows),
            (&self.lead, self.values.rows()),
            inputs.iter().zip(&self.inputs),
        );
        if due.len() == job.rows {
            return None;
        }
        let link = Link::First(Table::each(Content::new(due.iter().copied().collect(), [])));
        let table =
            match job.with_inputs(due.len(), |column| column.through(&link)).operate(evaluator) {
                Ok(fresh) => self.splice(&pieces, &fresh, after, job.max_items())?,
                error => error,
            };
        Some((table, job.rows - due.len()))
    }

    /// A node knows the collection that it came from, so an old one is given the new collection.
    /// That is right if it can have come from nowhere else.
    fn values_can_move(&self, job: &Job, after: &Documents) -> bool {
        let before = documents_of(&self.lead);
        let lies_in = |content: &Content, list: &Documents| match content.nodes() {
            Some((own, [_, ..])) => own.fingerprint == list.fingerprint,
            _ => content.holds_only_atomics(),
        };
        let constants = job.columns().filter(|column| column.is_constant()).map(Column::table);
        let mut constants = constants.chain(job.globals.iter().map(|(_, value)| value));
        self.values.content().holds_only_atomics()
            || (lies_in(self.values.content(), before)
                && self.inputs.iter().all(|column| lies_in(column.content(), before))
                && job.varying_inputs().iter().all(|column| lies_in(column.content(), after))
                && (before.fingerprint == after.fingerprint
                    || constants.all(|table| table.content().holds_only_atomics())))
    }

    /// `None` if the old rows and the fresh ones are of kinds that do not go together.
    fn splice(
        &self,
        pieces: &[Piece],
        fresh: &Table,
        after: &Arc<Documents>,
        most: usize,
    ) -> Option<Attempt> {
        let (old, new) = (self.values.content(), fresh.content());
        if new.scores().is_some() || new.is_range() || old.is_range() {
            return None;
        }
        let is_flat = self.values.has_one_in_each_row() && fresh.has_one_in_each_row();
        let (mut ends, mut parts, mut total) = (Vec::new(), Vec::new(), 0);
        for Piece { is_old, rows } in pieces {
            let table = if *is_old { &self.values } else { fresh };
            let items = table.range(rows.start).start..table.range(rows.end - 1).end;
            if !is_flat {
                ends.extend(
                    rows.clone().map(|row| (total + table.range(row).end - items.start) as u32),
                );
            }
            total += items.len();
            if total > most {
                return Some(Err(JobError::TooLarge));
            }
            parts.push((*is_old, items));
        }
        let content = if let Some(((_, old), (list, new))) = old.nodes().zip(new.nodes())
            && (new.is_empty() || list.fingerprint == after.fingerprint)
        {
            let (moves, mut spots) =
                (documents_of(&self.lead).moves_to(after), Vec::with_capacity(total));
            for (is_old, items) in parts {
                match is_old {
                    true => spots.extend(old[items].iter().map(|&spot| moves.apply(spot))),
                    false => spots.extend_from_slice(&new[items]),
                }
            }
            Content::of_nodes(after, spots)
        } else if let Some((old, new)) = old.booleans().zip(new.booleans()) {
            let slices = parts
                .into_iter()
                .map(|(is_old, items)| if is_old { &old[items] } else { &new[items] });
            Content::of_booleans(Vec::from_iter(slices).concat())
        } else if old.holds_only_atomics() {
            let mut all = SequenceBuilder::with_capacity(total);
            for (is_old, items) in parts {
                all.append(if is_old { old } else { new }.slice(items, false)).ok()?;
            }
            Content::new(all.finish(), [after]).without_items()
        } else {
            return None;
        };
        Some(Ok(if is_flat { Table::each(content) } else { Table::new(content, ends) }))
    }
}
