//! How a case ended, and the counts of a run.

use std::fmt;

/// Each text says what happened, or why the case was not run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    Passed,
    /// An error was expected and raised, but with another code.
    WrongCode(String),
    Failed(String),
    Panicked(String),
    Hung(String),
    /// The case applies, but a file that it reads is absent from this copy of the suite.
    NoInput(String),
    NotApplicable(String),
}

impl Outcome {
    /// The word for it in reports and in the list of known failures.
    pub fn label(&self) -> &'static str {
        match self {
            Outcome::Passed => "passed",
            Outcome::WrongCode(_) => "wrong-code",
            Outcome::Failed(_) => "failed",
            Outcome::Panicked(_) => "panicked",
            Outcome::Hung(_) => "hung",
            Outcome::NoInput(_) => "no-input",
            Outcome::NotApplicable(_) => "not-applicable",
        }
    }

    /// What went wrong, if anything did.
    pub fn fault(&self) -> Option<&str> {
        match self {
            Outcome::Passed | Outcome::NotApplicable(_) => None,
            Outcome::WrongCode(text)
            | Outcome::Failed(text)
            | Outcome::Panicked(text)
            | Outcome::NoInput(text)
            | Outcome::Hung(text) => Some(text),
        }
    }

    /// The outcome of alternatives: the first pass, else the first wrong code, else all failures.
    pub fn any_of(alternatives: impl IntoIterator<Item = Outcome>) -> Outcome {
        let (mut wrong_code, mut faults) = (None, Vec::new());
        for outcome in alternatives {
            match outcome {
                Outcome::Passed => return outcome,
                Outcome::WrongCode(_) => wrong_code = wrong_code.or(Some(outcome)),
                _ => faults.extend(outcome.fault().map(str::to_owned)),
            }
        }
        faults.dedup();
        wrong_code.unwrap_or_else(|| Outcome::Failed(faults.join("; or ")))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub passed: usize,
    pub wrong_code: usize,
    /// Panics and hangs included.
    pub failed: usize,
    pub no_input: usize,
    pub not_applicable: usize,
}

impl Tally {
    pub fn add(&mut self, outcome: &Outcome) {
        *match outcome {
            Outcome::Passed => &mut self.passed,
            Outcome::WrongCode(_) => &mut self.wrong_code,
            Outcome::NoInput(_) => &mut self.no_input,
            Outcome::NotApplicable(_) => &mut self.not_applicable,
            Outcome::Failed(_) | Outcome::Panicked(_) | Outcome::Hung(_) => &mut self.failed,
        } += 1;
    }

    /// The cases that could be run.
    pub fn run(&self) -> usize {
        self.passed + self.wrong_code + self.failed
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally { passed, wrong_code, failed, no_input, not_applicable } = self;
        // Rounded down, so that 100% means every case.
        let share = (passed * 10_000).checked_div(self.run()).unwrap_or(0) as f64 / 100.0;
        write!(f, "{passed} of {} passed ({share:.2}%), ", self.run())?;
        write!(f, "{wrong_code} wrong code, {failed} failed; ")?;
        if *no_input > 0 {
            write!(f, "{no_input} lack their input files; ")?;
        }
        write!(f, "{not_applicable} not applicable")
    }
}

/// At most `length` characters of `text`, on one line.
pub fn excerpt(text: &str, length: usize) -> String {
    let mut shown: String = text.chars().take(length).collect();
    if shown.len() < text.len() {
        shown.push('…');
    }
    shown.replace('\n', "\\n").replace('\r', "\\r")
}
