//! The one error type: a W3C code, a message and the place in the query.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use crate::{Code, OwnCode, QName, Sequence, ns};

pub type Result<T> = std::result::Result<T, Error>;

/// A byte range in the text of one module of a query. The main module is number 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub module: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn contains(self, other: Span) -> bool {
        self.module == other.module && self.start <= other.start && other.end <= self.end
    }
}

/// Boxed, so that a `Result` is no larger than its value.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    code: QName,
    message: String,
    span: Option<Span>,
    value: Sequence,
    frames: Vec<StackFrame>,
    attachment: Option<Arc<dyn Any + Send + Sync>>,
}

/// A place that an error has risen through, and what the variables held there.
#[derive(Clone, Debug)]
pub struct StackFrame {
    pub span: Span,
    pub variables: Vec<(QName, Sequence)>,
    /// How many frames before this one were left out.
    pub skipped: usize,
}

/// Of a long stack, an error keeps this many frames at each end.
const FRAMES_AT_EACH_END: usize = 5;

impl Error {
    /// An error with a code of the W3C namespace.
    #[cold]
    pub fn new(code: Code, message: impl Into<String>) -> Error {
        Error::named(code.name(), message)
    }

    /// An error that no specification has a code for, such as `mf:unsupported`.
    #[cold]
    pub fn own(code: OwnCode, message: impl Into<String>) -> Error {
        Error::named(code.name(), message)
    }

    #[cold]
    pub fn named(code: QName, message: impl Into<String>) -> Error {
        Error(Box::new(Details {
            code,
            message: message.into(),
            span: None,
            value: Sequence::empty(),
            frames: Vec::new(),
            attachment: None,
        }))
    }

    /// Places the error, unless something nearer to its cause already did.
    pub fn at(mut self, span: Span) -> Error {
        self.0.span.get_or_insert(span);
        self
    }

    pub fn with_span(mut self, span: Option<Span>) -> Error {
        self.0.span = span;
        self
    }

    /// Attaches the third argument of `fn:error`.
    pub fn with_value(mut self, value: Sequence) -> Error {
        self.0.value = value;
        self
    }

    pub fn with_code(mut self, code: Code) -> Error {
        self.0.code = code.name();
        self
    }

    pub fn with_message(mut self, message: impl Into<String>) -> Error {
        self.0.message = message.into();
        self
    }

    /// Carries facts for whoever shows the error, of a type that this crate need not know.
    pub fn with_attachment(mut self, attachment: Arc<dyn Any + Send + Sync>) -> Error {
        self.0.attachment = Some(attachment);
        self
    }

    pub fn attachment<T: Any>(&self) -> Option<&T> {
        self.0.attachment.as_ref()?.downcast_ref()
    }

    pub fn with_frame(mut self, frame: StackFrame) -> Error {
        let frames = &mut self.0.frames;
        frames.push(frame);
        if frames.len() > 2 * FRAMES_AT_EACH_END {
            let dropped = frames.remove(FRAMES_AT_EACH_END);
            frames[FRAMES_AT_EACH_END].skipped += 1 + dropped.skipped;
        }
        self
    }

    /// Innermost first. Only a run with probes gathers them.
    pub fn frames(&self) -> &[StackFrame] {
        &self.0.frames
    }

    pub fn value(&self) -> &Sequence {
        &self.0.value
    }

    pub fn code(&self) -> &QName {
        &self.0.code
    }

    /// Whether this is the W3C error `code`.
    pub fn is(&self, code: Code) -> bool {
        self.0.code.is(ns::ERR, code.as_str())
    }

    /// Whether this is xqlens's own error `code`.
    pub fn is_own(&self, code: OwnCode) -> bool {
        self.0.code.is(ns::MF, code.as_str())
    }

    /// The code as users know it: bare for W3C codes, prefixed or braced for the others.
    pub fn code_text(&self) -> String {
        let code = &self.0.code;
        if code.uri() == ns::ERR { code.local().to_owned() } else { code.display_name() }
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn span(&self) -> Option<Span> {
        self.0.span
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code_text(), self.0.message)
    }
}

impl std::error::Error for Error {}

/// Builds an [`Error`] from a W3C code and a format string: `error!(FOAR0001, "...")`.
#[macro_export]
macro_rules! error {
    ($code:ident, $($message:tt)+) => { $crate::Error::new($crate::Code::$code, format!($($message)+)) };
}

/// Returns early with [`error!`].
#[macro_export]
macro_rules! bail {
    ($($arguments:tt)+) => { return Err($crate::error!($($arguments)+)) };
}
