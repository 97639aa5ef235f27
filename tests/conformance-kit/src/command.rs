//! A runner's command line and its report.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use crate::formatting::Unharmed;
use crate::{Case, Formattable, Guard, KnownFailures, Outcome, Tally, excerpt};

const OPTIONS: &str = "\
A PATTERN is the name of a set or a case, in which * stands for any text. Without one, all cases
run. A pattern that starts with ! leaves cases out. Each case that differs from the list of known
failures gets a line, and makes the exit status 1.

  -v, --details      also show each such case's query and expected result
  -a, --all          also show the failures that the list knows
  -q, --quiet        show no cases, only counts
  -s, --sets         show the counts of each set that has a failure, and why cases do not apply
      --formatted    format each query and library module before running it
      --slow         show the cases that took more than a second
      --timeout N    interrupt a case after N seconds (default 900)
      --trace        name each case as it starts, to find one that ends the process
      --update       rewrite the list of known failures for the cases that ran
";

/// The patterns of a command line.
#[derive(Debug, Default)]
pub struct Selection {
    include: Vec<String>,
    exclude: Vec<String>,
}

impl Selection {
    pub fn is_everything(&self) -> bool {
        self.include.is_empty() && self.exclude.is_empty()
    }

    pub fn includes(&self, set: &str, case: &str) -> bool {
        let hits = |pattern: &String| matches(pattern, set) || matches(pattern, case);
        (self.include.is_empty() || self.include.iter().any(hits)) && !self.exclude.iter().any(hits)
    }

    /// Whether a set whose catalog is `text` may hold a chosen case, and so is worth parsing.
    pub fn may_include(&self, set: &str, text: &str) -> bool {
        let hits = |pattern: &String| {
            matches(pattern, set)
                || (!pattern.contains('/') && pattern.split('*').all(|piece| text.contains(piece)))
        };
        self.include.is_empty() || self.include.iter().any(hits)
    }
}

fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    name.strip_prefix(start).is_some_and(|tail| {
        (0..=tail.len()).filter_map(|at| tail.get(at..)).any(|tail| matches(rest, tail))
    })
}

#[derive(Default)]
struct Options {
    selection: Selection,
    guard: Guard,
    details: bool,
    all: bool,
    quiet: bool,
    sets: bool,
    slow: bool,
    formatted: bool,
    update: bool,
}

impl Options {
    fn parse(mut arguments: impl Iterator<Item = String>) -> Result<Options, String> {
        let mut options = Options::default();
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                "-v" | "--details" => options.details = true,
                "-a" | "--all" => options.all = true,
                "-q" | "--quiet" => options.quiet = true,
                "-s" | "--sets" => options.sets = true,
                "--slow" => options.slow = true,
                "--formatted" => options.formatted = true,
                "--trace" => options.guard.trace = true,
                "--update" => options.update = true,
                "--timeout" => {
                    let seconds = arguments.next().and_then(|text| text.parse::<u32>().ok());
                    let seconds = seconds.ok_or("--timeout needs a number of seconds")?;
                    options.guard.limit = Duration::from_secs(seconds.into());
                }
                _ if argument.starts_with('-') => return Err(format!("unknown option {argument}")),
                _ => match argument.strip_prefix('!') {
                    Some(pattern) => options.selection.exclude.push(pattern.to_owned()),
                    None => options.selection.include.push(argument),
                },
            }
        }
        Ok(options)
    }
}

pub struct Suite<C> {
    /// The start of `--help`: the usage line and examples.
    pub usage: &'static str,
    /// The file with the list of known failures.
    pub known_failures: PathBuf,
    /// Reads the chosen cases. `Ok(None)` means that the suite's files are absent.
    pub load: fn(&Selection) -> Result<Option<Vec<C>>, String>,
}

/// What a run prints, and how many cases differ from the list.
struct Report {
    text: String,
    changes: usize,
}

impl<C: Formattable> Suite<C> {
    /// The body of a runner's `main`.
    pub fn main(&self) -> ExitCode {
        if std::env::args().any(|argument| argument == "--help" || argument == "-h") {
            println!("{}\n{OPTIONS}", self.usage);
            return ExitCode::SUCCESS;
        }
        let report = Options::parse(std::env::args().skip(1))
            .and_then(|options| self.run(&options)?.ok_or("the suite is not there".to_owned()));
        match report {
            Ok(Report { text, changes }) => {
                // A reader that has gone away, such as `head`, is no fault.
                let _ = std::io::Write::write_all(&mut std::io::stdout(), text.as_bytes());
                ExitCode::from(u8::from(changes > 0))
            }
            Err(fault) => {
                eprintln!("error: {fault}");
                ExitCode::from(2)
            }
        }
    }

    /// The body of a test: runs every case, and gives the report if the list is out of date.
    pub fn check(&self) -> Result<(), String> {
        match self.run(&Options::default())? {
            Some(report) if report.changes > 0 => Err(report.text),
            _ => Ok(()),
        }
    }

