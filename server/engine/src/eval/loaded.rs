//! Library modules that are loaded while a query runs, and calls to and from them.
//!
//! Such a module is a query of its own. Its function items remember it, since the indexes and spans
//! in their bodies mean nothing in any other query.

use std::mem::{swap, take};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use xqlens_syntax::ast::{Callee, Declared, Place};
use xqlens_xdm::{Interrupt, Result, Span};

use super::globals::Globals;
use super::{ANY_DEPTH, Evaluator, Inputs};
use crate::Query;
use crate::functions::Exports;

pub(crate) struct Loaded {
    query: Query,
    inputs: Inputs,
    /// The prolog variables, once loading has computed them.
    globals: Mutex<Option<Globals>>,
}

impl Loaded {
    fn globals(&self) -> MutexGuard<'_, Option<Globals>> {
        self.globals.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A module's variable may hold a function item, which holds the module. The end of the lease
/// breaks that cycle; a function that is called later still works, on variables computed anew.
#[derive(Debug)]
pub(super) struct Lease(Weak<Loaded>);

impl Drop for Lease {
    fn drop(&mut self) {
        drop(self.0.upgrade().and_then(|module| module.globals().take()));
    }
}

/// The query that a function item belongs to. `None` is the one that the user runs.
pub(crate) type Owner = Option<Arc<Loaded>>;

/// The user's query, set aside while an evaluator is in a loaded module.
pub(super) struct Away<'a> {
    module: Arc<Loaded>,
    query: &'a Query,
    inputs: &'a Inputs,
    globals: Globals,
}

impl Evaluator<'_> {
    /// Initializes the library modules of `query`, and gives what those of `namespace` export.
    pub(crate) fn load(
        &mut self,
        query: Query,
        inputs: Inputs,
        namespace: &str,
    ) -> Result<Exports> {
        let module = Arc::new(Loaded { query, inputs, globals: Mutex::default() });
        self.sources.leases.push(Arc::new(Lease(Arc::downgrade(&module))));
        self.within(&Some(module.clone()), |inner| {
            let exports = inner.exports(namespace)?;
            inner.catchable_from = ANY_DEPTH;
            *module.globals() = Some(take(&mut inner.globals));
            Ok(exports)
        })
    }

    fn exports(&mut self, namespace: &str) -> Result<Exports> {
        let program = &self.query.program;
        let is_own = |Place(span): Place| {
            program.modules[span.module as usize].namespace.as_deref() == Some(namespace)
        };
        let mut exports = Exports::default();
        for (index, variable) in program.variables.iter().enumerate() {
            // Computed now, so that every call sees the same nodes. An error in a variable that is
            // not exported comes again if it is used.
            let value = self.global(index);
            if is_own(variable.place) && !variable.private {
                exports.variables.push((variable.name.clone(), value?));
            }
        }
        for (index, declared) in program.functions.iter().enumerate() {
            if is_own(declared.place) && !declared.private && declared.procedure.is_none() {
                let callee = Callee::Declared(Declared {
                    index,
                    name: declared.name.clone(),
                    category: declared.function.category(),
                });
                let arity = declared.function.parameters.len();
                exports.functions.push(self.function_ref(&callee, arity, Span::default(), None));
            }
        }
        Ok(exports)
    }

    /// The query that the user runs.
    pub(super) fn main_query(&self) -> &Query {
        self.away.as_ref().map_or(self.query, |away| away.query)
    }

    pub(super) fn owner(&self) -> Owner {
        self.away.as_ref().map(|away| away.module.clone())
    }

    #[inline]
    pub(super) fn is_in(&self, owner: &Owner) -> bool {
        self.away.as_ref().map(|away| Arc::as_ptr(&away.module)) == owner.as_ref().map(Arc::as_ptr)
    }

    /// Goes on with this evaluation in another query.
    pub(super) fn within<T>(
        &mut self,
        owner: &Owner,
        work: impl FnOnce(&mut Evaluator) -> Result<T>,
    ) -> Result<T> {
        let (query, inputs) =
            self.away.as_ref().map_or((self.query, self.inputs), |away| (away.query, away.inputs));
        let mut inner = match owner {
            None => Evaluator::new(query, self.host, inputs, Interrupt::default()),
            Some(module) => {
                let Loaded { query: own, inputs: given, .. } = &**module;
                let mut inner = Evaluator::new(own, self.host, given, Interrupt::default());
                inner.globals = module.globals().clone().unwrap_or(inner.globals);
                let (module, globals) = (module.clone(), Globals::default());
                inner.away = Some(Away { module, query, inputs, globals });
                inner
            }
        };
        inner.passes = self.passes;
        self.exchange(&mut inner);
        let outcome = work(&mut inner);
        self.exchange(&mut inner);
        // The caller places the error, in its own text.
        outcome.map_err(|error| error.with_span(None))
    }

    /// Swaps all that belongs to the evaluation as a whole.
    fn exchange(&mut self, other: &mut Evaluator) {
        swap(self.main_globals(), other.main_globals());
        swap(&mut self.budget, &mut other.budget);
        swap(&mut self.sources, &mut other.sources);
        swap(&mut self.epoch, &mut other.epoch);
        swap(&mut self.trees_built, &mut other.trees_built);
        swap(&mut self.mixed_order, &mut other.mixed_order);
        swap(&mut self.observed, &mut other.observed);
        swap(&mut self.memo, &mut other.memo);
    }

    fn main_globals(&mut self) -> &mut Globals {
        self.away.as_mut().map_or(&mut self.globals, |away| &mut away.globals)
    }
}
