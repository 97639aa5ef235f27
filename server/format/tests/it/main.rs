//! The formatter, on fixtures and on those fixtures with comments and line breaks strewn in.

mod fixtures;
mod strewn;

use xqlens_format::{Options, format};

/// Each query as it was typed, and as it should come out. The first uses the whole grammar.
const QUERIES: [(&str, &str); 2] = [
    (include_str!("queries/grammar.in.xq"), include_str!("queries/grammar.xq")),
    (include_str!("queries/layout.in.xq"), include_str!("queries/layout.xq")),
];

/// Also checks that formatting the result changes nothing.
#[track_caller]
fn formatted(text: &str, options: Options) -> String {
    let run = |text| format(text, options).unwrap_or_else(|error| panic!("{error} in\n{text}"));
    let once = run(text).text;
    if let Some(edit) = run(&once).edits.first() {
        let (before, after) = once.split_at(edit.range.start);
        panic!("{options:?}: a second run puts {:?} at «» in\n{before}«»{after}", edit.text);
    }
    once
}
