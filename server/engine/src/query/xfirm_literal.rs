//! XFIRM queries that are written as string literals, whose parts and faults have places in the text.

use std::ops::Range;

use xqlens_search::fuzzy::xfirm::{Part, parse_partly};
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Error, OwnCode, Span};

use crate::analysis::called_builtin;
use crate::functions::BuiltinId;
use crate::{Collect, Query};

/// A call of `mf:xfirm` whose query is a string literal.
pub struct LiteralCall<'q> {
    pub nodes: &'q Expr,
    pub options: Option<&'q Expr>,
    text: &'q str,
    is_closed: bool,
    /// The module's text from the opening quote on.
    written: &'q str,
    span: Span,
}

impl<'q> LiteralCall<'q> {
    pub fn of(query: &'q Query, expr: &'q Expr) -> Option<LiteralCall<'q>> {
        let (builtin, [nodes, text, rest @ ..]) = called_builtin(expr)? else { return None };
        let text = builtin.is(BuiltinId::MfXfirm).then(|| text.unbracketed())?;
        let span = text.span();
        let module = query.program.modules.get(span.module as usize)?;
        let written = module.source.text.get(span.range().start..)?;
        let quote = written.chars().next().filter(|quote| ['"', '\''].contains(quote))?;
        let (text, is_closed) = match &text.kind {
            ExprKind::Literal(literal) => (literal.0.as_str()?, true),
            // A literal that is still being typed has no value, but begins as it is written. Its
            // span is a guess, which tends to stop at the first bracket.
            ExprKind::Missing(operands) if operands.is_empty() => {
                (written[1..].split([quote, '&', '\r', '\n']).next()?, false)
            }
            _ => return None,
        };
        Some(LiteralCall { nodes, options: rest.first(), text, is_closed, written, span })
    }

    /// The parts that are complete, and whether they are the whole query.
    pub fn parts(&self) -> (Vec<Part>, bool) {
        let (parts, error) = parse_partly(self.text);
        (parts, self.is_closed && error.is_none())
    }

    fn error(&self) -> Option<Error> {
        let error = parse_partly(self.text).1.filter(|_| self.is_closed)?;
        Some(Error::own(OwnCode::Xfirm, error.message).at(self.span_of(&error.range)))
    }

    /// Where some bytes of the string's value are written. The whole literal stands for none.
    pub fn span_of(&self, bytes: &Range<usize>) -> Span {
        let quote = self.written.chars().next();
        let place = |offset: usize| {
            let written = self.text[..offset].chars().fold(1, |at, c| {
                at + match self.written.get(at..).unwrap_or_default() {
                    rest if rest.starts_with('&') => rest.find(';').map_or(1, |end| end + 1),
                    rest if rest.starts_with("\r\n") || Some(c) == quote => 2,
                    _ => c.len_utf8(),
                }
            });
            self.span.start + written as u32
        };
        if bytes.is_empty() {
            return self.span;
        }
        Span { start: place(bytes.start), end: place(bytes.end), ..self.span }
    }
}

/// The syntax errors in the XFIRM queries that are written as literals.
pub(crate) fn syntax_errors(query: &Query) -> Vec<Error> {
    query.collect().into_iter().map(|SyntaxError(error)| error).collect()
}

#[derive(Clone)]
struct SyntaxError(Error);

impl Collect for SyntaxError {
    fn collect(query: &Query, expr: &Expr, found: &mut Vec<SyntaxError>) {
        found.extend(LiteralCall::of(query, expr).and_then(|call| call.error()).map(SyntaxError));
    }
}
