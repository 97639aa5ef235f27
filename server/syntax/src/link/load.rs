//! Follows the imports of a query, and numbers its modules in the order found.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xqlens_store::uri;
use xqlens_xdm::{Error, Span, Str, error};

use super::ImportCache;
use crate::ast::{Environment, Source};
use crate::lower::{FailedImport, Import, Outline};
use crate::parse::Parsed;

/// Ends an import chain that keeps finding new locations, as through a link to its own folder.
const MAX_MODULES: usize = 10_000;

pub struct Loaded {
    pub outline: Arc<Outline>,
    /// The number of each imported module, with the place of its import.
    pub imported: Vec<(usize, Span)>,
    pub failed: Vec<FailedImport>,
}

impl Loaded {
    fn new(outline: Arc<Outline>) -> Loaded {
        Loaded { outline, imported: Vec::new(), failed: Vec::new() }
    }
}

struct Loader<'l> {
    environment: &'l dyn Environment,
    cache: &'l mut dyn ImportCache,
    modules: Vec<Loaded>,
    /// What each import gave. Many modules import the same one, which is then read only once.
    found: FxHashMap<ImportKey, Vec<Source>>,
}

#[derive(PartialEq, Eq, Hash)]
struct ImportKey {
    namespace: Str,
    /// Each location as written, and as an absolute URI.
    locations: Vec<(Str, Option<Str>)>,
}

/// The module of `source`, and then all that it leads to.
pub fn load(
    source: Source,
    environment: &dyn Environment,
    cache: &mut dyn ImportCache,
) -> Vec<Loaded> {
    let parsed = Arc::new(Parsed::new(&source, environment.max_depth()));
    let first = Loaded::new(Arc::new(Outline::new(source, parsed, 0, environment)));
    let mut loader =
        Loader { environment, cache, modules: vec![first], found: FxHashMap::default() };
    let mut next = 0;
    // An import without a location waits, since one with a location may bring its module.
    let mut waiting = VecDeque::new();
    loop {
        if let Some(outline) = loader.modules.get(next).map(|module| module.outline.clone()) {
            for (position, import) in outline.imports.iter().enumerate() {
                if import.hints.is_empty() {
                    waiting.push_back((next, position));
                } else {
                    loader.follow(next, import);
                }
            }
            next += 1;
        } else if let Some((importer, position)) = waiting.pop_front() {
            let outline = loader.modules[importer].outline.clone();
            loader.follow(importer, &outline.imports[position]);
        } else {
            break;
        }
    }
    loader.widen_imports();
    loader.modules
}

impl Loader<'_> {
    fn follow(&mut self, importer: usize, import: &Import) {
        if let Err(error) = self.import(importer, import) {
            let error = error.with_span(Some(import.span));
            let failed = FailedImport { namespace: import.namespace.clone(), error };
            self.modules[importer].failed.push(failed);
        }
    }

    fn number_of(&mut self, source: Source) -> usize {
        let is_same = |known: &Loaded| {
            let known = &known.outline.source;
            known.uri == source.uri && (source.uri.is_some() || known.text == source.text)
        };
        if let Some(known) = self.modules.iter().position(is_same) {
            return known;
        }
        let number = self.modules.len();
        self.modules.push(Loaded::new(self.cache.outline(source, number as u32, self.environment)));
        number
    }

    fn sources_of(&mut self, importer: usize, import: &Import) -> Result<Vec<Source>, Error> {
        let Import { namespace, hints, .. } = import;
        let base_uri = self.modules[importer].outline.prolog.context.base_uri.as_deref();
        let locate = |hint: &Str| (hint.clone(), uri::resolve(hint, base_uri).ok().map(Str::from));
        let key = ImportKey {
            namespace: namespace.clone(),
            locations: hints.iter().map(locate).collect(),
        };
        if let Some(sources) = self.found.get(&key) {
            return Ok(sources.clone());
        }
        let sources = self.environment.import(namespace, hints, base_uri)?;
        self.found.insert(key, sources.clone());
        Ok(sources)
    }

    fn has_local_location(&self, importer: usize, import: &Import) -> bool {
        let base_uri = self.modules[importer].outline.prolog.context.base_uri.as_deref();
        import.hints.iter().any(|hint| !xqlens_store::is_remote(hint, base_uri))
    }

    fn import(&mut self, importer: usize, import: &Import) -> Result<(), Error> {
        let Import { namespace, span, .. } = import;
        if self.modules.len() >= MAX_MODULES {
            return Err(error!(XPDY0130, "the query imports over {MAX_MODULES} modules"));
        }
        if self.environment.is_built_in(namespace) && !self.has_local_location(importer, import) {
            return Ok(());
        }
        // A second copy of a module would declare everything twice.
        let is_it = |module: &Loaded| module.outline.prolog.target.as_ref() == Some(namespace);
        if import.hints.is_empty()
            && !is_it(&self.modules[importer])
            && let Some(loaded) = self.modules.iter().position(is_it)
        {
            self.modules[importer].imported.push((loaded, *span));
            return Ok(());
        }
        let sources = self.sources_of(importer, import)?;
        if sources.is_empty() {
            return Err(error!(XQST0059, "no module was found for the namespace {namespace}"));
        }
        for source in sources {
            let location = source.uri.clone().unwrap_or_else(|| "the imported text".into());
            let number = self.number_of(source);
            match &self.modules[number].outline.prolog.target {
                Some(target) if target == namespace => {}
                Some(target) => {
                    return Err(error!(
                        XQST0059,
                        "{location} is the module {target}, not {namespace}"
                    ));
                }
                None => return Err(error!(XQST0059, "{location} is not a library module")),
            }
            if number != importer {
                self.modules[importer].imported.push((number, *span));
            }
        }
        Ok(())
    }

    /// An import shows every module of its namespace, whichever import loaded it.
    fn widen_imports(&mut self) {
        let targets: Vec<_> =
            self.modules.iter().map(|module| module.outline.prolog.target.clone()).collect();
        for (importer, Loaded { imported, .. }) in self.modules.iter_mut().enumerate() {
            for (module, span) in imported.clone() {
                for other in (0..targets.len()).filter(|&other| targets[other] == targets[module]) {
                    if other != importer && imported.iter().all(|&(known, _)| known != other) {
                        imported.push((other, span));
                    }
                }
            }
        }
    }
}
