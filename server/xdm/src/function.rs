//! Function items. Only the engine can call one: here its body is opaque.

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::nesting::Nested;
use crate::{QName, Signature};

#[derive(Clone)]
pub struct Function(Arc<Parts<dyn Any + Send + Sync>>);

struct Parts<B: ?Sized> {
    serial: u64,
    name: Option<QName>,
    signature: Arc<Signature>,
    /// A `Nested<Option<T>>`, for the `T` that [`Function::new`] was given.
    body: B,
}

/// Each thread takes a block of numbers at a time, so that threads seldom touch the shared counter.
#[inline]
fn next_serial() -> u64 {
    const BLOCK: u64 = 1 << 16;
    static TAKEN: AtomicU64 = AtomicU64::new(0);
    thread_local! {
        static NEXT: Cell<u64> = const { Cell::new(0) };
    }
    let mut serial = NEXT.get();
    if serial.is_multiple_of(BLOCK) {
        serial = TAKEN.fetch_add(BLOCK, Ordering::Relaxed);
    }
    NEXT.set(serial + 1);
    serial
}

impl Function {
    pub fn new(
        name: Option<QName>,
        signature: Arc<Signature>,
        body: impl Any + Send + Sync,
    ) -> Function {
        let body = Nested(Some(body));
        Function(Arc::new(Parts { serial: next_serial(), name, signature, body }))
    }

    /// A number that no other function item of this process has.
    #[inline]
    pub fn serial(&self) -> u64 {
        self.0.serial
    }

    #[inline]
    pub fn name(&self) -> Option<&QName> {
        self.0.name.as_ref()
    }

    #[inline]
    pub fn signature(&self) -> &Arc<Signature> {
        &self.0.signature
    }

    #[inline]
    pub fn arity(&self) -> usize {
        self.0.signature.parameters.len()
    }

    #[inline]
    pub fn body<T: Any>(&self) -> Option<&T> {
        self.0.body.downcast_ref::<Nested<Option<T>>>()?.0.as_ref()
    }
}

/// The adaptive serialization: `name#arity`.
impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name().map_or("(anonymous-function)".to_owned(), QName::display_name);
        write!(f, "{name}#{}", self.arity())
    }
}
