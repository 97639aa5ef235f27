//! Full Text, checked by whole queries.

mod cranfield;
mod matching;
mod plays;
mod postings;
mod previews;
mod scores;
mod workspace;
