//! Tests of the data model through its public interface.

mod atomic;
mod collation;
mod interrupt;
mod sequence;
mod tree;
