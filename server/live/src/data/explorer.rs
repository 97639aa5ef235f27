//! Finds the items that reach a site of a query, at a bounded cost.
//!
//! Where a step has the answer, it is read from there. Elsewhere the evaluator follows the routes
//! to the site, one context at a time, so that an error or the end of the budget costs only the
//! rest. Where routes cannot be sure, as in a recursion, the whole query runs with a probe.

use std::cell::OnceCell;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use xqlens_engine::{
    Evaluator, Host, Inputs, Observation, Observed, Probe, Probes, Procedures, Query, Repeats,
    Target,
};
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{
    Axis, Item, ItemType, Node, NodeKind, NodeTest, QName, Sequence, SequenceType, Span,
};

use super::budget::{Budget, MAX_TIME};
use super::follow::{Follower, Take};
use super::reach::Origins;
use super::route::Router;
use super::site::Site;
use crate::graph::Table;
use crate::outline::{Key, Part};
use crate::snapshot::{Items, Listing, Surroundings};
use crate::{Config, Graph, Snapshot, Step, StepKind, Watchlist};

/// The evaluator's fuel for one site. Running out of it counts as this many visits too.
const FUEL: usize = 10_000_000;
/// The most items that are gathered at a site, and that stand in for an unknown argument.
pub(super) const MAX_ITEMS: usize = 2_000_000;
const MAX_GUESSED: usize = 200_000;

impl Snapshot {
    /// Lends an explorer that reuses this snapshot's steps. `None` if it was not made by a session.
    /// Needs the stack of [`xqlens_engine::on_large_stack`].
    pub fn explore<T>(&self, work: impl FnOnce(&Explorer) -> T) -> Option<T> {
        self.lend(&self.query, &self.steps, work)
    }

    /// The same for another version of the text, which reuses the steps before its first change.
    pub fn explore_text<T>(&self, text: &str, work: impl FnOnce(&Explorer) -> T) -> Option<T> {
        if text == self.text() {
            return self.explore(work);
        }
        let same = text.bytes().zip(self.text().bytes()).take_while(|(a, b)| a == b).count();
        let steps = self.steps.iter().filter(|step| (step.span.end as usize) < same);
        self.lend(&self.query.with_shown_text(text), &Vec::from_iter(steps.cloned()), work)
    }

    fn lend<T>(
        &self,
        query: &Query,
        steps: &[Step],
        work: impl FnOnce(&Explorer) -> T,
    ) -> Option<T> {
        let Surroundings { config, cache, settings, inputs } = &**self.surroundings.as_ref()?;
        let config = Arc::new(Config { attended: false, ..Config::clone(config) });
        let mut graph = Graph::over_files(config, cache.clone(), Watchlist::default());
        graph.set_settings(settings.clone());
        Some(graph.with_host(|host| Explorer::lend(query, host, inputs, steps, MAX_TIME, work)))
    }
}

/// How closely the contexts of a site are those of a real run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fidelity {
    Exact,
    /// As if every `where` and every branch were taken.
    Unguarded,
    /// Also with nodes of the query's documents for the parameters of functions.
    Guessed,
}

#[derive(Clone, Copy)]
pub(super) struct Coverage {
    /// False if the work was cut short.
    pub complete: bool,
    /// False if a context was guessed, or may be missing for another reason than cost.
    pub exact: bool,
}

/// The items of all contexts: each node once and in document order, and the others as they came.
pub(super) struct Gathered {
    pub nodes: Vec<Node>,
    pub others: Vec<Item>,
    /// The most items in one context.
    pub widest: usize,
    pub coverage: Coverage,
}

impl Gathered {
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty() && self.others.is_empty()
    }
}

/// Answers one request about a query from its documents.
pub struct Explorer<'p> {
    pub(super) query: &'p Query,
    pub(super) host: &'p dyn Host,
    inputs: &'p Inputs,
    pub(super) steps: &'p [Step],
    /// An explorer starts no program. If the query needs one, `Xcext` leaves its templates empty.
    pub(super) is_dry: bool,
    pub(super) budget: Budget,
    documents: OnceCell<Vec<Node>>,
}

