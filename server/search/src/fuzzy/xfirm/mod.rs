//! XFIRM. A query is a list of parts, each a pure function of the scope and of earlier parts.

mod parse;
mod scope;
mod structure;
mod words;

use std::ops::Range;

pub use parse::{SyntaxError, parse, parse_partly};
pub use scope::Scope;
pub use structure::rank;
use xqlens_xdm::{Node, Result, Str};

use super::{Analyzer, Caller, Keyword, Sign};

/// Distinct elements in document order, with scores that are not negative and may exceed 1.
pub type Hits = Vec<(Node, f64)>;

/// A part's operands stand before it in the query's list, and the last part is the whole query.
#[derive(Clone, Debug)]
pub struct Part {
    pub operation: Operation,
    pub operands: Vec<usize>,
    /// Its bytes in the query.
    pub range: Range<usize>,
}

#[derive(Clone, Debug, Hash)]
pub enum Operation {
    /// The best-sized elements for these words.
    Words(Condition),
    Elements(ElementTest, Option<Condition>),
    And,
    Or,
    Not,
    Up,
    Down,
    /// Joins what `Down` and `Up` leave of the target.
    Target,
}

#[derive(Clone, Debug, Hash)]
pub struct ElementTest {
    /// A local name; `None` for any unit.
    pub name: Option<Str>,
    /// Local names, each with the value that it must have, if any.
    pub attributes: Vec<(Str, Option<Str>)>,
}

/// What an element's text must hold.
#[derive(Clone, Debug, Hash)]
pub enum Condition<K = Keyword> {
    Keyword(K),
    /// Holds if all required operands do, no excluded one does, and at least one does.
    Group(Connective, Vec<(Sign, Condition<K>)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Connective {
    SideBySide,
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    TfIef,
    TfIdf,
    TfIdfIef,
    Bm25,
}

/// The elements that may be returned where the query gives no name.
pub enum Units {
    /// All but inline markup.
    Blocks,
    Except(Vec<Str>),
}

pub struct Options {
    pub analyzer: Analyzer,
    pub model: Model,
    pub decay: f64,
    pub vague: bool,
    /// Groups of local names that mean the same.
    pub dictionary: Vec<Vec<Str>>,
    pub units: Units,
}

impl Operation {
    pub fn apply(
        &self,
        scope: &Scope,
        operands: &[Hits],
        options: &Options,
        caller: &mut dyn Caller,
    ) -> Result<Hits> {
        let operand = |index: usize| operands.get(index).map_or(&[][..], Vec::as_slice);
        let a = operand(0);
        let b = operand(1);
        caller.spend(a.len() + b.len())?;
        let mut hits = match self {
            Operation::Words(words) => words::search(scope, None, words, options, caller),
            Operation::Elements(test, Some(words)) => {
                words::search(scope, Some(test), words, options, caller)
            }
            Operation::Elements(test, None) => scope.elements(test, options, caller),
            Operation::And => structure::and(scope, a, b, options, caller),
            Operation::Or => structure::or(a, b, caller),
            Operation::Not => Ok(structure::not(a, b)),
            Operation::Up => structure::propagate(a, b, true, options, caller),
            Operation::Down => structure::propagate(a, b, false, options, caller),
            Operation::Target => structure::both(a, b, caller),
        }?;
        // The user's formulas can give numbers whose sum overflows.
        hits.iter_mut().for_each(|(_, score)| *score = score.min(f64::MAX));
        Ok(hits)
    }
}

/// The keywords that speak for the hits of a part.
pub fn keywords(parts: &[Part], part: usize) -> Vec<&Keyword> {
    let mut open = vec![part];
    let mut conditions = Vec::new();
    let mut keywords = Vec::new();
    let mut seen = vec![false; parts.len()];
    while let Some(index) = open.pop() {
        let Part { operation, operands, .. } = &parts[index];
        match operation {
            _ if std::mem::replace(&mut seen[index], true) => {}
            Operation::Words(words) | Operation::Elements(_, Some(words)) => conditions.push(words),
            Operation::Not => open.extend(operands.first()),
            _ => open.extend(operands),
        }
    }
    while let Some(condition) = conditions.pop() {
        match condition {
            Condition::Keyword(keyword) => keywords.push(keyword),
            Condition::Group(_, all) => {
                let wanted = all.iter().filter(|(sign, _)| *sign != Sign::Excluded);
                conditions.extend(wanted.map(|(_, operand)| operand));
            }
        }
    }
    keywords
}
