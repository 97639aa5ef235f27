//! The step graph, through a session on a folder of files.

mod calm;
mod changed_files;
mod conditions;
mod editor;
mod file_module;
mod functions;
mod imports;
mod incremental;
mod joins;
mod large_trees;
mod lenses;
mod modules;
mod nexi;
mod picks;
mod random_edits;
mod random_queries;
mod random_steps;
mod reference;
mod search_steps;
mod semantics;
mod shared_work;
mod tables;
mod typing;
mod updates;
mod xfirm;
