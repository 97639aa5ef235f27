//! A test case, from its environment to its outcome.

use std::path::PathBuf;
use std::sync::Arc;

use xqlens_conformance_kit::{Case, Formattable, Outcome, excerpt, execute, formatted};
use xqlens_engine::{CompileOptions, Inputs, Interrupt, Query};
use xqlens_syntax::ast::Source;
use xqlens_xdm::{Code, Error, Result};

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
        CaseHost { case: self.clone(), interrupt: interrupt.clone(), absent: Default::default() }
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
        let text = self.query.read().map_err(|fault| format!("cannot read the query: {fault}"))?;
        let predeclared = self.environment.predeclared.clone();
        let options = CompileOptions { predeclared, ..CompileOptions::default() };
        let host = self.host(&Interrupt::default());
        Ok(Query::compile(self.source(&self.laid_out(text)), &host, &options))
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
        let host = Arc::new(self.host(interrupt));
        let (query, inputs) = match (self.compile(), self.inputs(&host)) {
            (Ok(query), Ok(inputs)) => (Arc::new(query), inputs),
            (Err(fault), _) => return Outcome::Failed(fault),
            (_, Err(fault)) => return Outcome::Failed(format!("in the environment: {fault}")),
        };
        execute(&query, host.clone(), inputs, interrupt, &|result| {
            let outcome = Judge { host: &host, query: &query, result }.judge(&self.assertion);
            let unread = |fault: &Error| fault.is(Code::FODC0002) || fault.is(Code::FOUT1170);
            match host.absent.get() {
                Some(path) if outcome != Outcome::Passed && result.as_ref().is_err_and(unread) => {
                    Outcome::NoInput(format!("{} is absent", path.display()))
                }
                _ => outcome,
            }
        })
    }
}
