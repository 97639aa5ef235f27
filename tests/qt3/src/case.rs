//! A test case, from its environment to its outcome.

use std::path::PathBuf;
use std::sync::Arc;

use xqlens_conformance_kit::{Case, Formattable, Outcome, excerpt, execute, formatted};
use xqlens_engine::{CompileOptions, Inputs, Interrupt, Query};
use xqlens_store::uri;
use xqlens_syntax::ast::Source;
use xqlens_xdm::{Code, Error, Result, Sequence};

use crate::assertion::{Assertion, Judge};
use crate::catalog::Content;
use crate::environment::Environment;
use crate::host::{CaseHost, Documents};
use crate::sandbox::Sandbox;

#[derive(Clone)]
pub struct TestCase {
    pub(crate) set: String,
    pub(crate) name: String,
    /// The first dependency that is not satisfied.
    pub(crate) obstacle: Option<String>,
    /// The URI of the file that holds the query.
    pub(crate) location: String,
    pub(crate) query: Content,
    /// Each sees the updates of those before it. The assertion is about the last.
    pub(crate) later_queries: Vec<Content>,
    pub(crate) environment: Arc<Environment>,
    pub(crate) modules: Vec<Module>,
    pub(crate) assertion: Assertion,
    /// The assertion as the catalog writes it.
    pub(crate) expected: String,
    pub(crate) documents: Arc<Documents>,
    pub(crate) is_formatted: bool,
}

#[derive(Clone)]
pub(crate) struct Module {
    pub namespace: String,
    pub location: Option<String>,
    pub file: PathBuf,
}

impl TestCase {
    pub(crate) fn source(&self, text: &str) -> Source {
        let uri = self.environment.base_uri.as_ref().map_or(Some(&self.location), Option::as_ref);
        Source { text: self.environment.customize(text).into(), uri: uri.map(Into::into) }
    }

    /// The query or a library module, as it is to be run.
    pub(crate) fn laid_out(&self, text: String) -> String {
        if self.is_formatted { formatted(&text) } else { text }
    }

    fn host(&self, interrupt: &Interrupt) -> CaseHost {
        CaseHost {
            case: self.clone(),
            interrupt: interrupt.clone(),
            absent: Default::default(),
            changed: Default::default(),
            sandbox: None,
            writer: None,
        }
    }

    /// The host of a run, in a sandbox if the environment asks for one.
    fn host_for_run(&self, interrupt: &Interrupt) -> std::io::Result<CaseHost> {
        let mut host = self.host(interrupt);
        if let Some(sandpit) = &self.environment.sandpit {
            let sandbox = Sandbox::with_copy_of(sandpit)?;
            host.case.location = uri::from_path(&sandbox.folder.join("query.xq"));
            host.sandbox = Some(Arc::new(sandbox));
        }
        Ok(host)
    }

    fn compile_one(&self, query: &Content, host: &CaseHost) -> std::result::Result<Query, String> {
        let text = query.read().map_err(|fault| format!("cannot read the query: {fault}"))?;
        let predeclared = self.environment.predeclared.clone();
        let options = CompileOptions { predeclared, ..CompileOptions::default() };
        Ok(Query::compile(host.case.source(&self.laid_out(text)), host, &options))
    }

    fn queries(&self) -> impl Iterator<Item = &Content> {
        std::iter::once(&self.query).chain(&self.later_queries)
    }

    /// Runs the queries from this index on. An error ends the case, and is then its result.
    fn run_from(&self, index: usize, host: CaseHost) -> Outcome {
        let Some(query) = self.queries().nth(index) else { return Outcome::Passed };
        let (query, mut inputs) = match (self.compile_one(query, &host), self.inputs(&host)) {
            (Ok(query), Ok(inputs)) => (Arc::new(query), inputs),
            (Err(fault), _) => return Outcome::Failed(fault),
            (_, Err(fault)) => return Outcome::Failed(format!("in the environment: {fault}")),
        };
        if let Some(source) = &self.environment.updated
            && index > 0
        {
            inputs.context_item = host.open(source).ok().map(Into::into);
        }
        let host = Arc::new(host);
        execute(&query, host.clone(), inputs, &host.interrupt, &|result| {
            let applied = result.clone().and_then(|value| {
                let (value, updates) = query.split_updates(value)?;
                Ok((value, host.changed.after(&updates, &*host)?))
            });
            match applied {
                Ok((_, changed)) if index < self.later_queries.len() => {
                    self.run_from(index + 1, CaseHost { changed, ..CaseHost::clone(&host) })
                }
                Ok((value, changed)) => {
                    let writer = if query.writes_files() { Some(query.clone()) } else { None };
                    let host = CaseHost { changed, writer, ..CaseHost::clone(&host) };
                    self.judge(&host, &query, &Ok(value))
                }
                Err(error) => self.judge(&host, &query, &Err(error)),
            }
        })
    }

    fn judge(&self, host: &CaseHost, query: &Query, result: &Result<Sequence>) -> Outcome {
        let outcome = Judge { host, query, result }.judge(&self.assertion);
        let unread = |fault: &Error| fault.is(Code::FODC0002) || fault.is(Code::FOUT1170);
        match host.absent.get() {
            Some(path) if outcome != Outcome::Passed && result.as_ref().is_err_and(unread) => {
                Outcome::NoInput(format!("{} is absent", path.display()))
            }
            _ => outcome,
        }
    }

    fn inputs(&self, host: &CaseHost) -> Result<Inputs> {
        let mut inputs = Inputs::default();
        if let Some(value) = &self.environment.context_item {
            inputs.context_item = host.value(value)?.get(0);
        }
        for (name, value) in &self.environment.variables {
            inputs.variables.push((name.clone(), host.value(value)?));
        }
        Ok(inputs)
    }
}

impl Formattable for TestCase {
    fn formatted(&self) -> TestCase {
        TestCase { is_formatted: true, ..self.clone() }
    }

    fn compile(&self) -> std::result::Result<Query, String> {
        self.compile_one(&self.query, &self.host(&Interrupt::default()))
    }
}

impl Case for TestCase {
    fn set(&self) -> &str {
        &self.set
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn details(&self) -> String {
        let one_line = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        let queries = self.queries().map(|query| query.read().unwrap_or_else(|fault| fault));
        let query = queries.collect::<Vec<_>>().join(" (: and then :) ");
        format!("{}\n{}", excerpt(&one_line(&query), 1200), excerpt(&one_line(&self.expected), 600))
    }

    fn run(&self, interrupt: &Interrupt) -> Outcome {
        if let Some(obstacle) = &self.obstacle {
            return Outcome::NotApplicable(obstacle.clone());
        }
        match self.host_for_run(interrupt) {
            Ok(host) => self.run_from(0, host),
            Err(fault) => Outcome::Failed(format!("cannot make the sandbox: {fault}")),
        }
    }
}
