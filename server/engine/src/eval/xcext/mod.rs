//! `Xcext`: calls a procedure, and grafts its values onto a copy of the tuple's node.

mod answers;
mod graft;
mod plan;
mod program;
mod reads;
mod sight;
mod target;
mod wire;

use std::time::Duration;

pub use answers::Procedures;
use graft::Graft;
pub(crate) use plan::filter_before_extending;
pub use reads::{Read, noting_reads};
use xqlens_store::id_of;
use xqlens_syntax::ast::{Extend, Input, Procedure};
use xqlens_xdm::{Atomic, Error, Item, Node, NodeKind, OwnCode, Result, Sequence, Str, bail};

use super::{Evaluator, Frame, coerce};

/// How long a program may take over one tuple, unless `mf:procedure-timeout` says otherwise.
const TIME_LIMIT: Duration = Duration::from_secs(10);
/// The most characters of a value that a message quotes.
const QUOTED: usize = 80;

/// The text for each `out` parameter.
type Answer = Vec<Str>;

fn misuse(message: String) -> Error {
    Error::own(OwnCode::Xcext, message)
}

fn failure(message: impl Into<String>) -> Error {
    Error::own(OwnCode::Procedure, message)
}

fn excerpt(text: &str) -> String {
    let mut chars = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = chars.by_ref().take(QUOTED).collect();
    if chars.next().is_some() { start + "…" } else { start }
}

fn describe_tuple(subject: &Node, procedure: &Procedure, arguments: &[Sequence]) -> String {
    let node = id_of(subject).map_or_else(|| Item::from(subject.clone()).describe(), Into::into);
    let values = procedure.inputs().zip(arguments).map(|(parameter, value)| {
        let text = value.single().and_then(|item| item.string_value().ok());
        let shown = text.map_or_else(|| value.describe(), |text| format!("\"{}\"", excerpt(&text)));
        format!("${} = {shown}", parameter.name)
    });
    match values.collect::<Vec<_>>().join(", ") {
        values if values.is_empty() => node,
        values => format!("{node} ({values})"),
    }
}

fn is_empty(input: &Input, value: &Sequence) -> bool {
    let has_no_text = |item: &Item| item.as_node().is_some_and(|n| n.string_value().is_empty());
    value.is_empty() || (input.is_leaf && value.single().is_some_and(has_no_text))
}

/// Turns what a procedure gave for each `out` parameter into its leaf's text.
fn texts(procedure: &Procedure, value_of: impl Fn(&str) -> Option<Sequence>) -> Result<Answer> {
    let mut answer = Vec::new();
    for output in procedure.outputs() {
        let Some(mut value) = value_of(output.name.local()) else {
            return Err(failure(format!("its result has no entry \"{}\"", output.name)));
        };
        if let Some(expected) = output.expected.as_ref().filter(|_| !value.is_empty()) {
            value = coerce(value, expected, &|| format!("the result for ${}", output.name))?;
        }
        let words: Result<Vec<Str>> = value.atomized()?.iter().map(|v| v.string_value()).collect();
        answer.push(words?.join(" ").into());
    }
    Ok(answer)
}

