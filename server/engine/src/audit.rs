//! The warnings of an evaluation: node IDs that no longer name one node, and skipped files.

use rustc_hash::FxHashSet;
use xqlens_store::id::NodeId;
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Span, Str};

use crate::analysis::{called_builtin, listed, string_literal};
use crate::functions::BuiltinId;
use crate::{Collect, Evaluator, Query, SourceRef, Trail};

/// The most skipped files that are named.
const NAMED_FILES: usize = 100;

#[derive(Clone, Debug)]
pub struct Warning {
    pub code: &'static str,
    /// Empty unless the warning is about an ID.
    pub id: Str,
    pub message: String,
    /// The ID's string literal, or the call that was given it.
    pub span: Span,
    /// Whether `span` is the literal.
    pub literal: bool,
    /// IDs that the user may mean.
    pub replacements: Vec<Str>,
}

/// Checks the IDs that the query spells out, and those in `trail`, against the documents in reach.
/// The files that `trail` skipped are reported first.
pub fn audit_ids(evaluator: &mut Evaluator, trail: &Trail) -> Vec<Warning> {
    let query = evaluator.query;
    let (mut ids, first_call) = spelled_ids(query);
    let mut seen = FxHashSet::from_iter(ids.iter().map(|(id, _)| id.clone()));
    for id in &trail.ids {
        if seen.insert(id.clone()) {
            ids.push((id.clone(), find_literal(query, id)));
        }
    }
    let mut warnings = skipped_files(query, trail);
    let (mut opened, mut reach) = (None, None);
    for (id, literal) in ids {
        let parsed = NodeId::parse(&id);
        // Sources that evaluation did not need are opened only for an ID that is in doubt.
        if parsed.diagnose(opened.get_or_insert_with(|| trail.documents())).is_none() {
            continue;
        }
        let reach = reach.get_or_insert_with(|| evaluator.reach(trail));
        if let Some(problem) = parsed.diagnose(reach) {
            let span = literal.or(first_call).unwrap_or_default();
            let (message, replacements) = (problem.message, problem.replacements);
            let (code, literal) = ("mf:stale-id", literal.is_some());
            warnings.push(Warning { code, id, message, span, literal, replacements });
        }
    }
    warnings
}

fn skipped_files(query: &Query, trail: &Trail) -> Vec<Warning> {
    let warning = |message, source: &SourceRef| Warning {
        code: "mf:skipped",
        id: Str::new(),
        message,
        span: collection_call(query, source.reference.as_deref()).unwrap_or_default(),
        literal: false,
        replacements: Vec::new(),
    };
    let (named, rest) = trail.skipped.split_at(trail.skipped.len().min(NAMED_FILES));
    let more = |(_, source): &_| warning(format!("skipped {} more files", rest.len()), source);
    let named = named.iter().map(|(error, source)| warning(format!("skipped {error}"), source));
    named.chain(rest.first().map(more)).collect()
}

/// The call of `collection` that spells the reference, or else the first that computes its own.
fn collection_call(query: &Query, reference: Option<&str>) -> Option<Span> {
    let (mut spelling, mut computing) = (None, None);
    query.walk(&mut |expr| {
        let Some((builtin, arguments)) = called_builtin(expr) else { return };
        let found = match arguments.first().map(string_literal) {
            _ if !builtin.is(BuiltinId::Collection) => return,
            Some(None) => &mut computing,
            spelled if spelled.flatten() == reference => &mut spelling,
            _ => return,
        };
        found.get_or_insert(expr.span());
    });
    spelling.or(computing)
}

/// The literal IDs of `judgeRel`, `mf:select` and `mf:node`, and the place of the first such call.
fn spelled_ids(query: &Query) -> (Vec<(Str, Option<Span>)>, Option<Span>) {
    let mut ids = Vec::new();
    let mut first_call = None;
    for found in query.collect() {
        match found {
            IdUse::Literal(id, span) => ids.push((id, Some(span))),
            IdUse::Call(span) => first_call = first_call.or(Some(span)),
        }
    }
    (ids, first_call)
}

#[derive(Clone)]
enum IdUse {
    Literal(Str, Span),
    /// A call that takes IDs.
    Call(Span),
}

impl Collect for IdUse {
    fn collect(_: &Query, expr: &Expr, found: &mut Vec<IdUse>) {
        if let ExprKind::ContainsText(test) = &expr.kind {
            let judged = test.judge.iter().flat_map(|judge| &judge.ids);
            found.extend(judged.map(|(id, place)| IdUse::Literal(id.clone(), place.0)));
        }
        if let Some((builtin, [.., argument])) = called_builtin(expr)
            && (builtin.is(BuiltinId::MfSelect) || builtin.is(BuiltinId::MfNode))
        {
            found.push(IdUse::Call(expr.span()));
            let spelled = |id| Some(IdUse::Literal(string_literal(id)?.into(), id.span()));
            found.extend(listed(argument).iter().filter_map(spelled));
        }
    }
}

fn find_literal(query: &Query, text: &str) -> Option<Span> {
    let mut found = None;
    query.walk(&mut |expr| {
        if string_literal(expr) == Some(text) {
            found.get_or_insert(expr.span());
        }
    });
    found
}
