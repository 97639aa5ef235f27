//! The syntax of globs: `*`, `?`, `[a-z]`, `**` and `{a,b}`.

use std::path::{Component, Path};

use glob::{MatchOptions, Pattern};
use xqlens_xdm::{Result, bail, error};

/// Each pair of braces multiplies the patterns that a glob stands for.
const MOST_PATTERNS: usize = 1024;

/// As in a shell, a wildcard matches no hidden name.
const OPTIONS: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

pub(crate) fn has_wildcard(path: &Path) -> bool {
    path.components().any(|part| match part {
        Component::Normal(name) => is_wild(&name.to_string_lossy()),
        _ => false,
    })
}

fn is_wild(name: &str) -> bool {
    // The comma of `{a/b,c}` is in a later part of the path.
    let opens_choice = |(_, rest): (&str, &str)| rest.contains(',') || !rest.contains('}');
    name.contains(['*', '?', '[']) || name.split_once('{').is_some_and(opens_choice)
}

/// The patterns without braces that a pattern stands for: `*.{a,b}` gives `*.a` and `*.b`. It
/// also stands for itself, since a name may hold braces.
pub(super) fn alternatives(pattern: &str) -> Result<Vec<String>> {
    let mut done = Vec::new();
    let mut pending = vec![pattern.to_owned()];
    while let Some(next) = pending.pop() {
        match first_choice(&next) {
            Some(marks) => {
                let (before, after) = (&next[..marks[0]], &next[marks[marks.len() - 1] + 1..]);
                let choice = |ends: &[usize]| [before, &next[ends[0] + 1..ends[1]], after].concat();
                pending.extend(marks.windows(2).map(choice));
            }
            None => done.push(next),
        }
        if done.len() + pending.len() > MOST_PATTERNS {
            bail!(FODC0004, "the braces of \"{pattern}\" make more than {MOST_PATTERNS} patterns");
        }
    }
    if done != [pattern] {
        done.push(pattern.to_owned());
    }
    Ok(done)
}

/// Where the braces and the commas are of the first `{a,b}` that closes.
fn first_choice(pattern: &str) -> Option<Vec<usize>> {
    let mut open: Vec<Vec<usize>> = Vec::new();
    let mut is_in_class = false;
    for (at, c) in pattern.char_indices() {
        match c {
            '[' | ']' => is_in_class = c == '[',
            _ if is_in_class => {}
            '{' => open.push(vec![at]),
            ',' => open.last_mut().into_iter().for_each(|marks| marks.push(at)),
            '}' => match open.pop() {
                Some(marks) if marks.len() > 1 => return Some([marks, vec![at]].concat()),
                _ => {}
            },
            _ => {}
        }
    }
    None
}

/// What one part of a glob, between two slashes, asks of a name.
pub(super) struct NamePattern(Pattern);

impl NamePattern {
    pub fn new(text: &str) -> Result<NamePattern> {
        Pattern::new(text)
            .map(NamePattern)
            .map_err(|error| error!(FODC0004, "\"{text}\" is not a valid glob: {}", error.msg))
    }

    /// Only such a pattern leads into archives, so that `*/*.xml` stays among the folders.
    pub fn names_an_ending(&self) -> bool {
        !self.0.as_str().ends_with('*')
    }

    /// `*.xml` also matches `A.XML`.
    pub fn matches(&self, name: &str) -> bool {
        self.0.matches_with(name, OPTIONS)
            || xml_stem(name).is_some_and(|it| self.0.matches_with(&format!("{it}.xml"), OPTIONS))
    }
}

pub(super) fn xml_stem(name: &str) -> Option<&str> {
    let (stem, extension) = name.rsplit_once('.')?;
    extension.eq_ignore_ascii_case("xml").then_some(stem)
}
