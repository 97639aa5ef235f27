//! A job: one operation on tables, and the key under which salsa keeps its outcome.
//!
//! A key is made of the operation, the *values* of its inputs, and the declarations that it uses.
//! So an edit that leaves a value equal reuses all jobs after it. No key holds a text position.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::xfirm::Operation;
use xqlens_engine::{
    Evaluator, Halt, Host, Inputs, Interrupt, Query, SortKey, Trail, Uses, function_fingerprint,
    is_call_of,
};
use xqlens_store::{Staged, StagedWrite};
use xqlens_syntax::ast::{Expr, ExprKind, Place};
use xqlens_xdm::{Error, Fingerprinter, Span, Str};

use super::operation::JobError;
use super::{Column, Link, ProbeRun, Recordings, Reuse, Stopped, Table, WindowPart};
use crate::StepKind;

/// Each gives a table with a row for each row of the job, unless it says otherwise.
#[derive(Clone, Debug, Hash)]
pub(crate) enum Op {
    /// Runs the evaluator on a piece of the query. `locals` are the values of its free variables.
    Apply {
        expr: Arc<Expr>,
        locals: Vec<Column>,
        focus: Option<Column>,
    },
    /// The same for the sake of probes. It gives no table, but what they recorded.
    Probe {
        run: Arc<ProbeRun>,
        locals: Vec<Column>,
        focus: Option<Column>,
    },
    /// Runs the whole query, with no step reused.
    Whole,
    ContextItem,
    /// The value given for an external variable. The job's only global says which.
    External,
    /// Lays a column out as a table, for a step of this kind.
    Spread(Column, Option<StepKind>),
    /// Filters each row of the table, by a verdict for each item.
    Keep(Arc<Table>, Column),
    /// Joins what was reached from each item of each row; as a path does, or as `!` does.
    Reach {
        base: Arc<Table>,
        reached: Column,
        path: bool,
    },
    /// One item where the condition has this truth value, else none.
    Select(Column, bool),
    /// The next value of `then` where `taken` has an item, else the next of `otherwise`.
    Branches {
        taken: Arc<Table>,
        then: Column,
        otherwise: Column,
    },
    /// A boolean with a score, from the hits of `contains text`.
    Verdict(Column),
    Degree(Column),
    /// The first column's value where the second is true.
    Passing(Column, Column),
    /// The hits of one part of an XFIRM query.
    XfirmPart {
        operation: Arc<Operation>,
        nodes: Column,
        options: Column,
        operands: Vec<Column>,
    },
    /// The result of an XFIRM query, from the hits of its last part.
    XfirmRank(Column),
    /// One item for each window, from a table with the position and the length of each.
    WindowStarts(Arc<Table>),
    /// A row for each of those windows, with the value of one of the clause's variables.
    Window {
        items: Column,
        bounds: Arc<Table>,
        part: WindowPart,
    },
    // In the rest, `links` lead from the tuples of a FLWOR to the rows for which it is evaluated.
    /// Joins the values of `tuples` tuples.
    Gather {
        values: Column,
        tuples: usize,
        links: Vec<Link>,
    },
    Count {
        links: Vec<Link>,
    },
    /// The tuples' numbers, in sorted order.
    Sort {
        order: Arc<[SortKey]>,
        keys: Vec<Column>,
        links: Vec<Link>,
    },
    /// A row for each group, with its tuples' numbers.
    Group {
        collations: Arc<[Option<Str>]>,
        keys: Vec<Column>,
        links: Vec<Link>,
        place: Place,
    },
    /// A variable's value in each group: what is `kept` of those of its tuples.
    Merge {
        groups: Arc<Table>,
        values: Column,
        kept: Kept,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kept {
    /// The first value, atomized.
    Key,
    All,
    /// Only the number of items.
    Count,
}

impl Op {
    /// The tables that it reads.
    fn inputs(&self) -> Vec<&Arc<Table>> {
        match self {
            Op::Whole | Op::ContextItem | Op::External | Op::Count { .. } => Vec::new(),
            Op::Apply { locals, focus, .. } | Op::Probe { locals, focus, .. } => {
                locals.iter().chain(focus).map(Column::table).collect()
            }
            Op::XfirmPart { nodes, options, operands, .. } => {
                operands.iter().chain([nodes, options]).map(Column::table).collect()
            }
            Op::Spread(column, _)
            | Op::Select(column, _)
            | Op::Verdict(column)
            | Op::Degree(column)
            | Op::XfirmRank(column)
            | Op::Gather { values: column, .. } => vec![column.table()],
            Op::WindowStarts(bounds) => vec![bounds],
            Op::Keep(base, column)
            | Op::Window { bounds: base, items: column, .. }
            | Op::Reach { base, reached: column, .. }
            | Op::Merge { groups: base, values: column, .. } => vec![base, column.table()],
            Op::Branches { then: first, otherwise: second, .. } | Op::Passing(first, second) => {
                vec![first.table(), second.table()]
            }
            Op::Sort { keys, .. } | Op::Group { keys, .. } => {
                keys.iter().map(Column::table).collect()
            }
        }
    }

    /// Whether it evaluates prolog variables and the context item itself.
    pub fn is_self_contained(&self) -> bool {
        self.is_whole() || matches!(self, Op::ContextItem | Op::External)
    }

    pub fn is_whole(&self) -> bool {
        match self {
            Op::Probe { run, .. } => run.is_whole,
            other => matches!(other, Op::Whole),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Job {
    pub fingerprint: u128,
    pub op: Op,
    pub rows: usize,
    /// What the operation uses, with calls followed.
    pub uses: Uses,
    /// The prolog variables whose values are known.
    pub globals: Vec<(usize, Arc<Table>)>,
    /// The version of the query in which this key first occurred. Indexes and spans refer to it.
    pub query: Arc<Query>,
    pub inputs: Arc<Inputs>,
    /// The text that it was made for, and the nodes that its rows are about. Neither is in the key:
    /// they only help to find rows of an earlier run.
    pub site: Span,
    pub lead: Option<Column>,
    /// Whether its rows are the parts of one.
    pub is_split: bool,
    /// The most items that its table is worth, if that is fewer than a table can hold.
    pub worth: Option<usize>,
}

impl PartialEq for Job {
    fn eq(&self, other: &Job) -> bool {
        self.fingerprint == other.fingerprint
    }
}

impl Eq for Job {}

impl Hash for Job {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

pub(crate) enum Verdict {
    Value(Arc<Table>),
    Recorded(Arc<Recordings>),
    /// With the index of its place among [`Job::places`], which holds in every version of the text.
    Error(Error, Option<usize>),
    TooLarge,
    NeedsGlobal(usize),
}

pub(crate) struct Outcome {
    pub verdict: Verdict,
    pub trail: Trail,
    pub mixed_order: bool,
    pub bytes: usize,
    /// See [`Reuse::spared`].
    pub spared: usize,
    /// What a run of the whole query would write.
    pub staged: Arc<[StagedWrite]>,
    /// For a job that gives updates, its [`Job::places`] when it ran, which those refer to.
    pub update_places: Vec<Span>,
}

impl Job {
    /// Computes the fingerprint. `twin` tells apart equal jobs that make new nodes.
    pub fn seal(mut self, twin: usize) -> Job {
        let mut state = Fingerprinter::new();
        (&self.op, self.rows, self.worth, twin).hash(&mut state);
        let program = &self.query.program;
        for (index, value) in &self.globals {
            let position = self.uses.globals.iter().position(|used| used == index);
            (position, &program.variables[*index].name, value).hash(&mut state);
        }
        for index in &self.uses.functions {
            function_fingerprint(program, *index).hash(&mut state);
        }
        if self.exposes_indexes() {
            program
                .variables
                .iter()
                .for_each(|variable| (&variable.name, variable.private).hash(&mut state));
        }
        self.hash_own_evaluation(&mut state);
        self.hash_static_context(&mut state);
        self.fingerprint = state.digest128();
        self
    }

    /// A function item refers to declarations by index, and may be called in another job.
    pub fn exposes_indexes(&self) -> bool {
        self.uses.makes_functions || self.uses.calls_items || self.uses.effects.declarations
    }

    fn hash_own_evaluation(&self, state: &mut Fingerprinter) {
        let program = &self.query.program;
        if self.op.is_self_contained() {
            for variable in self.uses.globals.iter().map(|index| &program.variables[*index]) {
                (
                    &variable.name,
                    &variable.expected,
                    variable.value.as_ref().map(|body| &body.expr),
                )
                    .hash(state);
                self.inputs
                    .value_of(variable)
                    .inspect(|value| value.hash_exact(state))
                    .is_some()
                    .hash(state);
            }
        }
        if self.op.is_whole() || matches!(self.op, Op::ContextItem) {
            for item in &program.context_items {
                (&item.expected, item.external, item.value.as_ref().map(|body| &body.expr))
                    .hash(state);
            }
        }
        if matches!(self.op, Op::Whole) {
            program.body.as_ref().map(|body| &body.expr).hash(state);
        }
        self.inputs.context_item.iter().for_each(|item| item.hash_exact(state));
    }

    fn hash_static_context(&self, state: &mut Fingerprinter) {
        let query = &self.query;
        if self.uses.effects.reach {
            query.literal_sources().hash(state);
        }
        let only_navigates = match &self.op {
            Op::Apply { expr, .. } => only_navigates(expr),
            Op::Sort { .. } | Op::Group { .. } | Op::XfirmPart { .. } | Op::Probe { .. } => false,
            other => !other.is_self_contained(),
        };
        let only_navigates = only_navigates && self.uses.functions.is_empty();
        for module in query.program.modules.iter().take(if only_navigates { 1 } else { usize::MAX })
        {
            let context = &module.context;
            (&module.source.uri, &context.base_uri).hash(state);
            if !only_navigates {
                (&context.default_collation, context.copy_mode, &context.decimal_formats)
                    .hash(state);
            }
            // A comparison casts an untyped value to a QName by the prolog's prefixes.
            if !only_navigates && !self.only_ranks() {
                context.namespaces.hash(state);
            }
            if self.uses.text_positions {
                module.source.text.hash(state);
            }
        }
        for option in query.options() {
            let is_used = if option.0 == "norm" { self.combines_scores() } else { !only_navigates };
            is_used.then_some(option).iter().for_each(|option| option.hash(state));
        }
    }

    /// The tables that it reads, those of prolog variables included.
    pub fn tables(&self) -> impl Iterator<Item = &Arc<Table>> {
        self.op.inputs().into_iter().chain(self.globals.iter().map(|(_, value)| value))
    }

    /// Where its expression starts, as `q.xq:2:5`, if it has one.
    pub fn position(&self) -> Option<String> {
        if self.site == Span::default() {
            return None;
        }
        let (line, column) = self.query.line_and_column(self.site)?;
        let module = &self.query.program.modules[self.site.module as usize];
        Some(format!("{}:{line}:{column}", module.source.name()))
    }

    /// These grow when the evaluator is the first to need their items.
    fn input_bytes(&self) -> usize {
        self.tables().map(|table| table.content().bytes()).sum()
    }

    pub fn is_updating(&self) -> bool {
        match &self.op {
            Op::Apply { expr, .. } => expr.is_updating(),
            Op::Whole => self.query.program.body.as_ref().is_some_and(|it| it.expr.is_updating()),
            _ => false,
        }
    }

    fn only_ranks(&self) -> bool {
        matches!(&self.op, Op::Apply { expr, .. } if is_bare_ranking(expr))
    }

    pub fn combines_scores(&self) -> bool {
        (self.uses.full_text && !self.only_ranks())
            || self.exposes_indexes()
            || self.tables().any(|table| table.content().scores().is_some())
    }

    /// Every place at which the job can fail, in an order that equal jobs share.
    pub fn places(&self) -> Vec<Span> {
        let program = &self.query.program;
        let mut places = Vec::new();
        let mut add = |place: Option<Place>, expr: Option<&Expr>| {
            places.extend(place.map(|place| place.0));
            expr.inspect(|expr| {
                expr.walk(&mut |expr| {
                    places.push(expr.span());
                    if let ExprKind::Flwor(flwor) = &expr.kind {
                        places.extend(flwor.clauses.iter().map(|clause| clause.place.0));
                    }
                });
            });
        };
        match &self.op {
            Op::Apply { expr, .. } => add(None, Some(expr)),
            Op::Whole => add(None, program.body.as_ref().map(|body| &body.expr)),
            _ => {}
        }
        for declared in self.uses.functions.iter().map(|index| &program.functions[*index]) {
            add(Some(declared.place), Some(&declared.function.body));
        }
        if self.op.is_self_contained() {
            for variable in self.uses.globals.iter().map(|index| &program.variables[*index]) {
                add(Some(variable.place), variable.value.as_ref().map(|body| &body.expr));
            }
            for item in &program.context_items {
                add(Some(item.place), item.value.as_ref().map(|body| &body.expr));
            }
        }
        places
    }

    pub(super) fn run(
        &self,
        host: &dyn Host,
        interrupt: Interrupt,
        fuel: usize,
        reuse: Option<&mut Reuse>,
    ) -> Result<Outcome, Stopped> {
        let held_before = self.input_bytes();
        let mut evaluator = Evaluator::new(&self.query, host, &self.inputs, interrupt);
        evaluator.set_fuel(fuel);
        if !self.op.is_self_contained() {
            evaluator
                .give_globals(self.globals.iter().map(|(index, value)| (*index, value.row(0))));
        }
        let (attempt, spared) = match (&self.op, reuse) {
            (Op::Probe { run, locals, focus }, _) => {
                let recordings = self.probe(&mut evaluator, run, locals, focus.as_ref());
                (Ok(Verdict::Recorded(Arc::new(recordings))), 0)
            }
            (_, Some(reuse)) => (reuse.operate(&mut evaluator).map(Verdict::Value), reuse.spared),
            (_, None) => (self.operate(&mut evaluator).map(Verdict::Value), 0),
        };
        let verdict = match (evaluator.halt(), attempt) {
            (Some(Halt::Interrupted), _) => return Err(Stopped::Interrupted),
            (_, Ok(recorded @ Verdict::Recorded(_))) => recorded,
            (Some(Halt::OutOfFuel), _) => return Err(Stopped::OutOfFuel),
            // By its position among the job's globals, which equal jobs share.
            (Some(Halt::NeedsGlobal(index)), _) => Verdict::NeedsGlobal(
                self.uses.globals.iter().position(|used| *used == index).unwrap_or(usize::MAX),
            ),
            (None, Ok(value)) => value,
            (None, Err(JobError::TooLarge)) => Verdict::TooLarge,
            (None, Err(JobError::Error(error))) => {
                let place = self.places().iter().position(|place| Some(*place) == error.span());
                Verdict::Error(error.with_span(None), place)
            }
        };
        let is_shared = |table: &Table| {
            self.tables().any(|input| Arc::ptr_eq(input.content(), table.content()))
        };
        let value_bytes = self.input_bytes() - held_before
            + match &verdict {
                Verdict::Value(table) if is_shared(table) => table.own_bytes(),
                Verdict::Value(table) => table.own_bytes() + table.content().bytes(),
                Verdict::Recorded(recordings) => recordings.bytes,
                _ => 0,
            };
        // The key keeps one version of the query alive. Versions share their libraries.
        let program = &self.query.program;
        let declarations = program.functions.len() + program.variables.len();
        let key_bytes = 1024 + 16 * (self.query.shown_text().len() + declarations);
        let (trail, mixed_order) = (evaluator.trail(), evaluator.saw_mixed_order());
        let staged: Arc<[StagedWrite]> = match (&self.op, &verdict) {
            (Op::Whole, Verdict::Value(_)) => evaluator.staged_writes().into(),
            _ => Arc::default(),
        };
        let written = |write: &StagedWrite| match &write.after {
            Staged::Bytes(bytes) => bytes.len(),
            _ => 0,
        };
        let bytes = value_bytes + key_bytes + staged.iter().map(written).sum::<usize>();
        let update_places = if self.is_updating() { self.places() } else { Vec::new() };
        Ok(Outcome { verdict, trail, mixed_order, bytes, spared, staged, update_places })
    }
}

/// Whether an expression reads nothing of the static context but the base URI.
fn only_navigates(expr: &Expr) -> bool {
    use ExprKind::{ContextItem, Global, Literal, Local, Path, Root, Set, Step};
    let mut navigates = true;
    expr.walk(&mut |expr| {
        navigates &= matches!(
            expr.kind,
            Path { .. }
                | Step(_)
                | Set(..)
                | Root
                | ContextItem
                | Local(_)
                | Global(_)
                | Literal(_)
        ) || is_call_of(expr, BuiltinId::Doc)
            || xqlens_engine::opens_collection(expr);
    });
    navigates
}

/// Whether an expression lists the hits of one `contains text`, which takes no norm.
fn is_bare_ranking(expr: &Expr) -> bool {
    let mut simple = matches!(&expr.kind, ExprKind::ContainsText(test) if test.hits);
    expr.each_operand(&mut |operand, _| simple &= only_navigates(operand));
    simple
}
