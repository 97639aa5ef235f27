//! Outliving a panic in a handler, and not outliving the client.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::sync::Notify;
use tower::Service;
use tower_lsp::jsonrpc::{Error, ErrorCode, Request, Response};
use tracing::Instrument;

use crate::log;

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Logs each message, and turns a panic into an error for that one message. All handlers share one task.
pub struct Contained<S>(pub S);

impl<S> Service<Request> for Contained<S>
where
    S: Service<Request, Response = Option<Response>, Future: Send + 'static>,
{
    type Response = S::Response;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<S::Response, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(context)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let mut id = request.id().cloned();
        let method = request.method();
        let span = match &id {
            Some(id) => tracing::info_span!("request", method, %id),
            None => tracing::debug_span!("notification", method),
        };
        let reply = self.0.call(request);
        let contained = async move {
            let mut reply = pin!(reply);
            let reply = poll_fn(|context| {
                let poll = catch_unwind(AssertUnwindSafe(|| reply.as_mut().poll(context)));
                poll.unwrap_or_else(|panic| {
                    log::panicked(&*panic);
                    let failed = |id| Response::from_error(id, Error::internal_error());
                    Poll::Ready(Ok(id.take().map(failed)))
                })
            })
            .await?;
            match reply.as_ref().and_then(Response::error).map(|error| error.code) {
                Some(ErrorCode::RequestCancelled) => tracing::info!("cancelled"),
                Some(code) => tracing::info!(code = code.code(), "failed"),
                None => {}
            }
            Ok(reply)
        };
        Box::pin(contained.instrument(span))
    }
}

/// Tells of the end of the process that an `initialize` request names. Standard input may stay
/// open beyond that, if another child of the editor has inherited the pipe.
pub fn watch_client(initialize: &Request, left: Arc<Notify>) {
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

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};
    use tower::ServiceExt;
    use tower_lsp::LspService;
    use tower_lsp::jsonrpc::Result;

    use super::*;
    use crate::lsp::server::{Server, off_task};

    async fn on_task(_: &Server) -> Result<Value> {
        panic!("on purpose")
    }

    async fn on_thread(_: &Server) -> Result<Value> {
        off_task(|| panic!("on purpose")).await
    }

    #[tokio::test]
    async fn a_panic_costs_one_request() {
        let service = LspService::build(|client| Server::new(client, Default::default()))
            .custom_method("task", on_task);
        let mut service = Contained(service.custom_method("thread", on_thread).finish().0);
        let mut ask = async |request: Request| {
            service.ready().await.unwrap().call(request).await.unwrap().unwrap().into_parts().1
        };
        let hello = Request::build("initialize").id(0).params(json!({ "capabilities": {} }));
        ask(hello.finish()).await.unwrap();
        for (id, method) in (1..).zip(["task", "thread"]) {
            let reply = ask(Request::build(method).id(id).finish()).await;
            assert_eq!(reply, Err(Error::internal_error()));
        }
        assert_eq!(ask(Request::build("shutdown").id(3).finish()).await, Ok(Value::Null));
    }
}
