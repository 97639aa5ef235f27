//! The text of one module, and edits to it.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use xqlens_syntax::ast::Module;
use xqlens_syntax::{Node, Syntax};
use xqlens_xdm::Span;

#[derive(Clone)]
pub(crate) struct Edit {
    pub span: Span,
    pub text: String,
}

impl Edit {
    pub fn new(span: Span, text: impl Into<String>) -> Edit {
        Edit { span, text: text.into() }
    }

    pub fn before(span: Span, text: impl Into<String>) -> Edit {
        Edit::new(Span { end: span.start, ..span }, text)
    }

    pub fn after(span: Span, text: impl Into<String>) -> Edit {
        Edit::new(Span { start: span.end, ..span }, text)
    }
}

pub(crate) fn parse((module, index): (&Module, u32)) -> Syntax {
    xqlens_syntax::parse(&module.source.text, index, &mut Vec::new())
}

/// A string literal.
pub(crate) fn quoted(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('"', "\"\"");
    format!("\"{}\"", escaped.replace('\r', "&#13;").replace('\n', "&#10;"))
}

/// A sequence in brackets, unless it has one member.
pub(crate) fn sequence(members: impl IntoIterator<Item = String>) -> String {
    match &members.into_iter().collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        members => format!("({})", members.join(", ")),
    }
}

/// What stands between the quotes of a literal.
pub(crate) fn unquoted(literal: Node<'_>) -> &str {
    let text = literal.text();
    text.get(1..text.len().saturating_sub(1)).unwrap_or_default()
}

pub(crate) struct Text<'t> {
    pub syntax: &'t Syntax,
    /// By their ends, outermost first.
    nodes: FxHashMap<u32, Vec<Node<'t>>>,
    /// Each run of comments between two tokens.
    comments: Vec<Span>,
}

impl<'t> Text<'t> {
    pub fn new(syntax: &'t Syntax) -> Text<'t> {
        let (mut nodes, mut comments) = (FxHashMap::<u32, Vec<_>>::default(), Vec::new());
        for node in syntax.nodes() {
            nodes.entry(node.span().end).or_default().push(node);
            for (before, after) in node.children().zip(node.children().skip(1)) {
                if before.gap_before(after).contains("(:") {
                    let (start, end) = (before.span().end, after.span().start);
                    comments.push(Span { start, end, ..node.span() });
                }
            }
        }
        comments.sort_by_key(|comment| comment.start);
        Text { syntax, nodes, comments }
    }

    pub fn source(&self) -> &'t str {
        self.syntax.text()
    }

    pub fn whole(&self) -> Span {
        Span { start: 0, end: self.source().len() as u32, ..self.syntax.root().span() }
    }

    pub fn at(&self, span: Span) -> &'t str {
        self.source().get(span.range()).unwrap_or_default()
    }

    /// The outermost node of a kind that lies in `span` and ends with it.
    pub fn node(&self, kind: &str, span: Span) -> Option<Node<'t>> {
        let mut ending = self.nodes.get(&span.end)?.iter();
        ending.find(|node| node.kind() == kind && node.span().start >= span.start).copied()
    }

    pub fn declarations(&self, kind: &'static str) -> impl Iterator<Item = Node<'t>> + use<'t> {
        self.syntax.root().parts_of(kind)
    }

    /// The URI of `declare default element namespace` or `declare default function namespace`.
    pub fn default_namespace(&self, mode: &str) -> Option<&'t str> {
        let found = self.declarations("default_namespace_decl").find(|node| node.has(mode));
        found.map(|node| unquoted(node.field("uri")))
    }

    /// Takes away a declaration and its `;`, and its line if that leaves it blank.
    pub fn removal(&self, declaration: Node<'t>) -> Edit {
        let mut span = declaration.span();
        if declaration.children().last().is_none_or(|last| last.kind() != ";") {
            let mut later = self.syntax.root().children();
            let semicolon = later.find(|node| node.kind() == ";" && node.span().start >= span.end);
            span.end = semicolon.map_or(span.end, |semicolon| semicolon.span().end);
        }
        let (before, after) =
            (&self.source()[..span.start as usize], &self.source()[span.end as usize..]);
        let line = after.split_inclusive('\n').next().unwrap_or_default();
        if line.trim().is_empty() && (before.is_empty() || before.ends_with('\n')) {
            span.end += line.len() as u32;
        }
        Edit::new(span, "")
    }

    /// The text of `span`, edited. Of two edits that overlap, the outer counts. A comment that an
    /// edit would lose is put before it.
    pub fn render(&self, span: Span, mut edits: Vec<Edit>) -> String {
        edits.retain(|edit| span.contains(edit.span));
        edits.sort_by_key(|Edit { span, .. }| {
            (span.start, span.start < span.end, Reverse(span.end))
        });
        let (mut text, mut done) = (String::new(), span.start);
        for edit in edits {
            if edit.span.start < done {
                continue;
            }
            text.push_str(self.at(Span { start: done, end: edit.span.start, ..span }));
            let first = self.comments.partition_point(|comment| comment.start < edit.span.start);
            for gap in self.comments[first..].iter().take_while(|gap| edit.span.contains(**gap)) {
                let comment = self.at(*gap).trim();
                if !edit.text.contains(comment) {
                    text.extend([comment, " "]);
                }
            }
            // `return(a)[...]` needs no space, but `return local:f(...)` does.
            let is_word = |c: char| c.is_alphanumeric();
            if text.ends_with(is_word) && edit.text.starts_with(is_word) {
                text.push(' ');
            }
            text.push_str(&edit.text);
            done = edit.span.end;
            let next = &self.source()[done as usize..span.end as usize];
            if edit.text.ends_with(is_word) && next.starts_with(is_word) && edit.span.start < done {
                text.push(' ');
            }
        }
        text + self.at(Span { start: done, ..span })
    }

    /// Edits that put the unprefixed names of functions into a namespace, as `prefix` writes it.
    pub fn qualify_functions(&self, prefix: &str) -> Vec<Edit> {
        let names = self.syntax.nodes().filter_map(|node| match node.kind() {
            "function_call" | "named_function_ref" | "function_decl" | "xext_decl" => {
                node.optional("name")
            }
            "arrow_expr" => node.optional("function").filter(|name| name.kind() == "name"),
            _ => None,
        });
        let bare = names.filter(|name| !name.text().contains([':', '{']));
        bare.map(|name| Edit::new(name.span(), format!("{prefix}{}", name.text()))).collect()
    }
}
