//! Runs cases on every core. A panic or a hang costs one case.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use xqlens_engine::{Interrupt, on_large_stack};

use crate::Outcome;

pub trait Case: Send + Sync + 'static {
    /// The group that the case is counted in.
    fn set(&self) -> &str;

    /// Unique in the suite, and without spaces.
    fn name(&self) -> &str;

    /// The query and whatever else helps to understand a failure.
    fn details(&self) -> String;

    /// Called on a large stack. Every evaluation must be given `interrupt`.
    fn run(&self, interrupt: &Interrupt) -> Outcome;
}

#[derive(Clone, Copy, Debug)]
pub struct Guard {
    /// A case is interrupted after this long, and abandoned after twice as long.
    pub limit: Duration,
    /// Names each case on standard error as it starts, to find one that ends the process.
    pub trace: bool,
}

impl Default for Guard {
    fn default() -> Guard {
        // The slowest cases take minutes in an unoptimized build on a busy machine.
        Guard { limit: Duration::from_secs(900), trace: false }
    }
}

enum Slot {
    Waiting,
    Running(Instant, Interrupt),
    Done(Outcome, Duration),
}

struct Board<C> {
    guard: Guard,
    cases: Arc<[C]>,
    next: AtomicUsize,
    slots: Mutex<Vec<Slot>>,
}

thread_local! {
    /// `Some` while a case runs on this thread. It receives the message of a panic.
    static PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

impl Guard {
    /// The outcome of each case, and how long it took.
    pub fn run<C: Case>(self, cases: &Arc<[C]>) -> Vec<(Outcome, Duration)> {
        capture_panics();
        let slots = Mutex::new(cases.iter().map(|_| Slot::Waiting).collect());
        let board = Arc::new(Board { guard: self, cases: cases.clone(), next: 0.into(), slots });
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            board.start_worker();
        }
        let mut results = Vec::new();
        while results.len() < cases.len() {
            thread::sleep(Duration::from_millis(20));
            let mut slots = board.slots();
            let started = board.next.load(Ordering::Relaxed).min(cases.len());
            slots[results.len()..started].iter_mut().for_each(|slot| board.watch(slot));
            while let Some(Slot::Done(outcome, time)) = slots.get(results.len()) {
                results.push((outcome.clone(), *time));
            }
        }
        results
    }
}

impl<C: Case> Board<C> {
    fn slots(&self) -> MutexGuard<'_, Vec<Slot>> {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(self: &Arc<Self>, slot: &mut Slot) {
        let Slot::Running(start, interrupt) = slot else { return };
        let time = start.elapsed();
        if time > self.guard.limit {
            interrupt.raise();
        }
        if time > self.guard.limit * 2 {
            *slot = Slot::Done(Outcome::Hung("it ignored the interrupt".into()), time);
            // A thread cannot be stopped from outside, so another takes its place.
            self.start_worker();
        }
    }

    fn start_worker(self: &Arc<Self>) {
        let board = self.clone();
        thread::spawn(move || on_large_stack(|| while board.run_next() {}));
    }

    /// Says whether this worker should go on.
    fn run_next(&self) -> bool {
        let index = self.next.fetch_add(1, Ordering::Relaxed);
        let Some(case) = self.cases.get(index) else { return false };
        if self.guard.trace {
            eprintln!("{}", case.name());
        }
        let (start, interrupt) = (Instant::now(), Interrupt::default());
        self.slots()[index] = Slot::Running(start, interrupt.clone());
        PANIC.set(Some(String::new()));
        let result = panic::catch_unwind(AssertUnwindSafe(|| case.run(&interrupt)));
        let message = PANIC.take().unwrap_or_default();
        let outcome = match result {
            Err(_) => Outcome::Panicked(message),
            Ok(_) if interrupt.is_raised() => {
                Outcome::Hung(format!("no result within {:?}", self.guard.limit))
            }
            Ok(outcome) => outcome,
        };
        let slot = &mut self.slots()[index];
        let abandoned = matches!(slot, Slot::Done(..));
        if !abandoned {
            *slot = Slot::Done(outcome, start.elapsed());
        }
        !abandoned
    }
}

fn capture_panics() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            PANIC.with_borrow_mut(|message| match message {
                Some(message) => *message = info.to_string(),
                None => usual(info),
            });
        }));
    });
}
