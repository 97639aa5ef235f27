//! Makes the selection of a `contains text` from the values of the expressions inside it.

use xqlens_search::{Bounds, Filter, Mode, Selection, Unit, Words};
use xqlens_syntax::ast::{
    ContainsText, Expr, FtFilter, FtMode, FtRange, FtSelection, FtUnit, FtWords,
};
use xqlens_xdm::{Atomic, AtomicType, ItemType, Occurrence, Result, Sequence, SequenceType, Span};

use crate::functions::Context;
use crate::runtime::convert::coerce;

/// `values` are those of the selection's operands, in their order.
pub(super) fn build(
    context: &mut dyn Context,
    test: &ContainsText,
    values: &[Sequence],
) -> Result<Selection> {
    Operands { context, values: values.iter(), place: test.place.0 }.selection(&test.selection)
}

pub(super) fn mode(mode: FtMode) -> Mode {
    match mode {
        FtMode::Any => Mode::Any,
        FtMode::AnyWord => Mode::AnyWord,
        FtMode::All => Mode::All,
        FtMode::AllWords => Mode::AllWords,
        FtMode::Phrase => Mode::Phrase,
    }
}

fn unit(unit: FtUnit) -> Unit {
    match unit {
        FtUnit::Words => Unit::Words,
        FtUnit::Sentences => Unit::Sentences,
        FtUnit::Paragraphs => Unit::Paragraphs,
    }
}

struct Operands<'o> {
    context: &'o mut dyn Context,
    values: std::slice::Iter<'o, Sequence>,
    place: Span,
}

impl Operands<'_> {
    fn selection(&mut self, selection: &FtSelection) -> Result<Selection> {
        self.context.descend()?;
        Ok(match selection {
            FtSelection::Words(words) => Selection::Words(self.words(words)?),
            FtSelection::Or(all) => Selection::Or(self.each(all)?),
            FtSelection::And(all) => Selection::And(self.each(all)?),
            FtSelection::MildNot(left, right) => {
                Selection::MildNot(self.boxed(left)?, self.boxed(right)?)
            }
            FtSelection::Not(inner) => Selection::Not(self.boxed(inner)?),
            FtSelection::Weight(inner, weight) => {
                let inner = self.boxed(inner)?;
                let weight = self.number(weight, AtomicType::Double, "a weight", Atomic::to_f64)?;
                Selection::Weight(inner, weight)
            }
            FtSelection::Filtered(inner, filters) => {
                let inner = self.boxed(inner)?;
                let filters = filters.iter().map(|filter| self.filter(filter));
                Selection::Filtered(inner, filters.collect::<Result<_>>()?)
            }
        })
    }

    fn boxed(&mut self, selection: &FtSelection) -> Result<Box<Selection>> {
        self.selection(selection).map(Box::new)
    }

    fn each(&mut self, selections: &[FtSelection]) -> Result<Vec<Selection>> {
        selections.iter().map(|selection| self.selection(selection)).collect()
    }

    fn words(&mut self, words: &FtWords) -> Result<Words> {
        let expected =
            SequenceType::Of(ItemType::Atomic(AtomicType::String), Occurrence::ZeroOrMore);
        let strings = self.value(&words.value, &expected, "the words to search for")?;
        Ok(Words {
            strings: strings.iter().map(|item| item.string_value()).collect::<Result<_>>()?,
            mode: mode(words.mode),
            occurs: words.occurs.as_ref().map(|range| self.bounds(range)).transpose()?,
            options: self.context.match_options(&words.options, self.place)?,
        })
    }

    fn filter(&mut self, filter: &FtFilter) -> Result<Filter> {
        Ok(match filter {
            FtFilter::Ordered => Filter::Ordered,
            FtFilter::Window(size, of) => {
                Filter::Window(self.integer(size, "a window's size")?, unit(*of))
            }
            FtFilter::Distance(range, of) => Filter::Distance(self.bounds(range)?, unit(*of)),
            FtFilter::Scope { same: true, unit: of } => Filter::Same(unit(*of)),
            FtFilter::Scope { same: false, unit: of } => Filter::Different(unit(*of)),
            FtFilter::AtStart => Filter::AtStart,
            FtFilter::AtEnd => Filter::AtEnd,
            FtFilter::EntireContent => Filter::EntireContent,
        })
    }

    fn bounds(&mut self, range: &FtRange) -> Result<Bounds> {
        let mut bound = |expr| self.integer(expr, "a bound of a range");
        Ok(match range {
            FtRange::Exactly(only) => bound(only).map(|only| Bounds { min: only, max: only })?,
            FtRange::AtLeast(min) => Bounds::at_least(bound(min)?),
            FtRange::AtMost(max) => Bounds::at_most(bound(max)?),
            FtRange::Between(min, max) => Bounds { min: bound(min)?, max: bound(max)? },
        })
    }

    fn integer(&mut self, expr: &Expr, role: &str) -> Result<i64> {
        self.number(expr, AtomicType::Integer, role, Atomic::saturating_i64)
    }

    fn number<T: Default>(
        &mut self,
        expr: &Expr,
        expected: AtomicType,
        role: &str,
        convert: fn(&Atomic) -> Option<T>,
    ) -> Result<T> {
        let value = self.value(expr, &SequenceType::one(expected), role)?;
        Ok(value.single().and_then(|item| convert(item.as_atomic()?)).unwrap_or_default())
    }

    fn value(&mut self, expr: &Expr, expected: &SequenceType, role: &str) -> Result<Sequence> {
        let value = self.values.next().cloned().unwrap_or_default();
        coerce(value, expected, &|| role.to_owned()).map_err(|error| error.at(expr.span()))
    }
}
