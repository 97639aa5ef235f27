//! Stops a command at its time limit, or before the system ends it for want of memory.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use xqlens_store::memory;

use super::{QUERY_ERROR, Task, report};

const LOOK_EVERY: Duration = Duration::from_millis(10);
/// How long an interrupted query gets to stop by itself, and say where it was.
const GRACE: Duration = Duration::from_secs(1);

static REASON: OnceLock<String> = OnceLock::new();
static IS_OVER: AtomicBool = AtomicBool::new(false);

/// The command is done, so the time that the process still takes does not count against the query.
pub fn stand_down() {
    IS_OVER.store(true, Ordering::Relaxed);
}

/// Why the task's interrupt was raised.
pub fn reason() -> &'static str {
    REASON.get().map_or("", String::as_str)
}

impl Task {
    pub(super) fn start_guard(&self) {
        let interrupt = self.interrupt.clone();
        let timeout = self.timeout;
        let start = Instant::now();
        let excess = move || {
            thread::sleep(LOOK_EVERY);
            if let Some(limit) = timeout.filter(|limit| start.elapsed() >= *limit) {
                let seconds = limit.as_secs_f64();
                return Some(format!("the query did not finish within {seconds} s (--timeout)"));
            }
            let most = memory::ceiling().filter(|&most| memory::taken() > Some(most))?;
            Some(format!(
                "the query took over {} of memory, and the system lets xqlens have little more",
                memory::size_text(most)
            ))
        };
        thread::spawn(move || {
            REASON.get_or_init(|| {
                std::iter::repeat_with(excess).flatten().next().unwrap_or_default()
            });
            interrupt.raise();
            thread::sleep(GRACE);
            if !IS_OVER.load(Ordering::Relaxed) {
                report::plain_error(reason());
                std::process::exit(QUERY_ERROR.into());
            }
        });
    }
}
