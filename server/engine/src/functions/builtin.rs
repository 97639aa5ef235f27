//! The one declaration of a built-in function, which feeds calls, errors and documentation.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use xqlens_syntax::ast::{self, Environment, Predeclared, Source};
use xqlens_xdm::{
    Error, ItemType, OwnCode, QName, Result, Sequence, SequenceType, Signature, Str, ns,
};

use super::{Call, Site};
use crate::Evaluator;
use crate::eval::{coerce, no_focus};

/// The most arguments of a variadic function.
const MAX_ARITY: usize = 1 << 20;

/// What a function's result depends on besides its arguments, its module's static context and the
/// files that it reads through the host. The step graph reuses a result unless these say otherwise,
/// so a missing flag is a wrong live result.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effects {
    pub focus: bool,
    /// The context position or size.
    pub position: bool,
    /// The current time, or the random seed.
    pub clock: bool,
    /// Each call makes new nodes.
    pub constructs: bool,
    /// It may reach any function or variable that the query declares.
    pub declarations: bool,
    /// The statically known namespaces at the call.
    pub namespaces: bool,
    /// The documents that the query opens elsewhere.
    pub reach: bool,
}

impl Effects {
    pub const NONE: Effects = Effects {
        focus: false,
        position: false,
        clock: false,
        constructs: false,
        declarations: false,
        namespaces: false,
        reach: false,
    };
    pub const POSITION: Effects = Effects { focus: true, position: true, ..Effects::NONE };
    pub const CLOCK: Effects = Effects { clock: true, ..Effects::NONE };
    pub const CONSTRUCTS: Effects = Effects { constructs: true, ..Effects::NONE };
    pub const NAMESPACES: Effects = Effects { namespaces: true, ..Effects::NONE };
    pub const REACH: Effects = Effects { reach: true, ..Effects::NONE };
    /// For a function that can return any other.
    pub const ALL: Effects = Effects {
        focus: true,
        position: true,
        clock: true,
        constructs: true,
        declarations: true,
        namespaces: true,
        reach: true,
    };

    pub fn union(self, other: Effects) -> Effects {
        Effects {
            focus: self.focus | other.focus,
            position: self.position | other.position,
            clock: self.clock | other.clock,
            constructs: self.constructs | other.constructs,
            declarations: self.declarations | other.declarations,
            namespaces: self.namespaces | other.namespaces,
            reach: self.reach | other.reach,
        }
    }
}

type Body = fn(&mut Call) -> Result<Sequence>;

/// What stands in for the last argument when it is left out.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Omitted {
    Nothing,
    ContextItem,
    ContextString,
}

/// How much of its first argument a function reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reads {
    All,
    First,
    /// Whether there is a first item.
    Presence,
    /// The effective boolean value.
    Truth,
    Length,
    /// Up to the sum of the other two arguments.
    Window,
}

pub struct Builtin {
    /// The longest form, as the specification writes it: `fn:head($arg as item()*) as item()?`.
    pub declaration: &'static str,
    /// One line in our own words.
    pub summary: &'static str,
    pub effects: Effects,
    body: Body,
    parameters: usize,
    optional: usize,
    /// The optional arguments are given all together or not at all.
    together: bool,
    variadic: bool,
    default: Omitted,
    reads: Reads,
    parsed: OnceLock<Option<(Vec<QName>, Arc<Signature>)>>,
}

impl Builtin {
    /// `body` gets its arguments converted to the declared types.
    pub(crate) const fn new(
        declaration: &'static str,
        summary: &'static str,
        body: Body,
    ) -> Builtin {
        let (mut parameters, mut index) = (0, 0);
        while index < declaration.len() {
            parameters += (declaration.as_bytes()[index] == b'$') as usize;
            index += 1;
        }
        Builtin {
            declaration,
            summary,
            effects: Effects::NONE,
            body,
            parameters,
            optional: 0,
            together: false,
            variadic: false,
            default: Omitted::Nothing,
            reads: Reads::All,
            parsed: OnceLock::new(),
        }
    }

    /// The last `count` arguments may be left out.
    pub(crate) const fn optional(mut self, count: usize) -> Builtin {
        self.optional = count;
        self
    }

    /// The last `count` arguments may be left out, but only all of them.
    pub(crate) const fn optional_together(mut self, count: usize) -> Builtin {
        self.together = true;
        self.optional(count)
    }

    /// The last argument may be repeated.
    pub(crate) const fn variadic(mut self) -> Builtin {
        self.variadic = true;
        self
    }

    /// The last argument may be left out, and is then `.`.
    pub(crate) const fn defaults_to_context(mut self) -> Builtin {
        self.default = Omitted::ContextItem;
        self.optional(1)
    }

    /// The last argument may be left out, and is then `fn:string(.)`.
    pub(crate) const fn defaults_to_context_string(mut self) -> Builtin {
        self.default = Omitted::ContextString;
        self.optional(1)
    }

    /// Only the first item of the first argument matters, so the rest need not be computed.
    pub(crate) const fn reads_first(mut self) -> Builtin {
        self.reads = Reads::First;
        self
    }

    /// Only whether the argument is empty matters.
    pub(crate) const fn reads_presence(mut self) -> Builtin {
        self.reads = Reads::Presence;
        self
    }

    /// Only the argument's effective boolean value matters.
    pub(crate) const fn reads_truth(mut self) -> Builtin {
        self.reads = Reads::Truth;
        self
    }

    /// Only the number of the argument's items matters.
    pub(crate) const fn reads_length(mut self) -> Builtin {
        self.reads = Reads::Length;
        self
    }

    pub(crate) fn is_count(&self) -> bool {
        self.reads == Reads::Length
    }

