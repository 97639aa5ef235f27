//! Where an update may stand.
//!
//! An expression gives a value or updates, never both. So `(delete node $a, 1)` and
//! `count(delete node $a)` are errors, but `if ($b) then delete node $a else ()` is none: `()` is
//! vacuous. <https://www.w3.org/TR/xquery-update-10/#id-extensions-to-processing-model>

use rustc_hash::FxHashSet;
use xqlens_xdm::{Code, Error};

use super::Lowerer;
use crate::ast::{Category, CopyModify, Expr, ExprKind};
use crate::extensions::offering_dialect;

impl Lowerer<'_> {
    /// Reports the misplaced updates in an expression that may be of any category, and gives that.
    /// The bodies of inline functions have been checked already.
    pub(super) fn categorize(&mut self, expr: &Expr) -> Category {
        if !self.has_updates {
            return Category::Simple;
        }
        match &expr.kind {
            ExprKind::InlineFunction { .. } => Category::Simple,
            ExprKind::Missing(operands) => {
                for operand in operands {
                    self.categorize(operand);
                }
                Category::Vacuous
            }
            ExprKind::CopyModify(copy) => {
                self.check_copy(copy);
                Category::Simple
            }
            ExprKind::SimpleMap(left, right) => {
                self.require_simple(left, "a value is needed here");
                let category = self.categorize(right);
                if category != Category::Updating || self.is_basex() {
                    return category;
                }
                let message = "an update after `!` or `/` is not standard XQuery; use `for`, or \
                               `dialect = \"basex\"`";
                let error = Error::new(Code::XUST0001, message).at(right.span());
                self.errors.push(offering_dialect(error));
                // It is clear what is meant, so what is around it needs no error of its own.
                Category::Vacuous
            }
            _ => {
                let branches = expr.update_branches();
                let ids: FxHashSet<_> = branches.iter().flatten().map(|branch| branch.id).collect();
                expr.each_operand(&mut |operand, _| {
                    if !ids.contains(&operand.id) {
                        self.require_simple(operand, "a value is needed here");
                    }
                });
                match branches {
                    Some(branches) => self.check_branches(&branches),
                    None => expr.category(),
                }
            }
        }
    }

    /// `why` ends the message. Gives the category, which after the error counts as simple.
    pub(super) fn require_simple(&mut self, expr: &Expr, why: &str) -> Category {
        let category = self.categorize(expr);
        if category != Category::Updating {
            return category;
        }
        let message = format!("an update gives no value, but {why}");
        self.report_at(expr.span(), Code::XUST0001, message);
        Category::Simple
    }

    /// `what` is the subject of the message.
    pub(super) fn require_updating(&mut self, expr: &Expr, what: &str) {
        self.has_updates = true;
        if self.categorize(expr) == Category::Simple {
            let message = format!("{what} must be updates or `()`, but this gives a value");
            self.report_at(expr.span(), Code::XUST0002, message);
        }
    }

    fn check_branches(&mut self, branches: &[&Expr]) -> Category {
        let categories: Vec<_> = branches.iter().map(|branch| self.categorize(branch)).collect();
        let whole = categories.iter().copied().max().unwrap_or(Category::Vacuous);
        let simple = categories.iter().position(|category| *category == Category::Simple);
        if let (Category::Updating, Some(simple)) = (whole, simple) {
            let message = "this gives a value, but stands beside an update; only updates, `()` \
                           and `error()` may";
            self.report_at(branches[simple].span(), Code::XUST0001, message);
        }
        whole
    }

    fn check_copy(&mut self, copy: &CopyModify) {
        for binding in &copy.copies {
            self.require_simple(&binding.source, "a node to copy is needed here");
        }
        match copy.transform_body() {
            Some(body) => self.require_updating(body, "the changes to a copy"),
            None => self.require_updating(&copy.modify, "what follows `modify`"),
        }
        self.require_simple(&copy.result, "the `return` of a `copy` needs one");
    }
}
