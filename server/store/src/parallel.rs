//! Work on all cores, with threads that last as long as it does.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread;

/// As much as a main thread has.
const STACK: usize = 8 << 20;

/// Goes on after a panic in another holder, which costs only that request.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, NonZero::get));
    *CORES
}

/// Runs `work` here, and at the same time on other threads, up to `count` in all.
pub(crate) fn on_threads(count: usize, work: impl Fn() + Sync) {
    if count <= 1 {
        return work();
    }
    let span = tracing::Span::current();
    thread::scope(|scope| {
        for _ in 1..count {
            // If no thread can be had, this one does the work.
            let _ = thread::Builder::new()
                .stack_size(STACK)
                .spawn_scoped(scope, || span.in_scope(&work));
        }
        work();
    });
}

/// What `work` gives for each item, in their order.
pub fn map_on_all_cores<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let results = Mutex::new(Vec::new());
    on_threads(cores().min(items.len()), || {
        let indexes = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let own: Vec<_> = indexes.map_while(|at| Some((at, work(items.get(at)?)))).collect();
        lock(&results).extend(own);
    });
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_by_key(|&(at, _)| at);
    results.into_iter().map(|(_, result)| result).collect()
}
