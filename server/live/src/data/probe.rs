//! Finds the items that reach a site of a query, at a bounded cost.
//!
//! Where a step has the answer, it is read from there. Elsewhere the evaluator follows the routes
//! to the site, one context at a time, so that an error or the end of the budget costs only the rest.

use std::cell::OnceCell;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use xqlens_engine::{Evaluator, Host, Inputs, Procedures, Query};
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
use crate::shape::shape;
use crate::snapshot::Surroundings;
use crate::{Config, Graph, Snapshot, Step, StepKind, Watchlist};

/// The evaluator's fuel for one site. Running out of it counts as this many visits too.
const FUEL: usize = 10_000_000;
/// The most items that are gathered at a site, and that stand in for an unknown argument.
pub(super) const MAX_ITEMS: usize = 2_000_000;
const MAX_GUESSED: usize = 200_000;

impl Snapshot {
    /// Lends a probe that reuses this snapshot's steps. `None` if it was not made by a session.
    /// Needs the stack of [`xqlens_engine::on_large_stack`].
    pub fn probe<T>(&self, work: impl FnOnce(&Probe) -> T) -> Option<T> {
        let Surroundings { config, cache, settings, inputs } = &**self.surroundings.as_ref()?;
        let config = Arc::new(Config { attended: false, ..Config::clone(config) });
        let mut graph = Graph::over_files(config, cache.clone(), Watchlist::default());
        graph.set_settings(settings.clone());
        Some(
            graph.with_host(|host| {
                Probe::lend(&self.query, host, inputs, &self.steps, MAX_TIME, work)
            }),
        )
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
pub struct Probe<'p> {
    pub(super) query: &'p Query,
    host: &'p dyn Host,
    inputs: &'p Inputs,
    steps: &'p [Step],
    /// A probe starts no program. If the query needs one, `Xcext` leaves its templates empty.
    pub(super) is_dry: bool,
    pub(super) budget: Budget,
    documents: OnceCell<Vec<Node>>,
}

impl<'p> Probe<'p> {
    /// Lends a probe that reuses `steps`, which are those of `query`, and gives up after `time`.
    pub fn lend<T>(
        query: &Query,
        host: &dyn Host,
        inputs: &Inputs,
        steps: &[Step],
        time: Duration,
        work: impl FnOnce(&Probe) -> T,
    ) -> T {
        let _span = tracing::debug_span!("read_data").entered();
        let functions = query.program.functions.iter();
        let procedures = Vec::from_iter(functions.filter_map(|each| each.procedure.as_ref()));
        let is_dry = procedures.iter().any(|procedure| procedure.command.is_some());
        // A condition that the planner moved before its `Xcext` clause would not see the template.
        let written = (!procedures.is_empty()).then(|| for_probing(query.as_written(), is_dry));
        let (query, budget) = (written.as_ref().unwrap_or(query), Budget::new(time));
        work(&Probe { query, host, inputs, steps, is_dry, budget, documents: OnceCell::new() })
    }

    /// Compiles an edited version of the query.
    pub(super) fn compile(&self, text: &str) -> Query {
        for_probing(self.query.with_text(text), self.is_dry)
    }

    pub(super) fn text(&self) -> &'p str {
        &self.query.program.modules[0].source.text
    }

    pub(super) fn evaluator<'e>(&'e self, query: &'e Query) -> Evaluator<'e> {
        let mut evaluator =
            Evaluator::new(query, self.host, self.inputs, self.budget.interrupt.clone());
        evaluator.set_fuel(FUEL);
        evaluator
    }

    /// What a step holds of `expr`, for all its contexts. `query` may be an edited version of the
    /// probe's own: a step still counts if the text up to its end is the same.
    pub(super) fn table_of(&self, query: &Query, expr: &Expr) -> Option<&'p Arc<Table>> {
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
        let step =
            self.steps.iter().find(|step| step.span == span && kinds.contains(&step.kind))?;
        let before = ..span.end as usize;
        let is_same = query.program.modules[0].source.text.get(before) == self.text().get(before)
            && (step.kind == Variable || step.shape == shape(expr));
        step.listing.as_ref().filter(|_| is_same).map(|listing| &listing.table)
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
        let coverage = match self.table_of(site.query, expr).filter(|_| fidelity == Fidelity::Exact)
        {
            Some(table) => {
                let flow = (0..table.rows()).try_for_each(|row| take(&table.row(row)));
                Coverage { complete: flow.is_continue(), exact: true }
            }
            None => self.follow(site, expr, fidelity, &mut take),
        };
        if !nodes.is_sorted() {
            nodes.sort();
            nodes.dedup();
        }
        Gathered { nodes, others, widest, coverage }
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

fn for_probing(mut query: Query, is_dry: bool) -> Query {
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
