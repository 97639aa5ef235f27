//! The values of literals and references.

use std::borrow::Cow;

use xqlens_xdm::{Atomic, AtomicType, Code, Span, Str, collapse_whitespace, is_xml_char};

use super::Lowerer;
use crate::ast::{Expr, ExprKind, Literal};
use crate::parse::Node;

pub fn string_kind(text: impl Into<Str>) -> ExprKind {
    ExprKind::Literal(Literal(Atomic::String(text.into(), AtomicType::String)))
}

pub fn string_expr(text: impl Into<Str>, span: Span) -> Expr {
    Expr::new(string_kind(text), span)
}

pub fn normalize_line_ends(text: &str) -> Cow<'_, str> {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}

/// The text of a token without its delimiters.
pub fn inside<'t>(node: Node<'t>, opener: &str, closer: &str) -> &'t str {
    let text = node.text().strip_prefix(opener).and_then(|text| text.strip_suffix(closer));
    text.unwrap_or_default()
}

impl Lowerer<'_> {
    pub(super) fn number(&mut self, node: Node<'_>) -> Option<ExprKind> {
        match Atomic::numeric_literal(node.text()) {
            Ok(value) => Some(ExprKind::Literal(Literal(value))),
            Err(error) => {
                self.errors.push(error.at(node.span()));
                None
            }
        }
    }

    /// `None` if the literal is invalid or was never closed.
    pub(super) fn string(&mut self, node: Node<'_>) -> Option<Str> {
        if node.is_unfinished() {
            return None;
        }
        let quote = node.text().get(..1)?;
        self.expand(node, 1, inside(node, quote, quote), |run| {
            normalize_line_ends(run).replace(&quote.repeat(2), quote)
        })
    }

    pub(super) fn uri(&mut self, node: Node<'_>) -> Option<Str> {
        self.string(node).map(|text| collapse_whitespace(&text))
    }

    /// Replaces the references in `text`, which starts `offset` bytes into `node`. The runs
    /// between them go through `plain`.
    pub(super) fn expand(
        &mut self,
        node: Node<'_>,
        offset: usize,
        text: &str,
        plain: impl Fn(&str) -> String,
    ) -> Option<Str> {
        let mut value = Str::new();
        let mut rest = text;
        while let Some(ampersand) = rest.find('&') {
            let (run, tail) = rest.split_at(ampersand);
            value.push_str(&plain(run));
            let name = tail.bytes().skip(1).take_while(|b| b.is_ascii_alphanumeric() || *b == b'#');
            let length = 1 + name.count();
            let length = length + usize::from(tail.as_bytes().get(length) == Some(&b';'));
            let start = offset + text.len() - tail.len();
            let (reference, after) = tail.split_at(length);
            value.push(self.reference(reference, node.span_of(start..start + length))?);
            rest = after;
        }
        value.push_str(&plain(rest));
        Some(value)
    }

    /// The character of `&name;`, `&#10;` or `&#xA;`.
    pub(super) fn reference(&mut self, text: &str, span: Span) -> Option<char> {
        let name =
            text.strip_prefix('&').and_then(|text| text.strip_suffix(';')).unwrap_or_default();
        let entities = [("lt", '<'), ("gt", '>'), ("amp", '&'), ("quot", '"'), ("apos", '\'')];
        if let Some((_, c)) = entities.iter().find(|(entity, _)| *entity == name) {
            return Some(*c);
        }
        let (digits, radix) = match name.strip_prefix("#x") {
            Some(digits) => (digits, 16),
            None => (name.strip_prefix('#').unwrap_or_default(), 10),
        };
        if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
            let expected =
                "`&amp;`, `&lt;`, `&gt;`, `&quot;`, `&apos;` or a reference like `&#160;`";
            self.report_at(span, Code::XPST0003, format!("expected {expected}, found `{text}`"));
            return None;
        }
        let c = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
        let c = c.filter(|c| is_xml_char(*c));
        if c.is_none() {
            self.report_at(span, Code::XQST0090, format!("`{text}` is not a character of XML 1.0"));
        }
        c
    }
}
