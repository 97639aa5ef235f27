//! Where the linker gets library modules, so that an unchanged one is not compiled again.

use std::fmt;
use std::sync::Arc;

use crate::ast::{Environment, Source};
use crate::lower::{Links, Lowered, Outline};
use crate::parse::Parsed;

/// Each method gives what its type's `new` would, from memory if it can.
pub trait ImportCache {
    fn outline(
        &mut self,
        source: Source,
        number: u32,
        environment: &dyn Environment,
    ) -> Arc<Outline>;

    /// `outline` is what this cache last gave for that module.
    fn lower(
        &mut self,
        outline: &Arc<Outline>,
        links: Links,
        environment: &dyn Environment,
    ) -> Arc<Lowered>;
}

/// The library modules of one program. They serve as the cache for another version of its main
/// module, in the same environment.
#[derive(Clone, Default)]
pub struct Imports {
    outlines: Vec<Arc<Outline>>,
    lowered: Vec<Arc<Lowered>>,
}

impl Imports {
    pub(super) fn new(lowered: Vec<Arc<Lowered>>) -> Imports {
        Imports { outlines: lowered.iter().map(|it| it.outline.clone()).collect(), lowered }
    }

    /// For an environment that differs in how it rewrites `Xcext` clauses.
    pub fn forget_callers_of_procedures(&mut self) {
        self.lowered.retain(|module| !module.sees_procedures());
    }
}

impl ImportCache for Imports {
    fn outline(
        &mut self,
        source: Source,
        number: u32,
        environment: &dyn Environment,
    ) -> Arc<Outline> {
        let parsed = match self.outlines.iter().find(|known| known.source == source) {
            Some(known) if known.number == number => return known.clone(),
            Some(known) => known.parsed.clone(),
            None => Arc::new(Parsed::new(&source, environment.max_depth())),
        };
        Arc::new(Outline::new(source, parsed, number, environment))
    }

    fn lower(
        &mut self,
        outline: &Arc<Outline>,
        links: Links,
        environment: &dyn Environment,
    ) -> Arc<Lowered> {
        match self.lowered.iter().find(|known| Arc::ptr_eq(&known.outline, outline)) {
            Some(known) if known.links == links => known.clone(),
            _ => Arc::new(Lowered::new(outline.clone(), links, environment)),
        }
    }
}

impl fmt::Debug for Imports {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.outlines.fmt(f)
    }
}
