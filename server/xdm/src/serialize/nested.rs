//! The work list that writes maps and arrays of any depth without recursion.

use super::Output;
use crate::{Atomic, Result, Sequence};

pub(super) enum Task {
    /// A value, and how deep it lies.
    Value(Sequence, usize),
    Key(Atomic),
    Text(&'static str),
    NewLine(usize),
}

/// How one method writes values and keys.
pub(super) struct Notation {
    /// Writes a simple value. For a map or an array, gives the tasks that write it, in order.
    pub value: fn(&Sequence, usize, &mut Output) -> Result<Vec<Task>>,
    pub key: fn(&Atomic, &mut Output) -> Result<()>,
}

impl Notation {
    pub(super) fn write(&self, value: Sequence, output: &mut Output) -> Result<()> {
        let mut pending = vec![Task::Value(value, 0)];
        while let Some(task) = pending.pop() {
            output.tick()?;
            match task {
                Task::Value(value, depth) => {
                    pending.extend((self.value)(&value, depth, output)?.into_iter().rev());
                }
                Task::Key(key) => (self.key)(&key, output)?,
                Task::Text(text) => output.push(text),
                Task::NewLine(depth) => output.new_line(depth),
            }
        }
        Ok(())
    }
}

/// The tasks for entries between brackets. With `indent`, each entry has a line of its own.
pub(super) fn bracketed<'v>(
    [open, close]: [&'static str; 2],
    entries: impl Iterator<Item = (Option<&'v Atomic>, &'v Sequence)>,
    depth: usize,
    indent: bool,
) -> Vec<Task> {
    let mut tasks = vec![Task::Text(open)];
    for (index, (key, value)) in entries.enumerate() {
        tasks.extend((index > 0).then_some(Task::Text(",")));
        tasks.extend(indent.then_some(Task::NewLine(depth + 1)));
        if let Some(key) = key {
            tasks.extend([Task::Key(key.clone()), Task::Text(if indent { ": " } else { ":" })]);
        }
        tasks.push(Task::Value(value.clone(), depth + 1));
    }
    tasks.extend((indent && tasks.len() > 1).then_some(Task::NewLine(depth)));
    tasks.push(Task::Text(close));
    tasks
}
