//! Reads an XFIRM query.
//!
//! ```text
//! Query   ::= Or | ("//" (Or | "ec:[" Or "]"))+
//! Or      ::= And (("OR" | "OU") And)*
//! And     ::= Row (("AND" | "ET" | ("AND" | "ET")? ("NOT" | "NON")) Row)*
//! Row     ::= (("+" | "-")? (Word | Phrase | "(" Or ")") | Element)+
//! Element ::= (Name | "*") "(" Attribute* Or? Attribute* ")"
//! ```

use std::ops::Range;

use xqlens_xdm::{Str, is_ncname};

use super::{Condition, Connective, ElementTest, Operation, Part};
use crate::fuzzy::{Keyword, Sign};

const MAX_NESTING: usize = 64;
const MAX_PARTS: usize = 1000;
const TARGET: &str = "ec:";
const AND: [&str; 2] = ["AND", "ET"];
const OR: [&str; 2] = ["OR", "OU"];
const NOT: [&str; 2] = ["NOT", "NON"];

#[derive(Clone, Debug)]
pub struct SyntaxError {
    pub message: String,
    /// The bytes of the query that are wrong.
    pub range: Range<usize>,
}

type Parsed<T> = Result<T, SyntaxError>;

fn fail<T>(range: Range<usize>, message: impl Into<String>) -> Parsed<T> {
    Err(SyntaxError { message: message.into(), range })
}

/// The parts of a query: at least one.
pub fn parse(text: &str) -> Parsed<Vec<Part>> {
    let (parts, error) = parse_partly(text);
    error.map_or(Ok(parts), Err)
}

/// The parts that are complete before the first error, and that error.
pub fn parse_partly(text: &str) -> (Vec<Part>, Option<SyntaxError>) {
    let mut parser = Parser { text, at: 0, end: 0, nesting: 0, in_element: false, parts: vec![] };
    let error = parser.query().err();
    (parser.parts, error)
}

/// Words stay a condition for as long as they meet only other words.
enum Value {
    Words(Condition),
    Part(usize),
}

type Operand = (Value, Range<usize>);

struct Parser<'t> {
    text: &'t str,
    /// Where the next token begins, and where the last one ended.
    at: usize,
    end: usize,
    nesting: usize,
    in_element: bool,
    parts: Vec<Part>,
}

impl<'t> Parser<'t> {
    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn advance(&mut self, length: usize) {
        self.end = self.at + length;
        self.at = self.text.len() - self.text[self.end..].trim_start().len();
    }

