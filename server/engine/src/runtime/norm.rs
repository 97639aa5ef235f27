//! The rule by which scores combine, as `mf:norm` names it.

use xqlens_syntax::ast::Program;
use xqlens_xdm::{Error, OwnCode, QName, Result, bail, ns};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Norm {
    Zadeh,
    Probabilistic,
    Lukasiewicz,
    /// The indexes of the user's t-norm and s-norm.
    Declared([usize; 2]),
}

impl Norm {
    /// Reads the value of `mf:norm`.
    pub(crate) fn named(value: &str, program: &Program) -> Result<Norm> {
        match value.split_whitespace().collect::<Vec<_>>()[..] {
            ["zadeh"] => Ok(Norm::Zadeh),
            ["probabilistic"] => Ok(Norm::Probabilistic),
            ["lukasiewicz"] => Ok(Norm::Lukasiewicz),
            [t, s] => Ok(Norm::Declared([norm_function(t, program)?, norm_function(s, program)?])),
            _ => Err(Error::own(
                OwnCode::Option,
                format!(
                    "mf:norm is \"{value}\", but must be \"zadeh\", \"probabilistic\", \"lukasiewicz\" or the names of two functions"
                ),
            )),
        }
    }
}

fn norm_function(name: &str, program: &Program) -> Result<usize> {
    let expanded = QName::split_lexical(name).and_then(|(prefix, local)| {
        let bound = program.modules.first()?.context.namespaces.get(prefix).map(|uri| uri.as_str());
        Some(QName::new(prefix, bound.or((prefix == "local").then_some(ns::LOCAL))?, local))
    });
    let found = program.function_indexes().find(|&index| {
        let declared = &program.functions[index];
        Some(&declared.name) == expanded.as_ref() && declared.function.parameters.len() == 2
    });
    let Some(index) = found else {
        bail!(XPST0017, "mf:norm names {name}, but no such function of two arguments is declared")
    };
    Ok(index)
}
