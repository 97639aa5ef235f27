//! Runs a [`Sieve`]: fetches a source's items once, and looks up those that can match.
//!
//! A table is built when the same items come a second time, or are known to. If building or reading
//! it meets any error, the items are tested one by one instead, which raises exactly the errors
//! that are due.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xqlens_syntax::ast::{Expr, Flwor, Variable};
use xqlens_xdm::{CompOp, PREFETCH_BATCH, Result, Sequence, Span, prefetch};

use super::reuse::site;
use super::{Evaluator, Frame};

use crate::flow::{FlworPlan, Join, Seen, Sieve, Stage};
use crate::key_index::{KeyIndex, Matches};

/// Fewer items are quicker to test than to look up.
pub(super) const FEW_ITEMS: usize = 8;

/// Puts the item with an index into the frame.
pub(super) type Bind<'b, 'a> = &'b dyn Fn(&mut Evaluator<'a>, &mut Frame, usize) -> Result<()>;

pub(super) struct Plans {
    pub are_used: bool,
    flwors: FxHashMap<usize, Rc<FlworPlan>>,
    sieves: FxHashMap<usize, Option<Rc<Sieve>>>,
    fetched: FxHashMap<usize, Box<Fetched>>,
    /// For the long operand of a general comparison.
    operands: FxHashMap<usize, (Sequence, Option<KeyIndex>)>,
    recurring: Vec<Sequence>,
}

impl Default for Plans {
    fn default() -> Plans {
        let (flwors, sieves, fetched, operands, recurring) = Default::default();
        Plans { are_used: true, flwors, sieves, fetched, operands, recurring }
    }
}

/// What is known of the items that a sieve was last given.
struct Fetched {
    items: Sequence,
    seen: Seen,
    passing: Built<Rc<[u32]>>,
    tables: Vec<(Seen, Built<KeyIndex>)>,
}

enum Built<T> {
    NotYet,
    Done(T),
    Failed,
}

/// The items that may pass a sieve's tests.
pub(super) struct Sifted<T> {
    pub found: T,
    /// The join that they came from.
    pub join: Option<usize>,
}

impl<'a> Evaluator<'a> {
    /// Makes every clause run in its place and every expression each time, to check plans against.
    pub fn ignore_plans(&mut self) {
        self.plans.are_used = false;
    }

    /// Tells of a value that many evaluations will read, so that a join on it need not wait for a
    /// second one.
    pub fn expect_again(&mut self, value: Sequence) {
        self.plans.recurring.push(value);
    }

    pub(super) fn plan_of(&mut self, flwor: &Flwor) -> Rc<FlworPlan> {
        if let Some(plan) = self.plans.flwors.get(&site(flwor)) {
            return plan.clone();
        }
        let plan = Rc::new(match self.plans.are_used {
            true => FlworPlan::of(flwor, &self.query.program),
            false => FlworPlan::as_written(flwor),
        });
        for stage in &plan.stages {
            if let Stage::Source(index, _) = stage {
                flwor.clauses[*index].each_operand(&mut |source| self.reuse.mark(source));
            }
        }
        self.plans.flwors.insert(site(flwor), plan.clone());
        plan
    }

    /// The sieve of a predicate, or with a `variable` of a quantifier.
    pub(super) fn sieve_of(
        &mut self,
        source: &Expr,
        variable: Option<&Variable>,
        test: &Expr,
    ) -> Option<Rc<Sieve>> {
        let (program, are_used) = (&self.query.program, self.plans.are_used);
        let plan = || Sieve::of_test(source, variable, test, program).filter(|_| are_used);
        self.plans.sieves.entry(site(test)).or_insert_with(|| plan().map(Rc::new)).clone()
    }

