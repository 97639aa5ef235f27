//! Seeded property tests of matching, scores and previews.

mod all_matches;
mod generate;
mod markup;
mod near;
mod properties;
mod spellings;
