//! The step graph, through a session on a folder of files.

mod changed_files;
mod conditions;
mod editor;
mod incremental;
mod joins;
mod large_trees;
mod lenses;
mod modules;
mod nexi;
mod picks;
mod random_edits;
mod reference;
mod search_steps;
mod semantics;
mod typing;
mod xfirm;
