//! The library modules of one open query, as a salsa database.
//!
//! Each module is an input, and each stage of compiling it is a tracked function. The linker walks
//! the imports on every edit and says what it found; only a field that differs is written. So an
//! edit of the main module runs nothing here, and an edit in a library's function runs that
//! library's stages alone.

use std::sync::{Arc, Mutex};

use rustc_hash::{FxHashMap, FxHashSet};
use salsa::Setter;
use xqlens_engine::{CompileOptions, Host, Query};
use xqlens_store::lock;
use xqlens_syntax::ast::{Environment, Source};
use xqlens_syntax::{ImportCache, Imports, Links, Lowered, Outline, Parsed};
use xqlens_xdm::Str;

/// Salsa frees no input, so the database starts anew once the modules that the query no longer
/// imports have this much text.
const MAX_UNUSED_BYTES: usize = 2 << 20;

/// Compiles versions of one query, and keeps its library modules from each to the next.
/// Clones share everything.
#[derive(Clone, Default)]
pub struct Modules(Arc<Mutex<Database>>);

/// A tracked function that salsa ran, and the module that it ran on.
#[derive(Clone, Debug)]
pub struct Execution {
    pub stage: Stage,
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Parse,
    Outline,
    Lower,
}

impl Modules {
    /// Gives what [`Query::compile`] would.
    pub fn compile(&self, source: Source, host: &dyn Host, options: &CompileOptions) -> Query {
        let mut database = lock(&self.0);
        lock(&database.executed).clear();
        database.set_options(options);
        let query = Query::compile_with(source, host, options, &mut *database);
        if database.bytes_outside(&query) > MAX_UNUSED_BYTES {
            *database = Database::default();
        }
        query
    }

    /// What the last compilation could not reuse.
    pub fn executed(&self) -> Vec<Execution> {
        lock(&lock(&self.0).executed).clone()
    }
}

#[salsa::input(singleton)]
struct Options {
    options: CompileOptions,
    max_depth: usize,
}

#[salsa::input]
struct ModuleInput {
    source: Source,
    number: u32,
    links: Links,
}

#[salsa::db]
trait Db: salsa::Database {
    fn note(&self, stage: Stage, source: &Source);
}

#[salsa::tracked(no_eq, returns(clone))]
fn parse(db: &dyn Db, module: ModuleInput) -> Arc<Parsed> {
    db.note(Stage::Parse, module.source(db));
    Arc::new(Parsed::new(module.source(db), *Options::get(db).max_depth(db)))
}

#[salsa::tracked(no_eq, returns(clone))]
fn outline(db: &dyn Db, module: ModuleInput) -> Arc<Outline> {
    let parsed = parse(db, module);
    db.note(Stage::Outline, module.source(db));
    let environment = Options::get(db).options(db).environment();
    Arc::new(Outline::new(module.source(db).clone(), parsed, *module.number(db), &environment))
}

#[salsa::tracked(no_eq, returns(clone))]
fn lower(db: &dyn Db, module: ModuleInput) -> Arc<Lowered> {
    let outline = outline(db, module);
    db.note(Stage::Lower, module.source(db));
    let environment = Options::get(db).options(db).environment();
    Arc::new(Lowered::new(outline, module.links(db).clone(), &environment))
}

#[salsa::db]
#[derive(Default)]
struct Database {
    storage: salsa::Storage<Database>,
    /// By URI.
    inputs: FxHashMap<Str, ModuleInput>,
    executed: Mutex<Vec<Execution>>,
}

#[salsa::db]
impl salsa::Database for Database {}

#[salsa::db]
impl Db for Database {
    fn note(&self, stage: Stage, source: &Source) {
        lock(&self.executed).push(Execution { stage, source: source.clone() });
    }
}

impl Database {
    fn set_options(&mut self, options: &CompileOptions) {
        let max_depth = options.environment().max_depth();
        let Some(input) = Options::try_get(self) else {
            Options::new(self, options.clone(), max_depth);
            return;
        };
        if input.options(self) != options {
            input.set_options(self).to(options.clone());
        }
        if *input.max_depth(self) != max_depth {
            input.set_max_depth(self).to(max_depth);
        }
    }

    /// The length of the texts that are held here but are no part of `query`.
    fn bytes_outside(&self, query: &Query) -> usize {
        let used: FxHashSet<_> = query.program.modules.iter().map(|it| &it.source.uri).collect();
        let held = self.inputs.values().map(|input| input.source(self));
        held.filter(|source| !used.contains(&source.uri)).map(|source| source.text.len()).sum()
    }
}

/// A text without a location cannot be recognized after an edit, so it is not kept.
impl ImportCache for Database {
    fn outline(
        &mut self,
        source: Source,
        number: u32,
        environment: &dyn Environment,
    ) -> Arc<Outline> {
        let Some(uri) = source.uri.clone() else {
            return Imports::default().outline(source, number, environment);
        };
        let Some(&input) = self.inputs.get(&uri) else {
            let input = ModuleInput::new(self, source, number, Links::default());
            self.inputs.insert(uri, input);
            return outline(self, input);
        };
        if *input.source(self) != source {
            input.set_source(self).to(source);
        }
        if *input.number(self) != number {
            input.set_number(self).to(number);
        }
        outline(self, input)
    }

    fn lower(
        &mut self,
        outline: &Arc<Outline>,
        links: Links,
        environment: &dyn Environment,
    ) -> Arc<Lowered> {
        let Some(&input) = outline.source.uri.as_ref().and_then(|uri| self.inputs.get(uri)) else {
            return Imports::default().lower(outline, links, environment);
        };
        if *input.links(self) != links {
            input.set_links(self).to(links);
        }
        lower(self, input)
    }
}