    /// A word, `//` or one other character; empty at the end.
    fn token(&self) -> &'t str {
        let rest = self.rest();
        let stops = |&(at, c): &(usize, char)| {
            c.is_whitespace() || "()[]\"".contains(c) || rest[at..].starts_with("//")
        };
        match rest.char_indices().find(stops) {
            _ if rest.starts_with("//") => &rest[..2],
            Some((0, c)) => &rest[..c.len_utf8()],
            Some((at, _)) => &rest[..at],
            None => rest,
        }
    }

    fn here(&self) -> Range<usize> {
        self.at..self.at + self.token().len()
    }

    fn take(&mut self, spellings: &[&str]) -> bool {
        let token = self.token();
        spellings.contains(&token).then(|| self.advance(token.len())).is_some()
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        match self.token() {
            "" => {
                let before = &self.text[..self.end];
                let last = before.rsplit(char::is_whitespace).next().unwrap_or_default();
                fail(
                    self.end - last.len()..self.end,
                    format!("expected {what}, but the query ends"),
                )
            }
            found => fail(self.here(), format!("expected {what}, found `{found}`")),
        }
    }

    fn close(&mut self, opener: usize, closer: &str) -> Parsed<()> {
        match self.token() {
            _ if self.take(&[closer]) => Ok(()),
            "" => fail(opener..opener + 1, format!("this bracket needs its `{closer}`")),
            _ => self.expected(&format!("`{closer}`")),
        }
    }

    fn add(&mut self, operation: Operation, operands: &[usize], at: Range<usize>) -> Parsed<usize> {
        if self.parts.len() >= MAX_PARTS {
            return fail(at, format!("a query may have at most {MAX_PARTS} parts"));
        }
        self.parts.push(Part { operation, operands: operands.to_vec(), range: at });
        Ok(self.parts.len() - 1)
    }

    fn part(&mut self, (value, range): Operand) -> Parsed<usize> {
        match value {
            Value::Part(part) => Ok(part),
            Value::Words(words) => self.add(Operation::Words(words), &[], range),
        }
    }

    fn query(&mut self) -> Parsed<()> {
        self.advance(0);
        if self.token() == "//" {
            self.hierarchy()?;
        } else {
            let whole = self.or()?;
            self.part(whole)?;
        }
        match self.token() {
            "" => Ok(()),
            "//" => fail(self.here(), "a query with steps must begin with `//`"),
            _ => self.expected("a word, an element or an operator"),
        }
    }

    fn hierarchy(&mut self) -> Parsed<()> {
        let mut steps = Vec::new();
        let mut target = None;
        while let (start, true) = (self.at, self.take(&["//"])) {
            let mark = self.here();
            let step = if self.take(&[TARGET]) {
                if target.replace(steps.len()).is_some() {
                    return fail(mark, "only one step can be marked `ec:`");
                }
                let opener = self.at;
                if !self.take(&["["]) {
                    return self.expected("`[` after `ec:`");
                }
                let step = self.or()?;
                self.close(opener, "]")?;
                step
            } else {
                self.or()?
            };
            steps.push((self.part(step)?, start..self.end));
        }
        let target = target.unwrap_or(0);
        let whole = steps[0].1.start..self.end;
        let mut down = steps[0].0;
        let mut up = steps[steps.len() - 1].0;
        for (step, range) in &steps[1..=target] {
            down = self.add(Operation::Down, &[down, *step], whole.start..range.end)?;
        }
        for (step, range) in steps[target..].iter().rev().skip(1) {
            up = self.add(Operation::Up, &[*step, up], range.start..whole.end)?;
        }
        if 0 < target && target + 1 < steps.len() {
            self.add(Operation::Target, &[down, up], whole)?;
        }
        Ok(())
    }

    /// Joins operands from left to right.
    fn join(
        &mut self,
        by: Connective,
        first: Operand,
        rest: Vec<(Sign, Operand)>,
    ) -> Parsed<Operand> {
        let mut left = first;
        let mut is_joined = false;
        for (sign, right) in rest {
            let range = left.1.start..right.1.end;
            let value = match (left, right) {
                ((Value::Words(Condition::Group(_, mut all)), _), (Value::Words(next), _))
                    if is_joined =>
                {
                    all.push((sign, next));
                    Value::Words(Condition::Group(by, all))
                }
                ((Value::Words(first), _), (Value::Words(next), _)) => {
                    let own = if by == Connective::And { Sign::Required } else { Sign::Optional };
                    Value::Words(Condition::Group(by, vec![(own, first), (sign, next)]))
                }
                (left, right) => {
                    let operation = match sign {
                        Sign::Optional => Operation::Or,
                        Sign::Required => Operation::And,
                        Sign::Excluded => Operation::Not,
                    };
                    let operands = [self.part(left)?, self.part(right)?];
                    Value::Part(self.add(operation, &operands, range.clone())?)
                }
            };
            left = (value, range);
            is_joined = true;
        }
        Ok(left)
    }

    fn or(&mut self) -> Parsed<Operand> {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            let message = format!("brackets may nest at most {MAX_NESTING} deep");
            return fail(self.end - 1..self.end, message);
        }
        let first = self.and()?;
        let mut rest = Vec::new();
        while self.take(&OR) {
            rest.push((Sign::Optional, self.and()?));
        }
        self.nesting -= 1;
        self.join(Connective::Or, first, rest)
    }

    fn and(&mut self) -> Parsed<Operand> {
        let first = self.row()?;
        let mut rest = Vec::new();
        loop {
            let sign = match (self.take(&AND), self.take(&NOT)) {
                (_, true) => Sign::Excluded,
                (true, false) => Sign::Required,
                (false, false) => return self.join(Connective::And, first, rest),
            };
            rest.push((sign, self.row()?));
        }
    }

    fn is_at_operand(&self) -> bool {
        let token = self.token();
        !([AND, OR, NOT].as_flattened().contains(&token)
            || ["", ")", "[", "]", "//"].contains(&token)
            || (self.in_element && token.starts_with('@')))
    }

    /// Operands side by side. Each run of words is one condition, and the rest is a union.
    fn row(&mut self) -> Parsed<Operand> {
        let mut all: Vec<(Sign, Operand)> = Vec::new();
        let mut words = Vec::new();
        let mut range = 0..0;
        while self.is_at_operand() {
            let start = self.at;
            match self.signed()? {
                (sign, Value::Words(next)) => {
                    range = if words.is_empty() { start } else { range.start }..self.end;
                    words.push((sign, next));
                }
                (Sign::Optional, part) => {
                    all.extend(run(std::mem::take(&mut words), range.clone())?);
                    all.push((Sign::Optional, (part, start..self.end)));
                }
                _ => {
                    let message = "only words take `+` and `-`; join elements by AND or NOT";
                    return fail(start..start + 1, message);
                }
            }
        }
        all.extend(run(words, range)?);
        if all.is_empty() {
            return self.expected(if self.in_element { "a word" } else { "a word or an element" });
        }
        let (_, first) = all.remove(0);
        self.join(Connective::SideBySide, first, all)
    }

    fn signed(&mut self) -> Parsed<(Sign, Value)> {
        let sign = match self.rest().as_bytes() {
            // Dashes and pluses that lead to no word are punctuation.
            [_, next, ..] if next.is_ascii_whitespace() || b"+-".contains(next) => Sign::Optional,
            [b'+', ..] => Sign::Required,
            [b'-', ..] => Sign::Excluded,
            _ => Sign::Optional,
        };
        if sign != Sign::Optional {
            self.advance(1);
            if !self.is_at_operand() {
                return self.expected("a word after the sign");
            }
        }
        let token = self.token();
        let here = self.here();
        let keyword =
            |text: Str, quoted| Value::Words(Condition::Keyword(Keyword { text, quoted }));
        let value = match token {
            "\"" => keyword(self.quoted()?, true),
            "(" => {
                self.advance(1);
                let (inner, _) = self.or()?;
                self.close(here.start, ")")?;
                inner
            }
            TARGET => return fail(here, "`ec:` marks a step, so it must directly follow `//`"),
            _ if token.starts_with('@') => {
                return fail(here, "an attribute belongs inside an element, as in `chapter(@n=1)`");
            }
            _ if self.text[here.end..].starts_with('(') => Value::Part(self.element()?),
            _ => {
                self.advance(token.len());
                keyword(token.into(), false)
            }
        };
        Ok((sign, value))
    }

    fn quoted(&mut self) -> Parsed<Str> {
        let Some((inside, _)) = self.rest()[1..].split_once('"') else {
            return fail(self.at..self.text.len(), "this phrase needs its closing `\"`");
        };
        self.advance(inside.len() + 2);
        Ok(inside.into())
    }

    fn element(&mut self) -> Parsed<usize> {
        let token = self.token();
        let here = self.here();
        if self.in_element {
            let message =
                "an element holds only words; for one inside another, write `//a() //b()`";
            return fail(here, message);
        }
        let name = (token != "*").then(|| local_name(token, here.clone())).transpose()?;
        self.advance(token.len() + 1);
        let mut test = ElementTest { name, attributes: Vec::new() };
        self.in_element = true;
        self.attributes(&mut test)?;
        let words = match self.token() {
            "" | ")" => None,
            _ => match self.or()? {
                (Value::Words(words), _) => Some(words),
                (Value::Part(_), _) => None,
            },
        };
        self.attributes(&mut test)?;
        self.in_element = false;
        self.close(here.end, ")")?;
        self.add(Operation::Elements(test, words), &[], here.start..self.end)
    }

    fn attributes(&mut self, test: &mut ElementTest) -> Parsed<()> {
        while let Some(token) = self.token().strip_prefix('@') {
            let name = token.split('=').next().unwrap_or_default();
            let name = local_name(name, self.at..self.at + 1 + name.len())?;
            self.advance(1 + name.len());
            let has_value = self.rest().starts_with('=');
            let value = has_value.then(|| self.attribute_value()).transpose()?;
            test.attributes.push((name, value));
        }
        Ok(())
    }

    fn attribute_value(&mut self) -> Parsed<Str> {
        self.advance(1);
        match self.token() {
            "\"" => self.quoted(),
            "" | "(" | ")" | "[" | "]" | "//" => self.expected("a value after `=`"),
            value => {
                self.advance(value.len());
                Ok(value.into())
            }
        }
    }
}

/// Words side by side, as an optional operand; nothing if there are none.
fn run(mut words: Vec<(Sign, Condition)>, range: Range<usize>) -> Parsed<Option<(Sign, Operand)>> {
    let condition = match &words[..] {
        [] => return Ok(None),
        all if all.iter().all(|(sign, _)| *sign == Sign::Excluded) => {
            return fail(
                range,
                "`-` needs a word to look for beside it; after an element, use NOT",
            );
        }
        [(Sign::Optional, _)] => words.remove(0).1,
        _ => Condition::Group(Connective::SideBySide, words),
    };
    Ok(Some((Sign::Optional, (Value::Words(condition), range))))
}

fn local_name(name: &str, range: Range<usize>) -> Parsed<Str> {
    match name.split_once(':') {
        _ if is_ncname(name) => Ok(name.into()),
        Some((_, local)) if is_ncname(local) => {
            fail(range, format!("names match in any namespace, so write `{local}` with no prefix"))
        }
        _ if name.is_empty() => fail(range, "expected a name after `@`"),
        _ => fail(range, format!("`{name}` is not the name of an element or attribute")),
    }
}
