//! The operators that record for probes.

use xqlens_xdm::{Error, QName, Result, Sequence, SequenceBuilder, Span, StackFrame};

use super::variables::deferred_in;
use crate::eval::code::Slot;
use crate::eval::compile::Compiler;
use crate::eval::probing::{Pending, Recording};
use crate::eval::{Code, Evaluator, Frame, Operator, Sink, sink_of};
use crate::ir::{ExprId, Record};
use crate::probes::Repeats;

/// Hands on a value, and records before or after it is computed.
struct Probe {
    probe: usize,
    record: Record,
    value: Code,
    /// The operands beside the value.
    others: Vec<Code>,
    /// See [`Compiler::is_chosen_call`].
    is_chosen_call: Option<Slot>,
    is_tail: bool,
    span: Span,
}

/// The value of a variable, unless it stands for an error.
fn read(variable: &Code, ev: &mut Evaluator, frame: Frame) -> Result<Option<Sequence>> {
    let value = variable.value(ev, frame)?;
    Ok(if deferred_in(&value).is_some() { None } else { Some(value) })
}

fn is_paused(ev: &Evaluator) -> bool {
    ev.probing.as_ref().is_some_and(|probing| probing.is_paused)
}

fn set_paused(ev: &mut Evaluator, is_paused: bool) {
    if let Some(probing) = &mut ev.probing {
        probing.is_paused = is_paused;
    }
}

impl Probe {
    fn as_value(&self, repeats: Repeats) -> Recording {
        Recording::Value { probe: self.probe as u32, repeats }
    }

    fn is_wanted(&self, ev: &Evaluator, frame: Frame) -> bool {
        !is_paused(ev) && self.is_chosen_call.is_none_or(|slot| !ev.slot(frame, slot).is_empty())
    }

    /// Records what comes before the value, and says where the value is to go.
    fn begin(&self, ev: &mut Evaluator, frame: Frame) -> Result<Option<Recording>> {
        ev.observed += 1;
        ev.tick()?;
        match &self.record {
            _ if is_paused(ev) => {}
            Record::Call(chosen) => return self.begin_call(*chosen, ev, frame),
            _ if !self.is_wanted(ev, frame) => {}
            Record::Value(repeats) => return Ok(Some(self.as_value(*repeats))),
            Record::Aside => {
                if let Some(value) = read(&self.others[0], ev, frame)? {
                    ev.record(self.as_value(Repeats::Dropped), &value)?;
                }
            }
            Record::Tuple(are_known) => {
                if ev.probing.as_mut().is_some_and(|run| run.observed.count_tuple(self.probe)) {
                    self.add_tuple(are_known.iter().copied(), ev, frame)?;
                }
            }
            Record::Passing | Record::Failure(_) | Record::Nothing | Record::Pause => {}
        }
        Ok(None)
    }

    fn begin_call(
        &self,
        chosen: Option<usize>,
        ev: &mut Evaluator,
        frame: Frame,
    ) -> Result<Option<Recording>> {
        let Some(probing) = &mut ev.probing else { return Ok(None) };
        let number = probing.observed.observations[self.probe].runs;
        let has_room = probing.observed.count_tuple(self.probe);
        let is_chosen = chosen.is_none_or(|chosen| chosen == number);
        if let Some(slot) = self.is_chosen_call {
            *ev.slot_mut(frame, slot) = if is_chosen { true.into() } else { Sequence::empty() };
        }
        if !has_room || !is_chosen {
            return Ok(None);
        }
        let are_known = self.others.iter().map(|_| true).chain([false]);
        let call = self.add_tuple(are_known, ev, frame)? as u32;
        Ok(Some(Recording::Result { probe: self.probe as u32, call }))
    }

    fn add_tuple(
        &self,
        are_known: impl Iterator<Item = bool>,
        ev: &mut Evaluator,
        frame: Frame,
    ) -> Result<usize> {
        let mut variables = self.others.iter();
        let mut tuple = Vec::new();
        for is_known in are_known {
            tuple.push(match if is_known { variables.next() } else { None } {
                Some(variable) => read(variable, ev, frame)?,
                None => None,
            });
        }
        Ok(ev.probing.as_mut().map_or(0, |run| run.observed.add_tuple(self.probe, tuple)))
    }

