//! Says from the text alone which steps a module has. The step graph and the probes both fill in
//! these labels, so a step means the same whichever of them finds its value.

mod around;
mod dependents;
mod label;
mod layout;
mod syntax;
mod walk;

pub(crate) use dependents::Dependents;
pub(crate) use label::{Key, Label, Part, PickTarget, Shows};
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use syntax::{inner_variables, kind_of};
use walk::Walk;
use xqlens_engine::Query;
use xqlens_syntax::ast::{Expr, SyntaxId};

use crate::pick::Sites;

/// No editor can show more, and listing them would take longer than the query.
pub(crate) const MAX_STEPS: usize = 2000;

#[derive(Default)]
pub(crate) struct Outline<'q> {
    pub labels: Vec<Label<'q>>,
    by_key: FxHashMap<Key, usize>,
    /// The expressions that are all of a predicate.
    whole_predicates: FxHashSet<SyntaxId>,
}

impl<'q> Outline<'q> {
    /// The steps in the shown module's body and in the initializers of its variables.
    pub fn of_bodies(query: &'q Query, sites: &Sites<'q>) -> Outline<'q> {
        let program = &query.program;
        let body = program.body.iter().map(|body| &body.expr);
        let mut walk = Walk::new(query, sites);
        for expr in body.chain(program.initializers_of(query.shown_module())) {
            if expr.span().module == query.shown {
                walk.body(expr);
            }
        }
        walk.outline
    }

    /// The steps in the functions that it declares, as far as `is_wanted` holds for their indexes.
    pub fn of_functions(
        query: &'q Query,
        sites: &Sites<'q>,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Outline<'q> {
        let mut walk = Walk::new(query, sites);
        for index in query.shown_module().functions.clone() {
            // A procedure's answers are kept, so a second run does not call it.
            if query.program.functions[index].procedure.is_none() {
                walk.declared_function(index, is_wanted(index));
            }
        }
        walk.outline
    }

    pub fn label(&self, expr: &Expr, part: Part) -> Option<&Label<'q>> {
        self.by_key.get(&Key(expr.id, part)).map(|&index| &self.labels[index])
    }

    pub fn is_whole_predicate(&self, expr: &Expr) -> bool {
        self.whole_predicates.contains(&expr.id)
    }

    fn add(&mut self, label: Label<'q>) {
        // `Xcext` copies conditions, and the copies are the same steps.
        let Some(key) = label.key().filter(|key| !self.by_key.contains_key(key)) else { return };
        if self.labels.len() < MAX_STEPS && label.span.start < label.span.end {
            self.by_key.insert(key, self.labels.len());
            self.labels.push(label);
        }
    }
}
