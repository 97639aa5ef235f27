//! What is derived from a stored tree, and may be kept for the next process that opens it.

use std::sync::Arc;

use super::{ColumnReader, ColumnWriter, Tree};

/// A value made of plain arrays.
pub trait Section: Send + Sync + 'static {
    fn write<'a>(&'a self, out: &mut ColumnWriter<'a>);

    /// Takes the arrays in the order in which `write` gave them.
    fn read(from: &mut ColumnReader) -> Option<Self>
    where
        Self: Sized;
}

/// Where the sections of one tree are kept. It may forget any of them, but never alters one.
pub trait SectionStore: Send + Sync + std::fmt::Debug {
    fn load(&self, name: &str) -> Option<ColumnReader>;

    /// Returns at once.
    fn save(&self, name: &str, section: Arc<dyn Section>);
}

impl Tree {
    pub fn with_sections(self, store: Arc<dyn SectionStore>) -> Tree {
        Tree { sections: Some(store), ..self }
    }

    /// Whether the tree has a place in the index on disk.
    pub fn has_sections(&self) -> bool {
        self.sections.is_some()
    }

    /// The section that an earlier process kept, or else the one that `build` gives.
    ///
    /// `name` must tell the type, and all that `build` depends on beside the tree. Each call loads
    /// or builds anew, so keep the result in [`Tree::memo`].
    pub fn section<T: Section>(&self, name: &str, build: impl FnOnce() -> T) -> Arc<T> {
        self.load_section(name).unwrap_or_else(|| self.save_section(name, build()))
    }

    /// The first half of [`Tree::section`], for a build that can fail.
    pub fn load_section<T: Section>(&self, name: &str) -> Option<Arc<T>> {
        T::read(&mut self.sections.as_ref()?.load(name)?).map(Arc::new)
    }

    pub fn save_section<T: Section>(&self, name: &str, section: T) -> Arc<T> {
        let section = Arc::new(section);
        if let Some(store) = &self.sections {
            store.save(name, section.clone());
        }
        section
    }
}
