//! Tests of the parser, through `compile` alone.

mod dialects;
mod lowering;
mod messages;
mod recovery;
mod static_errors;
mod suites;
mod support;
mod updates;
mod xcext;
