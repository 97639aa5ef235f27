//! Sends the log to the client, as `window/logMessage`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use tokio::sync::mpsc::channel;
use tower_lsp::Client;
use tower_lsp::lsp_types::MessageType;
use tracing::Level;

use crate::log::{self, LogLevel, Sink};

/// Lines beyond this many are left out, so that a slow client holds up no evaluation.
const WAITING_LINES: usize = 10_000;

/// Ends the previous level's task, once that has sent its lines.
pub fn set_level(client: &Client, level: LogLevel) {
    let (sender, mut lines) = channel(WAITING_LINES);
    let left_out = Arc::new(AtomicUsize::new(0));
    let counter = left_out.clone();
    log::set(Sink::Client, level, move |level, line| {
        if sender.try_send((message_type(level), line.to_owned())).is_err() {
            counter.fetch_add(1, Ordering::Relaxed);
        }
    });
    let client = client.clone();
    tokio::spawn(async move {
        if level != LogLevel::Off {
            let version = env!("CARGO_PKG_VERSION");
            let greeting = format!("xqlens {version} logs at level {}", level.filter());
            client.log_message(MessageType::INFO, greeting).await;
        }
        while let Some((kind, line)) = lines.recv().await {
            client.log_message(kind, line).await;
            if lines.is_empty()
                && let count @ 1.. = left_out.swap(0, Ordering::Relaxed)
            {
                client
                    .log_message(MessageType::WARNING, format!("{count} lines were left out"))
                    .await;
            }
        }
    });
}

fn message_type(level: Level) -> MessageType {
    match level {
        Level::ERROR => MessageType::ERROR,
        Level::WARN => MessageType::WARNING,
        Level::INFO => MessageType::INFO,
        _ => MessageType::LOG,
    }
}
