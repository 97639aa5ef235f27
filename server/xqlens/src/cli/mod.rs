//! What the commands that evaluate a query share: its arguments, its time limit and its exit status.

mod changes;
mod check;
mod completions;
mod describe;
mod empty;
mod fmt;
mod guard;
mod index;
mod output;
mod piped;
pub mod report;
mod run;
mod search;
mod selection;
mod steps;
mod views;

use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::OnceLock;
use std::time::Duration;

pub use changes::recover;
pub use check::{CheckArguments, check};
use clap::Args;
pub use completions::completions;
pub use describe::{DescribeArguments, describe};
pub use fmt::{FmtArguments, fmt};
pub use index::{IndexArguments, index};
use piped::{Piped, WithPiped};
pub use run::{RunArguments, run};
pub use search::{SearchArguments, search};
pub use steps::steps;
pub use views::{explain, translate};
use xqlens_engine::{Evaluator, FileHost, Interrupt, on_large_stack};
use xqlens_live::{Config, Prepared, prepare};
use xqlens_store::{Cache, Disk, Files, Library, Settings, decode_query, uri};
use xqlens_xdm::{DateTime, Str};

use crate::cache::{self, CacheArguments};

const QUERY_ERROR: u8 = 1;
const USAGE_ERROR: u8 = 2;

#[derive(Args, Default)]
pub struct QueryArguments {
    /// The query file, or `-` for standard input
    #[arg(required_unless_present = "expression", conflicts_with = "expression")]
    file: Option<PathBuf>,
    /// The query itself
    #[arg(short, long, value_name = "QUERY", allow_hyphen_values = true)]
    expression: Option<String>,
    /// The XML document that `/` and `.` start from; `-` for standard input
    #[arg(long, value_name = "FILE")]
    context: Option<PathBuf>,
    /// A value for an external variable; may be repeated
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = parse_variable)]
    variables: Vec<(Str, Str)>,
    /// Stop with an error after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Let the query start the programs of its external procedures
    #[arg(long)]
    allow_procedures: bool,
    #[command(flatten)]
    cache: CacheArguments,
}

fn parse_variable(text: &str) -> Result<(Str, Str), String> {
    // The URI in `Q{uri}name` may hold an `=` of its own.
    let name_start = if text.starts_with("Q{") { text.find('}').unwrap_or(0) } else { 0 };
    let equals = name_start + text[name_start..].find('=').ok_or("expected NAME=VALUE")?;
    Ok((text[..equals].trim_start_matches('$').into(), text[equals + 1..].into()))
}

fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds
        .filter(|limit| !limit.is_zero())
        .ok_or_else(|| "expected a number of seconds above 0".to_owned())
}

fn working_directory() -> Result<PathBuf, String> {
    std::env::current_dir().map_err(|cause| format!("cannot find the working directory: {cause}"))
}

/// A query, ready to be evaluated.
pub struct Task {
    text: String,
    /// What messages call the query.
    name: String,
    config: Config,
    /// The content of the context document, if that is a stream.
    piped: Option<Piped>,
    cache: Option<Cache>,
    interrupt: Interrupt,
    timeout: Option<Duration>,
}

