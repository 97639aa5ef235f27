//! Reads the text of a path into a tree.

use std::ops::RangeInclusive;

use xqlens_xdm::{AXES, Axis, NodeKind, is_name_char, is_name_start, ns};

/// This many operands bound how deep parsing and evaluating recurse.
const MOST_OPERANDS: usize = 64;

pub(super) enum Expr {
    Root,
    Context,
    Text(String),
    Number(f64),
    Filter(Box<Expr>, Vec<Expr>),
    Path(Box<Expr>, Vec<Step>),
    Union(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Compare(Box<Expr>, Comparison, Box<Expr>),
    Call(Function, Vec<Expr>),
}

pub(super) struct Step {
    pub axis: Axis,
    pub test: Test,
    pub predicates: Vec<Expr>,
}

pub(super) enum Test {
    Any,
    Kind(NodeKind),
    /// `None` stands for `*`.
    Name {
        uri: Option<String>,
        local: Option<String>,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub fn holds<T: PartialOrd>(self, a: &T, b: &T) -> bool {
        match self {
            Comparison::Equal => a == b,
            Comparison::Unequal => a != b,
            Comparison::Less => a < b,
            Comparison::AtMost => a <= b,
            Comparison::Greater => a > b,
            Comparison::AtLeast => a >= b,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Function {
    Id,
    Position,
    Last,
    Count,
    Not,
    Name,
    LocalName,
    String,
    NormalizeSpace,
    Contains,
    StartsWith,
}

/// With how many arguments each takes.
const FUNCTIONS: [(&str, Function, RangeInclusive<usize>); 11] = [
    ("id", Function::Id, 1..=1),
    ("position", Function::Position, 0..=0),
    ("last", Function::Last, 0..=0),
    ("count", Function::Count, 1..=1),
    ("not", Function::Not, 1..=1),
    ("name", Function::Name, 0..=1),
    ("local-name", Function::LocalName, 0..=1),
    ("string", Function::String, 0..=1),
    ("normalize-space", Function::NormalizeSpace, 0..=1),
    ("contains", Function::Contains, 2..=2),
    ("starts-with", Function::StartsWith, 2..=2),
];

/// The longer of two that start alike comes first.
const COMPARISONS: [(&str, Comparison); 6] = [
    ("=", Comparison::Equal),
    ("!=", Comparison::Unequal),
    ("<=", Comparison::AtMost),
    ("<", Comparison::Less),
    (">=", Comparison::AtLeast),
    (">", Comparison::Greater),
];

pub(super) fn parse(text: &str, bindings: &[(&str, &str)]) -> Result<Expr, String> {
    let mut parser = Parser { rest: text.trim(), bindings, operands: 0 };
    let expr = parser.or()?;
    if parser.rest.is_empty() { Ok(expr) } else { Err(parser.unexpected()) }
}

struct Parser<'t> {
    /// Starts with no white space.
    rest: &'t str,
    bindings: &'t [(&'t str, &'t str)],
    operands: usize,
}

impl<'t> Parser<'t> {
    fn unexpected(&self) -> String {
        match self.rest {
            "" => "the path ends too early".into(),
            rest => format!("what starts at \"{rest:.20}\" is not supported"),
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        self.rest = rest.trim_start();
        true
    }

    fn expect(&mut self, token: &str) -> Result<(), String> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected()) }
    }

    /// The name without a colon that comes next, if any, and what follows it.
    fn peek_name(&self) -> (&'t str, &'t str) {
        if !self.rest.starts_with(is_name_start) {
            return ("", self.rest);
        }
        let end = self.rest.find(|c| !is_name_char(c)).unwrap_or(self.rest.len());
        (&self.rest[..end], self.rest[end..].trim_start())
    }

    fn or(&mut self) -> Result<Expr, String> {
        let left = self.and()?;
        if self.peek_name().0 == "or" && self.eat("or") {
            return Ok(Expr::Or(left.into(), self.or()?.into()));
        }
        Ok(left)
    }

    fn and(&mut self) -> Result<Expr, String> {
        let left = self.comparison()?;
        if self.peek_name().0 == "and" && self.eat("and") {
            return Ok(Expr::And(left.into(), self.and()?.into()));
        }
        Ok(left)
    }

    fn comparison(&mut self) -> Result<Expr, String> {
        let left = self.union()?;
        match COMPARISONS.iter().find(|(token, _)| self.eat(token)) {
            Some(&(_, comparison)) => {
                Ok(Expr::Compare(left.into(), comparison, self.union()?.into()))
            }
            None => Ok(left),
        }
    }

    fn union(&mut self) -> Result<Expr, String> {
        let left = self.path()?;
        if self.eat("|") { Ok(Expr::Union(left.into(), self.union()?.into())) } else { Ok(left) }
    }

    fn path(&mut self) -> Result<Expr, String> {
        self.operands += 1;
        if self.operands > MOST_OPERANDS {
            return Err(format!("more than {MOST_OPERANDS} operands are not supported"));
        }
        let step_of = |axis| Step { axis, test: Test::Any, predicates: Vec::new() };
        let mut steps = Vec::new();
        let start = if self.rest == "/" {
            self.rest = "";
            Expr::Root
        } else if self.rest.starts_with('/') {
            Expr::Root
        } else if let Some(primary) = self.primary()? {
            let predicates = self.predicates()?;
            if predicates.is_empty() { primary } else { Expr::Filter(primary.into(), predicates) }
        } else {
            steps.push(self.step()?);
            Expr::Context
        };
        loop {
            if self.eat("//") {
                steps.push(step_of(Axis::DescendantOrSelf));
            } else if !self.eat("/") {
                break;
            }
            steps.push(self.step()?);
        }
        Ok(if steps.is_empty() { start } else { Expr::Path(start.into(), steps) })
    }

    /// A literal, a call or brackets; `None` if a step comes next.
    fn primary(&mut self) -> Result<Option<Expr>, String> {
        if let Some(quote @ ('"' | '\'')) = self.rest.chars().next() {
            let (text, rest) = self.rest[1..].split_once(quote).ok_or_else(|| self.unexpected())?;
            self.rest = rest.trim_start();
            return Ok(Some(Expr::Text(text.into())));
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            let rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
            let number =
                self.rest[..self.rest.len() - rest.len()].parse().map_err(|_| self.unexpected())?;
            self.rest = rest.trim_start();
            return Ok(Some(Expr::Number(number)));
        } else if self.eat("(") {
            let inner = self.or()?;
            return self.expect(")").map(|()| Some(inner));
        }
        let (name, after) = self.peek_name();
        if name.is_empty() || !after.starts_with('(') || kind_test(name).is_some() {
            return Ok(None);
        }
        self.rest = after[1..].trim_start();
        let known = FUNCTIONS.into_iter().find(|(known, ..)| *known == name);
        let (_, function, arities) =
            known.ok_or_else(|| format!("the function {name}() is not supported"))?;
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() {
                self.expect(",")?;
            }
            arguments.push(self.or()?);
        }
        if !arities.contains(&arguments.len()) {
            return Err(format!("{name}() has the wrong number of arguments"));
        }
        Ok(Some(Expr::Call(function, arguments)))
    }

