//! Tells the cost of loading and indexing documents from the cost of a query.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};

use crate::{Tree, interrupt};

static OF_PROCESS: Loads = Loads { begun: AtomicUsize::new(0), ended: AtomicUsize::new(0) };

thread_local! {
    static CONSTRUCTED_INDEX_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// Counts the loads of one evaluation ([`crate::Interrupt::loads`]), or of the whole process.
#[derive(Debug, Default)]
pub struct Loads {
    begun: AtomicUsize,
    ended: AtomicUsize,
}

impl Loads {
    pub fn of_process() -> &'static Loads {
        &OF_PROCESS
    }

    /// A moment to hand to [`Loads::any_since`].
    pub fn mark(&self) -> usize {
        self.ended.load(Ordering::SeqCst)
    }

    /// Whether a load was under way at the mark, or has begun since.
    pub fn any_since(&self, mark: usize) -> bool {
        self.begun.load(Ordering::SeqCst) != mark
    }
}

/// Lasts while a document is loaded or indexed. It belongs to the evaluation whose
/// [`crate::Interrupt::guard`] this thread is in, whose clock stops meanwhile. A thread that hands
/// loads to threads without a guard must hold one of these until they are done.
#[must_use]
pub struct Loading(Option<Arc<Loads>>);

impl Loading {
    pub fn begin() -> Loading {
        let loading = Loading(interrupt::current_loads());
        loading.counters().for_each(|loads| _ = loads.begun.fetch_add(1, Ordering::SeqCst));
        loading
    }

    fn counters(&self) -> impl Iterator<Item = &Loads> {
        self.0.as_deref().into_iter().chain([&OF_PROCESS])
    }

    /// Takes a lock that another evaluation may hold while it loads what this one needs too.
    /// Waiting for that counts as loading.
    pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        match mutex.try_lock() {
            Ok(guard) => guard,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => {
                let _waiting = OF_PROCESS.any_since(OF_PROCESS.mark()).then(Loading::begin);
                mutex.lock().unwrap_or_else(PoisonError::into_inner)
            }
        }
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
        self.counters().for_each(|loads| _ = loads.ended.fetch_add(1, Ordering::SeqCst));
    }
}
