//! Edits and commits, without a query. `tests/e2e/changing` has the cases that start from one.

#[cfg(unix)]
mod commit;
mod documents;
mod property;
mod scan;
