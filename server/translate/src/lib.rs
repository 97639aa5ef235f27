//! Rewrites a query into standard XQuery 3.1, by edits on its text and helpers in its prolog.
//! It knows neither the step graph nor LSP, and reads files only through an evaluator's host.

mod dialect;
mod flow;
mod library;
mod modules;
mod nexi;
mod picks;
mod plain;
mod prolog;
mod scores;
mod sources;
mod text;
mod xcext;

use std::collections::BTreeSet;

use flow::Flow;
use library::Library;
use text::Text;
use xqlens_engine::{Evaluator, Host, Inputs, Interrupt, Query, SourceRef};
use xqlens_xdm::{Error, OwnCode, Span};

pub struct Translation {
    pub text: String,
    /// The line, from 0, at which the query goes on after the helpers.
    pub line: usize,
    pub warnings: Vec<Error>,
}

/// What one round finds to be needed by text that it may already have passed.
#[derive(Clone, Default, PartialEq)]
struct Needs {
    /// The values of variables and functions whose scores are asked for.
    scored: Vec<Span>,
    /// The `Xcext` clauses whose copies are picked from.
    traced: Vec<Span>,
    /// The library modules that become part of the main one.
    inlined: BTreeSet<u32>,
}

struct Translator<'q> {
    query: &'q Query,
    evaluator: Evaluator<'q>,
    texts: &'q [Text<'q>],
    flow: &'q Flow<'q>,
    needs: Needs,
    library: Library,
    picks: picks::Table,
    /// The sources that have a variable, in the order of their numbers.
    sources: Vec<SourceRef>,
    /// The starts of the NEXI paths around this point that have their documents pooled.
    pools: Vec<Span>,
    /// What `about` reads, for the table of stems.
    vocabulary: nexi::Vocabulary,
    refusals: Vec<Error>,
    warnings: Vec<Error>,
}

/// The query in standard XQuery, or else its static errors or all that has no translation.
/// Needs the stack of [`xqlens_engine::on_large_stack`].
pub fn translate(
    query: &Query,
    host: &dyn Host,
    inputs: &Inputs,
    interrupt: &Interrupt,
) -> Result<Translation, Vec<Error>> {
    if !query.program.errors.is_empty() {
        return Err(query.program.errors.clone());
    }
    let query = &query.as_written();
    let trees: Vec<_> = query.program.modules.iter().zip(0..).map(text::parse).collect();
    let texts: Vec<_> = trees.iter().map(Text::new).collect();
    let (flow, mut needs) = (Flow::of(query), Needs::default());
    loop {
        let mut translator = Translator {
            query,
            evaluator: Evaluator::new(query, host, inputs, interrupt.clone()),
            texts: &texts,
            flow: &flow,
            needs: needs.clone(),
            library: Library::new(&texts[0]),
            picks: picks::Table::default(),
            sources: Vec::new(),
            pools: Vec::new(),
            vocabulary: nexi::Vocabulary::default(),
            refusals: Vec::new(),
            warnings: Vec::new(),
        };
        let edits = translator.edit_modules();
        if translator.needs == needs {
            return translator.finish(edits);
        }
        needs = translator.needs;
    }
}

/// The number, from 1, of `wanted` in `list`, to which it is added if it is new.
fn number_in<T: PartialEq>(list: &mut Vec<T>, wanted: T) -> usize {
    let known = list.iter().position(|other| *other == wanted);
    list.extend(known.is_none().then_some(wanted));
    known.map_or(list.len(), |index| index + 1)
}

fn add_once(list: &mut Vec<Error>, error: Error) {
    if list.iter().all(|other| (other.span(), other.message()) != (error.span(), error.message())) {
        list.push(error);
    }
}

impl Translator<'_> {
    /// Gives a stand-in, so that the rest is looked at too.
    fn refuse(&mut self, span: Span, what: &str, reason: &str) -> String {
        let message = format!("{what} has no translation: {reason}");
        self.fail(Error::own(OwnCode::Untranslatable, message), span)
    }

    fn fail(&mut self, error: Error, span: Span) -> String {
        add_once(&mut self.refusals, error.at(span));
        "()".to_owned()
    }

    fn warn(&mut self, span: Span, code: OwnCode, message: impl Into<String>) {
        add_once(&mut self.warnings, Error::own(code, message).at(span));
    }

    /// Warns at the first place only.
    fn warn_once(&mut self, span: Span, code: OwnCode, message: &str) {
        if self.warnings.iter().all(|earlier| !earlier.is_own(code)) {
            self.warn(span, code, message);
        }
    }
}