    /// The indexes of the items that pass the filters and one join; `None` to try them all.
    pub(super) fn sift(
        &mut self,
        sieve: &Sieve,
        items: &Sequence,
        frame: &mut Frame,
        bind: Bind<'_, 'a>,
    ) -> Result<Option<Sifted<Rc<[u32]>>>> {
        let sifted = self.with_fetched(
            sieve,
            items,
            frame,
            bind,
            |evaluator, passing, found| match found {
                Some((join, table, matches)) => {
                    table.rows(matches, &evaluator.comparison(join.span)).into()
                }
                None => passing.clone(),
            },
        )?;
        self.spend(sifted.as_ref().map_or(0, |sifted| sifted.found.len()))?;
        Ok(sifted)
    }

    /// How many items pass all tests, if the tables alone can tell.
    pub(super) fn count_sifted(
        &mut self,
        sieve: &Sieve,
        items: &Sequence,
        frame: &mut Frame,
        bind: Bind<'_, 'a>,
    ) -> Result<Option<usize>> {
        if !sieve.answers_all((!sieve.joins.is_empty()).then_some(0)) {
            return Ok(None);
        }
        let count = |evaluator: &Self, passing: &Rc<[u32]>, found: Found| match found {
            Some((join, table, matches)) => table.count(matches, &evaluator.comparison(join.span)),
            None => passing.len(),
        };
        let sifted = self.with_fetched(sieve, items, frame, bind, count)?;
        let is_whole = |sifted: &Sifted<usize>| sieve.answers_all(sifted.join);
        Ok(sifted.filter(is_whole).map(|sifted| sifted.found))
    }

    fn with_fetched<T>(
        &mut self,
        sieve: &Sieve,
        items: &Sequence,
        frame: &mut Frame,
        bind: Bind<'_, 'a>,
        read: impl FnOnce(&Self, &Rc<[u32]>, Found) -> T,
    ) -> Result<Option<Sifted<T>>> {
        if !(FEW_ITEMS..=xqlens_xdm::MAX_ITEMS / 10).contains(&items.len()) {
            return Ok(None);
        }
        // It is taken out while keys are evaluated, since those may come back here.
        let last = self.plans.fetched.remove(&site(sieve));
        let is_first = last.is_none();
        let known = last.filter(|fetched| {
            fetched.items.is_identical(items) && fetched.seen.still_holds(&sieve.reads, frame)
        });
        let is_expected = || self.plans.recurring.iter().any(|value| value.is_identical(items));
        let is_due = known.is_some() || (is_first && is_expected());
        let mut fetched = known.unwrap_or_else(|| {
            let unbuilt = |join: &Join| (Seen::in_frame(&join.reads, frame), Built::NotYet);
            Box::new(Fetched {
                items: items.clone(),
                seen: Seen::in_frame(&sieve.reads, frame),
                passing: Built::NotYet,
                tables: sieve.joins.iter().map(unbuilt).collect(),
            })
        });
        let sifted =
            if is_due { self.look_up(sieve, &mut fetched, frame, bind, read)? } else { None };
        self.plans.fetched.insert(site(sieve), fetched);
        Ok(sifted)
    }

    fn look_up<T>(
        &mut self,
        sieve: &Sieve,
        fetched: &mut Fetched,
        frame: &mut Frame,
        bind: Bind<'_, 'a>,
        read: impl FnOnce(&Self, &Rc<[u32]>, Found) -> T,
    ) -> Result<Option<Sifted<T>>> {
        let size = fetched.items.len();
        let filter = |evaluator: &mut Self| evaluator.passing(sieve, size, frame, bind);
        let Some(passing) = self.built(&mut fetched.passing, filter)? else { return Ok(None) };
        let mut best: Option<(usize, Matches)> = None;
        for (index, (join, (seen, table))) in
            sieve.joins.iter().zip(&mut fetched.tables).enumerate()
        {
            if best.as_ref().is_some_and(|(_, matches)| matches.bound() < FEW_ITEMS) {
                break;
            }
            if !seen.still_holds(&join.reads, frame) {
                (*seen, *table) = (Seen::in_frame(&join.reads, frame), Built::NotYet);
                continue;
            }
            let build = |evaluator: &mut Self| evaluator.table(join, passing, frame, bind);
            let Some(table) = self.built(table, build)? else { continue };
            let probe = self.tentatively(|evaluator| evaluator.eval(&join.probe, frame))?;
            let found = probe.ok().and_then(|p| table.locate(&p, &self.comparison(join.span)));
            if let Some(matches) = found
                && best.as_ref().is_none_or(|(_, best)| matches.bound() < best.bound())
            {
                best = Some((index, matches));
            }
        }
        let found = best.as_ref().and_then(|(index, matches)| match &fetched.tables[*index].1 {
            Built::Done(table) => Some((&sieve.joins[*index], table, matches)),
            _ => None,
        });
        let found = read(self, passing, found);
        Ok(Some(Sifted { found, join: best.map(|(index, _)| index) }))
    }

