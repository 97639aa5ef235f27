//! Function items. Only the engine can call one: here its body is opaque.

use std::any::Any;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::nesting::Nested;
use crate::{QName, Signature};

#[derive(Clone)]
pub struct Function(Arc<Parts>);

struct Parts {
    serial: u64,
    name: Option<QName>,
    signature: Arc<Signature>,
    body: Nested<Option<Box<dyn Any + Send + Sync>>>,
}

impl Function {
    pub fn new(
        name: Option<QName>,
        signature: Arc<Signature>,
        body: impl Any + Send + Sync,
    ) -> Function {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let serial = MADE.fetch_add(1, Ordering::Relaxed);
        Function(Arc::new(Parts { serial, name, signature, body: Nested(Some(Box::new(body))) }))
    }

    /// A number that no other function item of this process has.
    pub fn serial(&self) -> u64 {
        self.0.serial
    }

    pub fn name(&self) -> Option<&QName> {
        self.0.name.as_ref()
    }

    pub fn signature(&self) -> &Arc<Signature> {
        &self.0.signature
    }

    pub fn arity(&self) -> usize {
        self.0.signature.parameters.len()
    }

    pub fn body<T: Any>(&self) -> Option<&T> {
        self.0.body.as_ref()?.downcast_ref()
    }
}

/// The adaptive serialization: `name#arity`.
impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name().map_or("(anonymous-function)".to_owned(), QName::display_name);
        write!(f, "{name}#{}", self.arity())
    }
}
