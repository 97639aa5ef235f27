//! What is worked out from a module's declarations once, and kept in its memo. An edit of the main
//! module then walks no library.

use std::sync::{Arc, OnceLock};

use xqlens_syntax::ast::{Expr, Module, Program};
use xqlens_xdm::fingerprint;

use crate::{Query, Uses};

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

/// One `T` for each function of a module, made on first use.
struct PerFunction<T>(Vec<OnceLock<T>>);

fn with_function<T: Send + Sync + 'static, R>(
    program: &Program,
    index: usize,
    make: impl FnOnce() -> T,
    read: impl FnOnce(&T) -> R,
) -> R {
    let module = &program.modules[program.functions[index].place.0.module as usize];
    let empty = || PerFunction(module.functions.clone().map(|_| OnceLock::new()).collect());
    read(module.memo.get_or_init(empty).0[index - module.functions.start].get_or_init(make))
}

/// Stands for a function's name, visibility, module and body, wherever in the text it is.
pub fn function_fingerprint(program: &Program, index: usize) -> u128 {
    let own = &program.functions[index];
    let make = || fingerprint(&(&own.name, own.private, own.place.0.module, &own.function));
    with_function(program, index, make, |known| *known)
}

/// Lends what a function's body uses, without following calls.
pub(crate) fn with_function_uses(program: &Program, index: usize, read: impl FnOnce(&Uses)) {
    with_function(program, index, || Uses::of(&program.functions[index].function.body), read);
}
