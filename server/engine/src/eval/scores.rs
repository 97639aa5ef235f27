//! Combining scores. A score of `None` is a plain item or a plain truth, and counts as 1.

use xqlens_syntax::ast::{Expr, Program};
use xqlens_xdm::{
    Atomic, AtomicType, Error, Item, OwnCode, QName, Result, Sequence, SequenceType, bail, ns,
};

use super::{Evaluator, Frame, coerce};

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

/// Every norm treats 1 alike, so a score of 1 and no score must give exactly the same results.
fn below_one(score: Option<f64>) -> Option<f64> {
    score.filter(|&score| score < 1.0)
}

/// True, to the given degree.
pub(super) fn truth(score: Option<f64>) -> Sequence {
    score.map_or_else(|| true.into(), |score| Sequence::scored(true.into(), score))
}

impl Evaluator<'_> {
    #[inline]
    pub fn t_norm(&mut self, x: Option<f64>, y: Option<f64>) -> Result<Option<f64>> {
        let (Some(x), Some(y)) = (below_one(x), below_one(y)) else {
            return Ok(below_one(x).or(y).or(x));
        };
        Ok(Some(match self.query.norm {
            Norm::Zadeh => x.min(y),
            Norm::Probabilistic => x * y,
            Norm::Lukasiewicz => (x + y - 1.0).max(0.0),
            Norm::Declared([t, _]) => self.declared_norm(t, x, y)?,
        }))
    }

    pub fn s_norm(&mut self, x: Option<f64>, y: Option<f64>) -> Result<Option<f64>> {
        let (Some(x), Some(y)) = (below_one(x), below_one(y)) else {
            return Ok(x.or(y).map(|_| 1.0));
        };
        Ok(Some(match self.query.norm {
            Norm::Zadeh => x.max(y),
            Norm::Probabilistic => (x + y - x * y).min(1.0),
            Norm::Lukasiewicz => (x + y).min(1.0),
            Norm::Declared([_, s]) => self.declared_norm(s, x, y)?,
        }))
    }

    fn declared_norm(&mut self, index: usize, x: f64, y: f64) -> Result<f64> {
        let declared = &self.query.program.functions[index];
        let value = self.call_declared(index, vec![x.into(), y.into()])?;
        let role = || format!("the result of the norm {}", declared.name);
        let value = coerce(value, &SequenceType::one(AtomicType::Double), &role)
            .map_err(|f| f.at(declared.place.0))?;
        match value.single() {
            Some(Item::Atomic(Atomic::Double(score))) if (0.0..=1.0).contains(score) => Ok(*score),
            _ => Err(Error::own(
                OwnCode::Norm,
                format!("{} must lie between 0 and 1, but is {}", role(), value.describe()),
            )
            .at(declared.place.0)),
        }
    }

    /// The s-norm of the scores of all items.
    pub fn joint_score(&mut self, value: &Sequence) -> Result<Option<f64>> {
        let Some((first, rest)) = value.scores().and_then(<[f64]>::split_first) else {
            return Ok(None);
        };
        rest.iter().try_fold(Some(*first), |joint, score| self.s_norm(joint, Some(*score)))
    }

    /// What a score variable binds for `value`: 0 for nothing and for false.
    pub fn degree(&mut self, value: &Sequence) -> Result<f64> {
        if matches!(value.as_slice(), Some([] | [Item::Atomic(Atomic::Boolean(false))])) {
            return Ok(0.0);
        }
        Ok(self.joint_score(value)?.unwrap_or(1.0))
    }

    /// `None` if the condition is false, else its score.
    fn condition(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Option<Option<f64>>> {
        let value = self.eval_as_test(expr, frame)?;
        let holds = value.effective_boolean().map_err(|fault| fault.at(expr.span()))?;
        Ok(if holds { Some(self.joint_score(&value)?) } else { None })
    }

    pub(super) fn and(&mut self, left: &Expr, right: &Expr, frame: &mut Frame) -> Result<Sequence> {
        let Some(x) = self.condition(left, frame)? else { return Ok(false.into()) };
        let Some(y) = self.condition(right, frame)? else { return Ok(false.into()) };
        Ok(truth(self.t_norm(x, y)?))
    }

    pub(super) fn or(&mut self, left: &Expr, right: &Expr, frame: &mut Frame) -> Result<Sequence> {
        let x = self.condition(left, frame)?;
        // Nothing can raise a degree of 1.
        if let Some(score @ (None | Some(1.0))) = x {
            return Ok(truth(score));
        }
        Ok(match (x, self.condition(right, frame)?) {
            (Some(x), Some(y)) => truth(self.s_norm(x, y)?),
            (Some(score), None) | (None, Some(score)) => truth(score),
            (None, None) => false.into(),
        })
    }
}