impl Evaluator<'_> {
    pub(super) fn extend(&mut self, extend: &Extend, frame: &mut Frame) -> Result<Sequence> {
        let name = &extend.callee.name;
        if let Some(command) = &extend.procedure.command
            && !self.query.procedures.allowed
        {
            let message = format!(
                "the procedure {name} would start `{}`, which needs your leave: pass \
                 --allow-procedures, or set allowProcedures in your editor's own settings",
                command.join(" ")
            );
            return Err(Error::own(OwnCode::NotAllowed, message));
        }
        let value = self.eval(&extend.subject, frame)?;
        let is_parent = |node: &Node| matches!(node.kind(), NodeKind::Element | NodeKind::Document);
        let subject = match value.single() {
            None if value.is_empty() => return Ok(value),
            Some(Item::Node(node)) if is_parent(node) => node,
            _ => bail!(XPTY0004, "`Xcext` extends one element, not {}", value.describe()),
        };
        let Some(target) = self.add_target(extend, subject, frame)? else {
            return self.copy_extended(subject, None).map(Into::into);
        };
        let template = self.eval(&extend.template, frame)?;
        let mut graft = Graft::new(self.query, extend, target, &template)?;
        let mut arguments = Vec::with_capacity(extend.inputs.len());
        for input in &extend.inputs {
            arguments.push(self.eval(&input.value, frame)?);
        }
        let mut inputs = extend.inputs.iter().zip(&arguments);
        if !self.query.procedures.is_dry && !inputs.any(|(input, value)| is_empty(input, value)) {
            let answer = self.answer(extend, subject, &arguments).map_err(|fault| {
                let tuple = describe_tuple(subject, &extend.procedure, &arguments);
                let message =
                    format!("the procedure {name} failed on {tuple}: {}", fault.message());
                let named = Error::named(fault.code().clone(), message);
                named.with_span(fault.span()).with_value(fault.value().clone())
            })?;
            graft.fill(answer);
        }
        self.copy_extended(subject, Some(&graft)).map(Into::into)
    }

    /// Calls the procedure, unless it has answered for this tuple in an earlier evaluation.
    fn answer(
        &mut self,
        extend: &Extend,
        subject: &Node,
        arguments: &[Sequence],
    ) -> Result<Answer> {
        let book = self.open_book(extend)?;
        let question = book.keeps.then(|| answers::question(subject, arguments));
        let procedures = &self.query.procedures;
        if let Some(known) = question.and_then(|question| procedures.recall(book.key, question)) {
            return known;
        }
        let answer = match &extend.procedure.command {
            None => Ok(self.call_body(extend, arguments)?),
            Some(command) => self.call_program(extend, command, book.key, arguments),
        };
        // A program's failure is kept too, or each evaluation would wait for the same stall.
        if let Some(question) = question.filter(|_| self.halt().is_none()) {
            self.keep_answer(book.key, question, &answer);
        }
        answer
    }

    fn call_body(&mut self, extend: &Extend, arguments: &[Sequence]) -> Result<Answer> {
        let result = self.call_declared(extend.callee.index, arguments.to_vec())?;
        let Some(Item::Map(map)) = result.single() else {
            let message = format!("it must return one map, but returned {}", result.describe());
            return Err(failure(message));
        };
        texts(&extend.procedure, |name| map.get(&Atomic::from(name)).cloned())
    }

    fn call_program(
        &mut self,
        extend: &Extend,
        command: &[Str],
        key: u128,
        arguments: &[Sequence],
    ) -> Result<Answer> {
        let request = wire::request(self, &extend.procedure, arguments)?;
        let (limit, procedures) = (self.time_limit()?, &self.query.procedures);
        let mut program = match procedures.take_program(key) {
            Some(program) => program,
            None => {
                program::Program::start(command, answers::folder(self.query, extend.callee.index))?
            }
        };
        // After any failure the program is dropped here, which ends it.
        let reply = program.ask(request, limit, &mut || self.spend(program::WORK_PER_WAIT))?;
        program.take_messages().lines().for_each(|line| self.host.trace(line));
        let answer = wire::reply(self, &extend.procedure, &reply)?;
        procedures.put_program(key, program);
        Ok(answer)
    }

    fn time_limit(&self) -> Result<Duration> {
        let Some(value) = self.query.option("procedure-timeout") else { return Ok(TIME_LIMIT) };
        let seconds = value.trim().parse().ok().and_then(|s| Duration::try_from_secs_f64(s).ok());
        seconds.filter(|limit| !limit.is_zero()).ok_or_else(|| {
            let message =
                format!("mf:procedure-timeout is \"{value}\", but must be seconds above 0");
            Error::own(OwnCode::Option, message)
        })
    }
}
