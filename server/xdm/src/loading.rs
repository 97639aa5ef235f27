//! Tells the cost of loading and indexing documents from the cost of a query.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Tree;

static BEGUN: AtomicUsize = AtomicUsize::new(0);
static ENDED: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static CONSTRUCTED_INDEX_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// Lasts while a document is loaded or indexed. The time and memory that the process takes
/// meanwhile count against no limit.
#[must_use]
pub struct Loading(());

impl Loading {
    pub fn begin() -> Loading {
        BEGUN.fetch_add(1, Ordering::SeqCst);
        Loading(())
    }

    /// A moment to hand to [`Loading::happened_since`].
    pub fn mark() -> usize {
        ENDED.load(Ordering::SeqCst)
    }

    pub fn happened_since(mark: usize) -> bool {
        BEGUN.load(Ordering::SeqCst) != mark
    }

    /// Builds an index that `tree` will keep, and counts its `bytes`. Only for a stored tree is
    /// that loading, since a query can construct trees without end.
    pub fn index<T>(tree: &Tree, build: impl FnOnce() -> T, bytes: impl FnOnce(&T) -> usize) -> T {
        let loading = tree.is_stored().then(Loading::begin);
        let _span = tree.is_stored().then(|| {
            tracing::debug_span!(
                "index",
                kind = short_type_name::<T>(),
                tree_bytes = tree.byte_size()
            )
            .entered()
        });
        let index = build();
        match loading {
            Some(_) => tree.memo().count(bytes(&index)),
            None => CONSTRUCTED_INDEX_BYTES.set(CONSTRUCTED_INDEX_BYTES.get() + bytes(&index)),
        }
        index
    }

    /// The bytes of this thread's indexes of constructed trees, since this was last asked.
    pub fn take_constructed_index_bytes() -> usize {
        CONSTRUCTED_INDEX_BYTES.take()
    }
}

/// `Words` for `alloc::sync::Arc<search::Words>`.
fn short_type_name<T>() -> &'static str {
    let name = std::any::type_name::<T>().trim_end_matches('>');
    name.rsplit([':', '<']).next().unwrap_or(name)
}

impl Drop for Loading {
    fn drop(&mut self) {
        ENDED.fetch_add(1, Ordering::SeqCst);
    }
}
