//! Tests of the data model through its public interface.

mod atomic;
mod collation;
mod containers;
mod interrupt;
mod numbers;
mod sequence;
mod serialize;
mod tree;
mod update;
