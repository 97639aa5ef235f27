//! `contains text` as a test, and `judgeRel`.

use xqlens_syntax::ast::{ContainsText, JudgeRel};
use xqlens_xdm::{Item, Result, Sequence, SequenceBuilder};

use super::{Evaluator, Frame};
use crate::full_text;

impl Evaluator<'_> {
    pub(super) fn contains_text(
        &mut self,
        test: &ContainsText,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let context = self.eval(&test.context, frame)?;
        let hits = match &test.judge {
            None => full_text::hits(self, test, &context, frame)?,
            Some(judge) if judge.feedback => full_text::feedback(self, test, &context, frame)?,
            Some(judge) => self.judged(judge, &context)?,
        };
        if test.hits { Ok(hits) } else { self.verdict(&hits) }
    }

    /// Turns the hits of one search context into a boolean with a score.
    pub fn verdict(&mut self, hits: &Sequence) -> Result<Sequence> {
        Ok(if hits.is_empty() {
            false.into()
        } else {
            super::scores::truth(self.joint_score(hits)?)
        })
    }

    fn judged(&mut self, judge: &JudgeRel, context: &Sequence) -> Result<Sequence> {
        let mut judged = SequenceBuilder::new();
        for item in context.iter() {
            self.tick()?;
            if let Item::Node(node) = &item
                && judge.ids.iter().any(|(id, _)| self.find_id(id, node) == Some(node.pre()))
            {
                judged.push_scored(item, Some(1.0))?;
            }
        }
        Ok(judged.finish())
    }
}
