//! Help that comes from the documents.

mod surroundings;

pub use surroundings::Surroundings;
