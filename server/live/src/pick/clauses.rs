//! Where the picks on a clause stand: in a `where` of their own, right after it.
//!
//! A pick on either binding of `for $a in A, $b in B` follows both. Positions and scores are bound by
//! then, so the tuples that it keeps are the ones that were clicked.

use std::sync::Arc;

use xqlens_engine::selected_tuples;
use xqlens_syntax::ast::{Clause, ClauseKind, ExprKind, Flwor, Variable};
use xqlens_xdm::{Span, fingerprint};

use super::sites::{Form, List, Pick};

/// The clauses of a FLWOR in the order of the text. The tree has more, and may have moved some.
pub(crate) struct WrittenClauses<'q> {
    clauses: Vec<&'q Clause>,
    return_start: u32,
    text: &'q str,
}

impl<'q> WrittenClauses<'q> {
    pub fn of(flwor: &'q Flwor, text: &'q str) -> WrittenClauses<'q> {
        let mut clauses = Vec::from_iter(&flwor.clauses);
        clauses.sort_by_key(|clause| clause.place.0.start);
        clauses.dedup_by(|inner, outer| outer.place.0.contains(inner.place.0));
        WrittenClauses { clauses, return_start: flwor.return_place.0.start, text }
    }

    fn index_of(&self, clause: &Clause) -> Option<usize> {
        let found = self.clauses.binary_search_by_key(&clause.place.0.start, |it| it.place.0.start);
        found.ok()
    }

    /// As the `let` that `group by $key := …` stands for is.
    pub fn is_part_of_another(&self, clause: &Clause) -> bool {
        self.index_of(clause).is_none()
    }

    fn follows_comma(&self, clause: &Clause) -> bool {
        let text = self.text.get(clause.place.0.range()).unwrap_or_default();
        text.starts_with('$') || text.starts_with("score")
    }

    /// The place for picks from the tuples after a clause, by the node in one of their variables.
    pub fn pick(&self, clause: &Clause, variable: &Variable) -> Option<Pick> {
        let index = self.index_of(clause)?;
        let first = (0..=index).rfind(|&at| !self.follows_comma(self.clauses[at]))?;
        let later = &self.clauses[index + 1..];
        let (bindings, later) =
            later.split_at(later.iter().take_while(|it| self.follows_comma(it)).count());
        // A later binding of the same name would hide the variable.
        if bindings.iter().flat_map(|it| it.bindings()).any(|it| it.name == variable.name) {
            return None;
        }
        let last = bindings.last().unwrap_or(&clause);
        let span = Span { end: last.place.0.end, ..self.clauses[first].place.0 };
        let next = later.first().map_or(self.return_start, |next| next.place.0.start);
        let selections = later.iter().copied().take_while(|it| selected_tuples(it).is_some());
        let list = [clause].into_iter().chain(selections).find_map(|it| list_of(it, variable));
        let form = Form::Where { clause: span, next, variable: variable.name.clone() };
        Some(Pick { form, shape: fingerprint(variable), list })
    }
}

fn list_of(clause: &Clause, variable: &Variable) -> Option<List> {
    let (selected, ids) = selected_tuples(clause)?;
    let ClauseKind::Where(test) = &clause.kind else { return None };
    let ExprKind::Call { arguments, .. } = &test.kind else { return None };
    if selected.name != variable.name {
        return None;
    }
    Some(List {
        ids: ids.into_iter().map(|(id, place)| (id, place.0)).collect(),
        resolved: Arc::default(),
        holder: arguments.last()?.span(),
        whole: clause.place.0,
        bracketed_base: None,
    })
}
