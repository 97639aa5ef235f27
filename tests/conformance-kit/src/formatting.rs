//! Checks that formatting a case's query and modules is idempotent and changes no result.

use xqlens_engine::{Interrupt, Query};
use xqlens_format::{Options, format};
use xqlens_xdm::{Code, Error, fingerprint};

use crate::{Case, Outcome, excerpt};

pub trait Formattable: Case + Sized {
    /// The same case, with its query and its library modules passed through [`formatted`].
    fn formatted(&self) -> Self;

    fn compile(&self) -> Result<Query, String>;
}

/// A text that the formatter refuses stays as it is.
pub fn formatted(text: &str) -> String {
    format(text, Options::default()).map_or_else(|_| text.to_owned(), |formatted| formatted.text)
}

/// Passes if formatting does the case no harm, whether or not the case itself passes.
pub(crate) struct Unharmed<C>(pub C);

impl<C: Formattable> Case for Unharmed<C> {
    fn set(&self) -> &str {
        self.0.set()
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn details(&self) -> String {
        self.0.details()
    }

    fn run(&self, interrupt: &Interrupt) -> Outcome {
        let (original, changed) = (&self.0, self.0.formatted());
        let (before, after) = match (original.compile(), changed.compile()) {
            (Ok(before), Ok(after)) => (before, after),
            (Err(fault), _) | (_, Err(fault)) => return Outcome::Failed(fault),
        };
        let mut sees_its_lines = false;
        for module in &after.program.modules {
            let text = &*module.source.text;
            sees_its_lines |= text.contains("line-number") || text.contains("column-number");
            match format(text, Options::default()) {
                Ok(again) if again.edits.is_empty() => {}
                Ok(again) => {
                    return Outcome::Failed(format!("then became {}", excerpt(&again.text, 500)));
                }
                Err(fault) if before.program.errors.iter().any(|e| e.code() == fault.code()) => {
                    if fault.is(Code::XPST0003) {
                        return Outcome::NotApplicable("a syntax error".to_owned());
                    }
                }
                Err(fault) => return Outcome::Failed(format!("refused: {fault}")),
            }
        }
        if meaning(&before) == meaning(&after) && !sees_its_lines {
            return Outcome::Passed;
        }
        match (original.run(interrupt), changed.run(interrupt)) {
            (before, after) if before == after => Outcome::Passed,
            (before, after) => Outcome::Failed(format!("{before:?} became {after:?}")),
        }
    }
}

/// All of a program that evaluation reads. `Hash` leaves positions out.
fn meaning(query: &Query) -> impl PartialEq + use<> {
    let program = &query.program;
    let modules = program.modules.iter().map(|module| {
        let context = format!("{:?}", module.context);
        fingerprint(&(&module.namespace, &module.options, context))
    });
    let variables = program.variables.iter().map(|variable| {
        let value = variable.value.as_ref().map(|body| &body.expr);
        fingerprint(&(&variable.name, &variable.expected, variable.external, value))
    });
    let functions = program.functions.iter().map(|own| fingerprint(&(&own.name, &own.function)));
    let context_items = program.context_items.iter().map(|item| {
        fingerprint(&(&item.expected, item.external, item.value.as_ref().map(|body| &body.expr)))
    });
    let body = program.body.iter().map(|body| fingerprint(&body.expr));
    let parts = modules.chain(variables).chain(functions).chain(context_items).chain(body);
    (Vec::from_iter(parts), Vec::from_iter(program.errors.iter().map(Error::code_text)))
}