    /// Records the value, or has that wait if a tail call is still to give it.
    fn end(
        &self,
        recording: Recording,
        value: &Sequence,
        pending: Pending,
        ev: &mut Evaluator,
    ) -> Result<()> {
        if self.is_tail && ev.calls.tail.is_some() {
            ev.record_later(recording, pending);
            return Ok(());
        }
        ev.record(recording, value)
    }

    fn record_passing(&self, verdict: &Sequence, ev: &mut Evaluator, frame: Frame) -> Result<()> {
        let mut passing = SequenceBuilder::new();
        if verdict.effective_boolean().unwrap_or(false)
            && let Some(subject) = read(&self.others[0], ev, frame)?
        {
            let score = ev.joint_score(verdict)?;
            ev.append_reached(&mut passing, score, subject)?;
        }
        ev.record(self.as_value(Repeats::Dropped), &passing.finish())
    }

    fn with_frame(&self, error: Error, names: &[QName], ev: &mut Evaluator, frame: Frame) -> Error {
        if ev.halt().is_some() || error.span() != ev.probes().and_then(|probes| probes.failure) {
            return error;
        }
        let mut variables = Vec::new();
        for (name, variable) in names.iter().zip(&self.others) {
            if let Ok(Some(value)) = read(variable, ev, frame) {
                variables.push((name.clone(), value));
            }
        }
        error.with_frame(StackFrame { span: self.span, variables, skipped: 0 })
    }
}

impl Operator for Probe {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        if matches!(self.record, Record::Pause) && !is_paused(ev) {
            set_paused(ev, true);
            let value = self.value.value(ev, frame);
            set_paused(ev, false);
            return value;
        }
        let recording = self.begin(ev, frame)?;
        let pending = ev.pending();
        let value = match (self.value.value(ev, frame), &self.record) {
            (Err(error), Record::Failure(names)) => {
                return Err(self.with_frame(error, names, ev, frame));
            }
            (outcome, _) => outcome?,
        };
        if let Some(recording) = recording {
            self.end(recording, &value, pending, ev)?;
        } else if matches!(self.record, Record::Passing) && self.is_wanted(ev, frame) {
            self.record_passing(&value, ev, frame)?;
        }
        Ok(value)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        if !sink.may_stop() {
            let value = self.value(ev, frame)?;
            return sink.take_items(ev, value);
        }
        let Some(recording) = self.begin(ev, frame)? else {
            return self.value.stream(ev, frame, sink);
        };
        let pending = ev.pending();
        let mut items = SequenceBuilder::new();
        let mut both = sink_of(true, |ev, chunk| {
            items.take(ev, chunk.slice(0, usize::MAX))?;
            sink.take(ev, chunk)
        });
        let wants_more = self.value.stream(ev, frame, &mut both)?;
        self.end(recording, &items.finish(), pending, ev)?;
        Ok(wants_more)
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn probe(
        &mut self,
        id: ExprId,
        probe: usize,
        record: &Record,
        is_tail: bool,
    ) -> Code {
        if let Record::Call(Some(_)) = record {
            self.is_chosen_call = Some(self.new_slot());
        }
        let operands = self.body.operands(id);
        let passed = record.passed(operands.len());
        // These have work left when the value is there.
        let hands_over = !matches!(record, Record::Passing | Record::Failure(_) | Record::Pause);
        let is_tail = is_tail && hands_over;
        let mut others = self.compile_apart(operands, |index| is_tail && index == passed);
        let value = others.remove(passed);
        let streams = value.streams && hands_over;
        let is_chosen_call = self.is_chosen_call;
        let record = record.clone();
        let span = self.body.span(id);
        Code::new(Probe { probe, record, value, others, is_chosen_call, is_tail, span })
            .streaming_if(streams)
    }
}
