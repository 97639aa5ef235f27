//! `xqlens index`: builds the index on disk ahead of the first query.

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::OnceLock;

use clap::Args;
use indicatif::{DecimalBytes, ProgressBar, ProgressStyle};
use xqlens_search::{Markup, build_word_index};
use xqlens_store::id::build_id_index;
use xqlens_store::{Access, Cache, Disk, Library, Settings, Survey, map_on_all_cores};
use xqlens_xdm::{Result, Str};

use super::selection::Selection;
use super::{QUERY_ERROR, report};

const WORTH_A_THREAD: u64 = 8 << 20;

#[derive(Args)]
pub struct IndexArguments {
    /// Files, folders, globs, or collections that the settings name
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<String>,
}

pub fn index(arguments: &IndexArguments) -> ExitCode {
    match index_all(&arguments.paths) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => QUERY_ERROR.into(),
        Err(message) => {
            report::plain_error(&message);
            QUERY_ERROR.into()
        }
    }
}

/// Says whether no file was broken, or else the settings allow it.
fn index_all(references: &[String]) -> std::result::Result<bool, String> {
    let cache = crate::cache::open()?;
    let folder = super::working_directory()?;
    let message = |error: xqlens_xdm::Error| error.message().to_owned();
    let settings =
        Settings::find(&folder, &Disk::new(Access::everywhere(), Vec::new())).map_err(message)?;
    let disk = (Disk::new(Access::everywhere(), settings.catalogs.clone()))
        .with_limits(settings.limits)
        .with_cache(Some(cache.clone()));
    let library = Library { files: &disk, folder: &folder, settings: &settings };
    let Some(selection) = Selection::of(library, references) else { return Ok(false) };
    report::notices(&selection.notices);
    let survey = Survey::begin(&disk, selection.files());
    let numbers = Vec::from_iter(0..survey.files().len());
    let lengths = Vec::from_iter(numbers.iter().map(|&file| survey.length(file)));

    let bar = progress_bar(lengths.iter().sum());
    let indexer = Indexer {
        survey: &survey,
        cache: &cache,
        markup: markup(&settings),
        write_error: OnceLock::new(),
    };
    let outcomes = map_on_all_cores(&numbers, |&file| {
        bar.set_message(survey.files()[file].file_name().unwrap_or_default().display().to_string());
        let outcome = indexer.index(file);
        bar.inc(lengths[file]);
        outcome
    });
    let write_error = indexer.write_error.into_inner();
    let structure = survey.finish();
    bar.finish_and_clear();
    if let Some(cause) = write_error.or(cache.flush().err()) {
        return Err(format!("cannot write the index in {}: {cause}", cache.folder().display()));
    }

    let mut indexed = 0;
    let mut bytes = 0;
    let mut small = 0;
    for (&length, outcome) in lengths.iter().zip(outcomes) {
        match outcome {
            Ok(false) => small += 1,
            Ok(true) => {
                indexed += 1;
                bytes += length;
            }
            // The structure lists it as broken.
            Err(_) => {}
        }
    }
    let is_sound = selection.report(&structure);
    let mut summary = format!("indexed {} ({})", files(indexed), DecimalBytes(bytes));
    if small > 0 {
        summary += &format!("; no index is needed for {} under 16 KB", files(small));
    }
    // The work is done, whether or not anybody reads of it.
    let _ = writeln!(io::stdout(), "{summary}");
    Ok(is_sound)
}

struct Indexer<'a> {
    survey: &'a Survey,
    cache: &'a Cache,
    markup: Markup,
    /// The first failure to write, which ends the work.
    write_error: OnceLock<io::Error>,
}

impl Indexer<'_> {
    /// A small file is only checked, and counted for `describe`. Says whether it was indexed.
    fn index(&self, file: usize) -> Result<bool> {
        if self.write_error.get().is_some() {
            return Ok(false);
        }
        let loaded = self.survey.load(file);
        let length = self.survey.length(file);
        let count = || self.survey.add(file, &loaded);
        let tree = loaded.as_ref().inspect_err(|_| count()).map_err(Clone::clone)?;
        if !tree.has_sections() {
            count();
        } else {
            std::thread::scope(|scope| {
                // One large file leaves the other cores idle.
                let builder = std::thread::Builder::new();
                if length < WORTH_A_THREAD || builder.spawn_scoped(scope, count).is_err() {
                    count();
                }
                tree.build_indexes();
                build_id_index(tree);
                build_word_index(tree, &self.markup);
            });
            // So that documents do not pile up in memory before a slow disk.
            if let Err(cause) = self.cache.flush() {
                let _ = self.write_error.set(cause);
            }
        }
        Ok(tree.has_sections())
    }
}

fn markup(settings: &Settings) -> Markup {
    let names = |option: &str| {
        let values = settings.options.iter().filter(|(name, _)| name == option);
        values.flat_map(|(_, value)| value.split_whitespace()).map(Str::from).collect()
    };
    Markup { inline: names("inline"), block: names("block") }
}

/// Drawn on standard error, if that is a terminal.
pub(super) fn progress_bar(bytes: u64) -> ProgressBar {
    let template = "{bar:30} {decimal_bytes}/{decimal_total_bytes} {elapsed} {wide_msg}";
    let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
    let bar = ProgressBar::new(bytes).with_style(style);
    bar.enable_steady_tick(std::time::Duration::from_millis(200));
    bar
}

fn files(count: usize) -> String {
    format!("{count} file{}", if count == 1 { "" } else { "s" })
}
