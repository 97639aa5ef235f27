//! The one declaration of a built-in function, which feeds calls, errors and documentation.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use xqlens_syntax::ast::{self, Environment, Predeclared, Source};
use xqlens_xdm::{
    Atomic, AtomicType, Item, ItemType, Occurrence, QName, Result, Sequence, SequenceType,
    Signature, Str, ns,
};

use super::{BuiltinId, Call, Context, Effects, Site};
use crate::runtime::convert::coerce;
use crate::runtime::no_focus;

/// The most arguments of a variadic function.
const MAX_ARITY: usize = 1 << 20;

type Body = fn(&mut Call) -> Result<Sequence>;

/// What stands in for the last argument when it is left out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Omitted {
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
    pub id: BuiltinId,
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
    parsed: OnceLock<Parsed>,
}

/// What the query parser reads from a declaration.
struct Parsed {
    parameter_names: Vec<QName>,
    signature: Arc<Signature>,
}

impl Builtin {
    /// `body` gets its arguments converted to the declared types, except that it must read a string
    /// through the accessors of [`Call`]: see [`Builtin::reads_text`].
    pub(crate) const fn new(
        declaration: &'static str,
        summary: &'static str,
        effects: Effects,
        body: Body,
    ) -> Builtin {
        let mut parameters = 0;
        let mut index = 0;
        while index < declaration.len() {
            parameters += (declaration.as_bytes()[index] == b'$') as usize;
            index += 1;
        }
        Builtin {
            // `declare!` replaces it.
            id: BuiltinId::from_index(0),
            declaration,
            summary,
            effects,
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

    pub(crate) fn asks_only_how_many(&self) -> bool {
        matches!(self.reads, Reads::Presence | Reads::Length)
    }

    /// The other arguments are a start and a length in the first, so nothing beyond need be computed.
    pub(crate) const fn reads_window(mut self) -> Builtin {
        self.reads = Reads::Window;
        self
    }

    pub(crate) const fn with_id(mut self, id: BuiltinId) -> Builtin {
        self.id = id;
        self
    }

    /// The name with its usual prefix, such as `fn:head`.
    pub fn lexical_name(&self) -> &'static str {
        self.declaration.split_once('(').map_or(self.declaration, |(name, _)| name)
    }

    pub fn is(&self, id: BuiltinId) -> bool {
        self.id == id
    }

    /// Whether it gives the documents of a collection.
    pub fn opens_collection(&self) -> bool {
        matches!(self.id, BuiltinId::Collection | BuiltinId::DbGet | BuiltinId::DbOpen)
    }

    /// For a function that opens a source, the reference that it makes of these arguments.
    pub fn reference(&self, arguments: &[impl AsRef<str>]) -> Option<Str> {
        let first = arguments.first()?.as_ref();
        if !matches!(self.id, BuiltinId::DbGet | BuiltinId::DbOpen) {
            return Some(first.into());
        }
        Some(xqlens_store::database_reference(first, arguments.get(1).map_or("", AsRef::as_ref)))
    }

    pub fn name(&self) -> QName {
        let (prefix, local) = self.lexical_name().split_once(':').unwrap_or_default();
        let uri = match prefix {
            "math" => ns::MATH,
            "map" => ns::MAP,
            "array" => ns::ARRAY,
            "file" => ns::FILE,
            "mf" => ns::MF,
            "csv" => ns::CSV,
            "db" => ns::DB,
            "fetch" => ns::FETCH,
            "html" => ns::HTML,
            "json" => ns::JSON,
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

    /// The effects of a call with this many arguments.
    pub fn effects_at(&self, arity: usize) -> Effects {
        let defaulted = self.default != Omitted::Nothing && arity < self.parameters;
        Effects {
            focus: self.effects.focus || defaulted,
            calls: self.effects.calls && self.may_take_functions(arity),
            ..self.effects
        }
    }

    /// Whether one of the first `arity` arguments may be a function, or options that hold one.
    fn may_take_functions(&self, arity: usize) -> bool {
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

    /// The types of the longest form.
    pub fn signature(&self) -> &Signature {
        &self.parsed().signature
    }

    pub fn signature_at(&self, arity: usize) -> Arc<Signature> {
        let signature = &self.parsed().signature;
        if arity == self.parameters {
            return signature.clone();
        }
        let mut parameters = signature.parameters.clone();
        parameters.resize(arity, parameters.last().cloned().unwrap_or(SequenceType::ANY));
        Arc::new(Signature { parameters, result: signature.result.clone() })
    }

    /// The number of parameters of the longest form, as it is declared.
    pub fn parameter_count(&self) -> usize {
        self.parameters
    }

    /// The name of a parameter, without its `$`. Further arguments share the last parameter.
    pub fn parameter_name(&self, index: usize) -> &str {
        let names = &self.parsed().parameter_names;
        names.get(index).or(names.last()).map_or("", QName::local)
    }

    fn parameter_type(&self, index: usize) -> Option<&SequenceType> {
        let types = &self.signature().parameters;
        types.get(index).or(types.last())
    }

    pub(crate) fn omitted(&self) -> Omitted {
        self.default
    }

    /// Whether the body reads only the text of an argument, so that one node, untyped value or URI
    /// may be passed as it is. That holds for every `xs:string` and `xs:string?`.
    pub fn reads_text(&self, index: usize) -> bool {
        self.parameter_type(index).is_some_and(is_one_string)
    }

    /// Parsed on first use, so that a query pays only for the functions that it calls.
    fn parsed(&self) -> &Parsed {
        self.parsed.get_or_init(|| {
            let text = format!(
                "declare function local:f{} {{()}}; ()",
                &self.declaration[self.lexical_name().len()..]
            );
            let program =
                xqlens_syntax::compile(Source { text: text.into(), uri: None }, &Bare::default());
            // No query can fail this: the declarations are constants, and a test parses them all.
            assert!(program.errors.is_empty(), "cannot read `{}`", self.declaration);
            let function = &program.functions[0].function;
            Parsed {
                parameter_names: function.parameters.iter().map(|it| it.name.clone()).collect(),
                signature: function.signature.clone(),
            }
        })
    }

    /// Calls the function with its arguments as the query gave them. They may be moved out.
    pub(crate) fn call(
        &self,
        context: &mut dyn Context,
        site: &Site,
        arguments: &mut [Sequence],
    ) -> Result<Sequence> {
        if arguments.len() < self.parameters && self.omitted() != Omitted::Nothing {
            let item = &site.focus.ok_or_else(no_focus)?.item;
            let last = match item {
                Item::Node(_) => item.clone().into(),
                _ if self.omitted() == Omitted::ContextString => item.string_value()?.into(),
                _ => item.clone().into(),
            };
            // No function with such a default has more than two parameters.
            return match arguments {
                [] => self.call(context, site, &mut [last]),
                [first, ..] => self.call(context, site, &mut [std::mem::take(first), last]),
            };
        }
        for (index, argument) in arguments.iter_mut().enumerate() {
            if let Some(expected) = self.parameter_type(index)
                && !fits(argument, expected)
            {
                let role = || format!("${} of {}", self.parameter_name(index), self.lexical_name());
                *argument = coerce(std::mem::take(argument), expected, &role)?;
            }
        }
        self.run(context, site, arguments)
    }

    /// Runs the body alone. The argument that [`Builtin::omitted`] describes must be present, and
    /// each argument converted, except as [`Builtin::reads_text`] allows. They may be moved out.
    #[inline]
    pub(crate) fn run(
        &self,
        context: &mut dyn Context,
        site: &Site,
        arguments: &mut [Sequence],
    ) -> Result<Sequence> {
        (self.body)(&mut Call { context, site, arguments })
    }
}

fn is_one_string(expected: &SequenceType) -> bool {
    matches!(
        expected,
        SequenceType::Of(
            ItemType::Atomic(AtomicType::String),
            Occurrence::One | Occurrence::Optional
        )
    )
}

/// Whether a body can take an argument without any conversion.
fn fits(argument: &Sequence, expected: &SequenceType) -> bool {
    match (argument.single(), expected) {
        (Some(Item::Node(_) | Item::Atomic(Atomic::Untyped(_) | Atomic::AnyUri(_))), _)
            if is_one_string(expected) =>
        {
            true
        }
        // A function of a matching type is still coerced, since that changes what it accepts.
        (_, SequenceType::Of(ItemType::Function(Some(_)), _)) => false,
        _ => expected.matches(argument),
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
