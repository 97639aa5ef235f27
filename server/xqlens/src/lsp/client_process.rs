//! Ends the server when the client's process ends.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tower_lsp::jsonrpc::Request;

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Tells of the end of the process that an `initialize` request names. Standard input may stay
/// open beyond that, if another child of the editor has inherited the pipe.
pub fn watch(initialize: &Request, left: Arc<Notify>) {
    let id = initialize.params().and_then(|params| params["processId"].as_u64());
    // One that cannot be seen even now may well live outside this container.
    let Some(id) = id.filter(|&id| is_alive(id)) else { return };
    tokio::spawn(async move {
        while is_alive(id) {
            tokio::time::sleep(LOOK_EVERY).await;
        }
        left.notify_one();
    });
}

#[cfg(unix)]
fn is_alive(id: u64) -> bool {
    use rustix::process::{Pid, test_kill_process};
    let pid = i32::try_from(id).ok().and_then(Pid::from_raw);
    pid.is_some_and(|pid| test_kill_process(pid) != Err(rustix::io::Errno::SRCH))
}

#[cfg(not(unix))]
fn is_alive(_: u64) -> bool {
    false
}
