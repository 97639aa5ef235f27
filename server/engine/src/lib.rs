//! Plans and evaluates queries, and holds the function library.
//! It knows neither salsa nor LSP, and reaches the outside only through a [`Host`].

mod analysis;
mod audit;
mod cycles;
mod eval;
mod flow;
mod full_text;
pub mod functions;
mod fuzzy;
mod host;
mod key_index;
mod plan;
mod query;
mod runtime;
mod serialization;
mod summary;

pub use analysis::{
    Uses, calls_own_functions, count_of, is_call_of, is_only_counted, is_positional, prefix_length,
    reads_only_root, selected_ids,
};
pub use audit::{Warning, audit_ids};
pub use eval::{
    Bindings, ByValue, Evaluator, Formula, Frame, Halt, Inputs, Interrupt, Keys, Procedures, Read,
    Scalar, Trail, Turns, Walker, lasting_stack, noting_reads, on_large_stack, plain_step,
};
pub use flow::{FlworPlan, Join, Sieve, Stage, Test, conjuncts, explain, has_sorted_join};
pub use full_text::{Highlighter, Preview, highlighter};
pub use fuzzy::{about_highlighter, keep_zeros, weighting, xfirm};
pub use host::{FileHost, Host, Resource, SourceRef};

pub use query::{CompileOptions, Query};
pub use runtime::Focus;
pub use summary::{Collect, function_fingerprint};
