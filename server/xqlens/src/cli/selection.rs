//! The files that `describe` and `index` are given, and what those commands say of them.

use std::collections::HashMap;
use std::path::PathBuf;

use xqlens_store::structure::Structure;
use xqlens_store::{Library, Notice, OnError};
use xqlens_xdm::{Code, Error};

use super::report;

pub struct Selection<'a> {
    library: Library<'a>,
    /// Each file, and what happens if it is broken.
    files: HashMap<PathBuf, OnError>,
    /// Those of the lists of files.
    pub notices: Vec<Notice>,
}

impl<'a> Selection<'a> {
    /// `None` after reporting a reference that names nothing.
    pub fn of(library: Library<'a>, references: &[String]) -> Option<Selection<'a>> {
        let mut selection = Selection { library, files: HashMap::new(), notices: Vec::new() };
        for reference in references {
            let listed = library.list(Some(reference), None);
            let members =
                listed.inspect_err(|error| report::file_error(error, library.folder)).ok()?;
            selection.notices.extend_from_slice(&members.notices);
            for (member, path) in members.paths.iter().enumerate() {
                selection.files.insert(path.clone(), members.on_error(member, library.settings));
            }
        }
        Some(selection)
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.files.keys().cloned().collect()
    }

    /// Tells of the files that were read for a structure. False if a broken one is an error.
    pub fn report(&self, structure: &Structure) -> bool {
        let library = self.library;
        let notices = structure.notices().into_iter();
        let mut notices = Vec::from_iter(notices.map(|notice| library.shorten_notice(notice)));
        let mut errors = Vec::new();
        for broken in &structure.broken {
            let error = library.shorten(Error::new(Code::FODC0002, &broken.message));
            match self.files.get(&structure.files[broken.file]) {
                Some(OnError::Ignore) => {}
                Some(OnError::Warn) => notices.push(Notice::skipped(error.message(), None)),
                _ => errors.push(error),
            }
        }
        report::notices(&notices);
        errors.iter().for_each(|error| report::plain_error(error.message()));
        if !errors.is_empty() && !library.settings.skip_broken_files {
            report::plain_help(
                "to go on without them, set `skip-broken-files = true` in xqlens.toml",
            );
        }
        errors.is_empty()
    }
}