impl<'p> Explorer<'p> {
    /// Lends an explorer that reuses `steps`, which are those of `query`, and gives up after `time`.
    pub fn lend<T>(
        query: &Query,
        host: &dyn Host,
        inputs: &Inputs,
        steps: &[Step],
        time: Duration,
        work: impl FnOnce(&Explorer) -> T,
    ) -> T {
        let _span = tracing::debug_span!("read_data").entered();
        let functions = query.program.functions.iter();
        let procedures = Vec::from_iter(functions.filter_map(|each| each.procedure.as_ref()));
        let is_dry = procedures.iter().any(|procedure| procedure.command.is_some());
        // A condition that the planner moved before its `Xcext` clause would not see the template.
        let written = (!procedures.is_empty()).then(|| for_exploring(query.as_written(), is_dry));
        let (query, budget) = (written.as_ref().unwrap_or(query), Budget::new(time));
        work(&Explorer { query, host, inputs, steps, is_dry, budget, documents: OnceCell::new() })
    }

    /// Compiles an edited version of the query.
    pub(super) fn compile(&self, text: &str) -> Query {
        for_exploring(self.query.with_shown_text(text), self.is_dry)
    }

    pub(super) fn text(&self) -> &'p str {
        self.query.shown_text()
    }

    pub(super) fn evaluator<'e>(&'e self, query: &'e Query) -> Evaluator<'e> {
        let mut evaluator =
            Evaluator::new(query, self.host, self.inputs, self.budget.interrupt.clone());
        evaluator.set_fuel(FUEL);
        evaluator
    }

    /// The step of `expr`. `query` may be an edited version of the explorer's own: a step still
    /// counts if the text up to its end is the same.
    fn step_of(&self, query: &Query, expr: &Expr) -> Option<&'p Step> {
        use StepKind::{Path, Predicate, Selection, Source, Variable};
        let (kinds, span): (&[StepKind], Span) = match &expr.kind {
            ExprKind::Path { right, .. } => (&[Path], right.span()),
            ExprKind::Step(_) | ExprKind::Set(..) => (&[Path], expr.span()),
            ExprKind::Filter { predicate, .. } => (&[Predicate, Selection], predicate.place.0),
            ExprKind::Nexi { threshold, .. } => (&[Predicate], threshold.span()),
            ExprKind::Call { .. } => (&[Source], expr.span()),
            ExprKind::Global(global) => {
                (&[Variable], query.program.variables.get(global.index)?.place.0)
            }
            _ => return None,
        };
        // A path and its right side may have one span.
        let is_own = |step: &&Step| step.extent.is_none_or(|extent| extent == expr.span());
        let steps =
            self.steps.iter().filter(|step| step.span == span && kinds.contains(&step.kind));
        let before = ..span.end as usize;
        if query.shown_text().get(before) != self.text().get(before) {
            return None;
        }
        steps.filter(|step| !matches!(step.key, Some(Key(_, Part::Passing)))).find(is_own)
    }

    /// All that a step holds of `expr`, in all its contexts.
    fn items_of(&self, query: &Query, expr: &Expr) -> Option<&'p Items> {
        let step = self.step_of(query, expr)?;
        let is_all = !step.is_partial && step.call.is_none() && step.listed() == step.count();
        if is_all { step.listing.as_ref().and_then(Listing::items) } else { None }
    }

    /// The same as a table, if that has a row for each context.
    pub(super) fn table_of(&self, query: &Query, expr: &Expr) -> Option<&'p Arc<Table>> {
        let items = self.items_of(query, expr)?;
        if items.recorded.is_none() { Some(&items.table) } else { None }
    }

    pub(super) fn has_items(&self, query: &Query, expr: &Expr) -> bool {
        self.step_of(query, expr).is_some_and(|step| step.count() > 0)
    }

    /// Whether the steps say that a function around a site is never called.
    fn is_never_called(&self, site: &Site) -> bool {
        let is_around = |step: &&Step| {
            step.kind == StepKind::Function
                && step.extent.is_some_and(|body| body.contains(site.expr.span()))
        };
        let is_own_query = std::ptr::eq(site.query, self.query);
        is_own_query
            && self.steps.iter().filter(is_around).any(|step| step.count() == 0 && !step.is_partial)
    }

    /// Runs a whole query for the sake of probes, for as long as the budget's time lasts.
    pub(super) fn observe(&self, query: &Query, mut probes: Probes) -> Option<Observed> {
        probes.skips_unfinished = !query.program.errors.is_empty();
        let mut evaluator = self.evaluator(query);
        evaluator.set_fuel(usize::MAX / 4);
        let variables = query.shown_module().variables.clone();
        self.budget.interrupt.guard(|| evaluator.probe_query(probes, variables))
    }

    /// The context document, and those that the query names.
    pub(super) fn documents(&self, query: &Query) -> &[Node] {
        self.documents.get_or_init(|| {
            let mut evaluator = self.evaluator(query);
            let sources = query.literal_sources().0.into_iter();
            for source in sources.take_while(|_| self.budget.spend(1)) {
                // A source that cannot be opened is reported where the query uses it.
                let _ = evaluator.open(source);
            }
            let mut documents = evaluator.trail().documents();
            documents.sort();
            documents.dedup();
            documents
        })
    }

    /// The nodes that a parameter may stand for: those of its type, and of its name if any has it.
    pub(super) fn guess(&self, query: &Query, name: &QName, expected: &SequenceType) -> Sequence {
        let test = match expected {
            SequenceType::Of(ItemType::Node(test), _) => test,
            SequenceType::Of(ItemType::Any, _) => &NodeTest::Any,
            _ => return Sequence::empty(),
        };
        let (mut typed, mut named) = (Vec::new(), Vec::new());
        let origins = Origins { nodes: self.documents(query), deep: false };
        origins.walk(Axis::DescendantOrSelf, &self.budget, |near, pre| {
            let tree = near.tree();
            if matches!(tree.kind(pre), NodeKind::Document | NodeKind::Element)
                && test.matches(tree, pre)
            {
                let own = tree.name(pre).map_or("", QName::local);
                named.extend(own.eq_ignore_ascii_case(name.local()).then(|| near.at(pre)));
                typed.push(near.at(pre));
            }
            typed.len() < MAX_GUESSED
        });
        (if named.is_empty() { typed } else { named }).into_iter().collect()
    }

    /// The value of the site's expression in all its contexts, up to about `limit` items.
    pub(super) fn values(&self, site: &Site, fidelity: Fidelity, limit: usize) -> Gathered {
        self.gather(site, site.expr, fidelity, limit)
    }

    /// The context items of the site, and whether `//` leads from them to it.
    pub(super) fn foci(&self, site: &Site, fidelity: Fidelity, limit: usize) -> (Gathered, bool) {
        match site.focus_source() {
            Some((source, deep)) => (self.values(&source, fidelity, limit), deep),
            None => {
                let focus = Expr::new(ExprKind::ContextItem, site.expr.span());
                (self.gather(site, &focus, fidelity, limit), false)
            }
        }
    }

    fn gather(&self, site: &Site, expr: &Expr, fidelity: Fidelity, limit: usize) -> Gathered {
        let (mut nodes, mut others, mut widest) = (Vec::new(), Vec::new(), 0);
        let mut take = |value: &Sequence| {
            widest = widest.max(value.len());
            for item in value.iter() {
                if nodes.len() + others.len() >= limit || !self.budget.spend(1) {
                    return Break(());
                }
                match item {
                    Item::Node(node) if nodes.last() == Some(&node) => {}
                    Item::Node(node) => nodes.push(node),
                    other => others.push(other),
                }
            }
            Continue(())
        };
        let known =
            if fidelity == Fidelity::Exact { self.items_of(site.query, expr) } else { None };
        let mut widest_observed = None;
        let mut take_observed = |observation: &Observation, take: Take| {
            widest_observed = Some(observation.widest);
            let mut items = observation.sample.iter();
            items.try_for_each(|(item, _)| take(&item.clone().into())).is_continue()
                && !observation.is_sampled
        };
        let coverage = match known {
            Some(Items { recorded: Some(recorded), .. }) => {
                Coverage { complete: take_observed(&recorded.observation, &mut take), exact: true }
            }
            Some(Items { table, .. }) => {
                let flow = (0..table.rows()).try_for_each(|row| take(&table.row(row)));
                Coverage { complete: flow.is_continue(), exact: true }
            }
            None if fidelity == Fidelity::Exact && self.is_never_called(site) => {
                Coverage { complete: true, exact: true }
            }
            None if fidelity == Fidelity::Exact && self.needs_probe(site) => {
                let is_value = std::ptr::eq(expr, site.expr);
                let target = if is_value { Target::Value(Repeats::Dropped) } else { Target::Focus };
                let probes = Probes::new(&site.query.program, vec![Probe::on(site.expr, target)]);
                let observed = self.observe(site.query, probes).unwrap_or_default();
                let is_all = observed.observations.iter().any(|it| take_observed(it, &mut take));
                // A mistake may well end in an error, and is still one. But unfinished text may
                // have cut off calls.
                let exact = site.query.program.errors.is_empty();
                Coverage { complete: is_all && !observed.is_stopped, exact }
            }
            None => self.follow(site, expr, fidelity, &mut take),
        };
        let widest = widest_observed.unwrap_or(widest);
        if !nodes.is_sorted() {
            nodes.sort();
            nodes.dedup();
        }
        Gathered { nodes, others, widest, coverage }
    }

    /// Whether routes would miss some of the calls that lead to a site.
    fn needs_probe(&self, site: &Site) -> bool {
        if !site.is_in_function() || site.query.program.body.is_none() || self.budget.is_spent() {
            return false;
        }
        let mut router = Router::new(self, Fidelity::Exact);
        site.query.shown > 0 || {
            router.routes(site);
            !router.exact
        }
    }

    fn follow(&self, site: &Site, expr: &Expr, fidelity: Fidelity, take: Take) -> Coverage {
        if !self.budget.spend(1) {
            return Coverage { complete: false, exact: false };
        }
        let mut router = Router::new(self, fidelity);
        let routes = router.routes(site);
        let mut evaluator = self.evaluator(site.query);
        let budget = &self.budget;
        let mut follower = Follower { budget, take, exact: router.exact };
        let came_to_the_end = budget.interrupt.guard(|| {
            routes.into_iter().all(|mut route| {
                let goal = router.reusing(site, expr, &mut route);
                follower.follow(&mut evaluator, route, goal)
            })
        });
        if evaluator.halt().is_some() {
            budget.spend(FUEL);
        }
        Coverage {
            complete: came_to_the_end == Some(true) && !budget.is_spent(),
            exact: follower.exact,
        }
    }
}

fn for_exploring(mut query: Query, is_dry: bool) -> Query {
    if is_dry {
        query.procedures = Procedures::dry();
    }
    query
}

/// Gathers with the best fidelity that finds anything, for help that may be approximate.
pub(super) fn at_best<T>(gather: impl Fn(Fidelity) -> (Gathered, T)) -> (Gathered, T) {
    [Fidelity::Unguarded, Fidelity::Guessed].into_iter().fold(
        gather(Fidelity::Exact),
        |best, fidelity| {
            if !best.0.is_empty() {
                return best;
            }
            let mut next = gather(fidelity);
            next.0.coverage.complete &= best.0.coverage.complete;
            next
        },
    )
}
