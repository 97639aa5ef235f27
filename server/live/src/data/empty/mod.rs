//! Says why a step finds nothing though its input was not empty, and what would find something.

mod names;
mod namespaces;
mod values;
mod words;

use std::ops::RangeInclusive;

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::is_call_of;
use xqlens_syntax::ast::{Expr, ExprKind, SetOp};
use xqlens_xdm::Span;

pub use self::words::{MissedWord, missed_words};
use super::Fix;
use super::explorer::{Explorer, Fidelity, Gathered, MAX_ITEMS};
use super::site::{Site, string_literal};

/// Most sites are cleared by their first few items.
const FIRST_LOOK: usize = 64;
const MAX_FINDINGS: usize = 20;

/// How likely it is that the user made a mistake.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// The query allows for it, or the name is merely optional in this data.
    Hint,
    /// The name is the beginning of one that exists, so it may still be being typed.
    Unfinished,
    Information,
    Warning,
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub span: Span,
    pub code: &'static str,
    pub level: Level,
    pub message: String,
    /// Best first. After each, the step finds nodes.
    pub fixes: Vec<Fix>,
}

impl Explorer<'_> {
    pub fn findings(&self) -> Vec<Finding> {
        self.findings_in(0..=usize::MAX)
    }

    /// The findings that touch a range of the text.
    pub fn findings_in(&self, range: RangeInclusive<usize>) -> Vec<Finding> {
        let errors: Vec<Span> =
            self.query.program.errors.iter().filter_map(|error| error.span()).collect();
        let is_wanted = |expr: &Expr| {
            let span = match &expr.kind {
                ExprKind::Step(step) => step.place.0,
                _ if string_literal(expr).is_some() => expr.span(),
                _ => return false,
            };
            touches(span, &range) && !errors.iter().any(|error| error.contains(span))
        };
        let sites = Site::all(self.query, is_wanted);
        let explain = |site| names::explain(self, site).or_else(|| values::explain(self, site));
        let sites = sites.iter().take_while(|_| !self.budget.is_spent());
        let mut findings: Vec<Finding> = sites.filter_map(explain).take(MAX_FINDINGS).collect();
        findings.extend(self.near_words_in(range));
        findings.sort_by_key(|finding| finding.span.start);
        findings
    }

    /// Those of the findings that are about the words of searches.
    pub fn near_words_in(&self, range: RangeInclusive<usize>) -> Vec<Finding> {
        let errors = &self.query.program.errors;
        let is_sound = |site: &&Site| {
            !errors.iter().filter_map(|error| error.span()).any(|it| site.expr.span().contains(it))
        };
        // A string that is touched may be the value of a variable that a search uses.
        let is_touched = |expr: &Expr| touches(expr.span(), &range);
        let is_string = |expr: &Expr| string_literal(expr).is_some() && is_touched(expr);
        let may_be_used = !Site::all(self.query, is_string).is_empty();
        let sites =
            Site::all(self.query, |it| words::is_search(it) && (may_be_used || is_touched(it)));
        let sites = sites.iter().filter(is_sound).take_while(|_| !self.budget.is_spent());
        let explain = |site| self.budget.interrupt.guard(|| words::explain(self, site))?;
        let mut findings: Vec<Finding> =
            sites.filter_map(explain).flatten().take(MAX_FINDINGS).collect();
        findings.retain(|finding| touches(finding.span, &range));
        findings.sort_by_key(|finding| finding.span.start);
        findings.dedup_by(|a, b| a.span == b.span && a.message == b.message);
        findings
    }
}

fn touches(span: Span, range: &RangeInclusive<usize>) -> bool {
    span.start as usize <= *range.end() && span.end as usize >= *range.start()
}

/// All that `gather` gives, if that is something, and certainly holds nothing that `is_enough`.
fn all_in_vain<T>(
    gather: impl Fn(Fidelity, usize) -> (Gathered, T),
    is_enough: impl Fn(&Gathered, &T) -> bool,
) -> Option<(Gathered, T)> {
    for limit in [FIRST_LOOK, MAX_ITEMS] {
        let (found, more) = gather(Fidelity::Exact, limit);
        if found.is_empty() || !found.coverage.exact || is_enough(&found, &more) {
            return None;
        }
        if found.coverage.complete {
            return Some((found, more));
        }
    }
    None
}

/// Whether the query tests for the absence of what is at the site, or has a second choice for it.
fn allows_for_nothing(site: &Site) -> bool {
    let mut inner = site.expr;
    for &(outer, _) in site.around.iter().rev() {
        let is_inner = |expr: &Expr| std::ptr::eq(expr, inner);
        let allows = match &outer.kind {
            ExprKind::Set(SetOp::Union, ..) | ExprKind::Or(..) => true,
            ExprKind::Set(SetOp::Except, _, right) => is_inner(right),
            ExprKind::If { condition, .. } => is_inner(condition),
            ExprKind::ContainsText(test) => test.ignore.as_ref().is_some_and(is_inner),
            ExprKind::Filter { base, .. } => {
                is_inner(base) && matches!(base.unbracketed().kind, ExprKind::Sequence(_))
            }
            ExprKind::Flwor(_) => return false,
            _ => [BuiltinId::Not, BuiltinId::Empty, BuiltinId::Exists]
                .iter()
                .any(|&name| is_call_of(outer, name)),
        };
        if allows {
            return true;
        }
        inner = outer;
    }
    false
}

/// Whether two different lower-case words are a slip of the fingers apart. Numbers are not words.
fn is_near_miss(written: &str, real: &str) -> bool {
    let allowed = match written.chars().count() {
        0..=2 => 0,
        3..=6 => 1,
        _ => 2,
    };
    let digits = |word| str::chars(word).filter(char::is_ascii_digit);
    written.len().abs_diff(real.len()) <= 2 * allowed
        && digits(written).eq(digits(real))
        && strsim::osa_distance(written, real) <= allowed
}

fn nodes(count: usize) -> String {
    format!("{count} node{}", if count == 1 { "" } else { "s" })
}
