//! Building the indexes of many trees at once, keeping them on disk, and counting their bytes.

use std::hash::Hash;
use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use xqlens_xdm::{ColumnWriter, Interrupt, Loading, Result, Section, Tree, fingerprint};

use crate::text::Layout;
use crate::{Language, Markup};

/// With less text than this, building an index is quicker than opening a file.
const WORTH_KEEPING: usize = 16 << 10;
/// With less text than this in all, another thread gains nothing.
const WORTH_SHARING: usize = 64 << 10;

/// Builds, and so saves, what a search under this markup needs, English stems included.
pub fn build_word_index(tree: &Tree, markup: &Markup) {
    if tree.text().len() >= WORTH_KEEPING {
        Layout::of(tree, markup).index(tree).prepare_stems(tree, markup, &Language::default());
    }
}

/// A section from the on-disk index, or else newly built. `key` is all that it depends on.
pub(crate) fn kept<T: Section>(
    tree: &Tree,
    kind: &str,
    key: &impl Hash,
    build: impl FnOnce() -> T,
) -> Arc<T> {
    let get = || match tree.is_stored() && tree.text().len() >= WORTH_KEEPING {
        true => tree.section(&format!("{kind} {:032x}", fingerprint(key)), build),
        false => Arc::new(build()),
    };
    Loading::index(tree, get, |section| bytes_of(&**section))
}

pub(crate) fn bytes_of<T: Section>(section: &T) -> usize {
    let mut writer = ColumnWriter::default();
    section.write(&mut writer);
    writer.finish().iter().map(|array| array.len()).sum()
}

/// Calls `build` for each stored tree, on all cores. Before each that this thread takes, `spend` is told
/// of work that grows with the tree, so that it looks for an interrupt in time.
pub(crate) fn build_all<'t>(
    trees: impl Iterator<Item = &'t Tree>,
    build: impl Fn(&Tree) + Sync,
    mut spend: impl FnMut(usize) -> Result<()>,
) -> Result<()> {
    /// Leaves no tree for the other threads, however this one ends.
    struct Stop<'n>(&'n AtomicUsize, usize);
    impl Drop for Stop<'_> {
        fn drop(&mut self) {
            self.0.store(self.1, Ordering::Relaxed);
        }
    }

    let trees: Vec<&Tree> = trees.filter(|tree| tree.is_stored()).collect();
    let text: usize = trees.iter().map(|tree| tree.text().len()).sum();
    let is_shared = trees.len() > 1 && text >= WORTH_SHARING;
    let cores = if is_shared { thread::available_parallelism().map_or(1, NonZero::get) } else { 1 };
    let next = AtomicUsize::new(0);
    let left = || std::iter::from_fn(|| trees.get(next.fetch_add(1, Ordering::Relaxed)));
    // Made here and never raised, so that the other threads' loads count for this thread's evaluation.
    let others = Interrupt::default();
    let work = || others.guard(|| left().for_each(|tree| build(tree)));
    thread::scope(|scope| {
        let _stop = Stop(&next, trees.len());
        for _ in 1..cores.min(trees.len()) {
            // If no thread can be had, this one does the work.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        left().try_for_each(|tree| {
            spend(tree.text().len().min(WORTH_KEEPING) / 16).map(|()| build(tree))
        })
    })
}
