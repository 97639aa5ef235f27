//! The thread that evaluates one query. An endless query so holds up no other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use tokio::sync::watch;
use xqlens_engine::{lasting_stack, on_large_stack};
use xqlens_live::{Allowance, Buffers, Config, Monitor, Session, TreeCache, Watchlist};

use super::document::{Phase, Status};
use crate::log;

/// An evaluation that took longer may have recursed deeply, so its stack's memory is given back.
const SHALLOW: Duration = Duration::from_millis(20);

/// A module's steps wait this long for the next keystroke in the query that imports it.
const BACKGROUND_DELAY: Duration = Duration::from_millis(150);

/// Gives the configuration to evaluate a text under, from its own.
pub type Configure = Box<dyn Fn(&str, Config) -> Config + Send>;

pub struct Order {
    pub run: u64,
    pub text: String,
    pub config: Config,
    pub monitor: Monitor,
    pub rerun: bool,
    /// Whether the evaluation of another text is more urgent.
    pub is_background: bool,
    pub allowance: Allowance,
    pub buffers: Buffers,
}

/// The thread ends when the sender is dropped. If it cannot start, sending fails.
pub fn start(
    status: watch::Sender<Status>,
    cache: TreeCache,
    watchlist: Watchlist,
    configure: Configure,
) -> Sender<Order> {
    let (sender, orders) = channel();
    let work = move || work(&orders, &status, &cache, &watchlist, &configure);
    let _ = std::thread::Builder::new()
        .name("evaluation".to_owned())
        .stack_size(super::THREAD_STACK)
        .spawn(work);
    sender
}

/// Moves a run on, unless a later one has begun.
pub fn advance(status: &watch::Sender<Status>, run: u64, phase: Phase) {
    status.send_if_modified(|status| {
        let is_current = status.run == run;
        if is_current {
            status.phase = phase;
        }
        is_current
    });
}

fn work(
    orders: &Receiver<Order>,
    status: &watch::Sender<Status>,
    cache: &TreeCache,
    watchlist: &Watchlist,
    configure: &Configure,
) {
    let mut session: Option<Session> = None;
    let mut serve = |first: Order| {
        let mut order = first;
        loop {
            let delay = if order.is_background { BACKGROUND_DELAY } else { Duration::ZERO };
            let Ok(later) = orders.recv_timeout(delay) else { break };
            order = Order { rerun: order.rerun || later.rerun, ..later };
        }
        let _span = tracing::info_span!("evaluate", query = %order.config.name(), run = order.run)
            .entered();
        let evaluate = || {
            let config = configure(&order.text, order.config.clone());
            let session = session.get_or_insert_with(|| {
                Session::new(config.clone(), cache.clone(), watchlist.clone())
            });
            if order.rerun || *session.config() != config {
                session.restart(config);
            }
            session.allowance = order.allowance;
            session.buffers = order.buffers.clone();
            session.evaluate(&order.text, &order.monitor)
        };
        match catch_unwind(AssertUnwindSafe(evaluate)) {
            Ok(Some(snapshot)) => advance(status, order.run, Phase::Done(Arc::new(snapshot))),
            Ok(None) => tracing::info!("interrupted"),
            Err(panic) => {
                let cause = log::panicked(&*panic);
                let message = format!("xqlens failed on this query, which is a bug: {cause}");
                advance(status, order.run, Phase::Failed(message));
            }
        }
    };
    while let Ok(first) = orders.recv() {
        on_large_stack(|| {
            for order in std::iter::once(first).chain(orders) {
                let started = Instant::now();
                serve(order);
                if started.elapsed() > SHALLOW || lasting_stack().is_none() {
                    break;
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use xqlens_engine::Interrupt;

    use super::*;

    #[tokio::test]
    async fn a_panic_costs_one_evaluation() {
        let first =
            Status { run: 0, version: 0, phase: Phase::Running, monitor: Monitor::default() };
        let status = watch::Sender::new(first);
        let own = Box::new(|_: &str, config| config);
        let orders = start(status.clone(), TreeCache::default(), Watchlist::default(), own);
        let evaluate = async |monitor| {
            status.send_modify(|status| status.phase = Phase::Running);
            let config = Config { roots: Some(Vec::new()), ..Config::default() };
            let text = "1 to 3".to_owned();
            let allowance = Allowance::Limited;
            let buffers = Buffers::default();
            orders
                .send(Order {
                    run: 0,
                    text,
                    config,
                    monitor,
                    rerun: false,
                    is_background: false,
                    allowance,
                    buffers,
                })
                .unwrap();
            status.subscribe().wait_for(|status| !status.is_running()).await.unwrap().phase.clone()
        };
        let failed = evaluate(Monitor::new(Interrupt::default(), || panic!("on purpose"))).await;
        assert!(matches!(failed, Phase::Failed(message) if message.ends_with("bug: on purpose")));
        let next = evaluate(Monitor::default()).await;
        assert!(matches!(next, Phase::Done(snapshot) if snapshot.output().unwrap() == "1\n2\n3\n"));
    }
}
