//! Combining scores. A score of `None` is a plain item or a plain truth, and counts as 1.

use xqlens_xdm::{
    Atomic, AtomicType, Error, Item, OwnCode, Result, Sequence, SequenceBuilder, SequenceType,
};

use super::{Evaluator, Truth};
use crate::runtime::Norm;
use crate::runtime::convert::coerce;

/// Every norm treats 1 alike, so a score of 1 and no score must give exactly the same results.
fn below_one(score: Option<f64>) -> Option<f64> {
    score.filter(|&score| score < 1.0)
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
        let value = self.call_declared(index, &mut [x.into(), y.into()])?;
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

    /// The effective boolean value, with the score of all items.
    #[inline]
    pub(super) fn truth_of(&mut self, value: &Sequence) -> Result<Truth> {
        match value.effective_boolean()? {
            true if value.scores().is_some() => Ok(Truth::scored(self.joint_score(value)?)),
            holds => Ok(holds.into()),
        }
    }

    /// Turns the hits of one search context into a boolean with a score.
    pub fn verdict(&mut self, hits: &Sequence) -> Result<Sequence> {
        let truth =
            if hits.is_empty() { Truth::False } else { Truth::scored(self.joint_score(hits)?) };
        Ok(truth.into_sequence())
    }

    /// Appends what was reached from an item, passing that item's score on.
    pub fn append_reached(
        &mut self,
        items: &mut SequenceBuilder,
        score: Option<f64>,
        reached: Sequence,
    ) -> Result<()> {
        if score.is_none() {
            return self.append(items, reached);
        }
        for (index, item) in reached.iter().enumerate() {
            self.tick()?;
            items.push_scored(item, self.t_norm(score, reached.score(index))?)?;
        }
        Ok(())
    }

    /// Keeps the items whose verdict, which is no number, is true. Its score joins the item's own.
    pub fn keep(
        &mut self,
        items: &Sequence,
        mut verdict: impl FnMut(usize) -> Sequence,
    ) -> Result<Sequence> {
        let mut kept = SequenceBuilder::new();
        for (index, item) in items.iter().enumerate() {
            self.tick()?;
            let truth = self.truth_of(&verdict(index))?;
            if truth.holds() {
                kept.push_scored(item, self.t_norm(items.score(index), truth.score())?)?;
            }
        }
        Ok(kept.finish())
    }
}
