//! The step graph, through a session on a folder of files.

mod editor;
mod incremental;
mod lenses;
mod picks;
mod random_edits;
mod semantics;
mod typing;
