//! Conditionals, quantifiers and `try`.

use xqlens_syntax::ast::{Catch, Expr, ExprKind, SwitchCase, Variable};
use xqlens_xdm::{Error, Result, Sequence};

use super::joins::FEW_ITEMS;
use super::{Evaluator, Frame};

impl Evaluator<'_> {
    /// The branch that an `if`, `switch` or `typeswitch` takes, with its variable bound.
    pub(super) fn branch<'e>(&mut self, expr: &'e Expr, frame: &mut Frame) -> Result<&'e Expr> {
        match &expr.kind {
            ExprKind::If { condition, then, otherwise } => {
                Ok(if self.truth(condition, frame)? { then } else { otherwise })
            }
            ExprKind::Switch { operand, cases, default } => {
                Ok(self.switch_case(operand, cases, frame)?.unwrap_or(default))
            }
            ExprKind::Typeswitch { operand, cases } => {
                let value = self.eval(operand, frame)?;
                let case = cases
                    .iter()
                    .find(|case| case.types.iter().any(|expected| expected.matches(&value)));
                if let Some(variable) = case.and_then(|case| case.variable.as_ref()) {
                    frame.slots[variable.slot] = value;
                }
                Ok(case.map_or(operand, |case| &case.body))
            }
            _ => Ok(expr),
        }
    }

    fn switch_case<'e>(
        &mut self,
        operand: &Expr,
        cases: &'e [SwitchCase],
        frame: &mut Frame,
    ) -> Result<Option<&'e Expr>> {
        let comparison = self.comparison(operand.span());
        let wanted = self.operand(operand, "the operand of `switch`", frame)?;
        for case in cases {
            for value in &case.values {
                let matches = match (&wanted, self.operand(value, "a `case` of `switch`", frame)?) {
                    (Some(wanted), Some(value)) => wanted.deep_equal(&value, &comparison),
                    (wanted, value) => wanted.is_none() && value.is_none(),
                };
                if matches {
                    return Ok(Some(&case.body));
                }
            }
        }
        Ok(None)
    }

    pub(super) fn quantified(
        &mut self,
        every: bool,
        variable: &Variable,
        source: &Expr,
        test: &Expr,
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let mut items = self.eval(source, frame)?;
        if !every
            && items.len() >= FEW_ITEMS
            && let Some(sieve) = self.sieve_of(source, Some(variable), test)
        {
            let bind = |_: &mut Evaluator, frame: &mut Frame, index: usize| {
                frame.slots[variable.slot] = items.get(index).into();
                Ok(())
            };
            if let Some(sifted) = self.sift(&sieve, &items, frame, &bind)? {
                items = items.select(&sifted.found);
            }
        }
        for item in items.iter() {
            frame.slots[variable.slot] = item.into();
            if self.truth(test, frame)? != every {
                return Ok((!every).into());
            }
        }
        Ok(every.into())
    }

    pub(super) fn try_catch(
        &mut self,
        body: &Expr,
        catches: &[Catch],
        frame: &mut Frame,
    ) -> Result<Sequence> {
        let fault = match self.eval(body, frame) {
            Err(fault) if self.halt().is_none() && !self.globals.failed => fault,
            outcome => return outcome,
        };
        let catches_it =
            |catch: &&Catch| catch.codes.iter().any(|code| code.matches(Some(fault.code())));
        let Some(catch) = catches.iter().find(catches_it) else { return Err(fault) };
        for variable in &catch.variables {
            frame.slots[variable.slot] = self.error_detail(&fault, variable.name.local());
        }
        self.eval(&catch.body, frame)
    }

    fn error_detail(&self, fault: &Error, name: &str) -> Sequence {
        let position = || self.query.line_and_column(fault.span()?);
        match name {
            "code" => fault.code().clone().into(),
            "description" => fault.message().into(),
            "value" => fault.value().clone(),
            "module" => fault
                .span()
                .and_then(|span| {
                    self.query.program.modules.get(span.module as usize)?.source.uri.clone()
                })
                .into(),
            "line-number" => position().map(|(line, _)| line).into(),
            "column-number" => position().map(|(_, column)| column).into(),
            _ => Sequence::empty(),
        }
    }
}