    fn step(&mut self) -> Result<Step, String> {
        let (name, after) = self.peek_name();
        let (axis, test) = if self.eat("..") {
            (Axis::Parent, Test::Any)
        } else if self.eat(".") {
            (Axis::Self_, Test::Any)
        } else if self.eat("@") {
            (Axis::Attribute, self.test()?)
        } else if let Some(rest) = after.strip_prefix("::") {
            let (_, axis) = AXES
                .into_iter()
                .find(|(known, _)| *known == name)
                .ok_or_else(|| self.unexpected())?;
            self.rest = rest.trim_start();
            (axis, self.test()?)
        } else {
            (Axis::Child, self.test()?)
        };
        Ok(Step { axis, test, predicates: self.predicates()? })
    }

    fn test(&mut self) -> Result<Test, String> {
        let (name, after) = self.peek_name();
        if self.eat("*") {
            return Ok(Test::Name { uri: None, local: None });
        } else if name.is_empty() {
            return Err(self.unexpected());
        } else if let Some(rest) = after.strip_prefix('(') {
            let test = kind_test(name).ok_or_else(|| self.unexpected())?;
            self.rest = rest.trim_start();
            return self.expect(")").map(|()| test);
        }
        self.rest = after;
        if !self.eat(":") {
            return Ok(Test::Name { uri: Some(String::new()), local: Some(name.into()) });
        }
        let mut bindings = self.bindings.iter().rev().chain(&[("xml", ns::XML)]);
        let (_, uri) = bindings
            .find(|(prefix, _)| *prefix == name)
            .ok_or_else(|| format!("the prefix {name} needs a part xmlns({name}=...) before it"))?;
        let local = match self.peek_name() {
            ("", _) => self.expect("*").map(|()| None)?,
            (local, after) => {
                self.rest = after;
                Some(local.to_owned())
            }
        };
        Ok(Test::Name { uri: Some((*uri).to_owned()), local })
    }

    fn predicates(&mut self) -> Result<Vec<Expr>, String> {
        let mut predicates = Vec::new();
        while self.eat("[") {
            predicates.push(self.or()?);
            self.expect("]")?;
        }
        Ok(predicates)
    }
}

fn kind_test(name: &str) -> Option<Test> {
    match name {
        "node" => Some(Test::Any),
        "text" => Some(Test::Kind(NodeKind::Text)),
        "comment" => Some(Test::Kind(NodeKind::Comment)),
        "processing-instruction" => Some(Test::Kind(NodeKind::ProcessingInstruction)),
        _ => None,
    }
}
