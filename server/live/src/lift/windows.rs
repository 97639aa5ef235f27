//! Lifts a window clause. The evaluator finds where each window lies, and the clause's variables
//! are then cut from the table of its source.

use xqlens_engine::functions::BuiltinId;
use xqlens_engine::wrap_in_call;
use xqlens_syntax::ast::{Clause, ClauseKind, Expr, ExprKind, Flwor, Window};

use super::flwor::Tuples;
use super::fragment::{hole, reference};
use super::{Lifted, Lifter};
use crate::graph::{Column, Op, WindowEdge, WindowPart};

impl<'q> Lifter<'q> {
    pub(super) fn window(
        &mut self,
        clause: &Clause,
        window: &'q Window,
        tuples: &mut Tuples<'q>,
    ) -> Lifted<()> {
        let items = self.lift(&window.source, &tuples.scope)?;
        let bounds = self.window_bounds(clause, window, &items, tuples)?;
        let bounds = self.spread(&bounds, &tuples.scope)?;
        let link = Self::each(&self.run(Op::WindowStarts(bounds.clone()), tuples.scope.rows)?)?;
        let items = items.through(&link);
        self.follow(tuples, link);

        let mut parts = vec![(Some(&window.variable), WindowPart::Items)];
        let end = window.end.iter().map(|end| (end, WindowEdge::End));
        for (condition, edge) in [(&window.start, WindowEdge::Start)].into_iter().chain(end) {
            parts.extend([
                (condition.position.as_ref(), WindowPart::Position(edge)),
                (condition.previous.as_ref(), WindowPart::Item(edge, -1)),
                (condition.current.as_ref(), WindowPart::Item(edge, 0)),
                (condition.next.as_ref(), WindowPart::Item(edge, 1)),
            ]);
        }
        for (variable, part) in parts {
            let Some(variable) = variable else { continue };
            let op = Op::Window { items: items.clone(), bounds: bounds.clone(), part };
            let values = self.run(op, tuples.scope.rows)?;
            tuples.scope.bind(variable, Some(values.into()));
        }
        Ok(())
    }

    /// The position and the length of each window.
    fn window_bounds(
        &mut self,
        clause: &Clause,
        window: &Window,
        items: &Column,
        tuples: &Tuples<'q>,
    ) -> Lifted {
        let source = hole(0, &tuples.scope);
        let mut copy = Window { source: reference(&source, &window.source), ..window.clone() };
        let start = copy.start.position.get_or_insert_with(|| hole(1, &tuples.scope));
        let start = reference(start, &window.source);
        let mut length = reference(&window.variable, &window.source);
        wrap_in_call(&mut length, BuiltinId::Count);
        let span = clause.place.0;
        let flwor = Flwor {
            clauses: vec![Clause { kind: ClauseKind::Window(Box::new(copy)), place: clause.place }],
            body: Expr::new(ExprKind::Sequence(vec![start, length]), span),
            return_place: clause.place,
        };
        let flwor = Expr::new(ExprKind::Flwor(Box::new(flwor)), span);
        self.apply(flwor, vec![(source, items.clone())], &tuples.scope)
    }
}
