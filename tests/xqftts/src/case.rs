//! Runs one case, and judges its result by the suite's guidelines.

use std::path::PathBuf;
use std::sync::Arc;

use xqlens_conformance_kit::xml::{self, Ignore};
use xqlens_conformance_kit::{Case, Formattable, Outcome, excerpt, execute, formatted};
use xqlens_engine::{CompileOptions, Inputs, Interrupt, Query};
use xqlens_store::{Disk, Library, Settings, uri};
use xqlens_syntax::ast;
use xqlens_xdm::serialize::{Parameters, serialize};
use xqlens_xdm::{Code, Error, QName, Result, collapse_whitespace};

use crate::host::{CaseHost, Source};

#[derive(Clone)]
pub struct TestCase {
    pub(crate) group: String,
    pub(crate) name: String,
    pub(crate) query: String,
    pub(crate) query_file: PathBuf,
    pub(crate) context: Option<PathBuf>,
    /// Each external variable, with its document.
    pub(crate) variables: Vec<(String, PathBuf)>,
    pub(crate) auxiliary: Vec<Source>,
    /// Any one of the outputs and error codes will do.
    pub(crate) outputs: Vec<(Comparison, String)>,
    pub(crate) errors: Vec<String>,
    pub(crate) disk: Arc<Disk>,
}

#[derive(Clone, Copy)]
pub(crate) enum Comparison {
    /// As canonical XML, inside a common root.
    Xml,
    /// The suite leaves these to a person, since scores differ between implementations. Here the
    /// result must equal one of the sample results, but for spaces and the values of scores.
    Inspect,
    Ignore,
}

impl Case for TestCase {
    fn set(&self) -> &str {
        &self.group
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn details(&self) -> String {
        let outputs = self.outputs.iter().map(|(_, output)| excerpt(output, 200));
        let expected: Vec<String> = outputs.chain(self.errors.iter().cloned()).collect();
        format!("{}\nexpected: {}", self.query.trim(), expected.join("\n      or: "))
    }

    fn run(&self, interrupt: &Interrupt) -> Outcome {
        let host = Arc::new(self.host());
        let inputs = match self.inputs(host.library()) {
            Ok(inputs) => inputs,
            Err(fault) => return Outcome::Failed(format!("cannot load an input: {fault}")),
        };

        let query = Arc::new(self.query(&host));
        let parameters = Parameters { omit_xml_declaration: Some(true), ..Parameters::default() };
        execute(&query, host, inputs, interrupt, &|result| match result
            .clone()
            .and_then(|items| serialize(&items, &parameters))
        {
            Ok(text) => self.judge_output(&text),
            Err(fault) => self.judge_error(&fault),
        })
    }
}

impl Formattable for TestCase {
    fn formatted(&self) -> TestCase {
        TestCase { query: formatted(&self.query), ..self.clone() }
    }

    fn compile(&self) -> std::result::Result<Query, String> {
        Ok(self.query(&self.host()))
    }
}

impl TestCase {
    fn host(&self) -> CaseHost {
        CaseHost {
            disk: self.disk.clone(),
            folder: self.query_file.with_file_name(""),
            settings: Settings::default(),
            auxiliary: self.auxiliary.clone(),
        }
    }

    fn query(&self, host: &CaseHost) -> Query {
        let uri = Some(uri::from_path(&self.query_file).into());
        let source = ast::Source { text: self.query.as_str().into(), uri };
        let options = CompileOptions { options: host.options(), ..CompileOptions::default() };
        Query::compile(source, host, &options)
    }

    fn inputs(&self, library: Library) -> Result<Inputs> {
        let context = self.context.as_ref().map(|file| library.document_at(file)).transpose()?;
        let mut inputs = Inputs { context_item: context.map(Into::into), ..Inputs::default() };
        for (name, file) in &self.variables {
            inputs.variables.push((QName::plain(name.as_str()), library.document_at(file)?.into()));
        }
        Ok(inputs)
    }

    fn judge_output(&self, actual: &str) -> Outcome {
        if self.outputs.is_empty() {
            let (actual, codes) = (excerpt(actual, 100), self.errors.join(" or "));
            return Outcome::Failed(format!("gave \"{actual}\" instead of {codes}"));
        }
        // A file's last line break is no part of the result.
        let compare =
            |a: &str, b: &str| xml::compare(a.trim_end(), b.trim_end(), Ignore::default());
        Outcome::any_of(self.outputs.iter().map(|(comparison, expected)| {
            let verdict = match comparison {
                Comparison::Xml => compare(actual, expected),
                Comparison::Inspect => compare(&gist(actual), &gist(expected)),
                Comparison::Ignore => Ok(()),
            };
            verdict.map_or_else(Outcome::Failed, |()| Outcome::Passed)
        }))
    }

    fn judge_error(&self, fault: &Error) -> Outcome {
        let is_listed = self.errors.iter().any(|code| code == "*" || fault.code_text() == *code);
        // Where a result is possible, declining the feature does not count.
        let declines = fault.code_text().starts_with("FTST") && !fault.is(Code::FTST0008);
        match (is_listed, self.outputs.is_empty()) {
            (true, true) => Outcome::Passed,
            (true, false) if !declines => Outcome::Passed,
            (false, true) => {
                Outcome::WrongCode(format!("{fault}, not {}", self.errors.join(" or ")))
            }
            _ => Outcome::Failed(fault.to_string()),
        }
    }
}

/// The text with single spaces, none beside a tag, and a word for each number in [0, 1).
fn gist(text: &str) -> String {
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let is_score = |number: &str| number.parse::<f64>().is_ok_and(|n| n < 1.0);
    let pieces = text.split_inclusive(|c| !is_numeric(c)).flat_map(|piece| {
        let (number, rest) = piece.split_at(piece.find(|c| !is_numeric(c)).unwrap_or(piece.len()));
        [if is_score(number) { "score" } else { number }, rest]
    });
    collapse_whitespace(&pieces.collect::<String>())
        .replace("> ", ">")
        .replace(" <", "<")
        .to_string()
}
