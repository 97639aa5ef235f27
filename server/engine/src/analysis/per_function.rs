//! What is worked out from each function once, and kept in its module's memo. An edit of the main
//! module then walks no library.

use std::sync::OnceLock;

use xqlens_syntax::ast::Program;
use xqlens_xdm::fingerprint;

use super::Uses;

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
