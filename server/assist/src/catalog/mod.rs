//! What is known without reading the query: built-in functions, types, options and namespaces.

mod namespaces;
mod options;

pub use namespaces::{USUAL, engine_of_namespace, engine_of_prefix};
pub use options::options;
use xqlens_engine::functions::Builtin;
use xqlens_xdm::AtomicType;

use crate::signature::Signature;

/// One for each arity, shortest first.
pub fn builtin_signatures(builtin: &Builtin) -> Vec<Signature> {
    let name = builtin.lexical_name();
    let inside = builtin.declaration.get(name.len() + 1..).unwrap_or_default();
    // Types have parentheses of their own.
    let mut depth = 1;
    let closes = |c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    };
    let (list, result) = inside.split_once(closes).unwrap_or_default();
    let parameters: Vec<String> =
        list.split('$').skip(1).map(|it| format!("${}", it.trim_end_matches([',', ' ']))).collect();
    let signature = |arity: usize| Signature {
        name: name.to_owned(),
        parameters: parameters[..arity].to_vec(),
        result: result.strip_prefix(" as ").map(str::to_owned),
        comment: builtin.summary.to_owned(),
        is_variadic: arity == parameters.len() && builtin.takes(arity + 1),
    };
    (0..=parameters.len()).filter(|&arity| builtin.takes(arity)).map(signature).collect()
}

/// The local names of the types that have a constructor function.
pub fn constructors() -> impl Iterator<Item = &'static str> {
    let atomic = AtomicType::ALL.iter();
    let concrete = atomic.filter(|it| !matches!(it, AtomicType::AnyAtomic | AtomicType::Notation));
    concrete.map(|atomic| atomic.local_name()).chain(["NMTOKENS", "IDREFS", "ENTITIES"])
}

pub fn constructor_signature(local: &str) -> Signature {
    let result = match AtomicType::from_local_name(local) {
        Some(_) => format!("xs:{local}?"),
        None => format!("xs:{}*", local.replace("IES", "YS").trim_end_matches('S')),
    };
    Signature {
        name: format!("xs:{local}"),
        parameters: vec!["$arg as xs:anyAtomicType?".to_owned()],
        result: Some(result),
        comment: format!("The value cast to `xs:{local}`."),
        is_variadic: false,
    }
}

pub fn describe_type(atomic: AtomicType) -> String {
    match atomic {
        AtomicType::AnyAtomic => "The type of all atomic values.".to_owned(),
        _ => format!("An atomic type under `xs:{}`.", atomic.base().local_name()),
    }
}

/// What a variable of a `catch` holds.
pub fn error_variable(local: &str) -> &'static str {
    match local {
        "code" => "The name of the error that was caught.",
        "description" => "The message of the error that was caught.",
        "value" => "The value that came with the error.",
        "module" => "The module in which the error arose.",
        "line-number" => "The line on which the error arose.",
        "column-number" => "The column at which the error arose.",
        _ => "Anything more that the engine knows of the error.",
    }
}
