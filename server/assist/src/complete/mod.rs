//! What can be written at a cursor.
//!
//! The parser's automaton tells which tokens may follow the text before the cursor. A copy of the
//! text with a made-up name at the cursor tells what a name would be there, and what is in scope.

mod keywords;
mod names;
mod strings;

use std::sync::Arc;

use keywords::Reading;
use names::Names;
use xqlens_store::Dialect;
use xqlens_xdm::{is_name_char, is_name_start};

use crate::module::{Module, Role};
use crate::scope::{Scope, Speller};
use crate::{Range, Workspace, is_among};

const MARKER: &str = "xqlensCursor";

/// In the order in which they are listed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum CompletionKind {
    Variable,
    Value,
    File,
    Folder,
    Option,
    Function,
    Type,
    Keyword,
    Axis,
    Builtin,
    Prefix,
}

pub struct Completion {
    /// Also the text to insert, for a client without snippets.
    pub label: String,
    pub kind: CompletionKind,
    /// In the syntax of TextMate and LSP.
    pub snippet: Option<String>,
    pub detail: String,
    /// Markdown.
    pub documentation: String,
    pub is_deprecated: bool,
}

impl Completion {
    fn new(label: impl Into<String>, kind: CompletionKind) -> Completion {
        let label = label.into();
        let detail = String::new();
        let documentation = String::new();
        Completion { label, kind, snippet: None, detail, documentation, is_deprecated: false }
    }
}

#[derive(Default)]
pub struct Completions {
    /// What each item replaces.
    pub range: Range,
    /// Best first.
    pub items: Vec<Completion>,
    /// Typing on may bring more.
    pub is_incomplete: bool,
    /// Nothing from the documents can stand here.
    pub is_all: bool,
}

/// Where the name that ends at `offset` starts, with its prefix.
fn word_start(text: &str, offset: usize) -> usize {
    let start_before = |end: usize| {
        let run = &text[text[..end].trim_end_matches(is_name_char).len()..end];
        end - run.trim_start_matches(|c| !is_name_start(c)).len()
    };
    let local = start_before(offset);
    let colon = text[..local].strip_suffix(':').map(str::len);
    colon.map(start_before).filter(|start| start + 1 < local).unwrap_or(local)
}

/// `is_triggered` says that the editor asks because a sign was typed, so that a list is welcome
/// only where little else could follow.
pub fn completions(
    workspace: &Workspace,
    module: &Arc<Module>,
    offset: usize,
    is_triggered: bool,
) -> Completions {
    let text = module.text();
    let offset = text.floor_char_boundary(offset);
    let in_comment = |comment: &Range| {
        let is_open = !module.slice(comment).ends_with(":)");
        comment.start < offset && (offset < comment.end || (is_open && offset == comment.end))
    };
    if module.comments.iter().any(in_comment) {
        return Completions::default();
    }
    let before = module.nodes_around(&(offset.saturating_sub(1)..offset));
    if offset > 0
        && let Some(leaf) = before.last()
        && (offset < leaf.span().range().end || leaf.is_unfinished())
    {
        if leaf.kind() == "string_literal" {
            return strings::complete(workspace, module, &before, offset);
        } else if is_among(leaf.kind(), "pragma direct_comment direct_pi cdata_section") {
            return Completions::default();
        }
    }
    let start = word_start(text, offset);
    let is_expected = text[..start].ends_with(['$', '%', '/']) || text[..start].ends_with("::");
    let is_in_number = text[..offset].ends_with(|c: char| c.is_ascii_digit() || c == '.');
    if start == offset && (is_in_number || (is_triggered && !is_expected)) {
        return Completions::default();
    }
    let mut found = in_code(workspace, module, start..offset);
    found.items.sort_by_key(|item| item.kind);
    found
}

/// The keywords that may stand at `offset`.
pub(crate) fn keywords_at(module: &Module, offset: usize) -> Vec<String> {
    let reading = module.standard.text.get(..offset).and_then(Reading::of);
    let items =
        reading.into_iter().flat_map(|reading| reading.keywords(module, Dialect::Standard).0);
    items.filter_map(|item| Some(item.label.split([' ', '(']).next()?.to_owned())).collect()
}

fn in_code(workspace: &Workspace, module: &Module, word: Range) -> Completions {
    let text = module.text();
    let typed = module.slice(&word);
    let before = module.standard.text.get(..word.start).unwrap_or_default();
    let Some(reading) = Reading::of(before) else { return Completions::default() };
    let marked = [&text[..word.end], MARKER, &text[word.end..]].concat();
    let marked = Arc::new(Module::new(marked.into(), module.location.clone()));
    let name = marked.name_at(word.end + 1);
    let prefix = typed.split_once(':').map(|(prefix, _)| prefix);
    let rest = text[word.end..].trim_start_matches(is_name_char).trim_start_matches(' ');
    let mut names = Names {
        workspace,
        scope: &Scope::new(workspace, &marked),
        speller: Speller::new(&marked, word.start, prefix.unwrap_or_default()),
        offset: word.start,
        has_arguments: rest.starts_with(['(', '#']),
        items: Vec::new(),
    };
    let mut range = word;
    let mut is_incomplete = false;
    let (keywords, only_keywords) = reading.keywords(module, workspace.settings(module).dialect);
    let role = name.map(|name| name.role);
    match (reading.last(), role) {
        _ if only_keywords || !reading.expects("name") => {}
        _ if name.is_some_and(|name| name.declares) => names.declared_prefix(name),
        ("$", _) => {
            range.start =
                text[..range.start].trim_end().strip_suffix('$').map_or(range.start, str::len);
            names.variables();
        }
        ("%", _) => names.annotations(),
        (_, Some(Role::Option)) => names.options(),
        ("=>", _) => names.functions(1, false),
        // Only the braces of an `Xcext` clause take a name but no expression.
        ("{", _) if !reading.expects("$") => names.functions(0, true),
        // Names from the documents matter most here, so functions wait for a first letter.
        ("/" | "//", _) if typed.is_empty() && reading.expects("$") => {
            is_incomplete = true;
            names.axes();
            names.prefixes();
        }
        _ if reading.expects("$") && reading.expects("integer_literal") => {
            names.variables();
            names.functions(0, false);
            names.axes();
            names.prefixes();
        }
        (_, Some(Role::Type)) => names.types(),
        (_, Some(Role::NodeTest | Role::Other)) => names.prefixes(),
        _ => {}
    }
    let mut items = names.items;
    items.extend(keywords.into_iter().filter(|it| !is_incomplete || it.label.ends_with(')')));
    if let Some(prefix) = prefix.map(|prefix| format!("{prefix}:")) {
        let has_it = |label: &str| label.trim_start_matches('$').starts_with(&prefix);
        items.retain(|item| has_it(&item.label) && item.kind != CompletionKind::Prefix);
    }
    let is_step =
        reading.expects("name") && matches!(role, Some(Role::NodeTest | Role::Function(_)));
    let is_step = is_step || before.ends_with('/') || before.ends_with("*:");
    let is_all = (only_keywords && !before.ends_with('/'))
        || !(is_step || reading.expects("about_word") || reading.expects("@"));
    Completions { range, items, is_incomplete, is_all }
}
