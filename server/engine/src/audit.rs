//! The warnings of an evaluation: node IDs that no longer name one node, and the notices of
//! its documents and collections.

use rustc_hash::FxHashSet;
use xqlens_store::id::NodeId;
use xqlens_store::{Notice, Place, Remedy};
use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Span, Str};

use crate::analysis::{called_builtin, listed, string_literal};
use crate::functions::BuiltinId;
use crate::{Collect, Evaluator, Query, SourceRef, Trail};

#[derive(Clone, Debug, Default)]
pub struct Warning {
    pub code: Str,
    /// Empty unless the warning is about an ID.
    pub id: Str,
    pub message: String,
    /// The ID's string literal, or the call that was given it.
    pub span: Span,
    /// Whether `span` is the literal.
    pub literal: bool,
    /// IDs that the user may mean.
    pub replacements: Vec<Str>,
    /// The place in a document that it is about.
    pub place: Option<Place>,
    pub remedies: Vec<Remedy>,
}

/// Checks the IDs that the query spells out, and those in `trail`, against the documents in reach.
/// The notices of the sources come first.
pub fn audit_ids(evaluator: &mut Evaluator, trail: &Trail) -> Vec<Warning> {
    let query = evaluator.query;
    let (mut ids, first_call) = spelled_ids(query);
    let mut seen = FxHashSet::from_iter(ids.iter().map(|(id, _)| id.clone()));
    for id in &trail.ids {
        if seen.insert(id.clone()) {
            ids.push((id.clone(), find_literal(query, id)));
        }
    }
    let mut warnings = source_warnings(evaluator, trail);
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
            warnings.push(Warning {
                code: "mf:stale-id".into(),
                id,
                message: problem.message,
                span,
                literal: literal.is_some(),
                replacements: problem.replacements,
                ..Warning::default()
            });
        }
    }
    warnings
}

/// The notices of the context document and of what `trail` opened, each at the call that did.
pub fn source_warnings(evaluator: &Evaluator, trail: &Trail) -> Vec<Warning> {
    let of_context = evaluator.context_notices();
    let of_calls = (trail.notices.iter())
        .flat_map(|(source, notices)| notices.iter().map(move |notice| (notice, Some(source))));
    let all = of_context.iter().map(|notice| (notice, None)).chain(of_calls);
    let warning = |(notice, source): (Notice, Option<&SourceRef>)| {
        let Notice { code, message, place, remedies } = notice;
        let span = source.and_then(|it| opening_call(evaluator.query, it)).unwrap_or_default();
        Warning { code, message, span, place, remedies, ..Warning::default() }
    };
    Notice::digest(all).into_iter().map(warning).collect()
}

/// The call that spells the source's reference, or else the first that computes its own.
fn opening_call(query: &Query, source: &SourceRef) -> Option<Span> {
    use BuiltinId::{Collection, CsvDoc, CsvParse, DbGet, DbOpen, Doc, DocAvailable};
    let openers: &[BuiltinId] = match (source.collection, &source.reference) {
        (true, _) => &[Collection, BuiltinId::UriCollection, DbGet, DbOpen],
        (false, Some(_)) => &[Doc, DocAvailable, CsvDoc, BuiltinId::FetchDoc, BuiltinId::FetchXml],
        (false, None) => &[CsvParse],
    };
    let (mut spelling, mut computing) = (None, None);
    query.walk(&mut |expr| {
        let Some((builtin, arguments)) = called_builtin(expr) else { return };
        if !openers.contains(&builtin.id) {
            return;
        }
        let naming = arguments.iter().take(if builtin.opens_collection() { 2 } else { 1 });
        let found = match naming.map(string_literal).collect::<Option<Vec<_>>>() {
            Some(spelled) if builtin.reference(&spelled) == source.reference => &mut spelling,
            Some(_) if !builtin.is(CsvParse) => return,
            _ => &mut computing,
        };
        found.get_or_insert(expr.span());
    });
    spelling.or(computing)
}

/// The string literal that gives `text` to the call at `call`: its own, or else the first.
pub fn literal_for(query: &Query, call: Span, text: &str) -> Option<Span> {
    let mut own = None;
    query.walk(&mut |expr| {
        if call.contains(expr.span()) && string_literal(expr) == Some(text) {
            own.get_or_insert(expr.span());
        }
    });
    own.or_else(|| find_literal(query, text))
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
