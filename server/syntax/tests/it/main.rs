//! Tests of the parser, through `compile` alone.

mod lowering;
mod messages;
mod recovery;
mod static_errors;
mod suites;
mod support;
mod updates;
mod xcext;
