//! Evaluates a query as a graph of steps that salsa reuses from edit to edit, and turns the steps
//! into lenses and picks into edits. It knows no LSP type: positions here are byte offsets.

mod buffers;
mod caller;
mod changes;
mod compile;
pub mod data;
mod governor;
mod graph;
mod lift;
mod modules;
mod outline;
mod pick;
mod probes;
mod progress;
mod project;
mod session;
mod shape;
mod snapshot;
mod step_kind;
mod view;

pub use buffers::Buffers;
pub use changes::Changes;
pub use compile::compile;
pub use data::is_library;
pub use governor::Allowance;
pub use graph::{Graph, TreeCache, Watchlist};
pub use modules::{Execution, Modules, Stage};
pub use pick::{Edit, Refusal, remove_id, set_picked, set_rows_picked, toggle};
pub use probes::check_steps;
pub use progress::Progress;
pub use project::{Config, Prepared, prepare};
pub use session::Session;
pub use snapshot::{ChosenCall, Diagnostic, Monitor, Snapshot, Step, shorten};
pub use step_kind::StepKind;
pub use view::{
    Cell, Entry, Grid, GridQuery, Hint, Lens, LensAction, List, ListQuery, Listed, MAX_COLUMNS,
    Origin, Paging, Steady, ViewState, hints, hover, lenses, step_at,
};
