//! `xqlens run`: a plain evaluation, with no step kept.

use std::io::{self, ErrorKind, IsTerminal};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Args;
use xqlens_changes::ChangeSet;
use xqlens_engine::{Evaluator, FileHost, audit_ids, source_warnings};
use xqlens_live::Prepared;
use xqlens_live::data::Explorer;
use xqlens_results::export::Failure;
use xqlens_xdm::serialize::Parameters;
use xqlens_xdm::{Result, Sequence};

use super::output::OutputArguments;
use super::{QueryArguments, Task, USAGE_ERROR, changes, check, empty, execute, report};

/// Explaining empty steps may take as long as the evaluation did, and at least this. Finding the
/// calls behind an error repeats the evaluation with probes, and so may take a few times that.
const TIME_TO_EXPLAIN: Duration = Duration::from_millis(250);
const PROBING_SLOWNESS: u32 = 4;

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    query: QueryArguments,
    /// Make the changes to files, instead of printing their diff
    #[arg(long)]
    write: bool,
    #[command(flatten)]
    output: OutputArguments,
}

pub fn run(arguments: &RunArguments) -> ExitCode {
    if let Err(message) = arguments.output.check() {
        report::plain_error(&message);
        return USAGE_ERROR.into();
    }
    execute(&arguments.query, |task| {
        let reported = changes::report_leftovers(task, arguments.write);
        task.with_query(|host, prepared| evaluate(task, host, prepared, arguments, &reported))
    })
}

fn evaluate(
    task: &Task,
    host: &FileHost,
    Prepared { query, inputs }: &Prepared,
    arguments: &RunArguments,
    reported: &[String],
) -> io::Result<bool> {
    check::note_import_choices(task, query);
    if !query.program.errors.is_empty() {
        query.program.errors.iter().for_each(|error| report::error(task, query, error));
        check::note_other_engine(task);
        return Ok(false);
    }

    let _span = tracing::info_span!("evaluate").entered();
    let mut evaluator = Evaluator::new(query, host, inputs, task.interrupt.clone());
    let started = Instant::now();
    let mut is_empty = false;
    let mut is_negative = false;
    let mut is_changing = query.program.body.as_ref().is_some_and(|body| body.expr.is_updating());
    let mut set = ChangeSet::default();
    let evaluated = query.serialization(host).and_then(|parameters| {
        let (result, updates) = query.split_updates(evaluator.run()?)?;
        let staged = evaluator.staged_writes();
        let has_changes = !updates.is_empty() || !staged.is_empty();
        if has_changes {
            set = changes::gather(task, host, &updates, &staged)?;
        }
        // With `--write`, the commit verifies them.
        if !arguments.write {
            set.verify()?;
        }
        Ok((result, parameters, has_changes))
    });

    let outcome = match evaluated {
        Ok((result, parameters, has_changes)) => {
            is_changing |= has_changes;
            is_empty = result.is_empty() && !has_changes;
            is_negative = empty::is_zero_or_false(&result);
            if result.is_empty() && is_changing {
                Ok(())
            } else {
                match print(&result, parameters.as_ref(), &arguments.output) {
                    // That nobody reads the result is no reason to drop the changes.
                    Err(cause) if cause.kind() == ErrorKind::BrokenPipe && arguments.write => {
                        Ok(())
                    }
                    printed => printed?,
                }
            }
        }
        Err(error) => Err(error),
    };
    let time = started.elapsed().max(TIME_TO_EXPLAIN);
    if let Err(error) = &outcome {
        // An empty collection may be the very cause.
        source_warnings(&evaluator, &evaluator.trail())
            .iter()
            .for_each(|warning| report::warning(task, query, warning));
        let with_frames = |explorer: &Explorer| explorer.with_frames(error);
        let error = Explorer::lend(query, host, inputs, &[], time * PROBING_SLOWNESS, with_frames);
        report::error(task, query, &error);
    } else {
        let trail = evaluator.trail();
        audit_ids(&mut evaluator, &trail)
            .iter()
            .for_each(|warning| report::warning(task, query, warning));
        // A script that got its output pays nothing for this.
        let explains_all = is_empty || io::stderr().is_terminal();
        if explains_all || is_negative {
            let explain = if explains_all { empty::explain } else { empty::explain_words };
            let host = FileHost { attended: false, ..*host };
            Explorer::lend(query, &host, inputs, &[], time, |explorer| {
                explain(task, query, explorer)
            });
        }
    }
    if outcome.is_err() || !is_changing {
        return Ok(outcome.is_ok());
    }
    let finished = if arguments.write {
        changes::write(task, &set)
    } else {
        changes::show(&set, reported)?;
        Ok(())
    };
    Ok(finished.inspect_err(|error| report::error(task, query, error)).is_ok())
}

/// The inner error is the query's own.
fn print(
    result: &Sequence,
    parameters: Option<&Parameters>,
    output: &OutputArguments,
) -> io::Result<Result<()>> {
    let cause = match output.write(result, parameters) {
        Ok(written) => {
            written.warnings.iter().for_each(|warning| report::plain_warning(warning));
            return Ok(Ok(()));
        }
        Err(Failure::Serialization(error)) => return Ok(Err(error)),
        Err(Failure::Output(cause)) => cause,
        Err(Failure::Unfit(message)) => io::Error::other(message),
    };
    Err(match output.file() {
        Some(path) => io::Error::new(cause.kind(), format!("{}: {cause}", path.display())),
        None => cause,
    })
}