    /// The body of a test: formatting must harm no case, and be tried on `at_least` so many.
    pub fn check_formatting(&self, at_least: usize) -> Result<(), String> {
        let options = Options::default();
        let Some(cases) = (self.load)(&options.selection)? else { return Ok(()) };
        let cases: Arc<[Unharmed<C>]> = cases.into_iter().map(Unharmed).collect();
        let results = options.guard.run(&cases);
        let mut report = Report { text: String::new(), changes: 0 };
        for (case, (outcome, _)) in cases.iter().zip(&results) {
            report.case(case, outcome, &KnownFailures::default(), &options);
        }
        report.counts(&cases, &results, &options);
        let passed = results.iter().filter(|(outcome, _)| *outcome == Outcome::Passed).count();
        print!("{}", report.text);
        if report.changes > 0 || passed < at_least { Err(report.text) } else { Ok(()) }
    }

    fn run(&self, options: &Options) -> Result<Option<Report>, String> {
        let path = &self.known_failures;
        let in_list = |fault: &dyn std::fmt::Display| format!("{}: {fault}", path.display());
        let list = std::fs::read_to_string(path).map_err(|fault| in_list(&fault))?;
        let mut known = KnownFailures::parse(&list).map_err(|fault| in_list(&fault))?;
        let Some(cases) = (self.load)(&options.selection)? else { return Ok(None) };
        if cases.is_empty() {
            return Err("no case matches".to_owned());
        }
        let cases: Arc<[C]> =
            if options.formatted { cases.iter().map(C::formatted).collect() } else { cases.into() };
        let results = options.guard.run(&cases);

        let mut report = Report { text: String::new(), changes: 0 };
        for (case, (outcome, time)) in cases.iter().zip(&results) {
            report.case(case, outcome, &known, options);
            if options.slow && time.as_secs() > 0 {
                report.line(format_args!("slow {}: {time:.1?}", case.name()));
            }
            known.record(case.name(), outcome);
        }
        if options.selection.is_everything() {
            let names: HashSet<&str> = cases.iter().map(Case::name).collect();
            for name in known.remove_unknown(|name| names.contains(name)) {
                report.changes += 1;
                report.line(format_args!("{name} is listed, but the suite has no such case"));
            }
        }
        let (whole_runs, checked_steps) = crate::execute::take_counts();
        report.line(format_args!("the step graph fell back to a whole run in {whole_runs} cases"));
        report.line(format_args!("{checked_steps} steps were compared with a plain probed run"));
        report.counts(&cases, &results, options);
        if options.update {
            std::fs::write(path, known.to_string()).map_err(|fault| in_list(&fault))?;
            report.changes = 0;
        } else if report.changes > 0 {
            let changes = report.changes;
            report.line(format_args!("{changes} cases differ from the list of known failures"));
        }
        Ok(Some(report))
    }
}

impl Report {
    fn line(&mut self, line: std::fmt::Arguments) {
        // Writing to a string cannot fail.
        let _ = writeln!(self.text, "{line}");
    }

    fn case(
        &mut self,
        case: &impl Case,
        outcome: &Outcome,
        known: &KnownFailures,
        options: &Options,
    ) {
        let (name, label) = (case.name(), outcome.label());
        let changed = !known.agrees(name, outcome);
        self.changes += usize::from(changed);
        match outcome.fault() {
            _ if options.quiet => {}
            Some(fault) if options.details && (changed || options.all) => {
                let details = case.details();
                self.line(format_args!("== {label} {name} ({})\n{details}", case.set()));
                self.line(format_args!("-> {}\n", excerpt(fault, 1000)));
            }
            Some(fault) if changed || options.all => {
                self.line(format_args!("{label} {name}: {}", excerpt(fault, 200)));
            }
            None if changed => self.line(format_args!("{label} {name}, which is on the list")),
            _ => {}
        }
    }

    fn counts(&mut self, cases: &[impl Case], results: &[(Outcome, Duration)], options: &Options) {
        let mut total = Tally::default();
        let mut sets: BTreeMap<&str, Tally> = BTreeMap::new();
        let mut reasons: BTreeMap<&str, usize> = BTreeMap::new();
        for (case, (outcome, _)) in cases.iter().zip(results) {
            total.add(outcome);
            sets.entry(case.set()).or_default().add(outcome);
            if let Outcome::NotApplicable(reason) = outcome {
                *reasons.entry(reason).or_default() += 1;
            }
        }
        if options.sets {
            for (set, tally) in
                sets.iter().filter(|(_, tally)| tally.passed < tally.run() + tally.no_input)
            {
                self.line(format_args!("{set}: {tally}"));
            }
            for (reason, count) in reasons {
                self.line(format_args!("not applicable, {reason}: {count}"));
            }
        }
        self.line(format_args!("{total}"));
    }
}