    /// Whether it asks of nodes only whether there are any.
    pub(crate) fn is_test(&self) -> bool {
        matches!(self.reads, Reads::Presence | Reads::Truth)
    }

    pub(crate) fn asks_only_how_many(&self) -> bool {
        matches!(self.reads, Reads::Presence | Reads::Length)
    }

    /// The other arguments are a start and a length in the first, so nothing beyond need be computed.
    pub(crate) const fn reads_window(mut self) -> Builtin {
        self.reads = Reads::Window;
        self
    }

    pub(crate) const fn with(mut self, effects: Effects) -> Builtin {
        self.effects = effects;
        self
    }

    /// The name with its usual prefix, such as `fn:head`.
    pub fn lexical_name(&self) -> &'static str {
        self.declaration.split_once('(').map_or(self.declaration, |(name, _)| name)
    }

    pub fn is(&self, lexical_name: &str) -> bool {
        self.declaration.strip_prefix(lexical_name).is_some_and(|rest| rest.starts_with('('))
    }

    pub fn name(&self) -> QName {
        let (prefix, local) = self.lexical_name().split_once(':').unwrap_or_default();
        let uri = match prefix {
            "math" => ns::MATH,
            "map" => ns::MAP,
            "array" => ns::ARRAY,
            "mf" => ns::MF,
            _ => ns::FN,
        };
        QName::new(prefix, uri, local)
    }

    pub fn arities(&self) -> RangeInclusive<usize> {
        self.parameters - self.optional..=if self.variadic { MAX_ARITY } else { self.parameters }
    }

    pub fn takes(&self, arity: usize) -> bool {
        let (least, most) = self.arities().into_inner();
        if self.together {
            arity == least || arity == most
        } else {
            (least..=most).contains(&arity)
        }
    }

    pub fn effects_at(&self, arity: usize) -> Effects {
        let defaulted = self.default != Omitted::Nothing && arity < self.parameters;
        Effects { focus: self.effects.focus || defaulted, ..self.effects }
    }

    /// Whether one of the first `arity` arguments may be a function, or options that hold one.
    pub(crate) fn may_take_functions(&self, arity: usize) -> bool {
        let mut parameters = self.declaration.split('$').skip(1).take(arity);
        parameters.any(|parameter| {
            parameter.contains("function(") || parameter.contains("options as map(")
        })
    }

    /// How many items of the first argument matter, given the others where they are known.
    pub(crate) fn prefix_length(
        &self,
        mut others: impl Iterator<Item = Option<usize>>,
    ) -> Option<usize> {
        match self.reads {
            Reads::All | Reads::Truth | Reads::Length => None,
            Reads::First | Reads::Presence => Some(1),
            Reads::Window => Some(others.next()??.checked_add(others.next()??)?.saturating_sub(1)),
        }
    }

    pub fn result_type(&self) -> Option<&SequenceType> {
        self.parsed().ok().map(|(_, signature)| &signature.result)
    }

    pub fn signature_at(&self, arity: usize) -> Result<Arc<Signature>> {
        let (_, signature) = self.parsed()?;
        let mut parameters = signature.parameters.clone();
        parameters.resize(arity, parameters.last().cloned().unwrap_or(SequenceType::ANY));
        Ok(Arc::new(Signature { parameters, result: signature.result.clone() }))
    }

    /// The parameter names and the types, read by the query parser on first use.
    fn parsed(&self) -> Result<&(Vec<QName>, Arc<Signature>)> {
        let parsed = self.parsed.get_or_init(|| {
            let text = format!(
                "declare function local:f{} {{()}}; ()",
                &self.declaration[self.lexical_name().len()..]
            );
            let program =
                xqlens_syntax::compile(Source { text: text.into(), uri: None }, &Bare::default());
            let function =
                &program.functions.first().filter(|_| program.errors.is_empty())?.function;
            Some((
                function.parameters.iter().map(|parameter| parameter.name.clone()).collect(),
                function.signature.clone(),
            ))
        });
        parsed.as_ref().ok_or_else(|| {
            Error::own(OwnCode::Internal, format!("cannot read `{}`", self.declaration))
        })
    }

    pub(crate) fn call(
        &self,
        evaluator: &mut Evaluator,
        site: Site,
        mut arguments: Vec<Sequence>,
    ) -> Result<Sequence> {
        if self.default != Omitted::Nothing && arguments.len() < self.parameters {
            let item = &site.focus.ok_or_else(no_focus)?.item;
            arguments.push(if self.default == Omitted::ContextItem {
                item.clone().into()
            } else {
                item.string_value()?.into()
            });
        }
        let (names, signature) = self.parsed()?;
        for (index, argument) in arguments.iter_mut().enumerate() {
            let index = index.min(self.parameters - 1);
            let expected = &signature.parameters[index];
            if !expected.matches(argument)
                || matches!(expected, SequenceType::Of(ItemType::Function(Some(_)), _))
            {
                let role = || format!("${} of {}", names[index], self.lexical_name());
                *argument = coerce(std::mem::take(argument), expected, &role)?;
            }
        }
        (self.body)(&mut Call { evaluator, site, arguments })
    }
}

/// An environment with nothing in it.
#[derive(Default)]
struct Bare(Predeclared);

impl Environment for Bare {
    fn builtin(&self, _: &QName, _: usize) -> Option<ast::Builtin> {
        None
    }

    fn builtin_arities(&self, _: &QName) -> Vec<usize> {
        Vec::new()
    }

    fn import(&self, _: &str, _: &[Str], _: Option<&str>) -> Result<Vec<Source>> {
        Ok(Vec::new())
    }

    fn predeclared(&self) -> &Predeclared {
        &self.0
    }
}
