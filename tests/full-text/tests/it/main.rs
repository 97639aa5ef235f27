//! Full Text, checked by whole queries.

mod cranfield;
mod markup;
mod matching;
mod plays;
mod postings;
mod previews;
mod scores;
mod workspace;
