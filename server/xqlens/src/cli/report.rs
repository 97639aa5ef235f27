//! Errors and warnings on standard error, with the source line marked.

use std::io::Write;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Message, Renderer, Snippet, Title};
use xqlens_engine::xfirm::SyntaxError;
use xqlens_engine::{Query, Warning};
use xqlens_live::data::frames;
use xqlens_store::{Access, Advice, Disk, Notice, Remedy, uri};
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

pub fn plain_note(message: &str) {
    print(&[Group::with_title(Level::NOTE.primary_title(message))]);
}

pub fn plain_help(message: &str) {
    print(&[Group::with_title(Level::HELP.primary_title(message))]);
}

/// The notices of a command that has no query to mark them in.
pub fn notices(notices: &[Notice]) {
    for (notice, ()) in Notice::digest(notices.iter().map(|notice| (notice, ()))) {
        let title = warning_title(&notice.code, &notice.message);
        print(&[Group::with_title(title).elements(helps(&notice.remedies))]);
    }
}

/// The same for an error about a file. Paths start at `folder`.
pub fn file_error(error: &Error, folder: &Path) {
    let (message, remedies) = with_advice(error, folder);
    print(&[Group::with_title(Level::ERROR.primary_title(message)).elements(helps(&remedies))]);
}

/// An error's message, and the remedies that it does not tell of itself.
fn with_advice(error: &Error, folder: &Path) -> (String, Vec<Remedy>) {
    let advice = Advice::on(error, folder, &Disk::new(Access::everywhere(), Vec::new()));
    let message = advice.message(error.message());
    (message, if advice.nearest.is_some() { Vec::new() } else { advice.remedies })
}

fn helps(remedies: &[Remedy]) -> Vec<Message<'static>> {
    let help = |(rank, remedy): (usize, &Remedy)| {
        Level::HELP.message(format!("{}{}", if rank > 0 { "or " } else { "" }, remedy.advice()))
    };
    remedies.iter().enumerate().map(help).collect()
}

/// Scripts look for `warning: skipped`, and know stale IDs by their wording too.
fn warning_title<'a>(code: &'a str, message: &'a str) -> Title<'a> {
    let title = Level::WARNING.primary_title(message);
    if matches!(code, xqlens_store::SKIPPED | "mf:stale-id") { title } else { title.id(code) }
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
    let (message, remedies) = if task.interrupt.is_raised() && error.is_own(OwnCode::Stopped) {
        (guard::reason().to_owned(), Vec::new())
    } else {
        with_advice(error, &task.config.folder)
    };
    let title = Level::ERROR.primary_title(message).id(error.code_text());
    let mut groups = vec![marked(title, task, query, error.span()).elements(helps(&remedies))];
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
    // The context document is opened at no place in the query.
    let span = if warning.span == Span::default() { None } else { Some(warning.span) };
    let title = warning_title(&warning.code, &warning.message);
    let report = marked(title, task, query, span).elements(helps(&warning.remedies));
    let help = |id| Level::HELP.message(format!("you may mean \"{id}\""));
    print(&[report.elements(warning.replacements.iter().map(help))]);
}

/// Something that did not stop a command, told as a warning.
pub fn caution(task: &Task, query: &Query, error: &Error) {
    let title = Level::WARNING.primary_title(error.message()).id(error.code_text());
    print(&[marked(title, task, query, error.span())]);
}
