//! From a query's text and its surroundings to what the evaluator needs. A plain run and the live
//! graph both start here, so they cannot disagree on settings.

use std::path::PathBuf;

use xqlens_engine::{CompileOptions, Host, Inputs, Procedures, Query};
use xqlens_store::{Access, Library};
use xqlens_syntax::ast::Source;
use xqlens_xdm::{Atomic, DateTime, Error, QName, Span, Str, is_ncname};

use crate::Modules;

/// Where a query lives, and what it is given. Paths are absolute.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Config {
    /// `None` for a query that is in no file.
    pub file: Option<PathBuf>,
    /// What relative paths resolve against.
    pub folder: PathBuf,
    /// The folders below which it may read; `None` for anywhere.
    pub roots: Option<Vec<PathBuf>>,
    /// These two take precedence over the settings file.
    pub context: Option<PathBuf>,
    pub variables: Vec<(Str, Str)>,
    /// See [`xqlens_engine::FileHost::attended`].
    pub attended: bool,
    /// Whether the query may start external procedures.
    pub allow_procedures: bool,
    /// A library module that the query imports, if that is the text whose steps are wanted.
    pub shown: Option<PathBuf>,
}

impl Config {
    pub fn access(&self) -> Access {
        self.roots.clone().map_or_else(Access::everywhere, Access::below)
    }
}

pub struct Prepared {
    pub query: Query,
    pub inputs: Inputs,
}

/// Compiles the query and opens its context document. An error in the settings, which the caller
/// passes in, or in that document becomes an error of the query.
pub fn prepare(
    text: &str,
    config: &Config,
    library: &Library,
    host: &dyn Host,
    settings_error: Option<Error>,
    now: DateTime,
) -> Prepared {
    let compile = |source, options: &_| Query::compile(source, host, options);
    prepare_with(text, config, library, settings_error, now, compile)
}

impl Modules {
    /// Like [`prepare`], but compiles only the library modules that have changed.
    pub fn prepare(
        &self,
        text: &str,
        config: &Config,
        library: &Library,
        host: &dyn Host,
        settings_error: Option<Error>,
        now: DateTime,
    ) -> Prepared {
        let compile = |source, options: &_| self.compile(source, host, options);
        prepare_with(text, config, library, settings_error, now, compile)
    }
}

fn prepare_with(
    text: &str,
    config: &Config,
    library: &Library,
    settings_error: Option<Error>,
    now: DateTime,
    compile: impl FnOnce(Source, &CompileOptions) -> Query,
) -> Prepared {
    let settings = library.settings;
    let given = || config.variables.iter().rev().chain(&settings.variables);
    let mut options = CompileOptions {
        options: settings.options.clone(),
        limits: settings.query_limits,
        dialect: settings.dialect,
        ..CompileOptions::default()
    };
    for name in
        given().filter(|(name, _)| is_ncname(name)).map(|(name, _)| QName::plain(name.clone()))
    {
        if !options.predeclared.variables.contains(&name) {
            options.predeclared.variables.push(name);
        }
    }
    let mut query = compile(Source { text: text.into(), uri: Some(config.location()) }, &options);
    query.procedures = Procedures::new(config.allow_procedures);

    let value = |(name, text): &(Str, Str)| {
        Some((variable_name(name, &query)?, Atomic::Untyped(text.clone()).into()))
    };
    let variables = given().filter_map(value).collect();
    let context =
        config.context.as_ref().or(settings.context.as_ref()).map(|path| library.document_at(path));
    let errors = settings_error.into_iter().chain(context.clone().and_then(Result::err));
    query.program.errors.splice(0..0, errors.map(|error| error.at(Span::default())));
    let context_item = context.and_then(Result::ok).map(Into::into);
    Prepared { query, inputs: Inputs { context_item, variables, now } }
}

/// Reads `name`, `prefix:name` or `Q{uri}name`.
fn variable_name(text: &str, query: &Query) -> Option<QName> {
    if let Some((uri, local)) = QName::split_braced(text) {
        return Some(QName::new("", uri, local));
    }
    match QName::split_lexical(text)? {
        ("", local) => Some(QName::plain(local)),
        (prefix, local) => Some(QName::new(
            prefix,
            query.context(Span::default()).namespaces.get(prefix)?.clone(),
            local,
        )),
    }
}
