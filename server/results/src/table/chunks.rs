//! A pass over many rows, on all cores, that can be interrupted.

use std::ops::Range;

use xqlens_store::{cores, map_on_all_cores};
use xqlens_xdm::checkpoint;

const CHUNK: usize = 1 << 14;
const CHUNKS_PER_CORE: usize = 4;

/// Has `work` look at the first `count` rows, a range at a time. `take` gets its answers in order.
pub(super) fn in_chunks<T: Send>(
    count: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
    mut take: impl FnMut(T),
) {
    let round = CHUNK * CHUNKS_PER_CORE * cores();
    for from in (0..count).step_by(round) {
        // Other threads do not see this one's interrupt, so it is looked at between rounds.
        checkpoint();
        let to = count.min(from.saturating_add(round));
        let chunks = Vec::from_iter((from..to).step_by(CHUNK).map(|at| at..to.min(at + CHUNK)));
        map_on_all_cores(&chunks, |chunk| work(chunk.clone())).into_iter().for_each(&mut take);
    }
}
