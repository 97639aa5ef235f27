//! Finds the compiled form of a pattern.
//!
//! The process compiles a pattern once, so a query that is being edited does not do so at each
//! keystroke. Each thread of an evaluation then borrows it, and finds it again without a lock.

use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use xqlens_xdm::{Result, Str};

use super::matcher::{Regex, Scratch};
use super::syntax::Flags;
use crate::functions::Context;

/// A cache that has this many patterns starts anew.
const CAPACITY: usize = 512;

struct Shared {
    regex: Regex,
    /// Left by earlier evaluations, with the automaton's states that they built.
    spare: Mutex<Vec<Scratch>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn shared(context: &mut dyn Context, pattern: &str, flags: Flags) -> Result<Arc<Shared>> {
    type Compiled = FxHashMap<(Str, Flags), Arc<Shared>>;
    static COMPILED: LazyLock<Mutex<Compiled>> = LazyLock::new(Mutex::default);
    let key = (pattern.into(), flags);
    if let Some(shared) = lock(&COMPILED).get(&key) {
        return Ok(shared.clone());
    }
    let regex = Regex::compile(context, pattern, flags)?;
    let shared = Arc::new(Shared { regex, spare: Mutex::default() });
    let mut compiled = lock(&COMPILED);
    if compiled.len() >= CAPACITY {
        compiled.clear();
    }
    compiled.insert(key, shared.clone());
    Ok(shared)
}

struct Matcher {
    shared: Arc<Shared>,
    /// Made on first use.
    scratch: Option<Scratch>,
}

impl Drop for Matcher {
    fn drop(&mut self) {
        lock(&self.shared.spare).extend(self.scratch.take());
    }
}

/// The patterns that one thread of an evaluation has used.
#[derive(Default)]
pub(crate) struct Matchers {
    /// For each pattern, the flags that it was used with and the index of that matcher.
    indexes: FxHashMap<Str, Vec<(Flags, usize)>>,
    /// A matcher is taken out while it searches, since the search needs the context too.
    matchers: Vec<Option<Box<Matcher>>>,
}

impl Matchers {
    fn index_of(&self, pattern: &str, flags: Flags) -> Option<usize> {
        let (_, index) = self.indexes.get(pattern)?.iter().find(|(known, _)| *known == flags)?;
        Some(*index)
    }

    fn add(&mut self, pattern: &str, flags: Flags) -> usize {
        if self.matchers.len() >= CAPACITY {
            *self = Matchers::default();
        }
        let index = self.matchers.len();
        self.indexes.entry(pattern.into()).or_default().push((flags, index));
        self.matchers.push(None);
        index
    }
}

/// Runs `search` with a compiled pattern. It must not use another pattern meanwhile.
#[inline]
pub(super) fn with_regex<T>(
    context: &mut dyn Context,
    pattern: &str,
    flags: &str,
    search: impl FnOnce(&mut dyn Context, &Regex, &mut Scratch) -> Result<T>,
) -> Result<T> {
    let flags = Flags::parse(flags)?;
    let known = &mut context.caches().matchers;
    let index = known.index_of(pattern, flags).unwrap_or_else(|| known.add(pattern, flags));
    let mut matcher = match known.matchers[index].take() {
        Some(matcher) => matcher,
        None => Box::new(Matcher { shared: shared(context, pattern, flags)?, scratch: None }),
    };
    let Matcher { shared, scratch } = &mut *matcher;
    let scratch = scratch
        .get_or_insert_with(|| lock(&shared.spare).pop().unwrap_or_else(|| shared.regex.scratch()));
    let outcome = search(context, &shared.regex, scratch);
    context.caches().matchers.matchers[index] = Some(matcher);
    outcome
}
