//! Tumbling and sliding windows.

use xqlens_syntax::ast::{Window, WindowCondition};
use xqlens_xdm::{Result, Sequence};

use super::flwor::Sink;
use super::{Evaluator, Frame, convert};

impl<'a> Evaluator<'a> {
    pub(super) fn windows(
        &mut self,
        window: &Window,
        frame: &mut Frame,
        sink: Sink<'_, 'a>,
    ) -> Result<bool> {
        let items = self.eval(&window.source, frame)?;
        let mut from = 0;
        while let Some(start) = self.find_boundary(&window.start, &items, from, frame)? {
            let end = match &window.end {
                Some(condition) => self.find_boundary(condition, &items, start, frame)?,
                None => self
                    .find_boundary(&window.start, &items, start + 1, frame)?
                    .map(|next| next - 1),
            };
            let last = end.unwrap_or(items.len() - 1);
            from = if window.sliding { start + 1 } else { last + 1 };
            if end.is_none() && window.only_end {
                continue;
            }
            bind(&window.start, &items, start, frame);
            window.end.iter().for_each(|condition| bind(condition, &items, last, frame));
            let mut content = items.slice(start, last - start + 1);
            if let Some(expected) = &window.expected {
                content = convert::check(content, expected, false)
                    .map_err(|fault| fault.at(window.source.span()))?;
            }
            frame.slots[window.variable.slot] = content;
            if !sink(self, frame)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The first index at or after `from` where the condition holds.
    fn find_boundary(
        &mut self,
        condition: &WindowCondition,
        items: &Sequence,
        from: usize,
        frame: &mut Frame,
    ) -> Result<Option<usize>> {
        for index in from..items.len() {
            bind(condition, items, index, frame);
            if self.truth(&condition.when, frame)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

fn bind(condition: &WindowCondition, items: &Sequence, index: usize, frame: &mut Frame) {
    let values = [
        (&condition.current, items.get(index)),
        (&condition.position, Some((index + 1).into())),
        (&condition.previous, index.checked_sub(1).and_then(|previous| items.get(previous))),
        (&condition.next, items.get(index + 1)),
    ];
    for (variable, value) in values {
        if let Some(variable) = variable {
            frame.slots[variable.slot] = value.into();
        }
    }
}
