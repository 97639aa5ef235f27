//! The step graph, through a session on a folder of files.

mod editor;
mod incremental;
mod joins;
mod lenses;
mod nexi;
mod picks;
mod random_edits;
mod reference;
mod search_steps;
mod semantics;
mod typing;
mod xfirm;
