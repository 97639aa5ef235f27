//! A scope: all the contexts in which an expression is evaluated, one to a row.

use std::sync::Arc;

use xqlens_syntax::ast::{Clause, Variable};

use super::Lifter;
use crate::graph::{Column, Link, View};
use crate::snapshot::Values;

/// Marks the ID of a scope's [`Scope::constants`].
const CONSTANTS: usize = 1 << (usize::BITS - 1);

#[derive(Clone)]
pub(super) struct Scope<'q> {
    /// Shared by scopes with the same rows. Variables have unique slots, so more do no harm.
    pub id: usize,
    pub rows: usize,
    pub locals: Vec<(usize, Column)>,
    /// The variables that no job reads in full, for the tables of the clauses.
    pub unread: Vec<(usize, Values)>,
    /// The `let` clauses whose steps have no values: see [`super::lets`].
    pub deferred: Vec<&'q Clause>,
    pub focus: Option<Column>,
    /// The first slot that no variable of the body uses.
    pub free_slot: usize,
    /// The stored nodes that the rows are about: those of the innermost loop over any.
    pub lead: Option<Column>,
    /// Whether each row stands for several contexts, which give the same values.
    pub is_reduced: bool,
}

impl<'q> Scope<'q> {
    pub fn local(&self, variable: &Variable) -> Option<&Column> {
        self.locals.iter().find(|(slot, _)| *slot == variable.slot).map(|(_, column)| column)
    }

    /// Whether a job here can read the variable.
    pub fn knows(&self, variable: &Variable) -> bool {
        let mut deferred = self.deferred.iter().flat_map(|clause| clause.bindings());
        self.local(variable).is_some() || deferred.any(|bound| bound.slot == variable.slot)
    }

    /// Binds a variable, or with `None` leaves it without a value.
    pub fn bind(&mut self, variable: &Variable, value: Option<Column>) {
        self.locals.retain(|(slot, _)| *slot != variable.slot);
        self.unread.retain(|(slot, _)| *slot != variable.slot);
        self.locals.extend(value.map(|column| (variable.slot, column)));
    }

    /// What a table shows of a variable.
    pub fn values(&self, variable: &Variable) -> Values {
        match self.unread.iter().find(|(slot, _)| *slot == variable.slot) {
            Some((_, values)) => values.clone(),
            None => self.local(variable).cloned().map_or(Values::Unknown, Values::Column),
        }
    }

    /// Whether a run with probes can start here: it has the true contexts and values.
    pub fn is_complete(&self) -> bool {
        !self.is_reduced
            && self.unread.is_empty()
            && self.deferred.is_empty()
            && self.locals.iter().all(|(_, column)| !column.is_counted())
    }

    /// How many rows a job needs here: one serves all if its value is `constant`.
    pub fn rows_for(&self, constant: bool) -> usize {
        if constant { self.rows.min(1) } else { self.rows }
    }

    /// One row, with the values that are the same in all rows.
    pub fn constants(&self) -> Scope<'q> {
        Scope {
            id: self.id | CONSTANTS,
            rows: 1,
            locals: self
                .locals
                .iter()
                .filter(|(_, column)| column.is_constant())
                .cloned()
                .collect(),
            focus: self.focus.clone().filter(Column::is_constant),
            deferred: Vec::new(),
            unread: Vec::new(),
            lead: None,
            is_reduced: self.is_reduced || self.rows > 1,
            ..*self
        }
    }
}

impl<'q> Lifter<'q> {
    /// The scope of a query body or an initializer.
    pub(super) fn top_scope(&mut self, frame_size: usize) -> Scope<'q> {
        self.scopes += 1;
        let focus = self.root_focus.clone();
        Scope {
            id: self.scopes,
            rows: 1,
            locals: Vec::new(),
            deferred: Vec::new(),
            focus,
            free_slot: frame_size,
            unread: Vec::new(),
            lead: None,
            is_reduced: false,
        }
    }

    /// The scope that `link` leads out of, into `outer`.
    pub(super) fn enter(&mut self, outer: &Scope<'q>, link: &Link) -> Scope<'q> {
        self.scopes += 1;
        Scope {
            id: self.scopes,
            rows: link.rows(),
            locals: outer
                .locals
                .iter()
                .map(|(slot, column)| (*slot, column.through(link)))
                .collect(),
            deferred: outer.deferred.clone(),
            focus: outer.focus.as_ref().map(|focus| focus.through(link)),
            unread: outer
                .unread
                .iter()
                .map(|(slot, values)| {
                    (*slot, Values::Linked(link.clone(), Arc::new(values.clone())))
                })
                .collect(),
            lead: match link {
                Link::Each(table) if table.content().nodes().is_some() => {
                    Some(Column::new(table.clone(), View::Item))
                }
                _ => outer.lead.as_ref().map(|lead| lead.through(link)),
            },
            ..*outer
        }
    }
}
