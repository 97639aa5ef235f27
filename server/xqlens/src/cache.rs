//! The user's index on disk.

use clap::Args;
use xqlens_store::Cache;

use crate::cli::report;

#[derive(Args, Clone, Copy, Default)]
pub struct CacheArguments {
    /// Neither read nor write the index on disk
    #[arg(long)]
    no_cache: bool,
}

impl CacheArguments {
    /// Settings that name no cache cost a warning, and time.
    pub fn open(self) -> Option<Cache> {
        let warn = |error: &String| report::plain_warning(&format!("{error}; no index is used"));
        (!self.no_cache).then(open)?.inspect_err(warn).ok()
    }
}

pub fn open() -> Result<Cache, String> {
    Cache::of_user(env!("XQLENS_INDEX_VERSION"))
}

/// Waits for the writes that are still going on. One that fails only costs the next process time.
pub fn finish(cache: Option<&Cache>) {
    let _ = cache.map(Cache::flush);
}
