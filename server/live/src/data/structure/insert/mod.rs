//! Writes a path of a structure, or a test for one of its values, into a query at the cursor.
//!
//! A marker at the cursor tells whether an expression or a step is missing there. If none is, the
//! path expression at the cursor is changed. Text that has new errors is never given out.

mod chain;
mod fit;
mod reach;

use std::cell::RefCell;
use std::path::PathBuf;

use rustc_hash::FxHashMap;
use xqlens_engine::Query;
use xqlens_syntax::ast::{Expr, ExprKind, Step};
use xqlens_xdm::{Code, NameTest, NodeKind, NodeTest, is_name_char};

use super::description::DOCUMENTS;
use super::names::is_in_default_namespace;
use super::source::{Described, Reader, Source};
use super::starters::Target;
use crate::Edit;
use crate::data::complete::cursor::{MARKER, is_unexpected};
use crate::data::prolog::Prolog;
use crate::data::site::{Site, string_literal};
use crate::data::spelling::{Speller, quoted};
use chain::{is_chain, is_marker, links, whole};
use fit::{Fitter, junction};
use reach::{Reach, bindings};

pub struct Insertion {
    pub edits: Vec<Edit>,
    /// The text after the edits, and the cursor's place in it.
    pub text: String,
    pub cursor: usize,
}

struct Inserter<'i> {
    query: &'i Query,
    described: &'i Described,
    reach: Reach<'i>,
    /// The expression that opens the source.
    documents: String,
    path: usize,
    value: Option<&'i str>,
}

/// `reader` is that of the query.
pub fn insert_path(
    reader: &Reader,
    query: &Query,
    offset: usize,
    described: &Described,
    target: Target,
) -> Result<Insertion, String> {
    let description = &described.description;
    let path = description.find(target.path.ok_or("say which `path` to write")?)?;
    let files = &description.structure.files;
    let has =
        |file: &PathBuf| files.binary_search_by(|it| it.as_os_str().cmp(file.as_os_str())).is_ok();
    let known = RefCell::new(FxHashMap::from_iter([(described.source.clone(), true)]));
    let overlaps = |source: &Source| reader.files(source).is_ok_and(|files| files.iter().any(has));
    let opens = |site: &Site| {
        let source = Source::of(site.query, site.expr, &reader.config.folder, &reader.settings);
        source.is_some_and(|source| *known.borrow_mut().entry(source).or_insert_with_key(overlaps))
    };
    let context = reader.config.context.as_ref().or(reader.settings.context.as_ref());
    let inserter = Inserter {
        query,
        described,
        reach: Reach::new(description, &opens, context.is_some_and(has)),
        documents: reader.expression(
            described,
            &Source::base(query.shown_module()).unwrap_or(reader.config.folder.clone()),
        ),
        path,
        value: target.value,
    };
    let (before, after) =
        query.shown_text().split_at(query.shown_text().floor_char_boundary(offset));
    (inserter.in_string(before.len()))
        .or_else(|| inserter.in_gap(before, after))
        .or_else(|| inserter.in_chain(before.len()))
        .or_else(|| inserter.at_end())
        .ok_or_else(|| {
            "no path fits here; put the cursor on a path, or where an expression is missing".into()
        })
}

