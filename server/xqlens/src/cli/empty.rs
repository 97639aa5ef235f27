//! Says on standard error why steps are empty.

use annotate_snippets::Level;
use xqlens_engine::Query;
use xqlens_live::data::{self, Explorer};

use super::{Task, report};

pub fn explain(task: &Task, query: &Query, explorer: &Explorer) {
    for finding in explorer.findings() {
        let level = match finding.level {
            data::Level::Hint => continue,
            data::Level::Information => Level::NOTE,
            // Nobody is typing here.
            data::Level::Unfinished | data::Level::Warning => Level::WARNING,
        };
        let title = level.primary_title(&finding.message).id(finding.code);
        let helps = finding.fixes.iter().map(|fix| {
            let declares = fix.edits.iter().find(|edit| edit.text.trim().starts_with("declare "));
            let declaration = declares.map(|edit| format!(":\n{}", edit.text.trim()));
            Level::HELP.message(format!("{}{}", fix.title, declaration.unwrap_or_default()))
        });
        report::print(&[report::marked(title, task, query, Some(finding.span)).elements(helps)]);
    }
}
