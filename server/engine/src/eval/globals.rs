//! The initial context item and the prolog variables, each computed on first use.

use xqlens_syntax::ast::{Body, VariableDecl};
use xqlens_xdm::{DateTime, Item, QName, Result, Sequence, bail, error};

use super::Evaluator;
use crate::runtime::convert::coerce;
use crate::runtime::{Focus, Halt};
use crate::{Query, Uses};

/// What the caller adds to the dynamic context.
#[derive(Clone, Debug)]
pub struct Inputs {
    pub context_item: Option<Item>,
    /// Values for external variables, converted to their declared types like arguments.
    pub variables: Vec<(QName, Sequence)>,
    /// Its timezone is the implicit one. It also seeds `fn:random-number-generator`.
    pub now: DateTime,
}

impl Default for Inputs {
    fn default() -> Inputs {
        Inputs { context_item: None, variables: Vec::new(), now: DateTime::now() }
    }
}

impl Inputs {
    /// The value given for a variable, if it is external.
    pub fn value_of(&self, variable: &VariableDecl) -> Option<&Sequence> {
        let given =
            self.variables.iter().find(|(name, _)| variable.external && *name == variable.name);
        given.map(|(_, value)| value)
    }
}

#[derive(Clone, Default)]
enum Lazy<T> {
    #[default]
    Unknown,
    Computing,
    Known(T),
}

#[derive(Clone, Default)]
pub(super) struct Globals {
    variables: Vec<Lazy<Sequence>>,
    context_item: Lazy<Option<Item>>,
    given_only: bool,
}

impl Globals {
    pub(super) fn new(query: &Query) -> Globals {
        let variables = vec![Lazy::Unknown; query.program.variables.len()];
        Globals { variables, context_item: Lazy::Unknown, given_only: false }
    }
}

impl Evaluator<'_> {
    /// Gives the evaluator these prolog variables, and makes it halt on any other.
    pub fn give_globals(&mut self, values: impl IntoIterator<Item = (usize, Sequence)>) {
        self.globals.given_only = true;
        self.set_globals(values);
    }

    /// Spares the evaluator computing these prolog variables.
    pub fn set_globals(&mut self, values: impl IntoIterator<Item = (usize, Sequence)>) {
        for (index, value) in values {
            self.globals.variables[index] = Lazy::Known(value);
        }
    }

    pub(super) fn known_global(&self, index: usize) -> Option<&Sequence> {
        if let Lazy::Known(value) = &self.globals.variables[index] { Some(value) } else { None }
    }

    pub fn global(&mut self, index: usize) -> Result<Sequence> {
        let variable = &self.query.program.variables[index];
        match &self.globals.variables[index] {
            Lazy::Known(value) => return Ok(value.clone()),
            Lazy::Computing => bail!(XQDY0054, "${} depends on itself", variable.name),
            Lazy::Unknown if self.globals.given_only => {
                return Err(self.budget.stop(Halt::NeedsGlobal(index)));
            }
            Lazy::Unknown => {}
        }
        self.globals.variables[index] = Lazy::Computing;
        let value = self.initialize(variable).map_err(|error| error.at(variable.place.0));
        // An initializer is outside every `try`, wherever the variable is first used.
        if value.is_err() {
            self.catchable_from = 0;
        }
        self.globals.variables[index] = value.clone().map_or(Lazy::Unknown, Lazy::Known);
        value
    }

    fn initialize(&mut self, variable: &VariableDecl) -> Result<Sequence> {
        let name = &variable.name;
        match (self.inputs.value_of(variable), &variable.expected, &variable.value) {
            (Some(given), Some(expected), _) => {
                coerce(given.clone(), expected, &|| format!("${name}"))
            }
            (Some(given), None, _) => Ok(given.clone()),
            (None, _, Some(body)) => self.initializer(body),
            (None, _, None) => {
                bail!(
                    XPDY0002,
                    "the external variable ${name} has no value: set it with --var or in xqlens.toml"
                )
            }
        }
    }

    fn initializer(&mut self, body: &Body) -> Result<Sequence> {
        let focus = if Uses::of(&body.expr).effects.focus { self.initial_focus()? } else { None };
        self.evaluate(&body.expr, &[], focus)
    }

    pub fn initial_focus(&mut self) -> Result<Option<Focus>> {
        let item = match &self.globals.context_item {
            Lazy::Known(item) => item.clone(),
            Lazy::Computing => bail!(XQDY0054, "the context item depends on itself"),
            Lazy::Unknown => {
                self.globals.context_item = Lazy::Computing;
                let item = self.context_item()?;
                self.globals.context_item = Lazy::Known(item.clone());
                item
            }
        };
        Ok(item.map(Focus::on))
    }

    fn context_item(&mut self) -> Result<Option<Item>> {
        let declarations = &self.query.program.context_items;
        let mut item = self.inputs.context_item.clone();
        for declaration in declarations {
            if let Some(body) =
                declaration.value.as_ref().filter(|_| !declaration.external || item.is_none())
            {
                let value =
                    self.initializer(body).map_err(|error| error.at(declaration.place.0))?;
                let error = || {
                    error!(
                        XPTY0004,
                        "the context item must be one item, but is {}",
                        value.describe()
                    )
                };
                item = Some(value.single().ok_or_else(|| error().at(declaration.place.0))?.clone());
            }
        }
        if let Some(item) = &item
            && let Some(declaration) =
                declarations.iter().find(|declaration| !declaration.expected.matches(item))
        {
            let (expected, found) = (&declaration.expected, item.describe());
            return Err(error!(XPTY0004, "the context item must be {expected}, but is {found}")
                .at(declaration.place.0));
        }
        Ok(item)
    }
}
