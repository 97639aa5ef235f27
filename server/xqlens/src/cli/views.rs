//! `xqlens translate` and `xqlens explain`: other views of a query, which do not run it.

use std::io::{self, Write};

use xqlens_live::Prepared;

use super::{Task, report};

pub fn translate(task: &Task) -> io::Result<bool> {
    task.with_query(|host, Prepared { query, inputs }| {
        match xqlens_translate::translate(query, host, inputs, &task.interrupt) {
            Ok(translation) => {
                translation.warnings.iter().for_each(|own| report::caution(task, query, own));
                if task.piped.is_some() {
                    report::plain_warning(
                        "the context document came from a pipe, so the file that the translation \
                         names for it does not exist; give the other engine its own context item",
                    );
                }
                print(&translation.text)
            }
            Err(errors) => {
                errors.iter().for_each(|error| report::error(task, query, error));
                Ok(false)
            }
        }
    })
}

pub fn explain(task: &Task) -> io::Result<bool> {
    task.with_query(|_, Prepared { query, .. }| {
        let errors = &query.program.errors;
        errors.iter().for_each(|error| report::error(task, query, error));
        Ok(errors.is_empty()
            && print(&xqlens_engine::explain(&query.program, xqlens_engine::Passes::ALL))?)
    })
}

fn print(text: &str) -> io::Result<bool> {
    let end = if text.ends_with('\n') { "" } else { "\n" };
    write!(io::stdout().lock(), "{text}{end}").map(|()| true)
}
