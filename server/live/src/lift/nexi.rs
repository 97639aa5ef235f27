//! Lifts `nexi`. The steps of its path list the nodes above degree 0, whatever the threshold.

use xqlens_syntax::ast::Expr;
use xqlens_xdm::Item;

use super::{Later, Lifted, Lifter, Need, Scope};

impl<'q> Lifter<'q> {
    pub(super) fn nexi(
        &mut self,
        expr: &'q Expr,
        path: &'q Expr,
        threshold: &'q Expr,
        scope: &Scope<'q>,
    ) -> Lifted {
        let least = self.lift(threshold, scope);
        let is_positive = |item: &Item| item.as_atomic().and_then(|n| n.to_f64()) > Some(0.0);
        let drops_zeros = least.as_ref().is_ok_and(|least| {
            let all = least.content().items().as_slice();
            all.is_some_and(|all| all.iter().all(is_positive))
        });
        let mut holes = Vec::new();
        if drops_zeros {
            holes.push((path.id, self.lift(path, scope)?));
        } else if self.need == Need::LensOnly {
            let _ = self.lift(path, scope);
        } else {
            // Only the lenses need the steps: the last one evaluates the path again, with its zeros.
            self.later.push(Later::Expr(path, scope.clone()));
        }
        holes.push((threshold.id, least?));
        self.apply_with_holes(expr, holes, scope, |_| {})
    }
}