impl Inserter<'_> {
    fn fitter(&self, site: &Site) -> Fitter<'_> {
        let description = &self.described.description;
        let mut speller = Speller::at(site);
        let mut declarations = Vec::new();
        let root = description.between(DOCUMENTS, self.path)[0];
        let root = &description.facts(root).name;
        if is_in_default_namespace(root)
            && speller.uri_of("").is_none()
            && speller.spell(root, NodeKind::Element).is_none()
            && has_no_element_names(site.query)
        {
            declarations.push(speller.bind("", root.uri()));
        }
        Fitter { description, target: self.path, speller, declarations }
    }

    /// A value takes the place of the string that is being compared.
    fn in_string(&self, offset: usize) -> Option<Insertion> {
        let is_here = |expr: &Expr| {
            let range = expr.span().range();
            string_literal(expr).is_some() && range.start < offset && offset < range.end
        };
        self.as_compared(Site::all(self.query, is_here).first()?)
    }

    /// Puts the value in the place of the right side of a comparison.
    fn as_compared(&self, site: &Site) -> Option<Insertion> {
        let value = self.value?;
        let comparison = site.list().parent()?;
        let (ExprKind::GeneralComparison(_, left, _) | ExprKind::ValueComparison(_, left, _)) =
            &comparison.expr.kind
        else {
            return None;
        };
        if left.span().end > site.expr.span().start {
            return None;
        }
        let fitter = self.fitter(site);
        let mut edits = vec![Edit { range: site.expr.span().range(), text: quoted(value) }];
        let left = comparison.operand(left);
        if is_chain(&left) && self.reach.of(&left).contains(&self.path) {
            let span = left.expr.span();
            edits.insert(0, Edit { range: span.range(), text: fitter.operand(site.text_at(span)) });
        }
        let cursor = site.expr.span().end as usize;
        self.finish(site.text(), &edits, cursor, &[])
    }

    /// Where a step or an expression is missing between `before` and `after`.
    fn in_gap(&self, before: &str, after: &str) -> Option<Insertion> {
        let space = |is_needed: bool| if is_needed { " " } else { "" };
        let before = format!("{before}{}", space(before.ends_with(is_name_char)));
        let after = format!("{}{after}", space(after.starts_with(is_name_char)));
        let marked = self.query.with_shown_text(&format!("{before}{MARKER}{after}"));
        if is_unexpected(&marked, &before) || syntax_errors(&marked) > syntax_errors(self.query) {
            return None;
        }
        let marker = Site::all(&marked, is_marker).into_iter().next()?;
        let chain = whole(&marker);
        if chain.expr.span().end != marker.expr.span().end {
            return None;
        }
        if !std::ptr::eq(chain.expr, marker.expr) {
            return self.fit(&chain);
        }
        if let Some(insertion) = self.as_compared(&marker) {
            return Some(insertion);
        }
        let start = self.start_for(&marker);
        let before = &marked.shown_text()[..marker.expr.span().start as usize];
        let marked = self.query.with_shown_text(&format!("{before}{start}{MARKER}{after}"));
        self.fit(&whole(Site::all(&marked, is_marker).first()?))
    }

    /// What a new path starts with: nothing if the focus is nearest to the target, or else the
    /// nearest variable, or else the source.
    fn start_for(&self, site: &Site) -> String {
        let description = &self.described.description;
        let nearness = |reach: Vec<usize>| {
            junction(description, &reach, self.path).map(|(top, from)| (top, top == from))
        };
        let variables = bindings(site).into_iter().filter_map(|(variable, value)| {
            Some((nearness(self.reach.of(&value))?, format!("${}/", variable.name)))
        });
        let focus = nearness(self.reach.focus(site)).map(|nearness| (nearness, String::new()));
        let is_in_predicate = chain::is_condition(site)
            && focus.as_ref().is_some_and(|((top, _), _)| *top != DOCUMENTS);
        let starts =
            focus.into_iter().chain(variables).take(if is_in_predicate { 1 } else { usize::MAX });
        let nearest = Vec::from_iter(starts).into_iter().rev().max_by_key(|start| start.0);
        nearest.map_or_else(|| format!("{}/", self.documents), |start| start.1)
    }

    /// Changes the innermost path expression at the cursor. Away from any, it changes a query that
    /// is one path, and a value goes into the first path that starts at the source.
    fn in_chain(&self, offset: usize) -> Option<Insertion> {
        let text = self.query.shown_text();
        let is_here = |expr: &Expr| {
            let range = expr.span().range();
            range.start <= offset
                && text.get(range.end..offset).is_none_or(|gap| gap.trim_start().is_empty())
        };
        let body = self.query.program.body.as_ref().map(|body| &body.expr);
        let is_body = |expr: &Expr| body.is_some_and(|body| std::ptr::eq(body, expr));
        let may_start = |expr: &Expr| {
            self.value.is_some()
                && matches!(expr.kind, ExprKind::Call { .. } | ExprKind::Root | ExprKind::Global(_))
        };
        let starts = Site::all(self.query, may_start);
        let from_source =
            starts.iter().filter(|start| self.reach.of(start) == [DOCUMENTS]).map(whole);
        let here = Site::all(self.query, is_here).into_iter().rev();
        let candidates = here.chain(Site::all(self.query, is_body)).chain(from_source);
        candidates.filter(is_chain).find_map(|chain| self.fit(&chain))
    }

    /// Adds the path to the query's result, or makes it the result.
    fn at_end(&self) -> Option<Insertion> {
        let text = self.query.shown_text();
        let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
        let body = &self.query.program.body.as_ref()?.expr;
        let (before, after) = text.split_at_checked(body.span().end as usize)?;
        let added = self.in_gap(&format!("{before},{newline}"), after);
        added.or_else(|| self.in_gap(&format!("{}{newline}", text.trim_end()), ""))
    }

    fn fit(&self, chain: &Site) -> Option<Insertion> {
        let links = links(chain, &self.reach);
        let mut fitter = self.fitter(chain);
        let edits = match self.value {
            Some(value) => fitter.value(chain, &links, value)?,
            None => vec![fitter.path(chain, &links)?],
        };
        self.finish(chain.text(), &edits, chain.expr.span().end as usize, &fitter.declarations)
    }

    /// `edits` change `draft`, which is the query's text or that with a marker. They lie before `cursor`.
    fn finish(
        &self,
        draft: &str,
        edits: &[Edit],
        cursor: usize,
        declarations: &[String],
    ) -> Option<Insertion> {
        let old = self.query.shown_text();
        let body = Edit::apply(draft, edits);
        let mut edits = Vec::from_iter(difference(old, &body));
        let mut text = body.clone();
        if !declarations.is_empty() {
            let newline = if old.contains("\r\n") { "\r\n" } else { "\n" };
            let added = Prolog::of(&body).add(&declarations.join(newline));
            text = Edit::apply(&body, std::slice::from_ref(&added));
            // Two edits may not start at one place.
            if edits.first().is_some_and(|edit| added.range.start < edit.range.start) {
                edits.insert(0, added);
            } else {
                edits = Vec::from_iter(difference(old, &text));
            }
        }
        let edited = self.query.with_shown_text(&text);
        let is_sound = syntax_errors(&edited) <= syntax_errors(self.query)
            && (edited.program.errors.len() <= self.query.program.errors.len()
                || syntax_errors(self.query) > 0)
            && text.matches(MARKER).count() == old.matches(MARKER).count();
        let cursor = text.len().checked_sub(draft.len() - cursor)?;
        is_sound.then_some(Insertion { edits, text, cursor })
    }
}

