//! The operators, one family to a file. Each file also holds the code that compiles its family.

mod arithmetic;
mod builtin_peeks;
mod builtins;
mod cached;
mod calls;
mod compare;
mod conditions;
mod construct;
mod containers;
mod indexes;
mod joins;
mod logic;
mod loops;
mod operands;
mod paths;
mod positions;
mod probes;
mod sequences;
mod sets;
mod strings;
mod tuples;
mod types;
mod updates;
mod variables;
mod window;

pub(super) use cached::Kept;
pub(super) use containers::entry;
pub(super) use loops::Turn;
pub(super) use tuples::Tuples;
pub(super) use types::{convert, fits};
pub(super) use variables::{Lazy, checking_the_stack};
