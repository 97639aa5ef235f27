//! `Xcext`: calls a procedure, and grafts its values onto a copy of the tuple's node.

mod books;
mod graft;
mod target;

use std::sync::Arc;
use std::time::Duration;

use graft::Graft;
use xqlens_store::id_of;
use xqlens_syntax::ast::{Extend, Input, Procedure};
use xqlens_xdm::{Atomic, Error, Item, Node, NodeKind, OwnCode, Result, Sequence, Str, bail};

use super::compile::Compiler;
use super::{Code, Evaluator, Frame};
use crate::ir::ExprId;
use crate::procedures::{Answer, answers, excerpt, failure, program, texts, wire};

/// How long a program may take over one tuple, unless `mf:procedure-timeout` says otherwise.
const TIME_LIMIT: Duration = Duration::from_secs(10);
fn misuse(message: String) -> Error {
    Error::own(OwnCode::Xcext, message)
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

impl Compiler<'_> {
    pub(super) fn extend(&mut self, operands: &[ExprId], extend: &Arc<Extend>) -> Code {
        let operands = self.compile_all(operands);
        let extend = extend.clone();
        Code::of(move |ev, frame| ev.extend(&extend, &operands, frame))
    }
}

impl Evaluator<'_> {
    /// `operands` are the subject, the target, the template and the inputs.
    fn extend(&mut self, extend: &Extend, operands: &[Code], frame: Frame) -> Result<Sequence> {
        let name = &extend.callee.name;
        if let Some(command) = &extend.procedure.command
            && !self.query.procedures.allowed
        {
            let message = format!(
                "the procedure {name} would start `{}`, but external programs run only if you \
                 pass --allow-procedures, or set allowProcedures in your editor's own settings",
                command.join(" ")
            );
            return Err(Error::own(OwnCode::NotAllowed, message));
        }
        let value = operands[0].value(self, frame)?;
        self.observed += 1;
        let is_parent = |node: &Node| matches!(node.kind(), NodeKind::Element | NodeKind::Document);
        let subject = match value.single() {
            None if value.is_empty() => return Ok(value),
            Some(Item::Node(node)) if is_parent(node) => node,
            _ => bail!(XPTY0004, "`Xcext` extends one element, not {}", value.describe()),
        };
        let found = operands[1].value(self, frame)?;
        let Some(target) = self.add_target(extend, subject, &found)? else {
            return self.copy_extended(subject, None).map(Into::into);
        };
        let template = operands[2].value(self, frame)?;
        let mut graft = Graft::new(self.query, extend, target, &template)?;
        let mut arguments = Vec::with_capacity(extend.inputs.len());
        for input in &operands[3..] {
            arguments.push(input.value(self, frame)?);
        }
        let mut inputs = extend.inputs.iter().zip(&arguments);
        if !self.query.procedures.is_dry && !inputs.any(|(input, value)| is_empty(input, value)) {
            let answer = self.answer(extend, subject, &arguments).map_err(|error| {
                let tuple = describe_tuple(subject, &extend.procedure, &arguments);
                let message =
                    format!("the procedure {name} failed on {tuple}: {}", error.message());
                let named = Error::named(error.code().clone(), message);
                named.with_span(error.span()).with_value(error.value().clone())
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
        let result = self.call_declared(extend.callee.index, &mut arguments.to_vec())?;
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
            None => program::Program::start(
                command,
                answers::folder(&self.query.program, extend.callee.index),
            )?,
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