impl Task {
    fn read(arguments: &QueryArguments) -> Result<Task, String> {
        let here = working_directory()?;
        let absolute = |path: &Path| uri::normalize(&here.join(path));
        let file = arguments.file.as_deref().filter(|file| *file != Path::new("-"));
        let is_query_piped = arguments.file.as_deref().is_some_and(piped::is_standard_input);
        if is_query_piped && arguments.context.as_deref().is_some_and(piped::is_standard_input) {
            return Err(
                "the query and the context document cannot both come from standard input; \
                give the query as a file, or with -e"
                    .to_owned(),
            );
        }
        let name = file.map_or("query".to_owned(), |file| file.display().to_string());
        let text = match &arguments.expression {
            Some(expression) => expression.clone(),
            None => {
                let mut bytes = Vec::new();
                let read = match file {
                    Some(file) => {
                        std::fs::File::open(file).and_then(|mut file| file.read_to_end(&mut bytes))
                    }
                    None => io::stdin().read_to_end(&mut bytes),
                };
                read.map_err(|cause| format!("cannot read {name}: {cause}"))?;
                decode_query(&bytes)
                    .map_err(|error| format!("cannot read {name}: {}", error.message()))?
            }
        };
        let file = file.map(absolute);
        let config = Config {
            folder: file.as_deref().and_then(Path::parent).unwrap_or(&here).to_owned(),
            file,
            roots: None,
            context: arguments.context.as_deref().map(absolute),
            variables: arguments.variables.clone(),
            attended: true,
            allow_procedures: arguments.allow_procedures,
            shown: None,
        };
        let cache = arguments.cache.open();
        let timeout = arguments.timeout;
        Ok(Task {
            text,
            name,
            config,
            piped: None,
            cache,
            interrupt: Interrupt::default(),
            timeout,
        })
    }

    fn read_piped_context(&mut self, arguments: &QueryArguments) -> Result<(), String> {
        let Some(stream) = arguments.context.as_deref().filter(|it| piped::is_stream(it)) else {
            return Ok(());
        };
        let disk = Disk::new(self.config.access(), Vec::new());
        let limits = Settings::find(&self.config.folder, &disk).unwrap_or_default().limits;
        let piped = Piped::read(stream, &working_directory()?, limits.document_size)?;
        self.config.context = Some(piped.path.clone());
        self.piped = Some(piped);
        Ok(())
    }

    /// Reads the settings and compiles the query, for a plain evaluation.
    fn with_query<T>(&self, work: impl FnOnce(&FileHost, &Prepared) -> T) -> T {
        let config = &self.config;
        let found = Settings::find(&config.folder, &Disk::new(config.access(), Vec::new()));
        let settings = found.clone().unwrap_or_default();
        let disk = Disk::new(config.access(), settings.catalogs.clone())
            .with_limits(settings.limits)
            .with_cache(self.cache.clone());
        let catalogs = &settings.catalogs;
        let with_piped = (self.piped.as_ref()).map(|piped| WithPiped {
            disk: &disk,
            piped,
            catalogs,
            tree: OnceLock::new(),
        });
        let files: &dyn Files = match &with_piped {
            Some(files) => files,
            None => &disk,
        };
        let library = Library { files, folder: &config.folder, settings: &settings };
        let host = FileHost { library, attended: config.attended };
        let prepare = || prepare(&self.text, config, &library, &host, found.err(), DateTime::now());
        Evaluator::on_stack_for(&settings.query_limits, || work(&host, &prepare()))
    }
}

/// Runs a command that says whether the query succeeded.
pub fn execute(
    arguments: &QueryArguments,
    command: impl FnOnce(&Task) -> io::Result<bool>,
) -> ExitCode {
    let mut task = match Task::read(arguments) {
        Ok(task) => task,
        Err(message) => {
            report::plain_error(&message);
            return USAGE_ERROR.into();
        }
    };
    task.start_guard();
    // Under the guard, since a pipe may never end.
    if let Err(message) = task.read_piped_context(arguments) {
        report::plain_error(&message);
        return QUERY_ERROR.into();
    }
    let abandoned = || {
        report::stopped();
        Ok(false)
    };
    let outcome = on_large_stack(|| task.interrupt.guard(|| command(&task)));
    if !task.interrupt.is_raised() {
        guard::stand_down();
        cache::finish(task.cache.as_ref());
    }
    match outcome.unwrap_or_else(abandoned) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => QUERY_ERROR.into(),
        // The reader has all that it wants, as in `xqlens run ... | head`.
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(cause) => {
            report::plain_error(&format!("cannot write the output: {cause}"));
            QUERY_ERROR.into()
        }
    }
}
