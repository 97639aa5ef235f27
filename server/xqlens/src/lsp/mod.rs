//! The language server.
//!
//! tower-lsp interleaves its handlers on one task. So a notification changes the state before its
//! first `await`, which keeps edits in order; queries run on threads of their own; and requests to
//! the client go out from spawned tasks, which nothing cancels.

mod actions;
mod callers;
mod capabilities;
mod changes;
mod client_log;
mod client_process;
mod combined;
mod commands;
mod context;
mod describe;
mod diagnostics;
mod document;
mod features;
mod formatting;
mod from_data;
mod handlers;
mod lists;
mod middleware;
mod navigation;
mod publish;
mod remedies;
mod requests;
mod server;
mod stdio;
mod structure;
mod typing;
mod unpacked;
mod unsaved;
mod views;
mod worker;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use std::time::Duration;

use server::Server;

use tokio::sync::Notify;
use tower::ServiceExt;
use tower_lsp::LspService;
use tower_lsp::jsonrpc::Request;
use xqlens_live::TreeCache;
use xqlens_store::Cache;

/// Requests wait for evaluations, and must not keep out the edit or the cancellation that ends one.
const CONCURRENT_MESSAGES: usize = 1 << 16;
/// How long the last replies get once the client has left.
const FAREWELL: Duration = Duration::from_millis(300);

/// Any thread may be the one to drop a deeply nested query.
const THREAD_STACK: usize = 64 << 20;

pub fn serve(cache: Option<Cache>) -> ExitCode {
    let runtime = match tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_stack_size(xqlens_engine::lasting_stack().unwrap_or(THREAD_STACK))
        .build()
    {
        Ok(runtime) => runtime,
        Err(cause) => {
            eprintln!("cannot start the server: {cause}");
            return ExitCode::FAILURE;
        }
    };
    let trees = TreeCache::new(cache.clone());
    let orderly = xqlens_engine::on_large_stack(|| runtime.block_on(serve_until_left(trees)));
    // A read of standard input may never return.
    runtime.shutdown_background();
    crate::cache::finish(cache.as_ref());
    if orderly { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Says whether the client asked for a shutdown first.
async fn serve_until_left(trees: TreeCache) -> bool {
    let service = describe::register(LspService::build(|client| Server::new(client, trees)));
    let (service, socket) = requests::register(service)
        .custom_method("xqlens/translate", Server::translate)
        .custom_method("xqlens/explain", Server::explain)
        .custom_method("xqlens/changes", Server::changes)
        .custom_method("xqlens/operations", Server::operations)
        .custom_method("xqlens/unpacked", Server::unpacked)
        .finish();
    let server = service.inner().clone();
    let left = Arc::new(Notify::new());
    let input = stdio::input(left.clone());
    let exit = left.clone();
    let service = service.map_request(move |request: Request| {
        match request.method() {
            "initialize" => client_process::watch(&request, exit.clone()),
            "exit" => exit.notify_one(),
            _ => {}
        }
        without_null_params(request)
    });
    let transport = tower_lsp::Server::new(input, stdio::output(), socket)
        .concurrency_level(CONCURRENT_MESSAGES);
    tokio::select! {
        () = transport.serve(middleware::Contained(service)) => {}
        () = async { left.notified().await; tokio::time::sleep(FAREWELL).await } => {}
    }
    server.shut_down.load(Ordering::Relaxed)
}

/// Some clients send `"params": null` with `shutdown`, which tower-lsp would refuse.
fn without_null_params(request: Request) -> Request {
    if !request.params().is_some_and(serde_json::Value::is_null) {
        return request;
    }
    let (method, id, _) = request.into_parts();
    match id {
        Some(id) => Request::build(method).id(id).finish(),
        None => Request::build(method).finish(),
    }
}
