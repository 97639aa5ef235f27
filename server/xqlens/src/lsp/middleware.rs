//! What happens around every message: it is logged, and a panic in its handler is caught.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};
use std::task::{Context, Poll};

use tower::Service;
use tower_lsp::jsonrpc::{Error, ErrorCode, Request, Response};
use tracing::Instrument;

use crate::log;

/// Turns a panic into an error for that one message. All handlers share one task.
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
