//! The three kinds of search, as strings and the condition that they must meet.

use std::collections::BTreeSet;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::xfirm::LiteralCall;
use xqlens_engine::{is_call_of, match_options, weighting, xfirm_strings};
use xqlens_search::fuzzy::Keyword;
use xqlens_search::near::{Miss, NearWords, Sought};
use xqlens_syntax::ast::{AboutTerm, Expr, ExprKind, FtMode, FtRange, FtSelection, FtWords, Fuzzy};
use xqlens_xdm::{Sequence, Span};

use super::items;
use crate::data::explorer::{Explorer, Fidelity};
use crate::data::site::{Site, string_literal};

/// A longer list was not typed by hand, and each string costs a pass over the vocabulary.
const MAX_STRINGS: usize = 20;
/// A computed string is looked at so many times, over all its contexts.
const MAX_COMPUTED: usize = 10_000;

pub(in crate::data::empty) fn is_search(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::ContainsText(_) | ExprKind::Fuzzy(Fuzzy::About(_), _))
        || is_call_of(expr, BuiltinId::MfXfirm)
}

pub(super) struct Search<'q> {
    /// What is searched.
    pub context: Site<'q>,
    need: Need,
    /// Whether it may find something though `need` is not met.
    is_rough: bool,
}

/// A string, and the part of the query that has or computes it.
pub(super) struct Written {
    pub sought: Sought,
    pub source: Span,
}

/// What the text must have for a search to find something. Nothing is `All` of nothing.
enum Need {
    AnyWord(Written),
    AllWords(Written),
    Any(Vec<Need>),
    All(Vec<Need>),
}

type Lacking<'n> = Vec<(&'n Written, Vec<Miss>)>;

impl Need {
    /// The strings by which the need is not met; none if it is.
    fn lacking(&self, words: &NearWords) -> Option<Lacking<'_>> {
        let mut lacking = Vec::new();
        match self {
            Need::AnyWord(written) | Need::AllWords(written) => {
                let found = words.check(&written.sought)?;
                let is_enough = found.has_any && matches!(self, Need::AnyWord(_));
                if !is_enough && !found.misses.is_empty() {
                    lacking.push((written, found.misses));
                }
            }
            Need::Any(all) | Need::All(all) => {
                for need in all {
                    let own = need.lacking(words)?;
                    if own.is_empty() && matches!(self, Need::Any(_)) {
                        return Some(own);
                    }
                    lacking.extend(own);
                }
            }
        }
        Some(lacking)
    }
}

impl<'q> Search<'q> {
    pub fn at(explorer: &Explorer, site: &Site<'q>) -> Option<Search<'q>> {
        let (context, need, is_rough) = match &site.expr.kind {
            // What is left out may join words that the index has apart.
            ExprKind::ContainsText(test) if test.ignore.is_some() => return None,
            ExprKind::ContainsText(test) => {
                (&test.context, selection(explorer, site, &test.selection), false)
            }
            ExprKind::Fuzzy(Fuzzy::About(terms), path) => {
                (&**path, about(site, terms, path)?, false)
            }
            _ => {
                let call = LiteralCall::of(site.query, site.expr)?;
                (call.nodes, xfirm(explorer, site, &call)?, true)
            }
        };
        Some(Search { context: site.operand(context), need, is_rough })
    }

    /// The strings for whose lack the search finds nothing, if there are any.
    pub fn lacking(&self, words: &NearWords) -> Option<Lacking<'_>> {
        self.need.lacking(words).filter(|lacking| !lacking.is_empty())
    }

    /// Whether the search, which lacks some strings, does find nothing.
    pub fn is_vain(&self, explorer: &Explorer, site: &Site) -> bool {
        if !self.is_rough {
            return true;
        }
        let hits = explorer.values(site, Fidelity::Exact, 1);
        hits.is_empty() && hits.coverage.complete
    }
}

fn selection(explorer: &Explorer, site: &Site, written: &FtSelection) -> Need {
    let need = |inner| selection(explorer, site, inner);
    match written {
        FtSelection::Words(own) => words(explorer, site, own).unwrap_or(Need::All(Vec::new())),
        FtSelection::Or(all) => Need::Any(all.iter().map(need).collect()),
        FtSelection::And(all) => Need::All(all.iter().map(need).collect()),
        FtSelection::Not(_) => Need::All(Vec::new()),
        FtSelection::MildNot(inner, _)
        | FtSelection::Weight(inner, _)
        | FtSelection::Filtered(inner, _) => need(inner),
    }
}

