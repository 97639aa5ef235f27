//! The list of known failures: one case a line, with its outcome and the reason.

use std::collections::BTreeMap;
use std::fmt;

use crate::Outcome;

const HEADER: &str = "# The cases that do not pass: name, outcome, reason. A run fails on any difference.\n\
                      # `--update` rewrites the names and outcomes; the reasons are left to you.\n";

const UNEXPLAINED: &str = "not yet explained";

#[derive(Debug, Default)]
pub struct KnownFailures(BTreeMap<String, Entry>);

#[derive(Debug)]
struct Entry {
    outcome: String,
    reason: String,
}

impl KnownFailures {
    pub fn parse(text: &str) -> Result<KnownFailures, String> {
        let mut entries = BTreeMap::new();
        for line in text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')) {
            let fields = line.split_once(' ').map(|(name, rest)| (name, rest.split_once(' ')));
            let Some((name, Some((outcome, reason)))) = fields else {
                return Err(format!("expected a name, an outcome and a reason in \"{line}\""));
            };
            let entry = Entry { outcome: outcome.to_owned(), reason: reason.to_owned() };
            if entries.insert(name.to_owned(), entry).is_some() {
                return Err(format!("{name} is listed twice"));
            }
        }
        Ok(KnownFailures(entries))
    }

    /// The outcome that the list gives a case.
    pub fn outcome(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(|entry| entry.outcome.as_str())
    }

    pub fn agrees(&self, name: &str, outcome: &Outcome) -> bool {
        self.outcome(name) == outcome.fault().map(|_| outcome.label())
    }

    /// Makes the list agree. An entry that already does keeps its reason.
    pub fn record(&mut self, name: &str, outcome: &Outcome) {
        if outcome.fault().is_none() {
            self.0.remove(name);
        } else if !self.agrees(name, outcome) {
            let entry = Entry { outcome: outcome.label().into(), reason: UNEXPLAINED.into() };
            self.0.insert(name.to_owned(), entry);
        }
    }

    /// Removes the entries of cases that do not exist, and gives their names.
    pub fn remove_unknown(&mut self, exists: impl Fn(&str) -> bool) -> Vec<String> {
        self.0.extract_if(.., |name, _| !exists(name)).map(|(name, _)| name).collect()
    }
}

impl fmt::Display for KnownFailures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(HEADER)?;
        self.0
            .iter()
            .try_for_each(|(name, entry)| writeln!(f, "{name} {} {}", entry.outcome, entry.reason))
    }
}