    fn built<'t, T>(
        &mut self,
        state: &'t mut Built<T>,
        build: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<&'t mut T>> {
        if let Built::NotYet = state {
            *state = self.tentatively(build)?.map_or(Built::Failed, Built::Done);
        }
        Ok(if let Built::Done(value) = state { Some(value) } else { None })
    }

    fn passing(
        &mut self,
        sieve: &Sieve,
        size: usize,
        frame: &mut Frame,
        bind: Bind<'_, 'a>,
    ) -> Result<Rc<[u32]>> {
        if sieve.filters.is_empty() {
            return Ok((0..size as u32).collect());
        }
        let mut passing = Vec::new();
        'items: for index in 0..size {
            bind(self, frame, index)?;
            for filter in &sieve.filters {
                if !self.truth(&sieve.tests[*filter].expr, frame)? {
                    continue 'items;
                }
            }
            passing.push(index as u32);
        }
        Ok(passing.into())
    }

    fn table(
        &mut self,
        join: &Join,
        rows: &[u32],
        frame: &mut Frame,
        bind: Bind<'_, 'a>,
    ) -> Result<KeyIndex> {
        let mut table = KeyIndex::new(join.op, join.general);
        let mut batch = Vec::new();
        for rows in rows.chunks(PREFETCH_BATCH) {
            for &row in rows {
                bind(self, frame, row as usize)?;
                let keys = self.eval(&join.key, frame)?;
                self.spend(keys.as_slice().map_or(1, <[_]>::len))?;
                batch.push(keys);
            }
            let nodes = batch.iter().filter_map(|keys| keys.as_slice()?.first()?.as_node());
            prefetch(nodes.map(|node| (&**node.tree(), node.pre())), true);
            rows.iter()
                .zip(batch.drain(..))
                .try_for_each(|(&row, keys)| table.insert(row as usize, &keys))?;
        }
        Ok(table)
    }

    /// Does work that the query may not need. Only a halt is a failure of the evaluation.
    pub(super) fn tentatively<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Result<T>> {
        let had_failed = self.globals.failed;
        match work(self) {
            Err(fault) if self.halt().is_some() => Err(fault),
            outcome => {
                self.globals.failed = had_failed;
                Ok(outcome)
            }
        }
    }

    /// Whether `key op value` holds for some key in `keys`, the long operand of a general
    /// comparison. `None` unless that operand was the same last time.
    pub(super) fn compare_by_table(
        &mut self,
        operand: &Expr,
        keys: &Sequence,
        op: CompOp,
        values: &Sequence,
        span: Span,
    ) -> Option<bool> {
        if !self.plans.are_used || op == CompOp::Ne || keys.as_slice().is_none() {
            return None;
        }
        let comparison = self.comparison(span);
        let (last, table) = self.plans.operands.entry(site(operand)).or_default();
        if !last.is_identical(keys) {
            (*last, *table) = (keys.clone(), None);
            return None;
        }
        if table.is_none() {
            let mut built = KeyIndex::new(op, true);
            built.insert(0, keys).ok()?;
            *table = Some(built);
        }
        let table = table.as_mut()?;
        let matches = table.locate(values, &comparison)?;
        Some(table.holds_any(&matches, &comparison))
    }
}

type Found<'f> = Option<(&'f Join, &'f KeyIndex, &'f Matches)>;
