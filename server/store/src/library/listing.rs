//! The files that a folder, a glob or a single path stands for.

use std::path::{Path, PathBuf};

use regex_automata::meta::Regex;
use rustc_hash::FxHashSet;
use xqlens_xdm::Result;

use super::glob::{NamePattern, alternatives, has_wildcard, xml_stem};
use super::parameters::Parameters;
use crate::Files;
use crate::access::{is_missing, is_not_a_folder};
use crate::packed::{is_archive_name, is_document_name, is_in_archive};

pub(super) struct Listing {
    /// The folder that holds all of `paths`, whichever files come and go.
    pub root: PathBuf,
    /// Whether the user wrote a relative path.
    pub is_relative: bool,
    pub paths: Vec<PathBuf>,
    /// The archives that a pattern matched. Their documents are among `paths` in their place.
    pub archives: Vec<PathBuf>,
    /// The files that were left out for their names, where the user did not say which names.
    pub passed_over: Vec<PathBuf>,
    /// The part of the path that is a glob; empty for a folder or a file.
    pub pattern: PathBuf,
    pub parameters: Option<Parameters>,
}

enum Step {
    /// `**`: any number of folders.
    Descend,
    /// The same, with the hidden ones.
    DescendAll,
    Name(NamePattern),
    Selected(Regex),
    AnyFile,
    XmlFile,
}

impl Listing {
    pub fn of(
        path: &Path,
        is_relative: bool,
        parameters: Option<Parameters>,
        files: &dyn Files,
    ) -> Result<Listing> {
        let mut listing = Listing {
            root: path.to_owned(),
            is_relative,
            paths: Vec::new(),
            archives: Vec::new(),
            passed_over: Vec::new(),
            pattern: PathBuf::new(),
            parameters,
        };
        match files.entries(path) {
            Ok(_) => {
                let steps = folder_steps(listing.parameters.as_ref(), is_in_archive(path));
                listing.walk(path, &steps, files)?;
            }
            Err(error) if is_not_a_folder(&error) => {
                listing.root = path.parent().unwrap_or(path).to_owned();
                listing.paths.push(path.to_owned());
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
                (listing.root, listing.pattern) = (root.to_owned(), pattern.to_owned());
                for pattern in alternatives(&pattern.to_string_lossy())? {
                    let steps = glob_steps(Path::new(&pattern), listing.parameters.as_ref())?;
                    listing.walk(root, &steps, files)?;
                }
            }
            Err(error) => return Err(error),
        }
        Ok(listing)
    }

    fn walk(&mut self, root: &Path, steps: &[Step], files: &dyn Files) -> Result<()> {
        let mut seen = FxHashSet::default();
        let mut pending = vec![(root.to_owned(), steps)];
        while let Some((folder, steps)) = pending.pop() {
            let [step, rest @ ..] = steps else { continue };
            // Several `**` reach one folder by many routes.
            if !seen.insert((folder.clone(), steps.len())) {
                continue;
            }
            let descends = matches!(step, Step::Descend | Step::DescendAll);
            if descends {
                pending.push((folder.clone(), rest));
            }
            let takes_all_markup = matches!(step, Step::XmlFile) && is_in_archive(&folder);
            for entry in files.entries(&folder)?.iter() {
                let name = entry.name.to_string_lossy();
                let path = || folder.join(&entry.name);
                let is_hidden = name.starts_with('.');
                let matches = match step {
                    Step::Descend => entry.is_folder && !is_hidden,
                    Step::DescendAll => entry.is_folder,
                    Step::Name(pattern) => pattern.matches(&name),
                    Step::Selected(names) => names.is_match(&*name),
                    Step::AnyFile => !is_hidden,
                    Step::XmlFile if takes_all_markup => !is_hidden && is_document_name(&name),
                    Step::XmlFile => !is_hidden && xml_stem(&name).is_some(),
                };
                match step {
                    Step::XmlFile if !matches && !is_hidden && !entry.is_folder => {
                        self.passed_over.push(path());
                    }
                    _ if !matches => {}
                    _ if descends => pending.push((path(), steps)),
                    _ if entry.is_folder => pending.push((path(), rest)),
                    _ if rest.is_empty() && is_archive_name(&name) => self.unpack(path(), files)?,
                    _ if rest.is_empty() => self.paths.push(path()),
                    Step::Name(pattern) if pattern.names_an_ending() && is_archive_name(&name) => {
                        match files.entries(&path()) {
                            Ok(_) => pending.push((path(), rest)),
                            // Loading it tells what is wrong, and may be skipped.
                            Err(_) => self.paths.push(path()),
                        }
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Takes an archive's documents. One that cannot be listed stays, as a file that is broken.
    fn unpack(&mut self, archive: PathBuf, files: &dyn Files) -> Result<()> {
        if files.entries(&archive).is_err() {
            self.paths.push(archive);
            return Ok(());
        }
        // The user chose the archive, and has no say in which of its members count.
        let passed_over = self.passed_over.len();
        self.walk(&archive, &[Step::Descend, Step::XmlFile], files)?;
        self.passed_over.truncate(passed_over);
        self.archives.push(archive);
        Ok(())
    }
}

/// The folders of an archive are searched unless the parameters say otherwise.
fn folder_steps(parameters: Option<&Parameters>, is_archive: bool) -> Vec<Step> {
    let Some(parameters) = parameters else { return vec![Step::Descend, Step::XmlFile] };
    // Saxon's patterns know no hidden names.
    let (descend, file) = match &parameters.names {
        Some(names) => (Step::DescendAll, Step::Selected(names.clone())),
        None if parameters.is_all_xml => (Step::Descend, Step::AnyFile),
        None => (Step::Descend, Step::XmlFile),
    };
    if parameters.recurse.unwrap_or(is_archive) { vec![descend, file] } else { vec![file] }
}

fn glob_steps(pattern: &Path, parameters: Option<&Parameters>) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for name in pattern {
        steps.push(match &*name.to_string_lossy() {
            "**" => Step::Descend,
            name => Step::Name(NamePattern::new(name)?),
        });
    }
    // With `select`, the glob names the folders to select from.
    if parameters.is_some_and(|parameters| parameters.names.is_some()) {
        steps.extend(folder_steps(parameters, is_archive_name(&pattern.to_string_lossy())));
    } else if matches!(steps.last(), Some(Step::Descend)) {
        steps.push(Step::XmlFile);
    }
    Ok(steps)
}
