//! The calls that led to a dynamic error, and the tuple that it failed on.
//!
//! A plain run keeps no stack of calls and no names of variables. So the query runs once more, up to
//! the same error, with probes that add those as the error rises.

use xqlens_engine::{Probe, Probes, Query, Target};
use xqlens_syntax::ast::{Role, Variable};
use xqlens_xdm::{Code, Error, OwnCode, Span, StackFrame};

use super::explorer::Explorer;
use super::site::{Owner, Site};
use crate::outline::inner_variables;
use crate::view::value_text;

/// The variables that were bound last say the most.
const MAX_VARIABLES: usize = 6;
const VALUE_WIDTH: usize = 40;

/// A place on the way to an error, and what was going on there.
pub struct Frame {
    pub span: Span,
    /// As `called in local:f#1, with $n = 3`.
    pub text: String,
}

/// Asks for the variables in scope at a site, and for its context item if a path or a predicate gave that.
fn failure_probe(site: &Site) -> Probe {
    let mut variables: Vec<&Variable> = match site.owner {
        Owner::Function(index) => {
            site.query.program.functions[index].function.parameters.iter().collect()
        }
        Owner::Body => Vec::new(),
    };
    let inner = site.around.iter().skip(1).map(|(expr, _)| *expr).chain([site.expr]);
    let mut focus = false;
    for (&(outer, role), inner) in site.around.iter().zip(inner) {
        for variable in inner_variables(outer, inner) {
            variables.retain(|hidden| hidden.name != variable.name);
            variables.push(variable);
        }
        focus |= role == Role::Focused;
    }
    let variables = variables.into_iter().cloned().collect();
    Probe::on(site.expr, Target::Failure { variables, focus })
}

impl Explorer<'_> {
    /// The same error with its [frames](Error::frames), if those can be had in time.
    pub fn with_frames(&self, error: &Error) -> Error {
        self.find_frames(error).unwrap_or_else(|| error.clone())
    }

    fn find_frames(&self, error: &Error) -> Option<Error> {
        let program = &self.query.program;
        let is_at_limit = error.is_own(OwnCode::Stopped) || error.is(Code::XPDY0130);
        if is_at_limit || !program.errors.is_empty() || self.is_dry {
            return None;
        }
        let site = Site::innermost(self.query, error.span()?)?;
        let own = failure_probe(&site);
        let tells_nothing = matches!(&own.target, Target::Failure { variables, focus: false } if variables.is_empty());
        if tells_nothing && !site.is_in_function() {
            return None;
        }
        let towards = Probes::new(program, vec![own.clone()]);
        let is_call = |expr: &xqlens_syntax::ast::Expr| {
            towards.are_entered_by(expr) && expr.id != site.expr.id
        };
        let calls = Site::in_modules(self.query, None, is_call);
        let mut probes =
            Probes::new(program, calls.iter().map(failure_probe).chain([own]).collect());
        probes.failure = error.span();
        self.observe(self.query, probes)?.error.filter(|found| found.code() == error.code())
    }
}

/// Innermost first. Empty unless the error comes from [`Explorer::with_frames`].
pub fn frames(query: &Query, error: &Error) -> Vec<Frame> {
    let describe = |(index, frame): (usize, &StackFrame)| {
        let mut functions = query.program.functions.iter();
        let function = functions.find(|declared| declared.place.0.contains(frame.span));
        let is_origin = index == 0 && error.span().is_some_and(|at| frame.span.contains(at));
        let mut text = (if is_origin { "failed" } else { "called" }).to_owned();
        if let Some(declared) = function {
            text += &format!(" in {}#{}", declared.name, declared.function.parameters.len());
        }
        let variables =
            frame.variables.iter().skip(frame.variables.len().saturating_sub(MAX_VARIABLES));
        for (index, (name, value)) in variables.enumerate() {
            let sign = if name.local() == "." { "" } else { "$" };
            let lead = if index == 0 { " with" } else { "," };
            text += &format!("{lead} {sign}{name} = {}", value_text(value, VALUE_WIDTH));
        }
        if frame.skipped > 0 {
            text += &format!(", through {} more calls", frame.skipped);
        }
        Frame { span: frame.span, text }
    };
    error.frames().iter().enumerate().map(describe).collect()
}
