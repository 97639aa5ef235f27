//! Which words to mark in the previews of a step's matches.

use std::sync::Arc;

use xqlens_search::{Highlighter, Selection, Words};
use xqlens_syntax::ast::{ContainsText, Expr, ExprKind, FtSelection};
use xqlens_xdm::Str;

use super::options::Resolver;
use super::selection::mode;
use crate::Query;
use crate::functions::ranking::markup;

/// Marks the literal words of a test that are not negated. It evaluates nothing and reads no file.
pub fn highlighter(query: &Query, test: &ContainsText) -> Highlighter {
    let resolver = Resolver { query, host: None, place: test.place.0 };
    let (mut parts, mut open) = (Vec::new(), vec![&test.selection]);
    while let Some(selection) = open.pop() {
        match selection {
            FtSelection::Words(words) => {
                let options = resolver.options(&words.options).map(Arc::new);
                parts.extend(options.map(|options| {
                    let strings = literals(&words.value);
                    Selection::Words(Words {
                        strings,
                        mode: mode(words.mode),
                        occurs: None,
                        options,
                    })
                }));
            }
            FtSelection::Or(all) | FtSelection::And(all) => open.extend(all),
            FtSelection::MildNot(inner, _)
            | FtSelection::Weight(inner, _)
            | FtSelection::Filtered(inner, _) => {
                open.push(inner);
            }
            FtSelection::Not(_) => {}
        }
    }
    // Evaluation reports a faulty selection.
    let plain = || Highlighter::new(&Selection::Or(Vec::new()), &markup(query)).unwrap_or_default();
    Highlighter::new(&Selection::Or(parts), &markup(query)).unwrap_or_else(|_| plain())
}

fn literals(expr: &Expr) -> Vec<Str> {
    match &expr.unbracketed().kind {
        ExprKind::Literal(literal) => vec![literal.0.to_str()],
        ExprKind::Sequence(operands) => operands.iter().flat_map(literals).collect(),
        _ => Vec::new(),
    }
}