fn syntax_errors(query: &Query) -> usize {
    query.program.errors.iter().filter(|error| error.is(Code::XPST0003)).count()
}

/// Whether a default element namespace would change the meaning of nothing.
fn has_no_element_names(query: &Query) -> bool {
    let depends = |expr: &Expr| match &expr.kind {
        ExprKind::Step(Step {
            test: NodeTest::Kind(NodeKind::Element, NameTest::Name(_)), ..
        }) => !is_marker(expr),
        ExprKind::Step(Step { test: NodeTest::Typed(..) | NodeTest::Document(_), .. })
        | ExprKind::Element(_)
        | ExprKind::InstanceOf(..)
        | ExprKind::Treat(..)
        | ExprKind::Checked { .. }
        | ExprKind::Cast(..)
        | ExprKind::Typeswitch { .. }
        | ExprKind::InlineFunction { .. } => true,
        _ => false,
    };
    query.shown_module().functions.is_empty() && Site::all(query, depends).is_empty()
}

/// The least edit that makes one text of the other.
fn difference(old: &str, new: &str) -> Option<Edit> {
    let common = |a: &mut dyn Iterator<Item = char>, b: &mut dyn Iterator<Item = char>| -> usize {
        a.zip(b).take_while(|(a, b)| a == b).map(|(same, _)| same.len_utf8()).sum()
    };
    let start = common(&mut old.chars(), &mut new.chars());
    let rest = common(&mut old[start..].chars().rev(), &mut new[start..].chars().rev());
    let text = new[start..new.len() - rest].to_owned();
    (old != new).then_some(Edit { range: start..old.len() - rest, text })
}
