//! The namespace declarations at the head of a module's text, and the place for another.

use std::ops::Range;

use xqlens_xdm::is_name_char;

use crate::Edit;

/// How the declarations start that may stand before all others.
const OPENINGS: [(&str, &str); 3] = [
    ("xquery", "version encoding"),
    ("module", "namespace"),
    ("declare", "namespace default boundary-space base-uri construction ordering copy-namespaces"),
];

pub(super) struct Declaration {
    /// Empty for the default element namespace.
    prefix: String,
    /// The URI's string literal.
    pub uri: Range<usize>,
    pub whole: Range<usize>,
}

pub(super) struct Prolog<'t> {
    text: &'t str,
    declarations: Vec<Declaration>,
    /// The end of the last declaration that a new one should follow.
    end: Option<usize>,
}

impl<'t> Prolog<'t> {
    pub fn of(text: &'t str) -> Prolog<'t> {
        let mut prolog = Prolog { text, declarations: Vec::new(), end: None };
        let mut tokens = tokens(text, 0).filter(|token| !text[token.clone()].starts_with("(:"));
        loop {
            let mut statement: Vec<Range<usize>> = Vec::new();
            for token in tokens.by_ref().take(32) {
                statement.push(token.clone());
                if &text[token] == ";" {
                    break;
                }
            }
            let words: Vec<&str> = statement.iter().map(|token| &text[token.clone()]).collect();
            let ([first, second, .., ";"], [start, .., uri, end]) = (&words[..], &statement[..])
            else {
                return prolog;
            };
            let opens = |(one, next): &(&str, &str)| {
                one == first && next.split(' ').any(|word| word == *second)
            };
            if OPENINGS.iter().any(opens) {
                prolog.end = Some(end.end);
            } else if *first != "import" {
                return prolog;
            }
            let prefix = match words[..] {
                ["declare", "namespace", prefix, "=", _, ";"] => prefix,
                ["declare", "default", "element", "namespace", _, ";"] => "",
                _ => continue,
            };
            let (uri, whole) = (uri.clone(), start.start..end.end);
            prolog.declarations.push(Declaration { prefix: prefix.to_owned(), uri, whole });
        }
    }

    pub fn declaration(&self, prefix: &str) -> Option<&Declaration> {
        self.declarations.iter().find(|declaration| declaration.prefix == prefix)
    }

    /// Adds a declaration, on a line of its own if its neighbour has one.
    pub fn add(&self, declaration: &str) -> Edit {
        let text = self.text;
        let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
        let insert = |at: usize, text: String| Edit { range: at..at, text };
        let Some(end) = self.end else {
            return insert(self.after_header(), format!("{declaration}{newline}"));
        };
        let line_end = text[end..].find(['\r', '\n']).map_or(text.len(), |at| end + at);
        let mut rest_of_line = tokens(text, end).take_while(|token| token.start < line_end);
        if rest_of_line.all(|token| text[token.clone()].starts_with("(:") && token.end <= line_end)
        {
            insert(line_end, format!("{newline}{declaration}"))
        } else {
            insert(end, format!(" {declaration}"))
        }
    }

    /// Takes a declaration out, with the space up to the next line or token.
    pub fn remove(&self, declaration: &Declaration) -> Edit {
        let rest = self.text[declaration.whole.end..].trim_start_matches([' ', '\t', '\r']);
        let end = self.text.len() - rest.strip_prefix('\n').unwrap_or(rest).len();
        Edit { range: declaration.whole.start..end, text: String::new() }
    }

    /// Past the comments that a blank line parts from the code. Any other belongs to that code.
    fn after_header(&self) -> usize {
        let (mut place, mut previous) = (0, None);
        for token in tokens(self.text, 0) {
            let gap = previous.map_or("", |previous| &self.text[previous..token.start]);
            if gap.matches('\n').count() > 1 {
                place = token.start - gap.rsplit('\n').next().map_or(0, str::len);
            }
            if !self.text[token.clone()].starts_with("(:") {
                break;
            }
            previous = Some(token.end);
        }
        place
    }
}

/// Where the `module namespace` of a library module starts.
pub(crate) fn module_declaration(text: &str) -> Option<usize> {
    let mut tokens = tokens(text, 0).filter(|token| !text[token.clone()].starts_with("(:"));
    let mut first = tokens.next()?;
    if &text[first.clone()] == "xquery" {
        tokens.by_ref().take(8).find(|token| &text[token.clone()] == ";")?;
        first = tokens.next()?;
    }
    let words = [&text[first.clone()], &text[tokens.next()?]];
    if words == ["module", "namespace"] { Some(first.start) } else { None }
}

/// Whether a text is a library module, as far as its first words tell.
pub fn is_library(text: &str) -> bool {
    module_declaration(text).is_some()
}

/// Words, strings, comments and single signs. That is enough for a prolog, though not for a body.
fn tokens(text: &str, from: usize) -> impl Iterator<Item = Range<usize>> {
    let next = |from: usize| {
        let rest = text[from..].trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
        let length = match rest.chars().next()? {
            _ if rest.starts_with("(:") => comment_length(rest),
            quote @ ('"' | '\'') => rest[1..].find(quote).map_or(rest.len(), |at| at + 2),
            first if is_name_char(first) => rest.find(|c| !is_name_char(c)).unwrap_or(rest.len()),
            sign => sign.len_utf8(),
        };
        let start = text.len() - rest.len();
        Some(start..start + length)
    };
    std::iter::successors(next(from), move |token| next(token.end))
}

fn comment_length(text: &str) -> usize {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 && at < text.len() {
        match &text.as_bytes()[at..] {
            [b'(', b':', ..] => (depth, at) = (depth + 1, at + 2),
            [b':', b')', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    at
}