/// `None` if there is no telling what the words need.
fn words(explorer: &Explorer, site: &Site, words: &FtWords) -> Option<Need> {
    let is_zero = |count: &Expr| match &count.kind {
        ExprKind::Literal(literal) => literal.0.to_f64().is_none_or(|count| count < 1.0),
        _ => true,
    };
    match &words.occurs {
        Some(FtRange::AtMost(_)) => return None,
        Some(FtRange::Exactly(least) | FtRange::AtLeast(least) | FtRange::Between(least, _))
            if is_zero(least) =>
        {
            return None;
        }
        _ => {}
    }
    let options =
        match_options(site.query, explorer.host, &words.options, site.expr.span()).ok()?;
    let mut strings = Vec::new();
    strings_of(explorer, &site.operand(&words.value), &mut strings)?;
    let each = strings.into_iter().map(|(text, source)| {
        let is_phrase = !matches!(words.mode, FtMode::AnyWord | FtMode::AllWords);
        let written =
            Written { sought: Sought { text, is_phrase, options: options.clone() }, source };
        if words.mode == FtMode::AnyWord { Need::AnyWord(written) } else { Need::AllWords(written) }
    });
    let needs_any = matches!(words.mode, FtMode::Any | FtMode::AnyWord);
    Some(if needs_any { Need::Any(each.collect()) } else { Need::All(each.collect()) })
}

/// Adds the strings of an expression, each with its place. `None` if they are not all known.
fn strings_of(explorer: &Explorer, site: &Site, strings: &mut Vec<(String, Span)>) -> Option<()> {
    match &site.expr.kind {
        ExprKind::Parenthesized(inner) => strings_of(explorer, &site.operand(inner), strings)?,
        ExprKind::Sequence(all) => {
            all.iter().try_for_each(|one| strings_of(explorer, &site.operand(one), strings))?;
        }
        _ if let Some(text) = string_literal(site.expr) => {
            strings.push((text.to_owned(), site.expr.span()));
        }
        ExprKind::Global(global) => {
            let declared = site.query.program.variables.get(global.index)?;
            let initializer = declared.value.as_ref().map(|value| &value.expr);
            let evaluate = || explorer.evaluator(site.query).global(global.index).ok();
            for item in explorer.budget.interrupt.guard(evaluate)??.iter().take(MAX_STRINGS + 1) {
                let text = item.string_value().ok()?.to_string();
                let literal = initializer.filter(|it| {
                    string_literal(it) == Some(&text) && it.span().module == site.query.shown
                });
                strings.push((text, literal.unwrap_or(site.expr).span()));
            }
        }
        _ => {
            let found = explorer.values(site, Fidelity::Exact, MAX_COMPUTED);
            let computed = items(&found).into_iter().filter_map(|item| item.string_value().ok());
            let distinct: BTreeSet<String> = computed.map(|text| text.to_string()).collect();
            strings.extend(distinct.into_iter().map(|text| (text, site.expr.span())));
        }
    }
    if strings.len() <= MAX_STRINGS { Some(()) } else { None }
}

fn about(site: &Site, terms: &[AboutTerm], path: &Expr) -> Option<Need> {
    let analyzer = weighting(site.query).ok()?.analyzer;
    let source = Span { start: path.span().end, ..site.expr.span() };
    let mut required = Vec::new();
    let mut optional = Vec::new();
    for term in terms.iter().take(MAX_STRINGS) {
        let sought = analyzer.sought(&Keyword { text: term.text.clone(), quoted: term.quoted });
        match term.required {
            _ if sought.is_only_stop_words() => {}
            Some(true) => required.push(Need::AllWords(Written { sought, source })),
            None => optional.push(Need::AnyWord(Written { sought, source })),
            Some(false) => {}
        }
    }
    match terms.len() {
        ..=MAX_STRINGS if required.is_empty() => Some(Need::Any(optional)),
        _ => Some(Need::All(required)),
    }
}

fn xfirm(explorer: &Explorer, site: &Site, call: &LiteralCall) -> Option<Need> {
    let (parts, true) = call.parts() else { return None };
    let options: Sequence = match call.options {
        Some(options) => {
            let found = explorer.values(&site.operand(options), Fidelity::Exact, 1);
            found.others.into_iter().collect()
        }
        None => Sequence::empty(),
    };
    let source = call.span_of(&(0..0));
    let strings = xfirm_strings(site.query, &parts, &options).ok()?.into_iter().take(MAX_STRINGS);
    Some(Need::All(strings.map(|sought| Need::AllWords(Written { sought, source })).collect()))
}
