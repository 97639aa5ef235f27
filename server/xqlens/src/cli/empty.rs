//! Says on standard error why steps are empty.

use annotate_snippets::{AnnotationKind, Level, Snippet};
use xqlens_engine::Query;
use xqlens_live::data::{self, Explorer, Finding, MissedWord};
use xqlens_xdm::{Atomic, Item, Sequence};

use super::{Task, report};

pub fn explain(task: &Task, query: &Query, explorer: &Explorer) {
    print(task, query, explorer.findings());
}

/// Explains only the searches.
pub fn explain_words(task: &Task, query: &Query, explorer: &Explorer) {
    print(task, query, explorer.near_words_in(0..=usize::MAX));
}

/// Whether a result is what a count of nothing, or a test that fails, gives.
pub fn is_zero_or_false(result: &Sequence) -> bool {
    match result.single().and_then(Item::as_atomic) {
        Some(Atomic::Boolean(value)) => !value,
        Some(value) => value.to_f64() == Some(0.0),
        None => false,
    }
}

/// For the query of `xqlens search`.
pub fn missed_word(query: &str, word: &MissedWord) {
    let mark = AnnotationKind::Primary.span(word.range.clone());
    let title = Level::NOTE.primary_title(&word.message).id(MissedWord::CODE);
    report::print(&[title.element(Snippet::source(query).path("query").annotation(mark))]);
}

fn print(task: &Task, query: &Query, findings: Vec<Finding>) {
    for finding in findings {
        let level = match finding.level {
            data::Level::Hint => continue,
            data::Level::Information => Level::NOTE,
            // Nobody is typing here.
            data::Level::Unfinished | data::Level::Warning => Level::WARNING,
        };
        let title = level.primary_title(&finding.message).id(finding.code);
        // The message already lists the near words.
        let shown = if finding.code == MissedWord::CODE { 1 } else { usize::MAX };
        let helps = finding.fixes.iter().take(shown).map(|fix| {
            let declares = fix.edits.iter().find(|edit| edit.text.trim().starts_with("declare "));
            let declaration = declares.map(|edit| format!(":\n{}", edit.text.trim()));
            Level::HELP.message(format!("{}{}", fix.title, declaration.unwrap_or_default()))
        });
        report::print(&[report::marked(title, task, query, Some(finding.span)).elements(helps)]);
    }
}
