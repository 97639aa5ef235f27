//! Plans and evaluates queries, and holds the function library.
//! It knows neither salsa nor LSP, and reaches the outside only through a [`Host`].

mod analysis;
mod audit;
mod eval;
mod full_text;
pub mod functions;
mod host;
mod ir;
mod plan;
mod probes;
mod procedures;
mod query;
mod runtime;
mod step_form;
pub mod xfirm;

pub use analysis::{
    Uses, calls_own_functions, certainly_read_lets, function_fingerprint, is_call_of,
    is_only_counted, is_positional, makes_values, opens_collection, prefix_length, reads_only_root,
    selected_ids, selected_tuples,
};
pub use audit::{Warning, audit_ids, literal_for, source_warnings};
pub use eval::{Evaluator, Input, Inputs, Rows, Trail};
pub use full_text::near::{match_options, xfirm_strings};
pub use full_text::nexi::{about_highlighter, weighting};
pub use full_text::{Highlighter, Preview, highlighter};
pub use host::{FileHost, Host, Read, Resource, SourceRef, noting_reads};
pub use ir::{EACH_ROW, may_recur};
pub use plan::{Passes, Shortcut, ShortcutKind, explain, leaves_subtree, shortcuts};
pub use probes::{Observation, Observed, Probe, Probes, Repeats, Target, add_callers};
pub use procedures::Procedures;
pub use query::{Collect, CompileOptions, Query};
pub use runtime::{
    Budget, Focus, Halt, Keys, SortKey, Sorter, Step, StepOrder, Walker, group_numbers,
    lasting_stack, on_large_stack,
};
pub use step_form::{keep_zeros, wrap_in_call};
pub use xqlens_xdm::Interrupt;
