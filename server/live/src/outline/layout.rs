//! Chooses the columns of a clause's table, and those that speak for a tuple where room is short.

use xqlens_syntax::ast::{Clause, ClauseKind, FunctionBody, Variable};

use crate::snapshot::Layout;

/// Follows the clauses of one FLWOR.
#[derive(Default)]
pub(super) struct Stream<'q> {
    /// What the tuples are about: the variables of the last loop, or the keys of the last grouping.
    subjects: Vec<&'q Variable>,
    /// The variable of the last `for`, unless a grouping or a window has come since.
    pub item: Option<&'q Variable>,
    score: Option<&'q Variable>,
}

impl<'q> Stream<'q> {
    pub fn has_loop(&self) -> bool {
        !self.subjects.is_empty()
    }

    pub fn apply(&mut self, clause: &'q Clause) {
        match &clause.kind {
            ClauseKind::For { variable, position, score, .. } => {
                let subjects = [variable].into_iter().chain(position).collect();
                *self = Stream { subjects, item: Some(variable), score: score.as_ref() };
            }
            ClauseKind::Window(window) => {
                *self = Stream { subjects: vec![&window.variable], ..Stream::default() };
            }
            ClauseKind::GroupBy { keys, .. } => {
                let subjects = keys.iter().map(|key| &key.variable).collect();
                *self = Stream { subjects, ..Stream::default() };
            }
            // The copy takes the place of its node.
            _ if let Some((copy, _)) = clause.as_extend() => {
                let known = self.subjects.iter_mut().chain(&mut self.item);
                known.filter(|old| old.name == copy.name).for_each(|old| *old = copy);
            }
            _ => {}
        }
    }

    /// The table after a clause that has just been applied. `in_scope` are the variables there, in
    /// the order of their bindings.
    pub fn table(&self, clause: &Clause, in_scope: &[&'q Variable]) -> (Vec<&'q Variable>, Layout) {
        let is_hidden = |index: usize| {
            in_scope[index + 1..].iter().any(|later| later.name == in_scope[index].name)
        };
        let visible = (0..in_scope.len()).filter(|&index| !is_hidden(index));
        let variables: Vec<&Variable> = visible.map(|index| in_scope[index]).collect();
        let column = |wanted: &Variable| variables.iter().position(|it| it.slot == wanted.slot);
        let own = match clause.kind {
            ClauseKind::Let { .. } => clause.bindings(),
            ClauseKind::Count(_) => [clause.bindings(), self.subjects.clone()].concat(),
            _ => self.subjects.clone(),
        };
        let mut telling: Vec<usize> = own.into_iter().filter_map(column).collect();
        if telling.is_empty() {
            telling.extend(variables.len().checked_sub(1));
        }
        let layout = Layout {
            names: variables.iter().map(|variable| format!("${}", variable.name)).collect(),
            telling,
            lead: self.item.and_then(column),
            score: self.score.and_then(column),
            has_result: false,
        };
        (variables, layout)
    }
}

/// A call is a tuple of its arguments and its result.
pub(super) fn of_calls(function: &FunctionBody) -> Layout {
    let parameters = function.parameters.iter().map(|parameter| format!("${}", parameter.name));
    let names: Vec<String> = parameters.chain(["result".to_owned()]).collect();
    Layout { telling: (0..names.len()).collect(), names, lead: None, score: None, has_result: true }
}
