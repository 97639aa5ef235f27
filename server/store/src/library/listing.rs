//! The files that a folder, a glob or a single path stands for.

use std::path::{Component, Path, PathBuf};

use glob::{MatchOptions, Pattern};
use rustc_hash::FxHashSet;
use xqlens_xdm::{Result, error};

use crate::Files;
use crate::access::{is_missing, is_not_a_folder};

const WILDCARDS: [char; 3] = ['*', '?', '['];

/// As in a shell, a wildcard matches no hidden name.
const GLOB: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

pub(super) struct Listing {
    /// The folder that holds all of `paths`, whichever files come and go.
    pub root: PathBuf,
    /// Whether the user wrote a relative path.
    pub is_relative: bool,
    pub paths: Vec<PathBuf>,
}

enum Step {
    /// `**`: any number of folders.
    Descend,
    Name(Pattern),
    XmlFile,
}

impl Listing {
    pub fn of(path: &Path, is_relative: bool, files: &dyn Files) -> Result<Listing> {
        let (root, paths) = match files.entries(path) {
            Ok(_) => (path, walk(path, &[Step::Descend, Step::XmlFile], files)?),
            Err(error) if is_not_a_folder(&error) => {
                (path.parent().unwrap_or(path), vec![path.to_owned()])
            }
            Err(error) if is_missing(&error) && has_wildcard(path) => {
                // A folder that exists is taken literally, whatever characters its name holds.
                let exists = |root: &Path| !files.entries(root).is_err_and(|e| is_missing(&e));
                let mut above = path.ancestors().skip(1);
                let root = above.find(|root| !has_wildcard(root) || exists(root)).unwrap_or(path);
                let pattern = path.strip_prefix(root).unwrap_or(path);
                if !has_wildcard(pattern) {
                    return Err(error);
                }
                (root, walk(root, &steps(pattern)?, files)?)
            }
            Err(error) => return Err(error),
        };
        Ok(Listing { root: root.to_owned(), is_relative, paths })
    }
}

fn has_wildcard(path: &Path) -> bool {
    path.components().any(|part| matches!(part, Component::Normal(name) if name.to_string_lossy().contains(WILDCARDS)))
}

fn steps(pattern: &Path) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for name in pattern {
        steps.push(match &*name.to_string_lossy() {
            "**" => Step::Descend,
            name => Step::Name(Pattern::new(name).map_err(|error| {
                error!(FODC0004, "\"{name}\" is not a valid glob: {}", error.msg)
            })?),
        });
    }
    if matches!(steps.last(), Some(Step::Descend)) {
        steps.push(Step::XmlFile);
    }
    Ok(steps)
}

fn walk(root: &Path, steps: &[Step], files: &dyn Files) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    let mut seen = FxHashSet::default();
    let mut pending = vec![(root.to_owned(), steps)];
    while let Some((folder, steps)) = pending.pop() {
        let [step, rest @ ..] = steps else { continue };
        // Several `**` reach one folder by many routes.
        if !seen.insert((folder.clone(), steps.len())) {
            continue;
        }
        if matches!(step, Step::Descend) {
            pending.push((folder.clone(), rest));
        }
        for entry in files.entries(&folder)?.iter() {
            let name = entry.name.to_string_lossy();
            let path = || folder.join(&entry.name);
            let matches = match step {
                Step::Descend => entry.is_folder && !name.starts_with('.'),
                Step::Name(pattern) => matches_name(pattern, &name),
                Step::XmlFile => !name.starts_with('.') && xml_stem(&name).is_some(),
            };
            match step {
                _ if !matches => {}
                Step::Descend => pending.push((path(), steps)),
                _ if entry.is_folder => pending.push((path(), rest)),
                _ if rest.is_empty() => found.push(path()),
                _ => {}
            }
        }
    }
    Ok(found)
}

/// `*.xml` also matches `A.XML`.
fn matches_name(pattern: &Pattern, name: &str) -> bool {
    pattern.matches_with(name, GLOB)
        || xml_stem(name).is_some_and(|stem| pattern.matches_with(&format!("{stem}.xml"), GLOB))
}

fn xml_stem(name: &str) -> Option<&str> {
    let (stem, extension) = name.rsplit_once('.')?;
    extension.eq_ignore_ascii_case("xml").then_some(stem)
}
