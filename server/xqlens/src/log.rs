//! The log: a line for each `tracing` event, and for each span as it ends, with its time.
//!
//! ```text
//! evaluate{query=q.xq run=2}: compile: parse{module=q.xq bytes=96}: 0.21 ms
//! ```
//!
//! A line goes to each [`Sink`] whose level allows it. Until one is on, no subscriber is installed,
//! and a span costs one comparison.

use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::sync::{Once, PoisonError, RwLock, RwLockReadGuard};
use std::time::Instant;

use serde::Deserialize;
use serde::de::IntoDeserializer;
use tracing::field::{Field, Visit};
use tracing::level_filters::LevelFilter;
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::Interest;
use tracing::{Event, Level, Metadata};
use tracing_subscriber::Registry;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::Scope;
use xqlens_live::shorten;

use crate::cli::report;

const VARIABLE: &str = "XQLENS_LOG";
/// No field is longer, since a panic's message may quote a document.
const FIELD_WIDTH: usize = 200;

/// How much is logged, in the words of the variable and of the editors' option.
#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogLevel {
    #[default]
    Off,
    Error,
    Warn,
    Info,
    Debug,
    Trace,
}

impl LogLevel {
    pub fn filter(self) -> LevelFilter {
        match self {
            LogLevel::Off => LevelFilter::OFF,
            LogLevel::Error => LevelFilter::ERROR,
            LogLevel::Warn => LevelFilter::WARN,
            LogLevel::Info => LevelFilter::INFO,
            LogLevel::Debug => LevelFilter::DEBUG,
            LogLevel::Trace => LevelFilter::TRACE,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sink {
    StandardError,
    Client,
}

type WriteLine = dyn Fn(Level, &str) + Send + Sync;

struct OpenSink {
    sink: Sink,
    level: LevelFilter,
    write: Box<WriteLine>,
}

static SINKS: RwLock<Vec<OpenSink>> = RwLock::new(Vec::new());

fn sinks() -> RwLockReadGuard<'static, Vec<OpenSink>> {
    SINKS.read().unwrap_or_else(PoisonError::into_inner)
}

/// Replaces a sink's level and its writer, which must not log.
pub fn set(sink: Sink, level: LogLevel, write: impl Fn(Level, &str) + Send + Sync + 'static) {
    static INSTALL: Once = Once::new();
    let mut sinks = SINKS.write().unwrap_or_else(PoisonError::into_inner);
    sinks.retain(|open| open.sink != sink);
    sinks.push(OpenSink { sink, level: level.filter(), write: Box::new(write) });
    drop(sinks);
    if level != LogLevel::Off {
        INSTALL.call_once(|| {
            let _ = tracing::subscriber::set_global_default(Registry::default().with(Lines));
        });
    }
    // Each place that logs remembers whether it is on.
    tracing::callsite::rebuild_interest_cache();
}

/// Logs to standard error at the level that `XQLENS_LOG` names.
pub fn start_from_environment() {
    let Some(value) = std::env::var_os(VARIABLE).filter(|value| !value.is_empty()) else { return };
    let name = value.to_string_lossy().to_lowercase();
    let level: Result<_, serde::de::value::Error> = LogLevel::deserialize(name.into_deserializer());
    let Ok(level) = level else {
        let levels = "off, error, warn, info, debug or trace";
        return report::plain_warning(&format!("{VARIABLE} must be {levels}; nothing is logged"));
    };
    let started = Instant::now();
    set(Sink::StandardError, level, move |level, text| {
        let seconds = started.elapsed().as_secs_f64();
        let line = format!("{seconds:8.3} {:5} {text}\n", level.as_str().to_lowercase());
        let _ = std::io::stderr().write_all(line.as_bytes());
    });
}

/// Logs a panic that was caught, and gives its message.
pub fn panicked(payload: &(dyn std::any::Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    let cause = owned.or(payload.downcast_ref().copied()).unwrap_or("no cause given");
    tracing::error!("caught a panic, which is a bug: {cause}");
    cause
}

fn max_level() -> LevelFilter {
    sinks().iter().map(|open| open.level).max().unwrap_or(LevelFilter::OFF)
}

/// The dependencies log whole messages and values, so they stay silent.
fn is_wanted(metadata: &Metadata) -> bool {
    metadata.target().starts_with("xqlens") && *metadata.level() <= max_level()
}

struct Lines;

/// Kept with each span.
struct Started {
    at: Instant,
    fields: Fields,
}

impl Layer<Registry> for Lines {
    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        if is_wanted(metadata) { Interest::always() } else { Interest::never() }
    }

    fn enabled(&self, metadata: &Metadata, _: Context<Registry>) -> bool {
        is_wanted(metadata)
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(max_level())
    }

    fn on_new_span(&self, attributes: &Attributes, id: &Id, context: Context<Registry>) {
        let Some(span) = context.span(id) else { return };
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        span.extensions_mut().insert(Started { at: Instant::now(), fields });
    }

    fn on_record(&self, id: &Id, values: &Record, context: Context<Registry>) {
        if let Some(span) = context.span(id)
            && let Some(started) = span.extensions_mut().get_mut::<Started>()
        {
            values.record(&mut started.fields);
        }
    }

    fn on_event(&self, event: &Event, context: Context<Registry>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        write_line(*event.metadata().level(), context.event_scope(event), &fields.0);
    }

    fn on_close(&self, id: Id, context: Context<Registry>) {
        let Some(span) = context.span(&id) else { return };
        let Some(time) = span.extensions().get::<Started>().map(|it| it.at.elapsed()) else {
            return;
        };
        let text = format!("{:.2} ms", 1000.0 * time.as_secs_f64());
        write_line(*span.metadata().level(), Some(span.scope()), &text);
    }
}

/// Writes `text` after the spans that it belongs to, outermost first.
fn write_line(level: Level, spans: Option<Scope<Registry>>, text: &str) {
    let mut line = String::new();
    for span in spans.into_iter().flat_map(Scope::from_root) {
        line += span.name();
        if let Some(Started { fields: Fields(fields), .. }) = span.extensions().get()
            && !fields.is_empty()
        {
            let _ = write!(line, "{{{fields}}}");
        }
        line += ": ";
    }
    line += text;
    for open in sinks().iter().filter(|open| level <= open.level) {
        (open.write)(level, &line);
    }
}

/// Fields as `name=value`, on one line.
#[derive(Default)]
struct Fields(String);

impl Visit for Fields {
    fn record_str(&mut self, field: &Field, value: &str) {
        if !self.0.is_empty() {
            self.0.push(' ');
        }
        if field.name() != "message" {
            let _ = write!(self.0, "{}=", field.name());
        }
        self.0 += &shorten(value.replace(char::is_control, " "), FIELD_WIDTH);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
