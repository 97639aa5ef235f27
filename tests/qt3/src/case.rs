//! A test case, from its environment to its outcome.

use std::path::PathBuf;
use std::sync::Arc;

use xqlens_conformance_kit::{Case, Outcome, excerpt, execute};
use xqlens_engine::{CompileOptions, Inputs, Interrupt, Query};
use xqlens_syntax::ast::Source;
use xqlens_xdm::{Error, Result};

use crate::assertion::{Assertion, Judge};
use crate::catalog::Content;
use crate::environment::Environment;
use crate::host::{CaseHost, Documents};

#[derive(Clone)]
pub struct TestCase {
    pub(crate) set: String,
    pub(crate) name: String,
    /// The first dependency that is not satisfied.
    pub(crate) obstacle: Option<String>,
    /// The URI of the file that holds the query.
    pub(crate) location: String,
    pub(crate) query: Content,
    pub(crate) environment: Arc<Environment>,
    pub(crate) modules: Vec<Module>,
    pub(crate) assertion: Assertion,
    /// The assertion as the catalog writes it.
    pub(crate) expected: String,
    pub(crate) documents: Arc<Documents>,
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

impl Case for TestCase {
    fn set(&self) -> &str {
        &self.set
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn details(&self) -> String {
        let one_line = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        let query = self.query.read().unwrap_or_else(|fault| fault);
        format!("{}\n{}", excerpt(&one_line(&query), 1200), excerpt(&one_line(&self.expected), 600))
    }

    fn run(&self, interrupt: &Interrupt) -> Outcome {
        if let Some(obstacle) = &self.obstacle {
            return Outcome::NotApplicable(obstacle.clone());
        }
        let host = Arc::new(CaseHost {
            case: self.clone(),
            interrupt: interrupt.clone(),
            absent: Default::default(),
        });
        let (text, inputs) = match (self.query.read(), self.inputs(&host)) {
            (Ok(text), Ok(inputs)) => (text, inputs),
            (Err(fault), _) => return Outcome::Failed(format!("cannot read the query: {fault}")),
            (_, Err(fault)) => return Outcome::Failed(format!("in the environment: {fault}")),
        };
        let predeclared = self.environment.predeclared.clone();
        let options = CompileOptions { predeclared, ..CompileOptions::default() };
        let query = Arc::new(Query::compile(self.source(&text), &*host, &options));
        execute(&query, host.clone(), inputs, interrupt, &|result| {
            let outcome = Judge { host: &host, query: &query, result }.judge(&self.assertion);
            let unread = |fault: &Error| fault.is("FODC0002") || fault.is("FOUT1170");
            match host.absent.get() {
                Some(path) if outcome != Outcome::Passed && result.as_ref().is_err_and(unread) => {
                    Outcome::NoInput(format!("{} is absent", path.display()))
                }
                _ => outcome,
            }
        })
    }
}
