//! What an evaluation has written with the File module, and how its later reads come to see that.

use xqlens_store::{Library, Stage, StagedFiles, StagedWrite};
use xqlens_xdm::Result;

use super::Evaluator;
use crate::analysis::with_file_use;
use crate::{FileHost, Host};

impl Evaluator<'_> {
    /// What the File module has written so far. Nothing of it is on disk.
    pub fn staged_writes(&self) -> Vec<StagedWrite> {
        self.sources.stage.writes()
    }

    /// For another evaluation to go on from.
    pub fn stage_mut(&mut self) -> &mut Stage {
        &mut self.sources.stage
    }

    /// Lends the host, with the staged writes in place of the files.
    pub(super) fn with_staged_host<T>(&self, work: impl FnOnce(&dyn Host) -> T) -> T {
        let stage = &self.sources.stage;
        // Even before its first write, a query must note which documents it has seen.
        let is_staging = !stage.is_empty() || self.query.writes_files();
        let Some(library) = (if is_staging { self.host.library() } else { None }) else {
            return work(self.host);
        };
        let files =
            StagedFiles { stage, files: library.files, catalogs: &library.settings.catalogs };
        work(&FileHost { library: Library { files: &files, ..library }, attended: false })
    }

    /// In a query that writes, a prolog variable that reads or writes cannot wait for its first use.
    pub(super) fn initialize_file_variables(&mut self) -> Result<()> {
        let variables = with_file_use(&self.query.program, |found| found.variables.clone());
        if !self.query.program.context_items.is_empty() && self.query.writes_files() {
            self.initial_focus()?;
        }
        for (index, may_write) in variables {
            if may_write {
                self.global(index)?;
            } else {
                // The error comes again if the variable is used.
                _ = self.tentatively(|ev| ev.global(index))?;
            }
        }
        Ok(())
    }
}
