//! Gathers things from all modules of a query. What a module holds is kept in its memo, so an edit
//! of the main module walks no library.

use std::sync::Arc;

use xqlens_syntax::ast::{Expr, Module};

use super::Query;

/// Something to collect from all expressions of a query, through [`Query::collect`].
pub trait Collect: Clone + Send + Sync + 'static {
    /// Adds what this very expression holds. It may depend on nothing outside its own module.
    fn collect(query: &Query, expr: &Expr, found: &mut Vec<Self>);
}

/// What was collected from one module.
struct Collected<T> {
    variables: Vec<T>,
    functions: Vec<T>,
}

impl Query {
    /// Gives what visiting each expression with [`Query::walk`] would.
    pub fn collect<T: Collect>(&self) -> Vec<T> {
        let program = &self.program;
        let search = |bodies: &mut dyn Iterator<Item = &Expr>| {
            let mut found = Vec::new();
            bodies.for_each(|body| body.walk(&mut |expr| T::collect(self, expr, &mut found)));
            found
        };
        let of_module = |module: &Module| {
            module.memo.get_or_init(|| Collected {
                variables: search(&mut program.initializers_of(module)),
                functions: search(&mut program.function_bodies_of(module)),
            })
        };
        let modules: Vec<Arc<Collected<T>>> = program.modules.iter().map(of_module).collect();
        let mut all: Vec<T> = modules.iter().flat_map(|it| &it.variables).cloned().collect();
        all.extend(search(&mut program.top_level_bodies()));
        all.extend(modules.iter().flat_map(|it| &it.functions).cloned());
        all
    }
}
