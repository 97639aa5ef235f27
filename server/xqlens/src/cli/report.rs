//! Errors and warnings on standard error, with the source line marked.

use std::io::Write;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet, Title};
use xqlens_engine::xfirm::SyntaxError;
use xqlens_engine::{Query, Warning};
use xqlens_live::data::frames;
use xqlens_store::uri;
use xqlens_xdm::{Error, OwnCode, Span};

use super::{Task, guard};

pub fn print(report: &[Group]) {
    // With standard error gone, there is nobody left to tell.
    let _ = writeln!(anstream::stderr(), "{}", Renderer::styled().render(report));
}

pub fn plain_error(message: &str) {
    print(&[Group::with_title(Level::ERROR.primary_title(message))]);
}

/// For a command that was stopped outside any expression.
pub fn stopped() {
    print(&[Group::with_title(Level::ERROR.primary_title(guard::reason()).id("mf:stopped"))]);
}

pub fn plain_warning(message: &str) {
    print(&[Group::with_title(Level::WARNING.primary_title(message))]);
}

pub fn marked<'a>(
    title: Title<'a>,
    task: &Task,
    query: &'a Query,
    span: Option<Span>,
) -> Group<'a> {
    let module = span.and_then(|span| query.program.modules.get(span.module as usize));
    let place =
        span.zip(module).filter(|(span, module)| module.source.text.get(span.range()).is_some());
    let Some((span, module)) = place else { return Group::with_title(title) };
    let imported = match &module.source.uri {
        Some(location) if span.module != query.shown => uri::to_path(location),
        _ => None,
    };
    let name = imported.map_or(task.name.clone(), |path| path.display().to_string());
    let snippet = Snippet::source(&*module.source.text).path(name);
    title.element(snippet.annotation(AnnotationKind::Primary.span(span.range())))
}

pub fn error(task: &Task, query: &Query, error: &Error) {
    let message = if task.interrupt.is_raised() && error.is_own(OwnCode::Stopped) {
        guard::reason().to_owned()
    } else {
        error.message().to_owned()
    };
    let title = Level::ERROR.primary_title(message).id(error.code_text());
    let mut groups = vec![marked(title, task, query, error.span())];
    for (index, frame) in frames(query, error).into_iter().enumerate() {
        if index == 0 && error.span().is_some_and(|at| frame.span.contains(at)) {
            groups = vec![groups.remove(0).element(Level::NOTE.message(frame.text))];
        } else {
            groups.push(marked(
                Level::NOTE.secondary_title(frame.text),
                task,
                query,
                Some(frame.span),
            ));
        }
    }
    print(&groups);
}

pub fn xfirm_error(query: &str, error: &SyntaxError) {
    let mark = AnnotationKind::Primary.span(error.range.clone());
    let title = Level::ERROR.primary_title(&error.message).id("mf:xfirm");
    print(&[title.element(Snippet::source(query).path("query").annotation(mark))]);
}

pub fn warning(task: &Task, query: &Query, warning: &Warning) {
    let report =
        marked(Level::WARNING.primary_title(&warning.message), task, query, Some(warning.span));
    let help = |id| Level::HELP.message(format!("you may mean \"{id}\""));
    print(&[report.elements(warning.replacements.iter().map(help))]);
}

/// Something that did not stop a command, told as a warning.
pub fn caution(task: &Task, query: &Query, error: &Error) {
    let title = Level::WARNING.primary_title(error.message()).id(error.code_text());
    print(&[marked(title, task, query, error.span())]);
}
