//! What the variable or the expression under the cursor held.

use xqlens_engine::{Observed, Probe, Probes, Repeats, Target};
use xqlens_syntax::ast::{Callee, Declared, Expr, ExprKind, Role};
use xqlens_xdm::{Sequence, Span, is_name_char};

use super::explorer::Explorer;
use super::site::{Owner, Site};
use crate::graph::Recorded;
use crate::outline::Label;
use crate::pick::Sites;
use crate::snapshot::{Items, Listing};
use crate::view::{column_hover, value_hover};
use crate::{ChosenCall, Step, StepKind, hover};

/// The `$name` that an offset is in.
fn variable_at(text: &str, offset: usize) -> Option<std::ops::Range<usize>> {
    let is_in_name = |c: char| is_name_char(c) || c == ':';
    let offset = offset + usize::from(text.get(offset..)?.starts_with('$'));
    let start = text[..offset].trim_end_matches(is_in_name).strip_suffix('$')?.len();
    let end = text.len() - text[offset..].trim_start_matches(is_in_name).len();
    Some(start..start + text[start..end].trim_end_matches(':').len())
}

impl Explorer<'_> {
    /// A hover in Markdown, and the text that it is about. `step` is the innermost step there.
    pub fn value_at(&self, offset: usize, step: Option<&Step>) -> Option<(Span, String)> {
        let of_step = || step.map(|step| (step.span, hover(step)));
        let place = Span { module: self.query.shown, start: offset as u32, end: offset as u32 + 1 };
        let site = Site::innermost(self.query, place);
        let is_read =
            |site: &Site| matches!(site.expr.kind, ExprKind::Local(_) | ExprKind::Global(_));
        if let Some(name) = variable_at(self.text(), offset)
            && !site.as_ref().is_some_and(is_read)
            && let Some(text) = step.and_then(|step| column_hover(step, &self.text()[name.clone()]))
        {
            return Some((Span { start: name.start as u32, end: name.end as u32, ..place }, text));
        }
        let Some(site) = site else { return of_step() };
        let span = site.expr.span();
        if let ExprKind::Global(global) = &site.expr.kind
            && let declared = self.query.program.variables[global.index].place.0
            && let Some(own) = self.steps.iter().find(|step| step.span == declared)
        {
            return Some((span, hover(own)));
        }
        // An operand of `and` or `or` lists the items that pass, and not its own value.
        let is_steps_own = |step: &Step| {
            span.contains(step.span) && !(is_read(&site) && step.kind == StepKind::Predicate)
        };
        if step.is_some_and(is_steps_own) {
            return of_step();
        }
        let Some(mut text) = self.value_of(&site) else { return of_step() };
        // Truth values say little without the items that they let through.
        if let Some(step) = step
            && matches!(
                site.expr.kind,
                ExprKind::GeneralComparison(..) | ExprKind::ValueComparison(..)
            )
            && (step.kind == StepKind::Predicate || step.has_tuples())
        {
            text += &format!("\n\n---\n\n{}", hover(step));
        }
        Some((span, text))
    }

    fn value_of(&self, site: &Site) -> Option<String> {
        let probe = Probe::on(site.expr, Target::Value(Repeats::Dropped));
        let mut observed = match self.chosen_call(site) {
            Some((index, call)) => self.observe_call(index, call, probe)?,
            None => self.observe(self.query, Probes::new(&self.query.program, vec![probe]))?,
        };
        let recorded = Recorded::new(observed.observations.swap_remove(0));
        let runs = recorded.observation.runs;
        if runs == 0 && (!self.query.program.errors.is_empty() || observed.is_stopped) {
            return None;
        }
        let items =
            Items { table: recorded.table().clone(), ranked: true, recorded: Some(recorded) };
        let listing = if runs > 0 { Some(Listing::Items(items)) } else { None };
        let step = Label::of_value(site.expr).step(self.query, &Sites::of(self.query), listing);
        Some(value_hover(&Step { is_partial: observed.is_stopped, ..step }, runs))
    }

    /// The declared function that a site lies right in, if the user has chosen one of its calls.
    fn chosen_call(&self, site: &Site) -> Option<(usize, &ChosenCall)> {
        let Owner::Function(index) = site.owner else { return None };
        if site.around.iter().any(|(_, role)| *role == Role::Body) {
            return None;
        }
        let body = self.query.program.functions[index].function.body.span();
        let is_own = |step: &&Step| step.kind == StepKind::Function && step.extent == Some(body);
        Some((index, self.steps.iter().find(is_own)?.call.as_ref()?))
    }

    /// Makes a chosen call once more, with the arguments that it had.
    fn observe_call(&self, index: usize, call: &ChosenCall, probe: Probe) -> Option<Observed> {
        let declared = &self.query.program.functions[index];
        let parameters = &declared.function.parameters;
        let span = declared.place.0;
        let calls = Probe::on(&declared.function.body, Target::Calls);
        let mut probes = Probes::new(&self.query.program, vec![probe, calls]);
        probes.chosen_call = Some((1, 0));
        let callee = Callee::Declared(Declared {
            name: declared.name.clone(),
            index,
            category: declared.function.category(),
        });
        let arguments = parameters.iter().map(|it| Expr::new(ExprKind::Local(it.clone()), span));
        let expr = Expr::new(ExprKind::Call { callee, arguments: arguments.collect() }, span);
        let values = (0..parameters.len()).map(|column| call.tuple.value(0, column));
        let values: Vec<Sequence> = values.collect::<Option<_>>()?;
        let inputs = Vec::from_iter(parameters.iter().map(super::follow::any_input));
        let set_row = |slots: &mut [Sequence], _| slots[..values.len()].clone_from_slice(&values);
        let mut evaluator = self.evaluator(self.query);
        self.budget
            .interrupt
            .guard(|| evaluator.probe_rows(probes, &expr, &inputs, None, 1, &set_row))
    }
}
