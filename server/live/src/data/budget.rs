//! What one request may cost.

use std::cell::Cell;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use xqlens_engine::Interrupt;

/// The nodes and words that may be looked at.
const MAX_VISITS: usize = 30_000_000;
/// For the work that is not counted.
pub(super) const MAX_TIME: Duration = Duration::from_secs(2);
/// A debug build would run out of time on ordinary data.
const SLOWNESS: u32 = if cfg!(debug_assertions) { 30 } else { 1 };

pub(super) struct Budget {
    visits: Cell<usize>,
    /// Is raised when the time is up.
    pub interrupt: Interrupt,
    /// Dropping this ends the timer.
    _timer: Sender<()>,
}

impl Budget {
    pub fn new(time: Duration) -> Budget {
        let (interrupt, (timer, dropped)) = (Interrupt::default(), channel());
        let alarm = interrupt.clone();
        // With no thread to be had, the counted work is still bounded.
        let _ = thread::Builder::new().stack_size(128 << 10).spawn(move || {
            if dropped.recv_timeout(time.min(MAX_TIME) * SLOWNESS) == Err(RecvTimeoutError::Timeout)
            {
                alarm.raise();
            }
        });
        Budget { visits: MAX_VISITS.into(), interrupt, _timer: timer }
    }

    /// Whether there was that much left.
    pub fn spend(&self, visits: usize) -> bool {
        self.visits.set(self.visits.get().saturating_sub(visits));
        !self.is_spent()
    }

    pub fn is_spent(&self) -> bool {
        self.visits.get() == 0 || self.interrupt.is_raised()
    }
}
