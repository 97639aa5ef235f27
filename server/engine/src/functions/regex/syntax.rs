//! Reads the regular expressions of XML Schema 1.1 with the additions of XPath.

use regex_syntax::hir::{ClassUnicode, Look};
use xqlens_xdm::{Error, Result, bail, error, is_xml_space};

use super::classes;

/// How deep groups and class subtractions may nest. Every pass over a pattern recurses.
const MAX_DEPTH: usize = 200;
/// The most character ranges in one pattern, which bounds its memory. A literal character is one.
const MAX_RANGES: usize = 1 << 20;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Flags {
    dot_all: bool,
    multi_line: bool,
    pub caseless: bool,
    extended: bool,
    pub literal: bool,
}

impl Flags {
    pub(super) fn parse(letters: &str) -> Result<Flags> {
        let mut flags = Flags::default();
        for letter in letters.chars() {
            *match letter {
                's' => &mut flags.dot_all,
                'm' => &mut flags.multi_line,
                'i' => &mut flags.caseless,
                'x' => &mut flags.extended,
                'q' => &mut flags.literal,
                _ => bail!(FORX0001, "\"{letter}\" is not a flag: there are s, m, i, x and q"),
            } = true;
        }
        Ok(flags)
    }
}

pub(super) enum Term {
    Class(ClassUnicode),
    Anchor(Look),
    BackReference(usize),
    Group(usize, Box<Term>),
    Repeat(Box<Term>, Quantifier),
    Sequence(Vec<Term>),
    Choice(Vec<Term>),
}

#[derive(Clone, Copy)]
pub(super) struct Quantifier {
    pub min: u32,
    pub max: Option<u32>,
    pub greedy: bool,
}

pub(super) struct Pattern {
    pub term: Term,
    /// For each group, the group around it. Group 0 is the whole match.
    pub parents: Vec<usize>,
    pub has_line_anchors: bool,
}

pub(super) fn parse(text: &str, flags: Flags) -> Result<Pattern> {
    if text.len() > MAX_RANGES {
        return Err(too_large());
    }
    let mut parser = Parser {
        text,
        rest: text,
        flags,
        parents: vec![0],
        open: Vec::new(),
        class_depth: 0,
        ranges: 0,
        has_line_anchors: false,
    };
    let term = if flags.literal {
        Term::Sequence(text.chars().map(|c| Term::Class(parser.range(c, c))).collect())
    } else {
        let term = parser.choice(0)?;
        if parser.next().is_some() {
            return Err(parser.error("this ) closes no group"));
        }
        term
    };
    Ok(Pattern { term, parents: parser.parents, has_line_anchors: parser.has_line_anchors })
}

fn too_large() -> Error {
    error!(XPDY0130, "the regular expression is too large, or nested too deeply")
}

struct Parser<'p> {
    text: &'p str,
    rest: &'p str,
    flags: Flags,
    parents: Vec<usize>,
    /// The capturing groups that are not closed yet.
    open: Vec<usize>,
    class_depth: usize,
    ranges: usize,
    has_line_anchors: bool,
}

enum Escape {
    Char(char),
    Class(ClassUnicode),
}

impl Parser<'_> {
    fn error(&self, cause: &str) -> Error {
        let position = self.text[..self.text.len() - self.rest.len()].chars().count();
        let shown: String = self.text.chars().take(80).collect();
        error!(FORX0002, "in the regular expression \"{shown}\", at character {position}: {cause}")
    }

    fn peek(&mut self) -> Option<char> {
        if self.flags.extended && self.class_depth == 0 {
            self.rest = self.rest.trim_start_matches(is_xml_space);
        }
        self.rest.chars().next()
    }

    fn next(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.rest = &self.rest[c.len_utf8()..])
    }

    fn eat(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.next().is_some()
    }

    fn expect(&mut self, wanted: char) -> Result<()> {
        if self.eat(wanted) { Ok(()) } else { Err(self.error(&format!("expected {wanted}"))) }
    }

    fn choice(&mut self, depth: usize) -> Result<Term> {
        if depth > MAX_DEPTH {
            return Err(too_large());
        }
        let mut branches = Vec::new();
        loop {
            let mut pieces = Vec::new();
            while !matches!(self.peek(), None | Some('|' | ')')) {
                let atom = self.atom(depth)?;
                pieces.push(match self.quantifier()? {
                    Some(quantifier) => Term::Repeat(Box::new(atom), quantifier),
                    None => atom,
                });
            }
            branches.push(Term::Sequence(pieces));
            if !self.eat('|') {
                return Ok(Term::Choice(branches));
            }
        }
    }

    fn quantifier(&mut self) -> Result<Option<Quantifier>> {
        let (min, max) = if self.eat('?') {
            (0, Some(1))
        } else if self.eat('*') {
            (0, None)
        } else if self.eat('+') {
            (1, None)
        } else if self.eat('{') {
            let min = self.number().ok_or_else(|| self.error("expected a number after {"))?;
            let max = if self.eat(',') { self.number() } else { Some(min) };
            self.expect('}')?;
            if max.is_some_and(|max| max < min) {
                return Err(self.error("the upper bound is below the lower one"));
            }
            (min, max)
        } else {
            return Ok(None);
        };
        Ok(Some(Quantifier { min, max, greedy: !self.eat('?') }))
    }

    /// Saturates: no string is long enough to tell.
    fn number(&mut self) -> Option<u32> {
        let mut value = None;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            self.next();
            value = Some(value.unwrap_or(0_u32).saturating_mul(10).saturating_add(digit));
        }
        value
    }

    fn atom(&mut self, depth: usize) -> Result<Term> {
        let class = match self.next().unwrap_or_default() {
            '(' => return self.group(depth),
            '^' => return Ok(self.anchor(Look::Start, Look::StartLF)),
            '$' => return Ok(self.anchor(Look::End, Look::EndLF)),
            '\\' if matches!(self.peek(), Some('1'..='9')) => return self.back_reference(),
            '\\' => match self.escape()? {
                Escape::Char(c) => self.range(c, c),
                Escape::Class(class) => class,
            },
            '[' => self.class()?,
            '.' if self.flags.dot_all => classes::of(&[('\0', char::MAX)]),
            '.' => classes::negated(classes::of(&[('\n', '\n'), ('\r', '\r')])),
            c @ ('?' | '*' | '+' | '{') => {
                return Err(self.error(&format!("{c} has nothing to repeat; \\{c} matches it")));
            }
            c @ (']' | '}') => return Err(self.error(&format!("write {c} as \\{c}"))),
            c => self.range(c, c),
        };
        self.count(&class)?;
        Ok(Term::Class(class))
    }

    fn count(&mut self, class: &ClassUnicode) -> Result<()> {
        self.ranges += class.ranges().len();
        if self.ranges > MAX_RANGES { Err(too_large()) } else { Ok(()) }
    }

    fn anchor(&mut self, of_text: Look, of_line: Look) -> Term {
        self.has_line_anchors = self.flags.multi_line;
        Term::Anchor(if self.flags.multi_line { of_line } else { of_text })
    }

    fn group(&mut self, depth: usize) -> Result<Term> {
        if self.eat('?') {
            if !self.eat(':') {
                return Err(self.error("XPath has (?:...), but no look-around or inline flags"));
            }
            let term = self.choice(depth + 1)?;
            return self.expect(')').map(|()| term);
        }
        let number = self.parents.len();
        self.parents.push(self.open.last().copied().unwrap_or(0));
        self.open.push(number);
        let term = self.choice(depth + 1)?;
        self.open.pop();
        self.expect(')').map(|()| Term::Group(number, Box::new(term)))
    }

    /// Takes as many digits as still give the number of a group that starts earlier.
    fn back_reference(&mut self) -> Result<Term> {
        let mut number = 0;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            let longer = number * 10 + digit as usize;
            if number > 0 && longer >= self.parents.len() {
                break;
            }
            self.next();
            number = longer;
        }
        if number >= self.parents.len() || self.open.contains(&number) {
            return Err(self.error(&format!("no group {number} is closed before this reference")));
        }
        Ok(Term::BackReference(number))
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Result<Escape> {
        let letter = self.next().ok_or_else(|| self.error("nothing follows the backslash"))?;
        Ok(match letter {
            'n' => Escape::Char('\n'),
            'r' => Escape::Char('\r'),
            't' => Escape::Char('\t'),
            _ if r"\|.?*+(){}-[]^$".contains(letter) => Escape::Char(letter),
            'p' | 'P' => {
                self.expect('{')?;
                let mut name = String::new();
                while self.peek().is_some_and(|c| c != '}') {
                    name.extend(self.next());
                }
                self.expect('}')?;
                let class = classes::property(&name).ok_or_else(|| {
                    self.error(&format!("\"{name}\" is neither a Unicode category nor a block"))
                })?;
                Escape::Class(if letter == 'P' { classes::negated(class) } else { class })
            }
            _ => Escape::Class(
                classes::escape(letter)
                    .ok_or_else(|| self.error(&format!("XPath has no escape \\{letter}")))?,
            ),
        })
    }

    /// Only characters and ranges that are written out ignore case; named classes never do.
    fn range(&self, first: char, last: char) -> ClassUnicode {
        let class = classes::of(&[(first, last)]);
        if self.flags.caseless { classes::caseless(class) } else { class }
    }

    /// What follows `[`.
    fn class(&mut self) -> Result<ClassUnicode> {
        self.class_depth += 1;
        if self.class_depth > MAX_DEPTH {
            return Err(too_large());
        }
        let negative = self.eat('^');
        let mut ranges = Vec::new();
        loop {
            let part = self.class_part()?;
            self.count(&part)?;
            ranges.extend(part.iter().copied());
            if self.rest.starts_with(']') || self.rest.starts_with("-[") {
                break;
            }
        }
        let mut class = ClassUnicode::new(ranges);
        if negative {
            class.negate();
        }
        if self.eat('-') && self.eat('[') {
            class.difference(&self.class()?);
        }
        self.expect(']')?;
        self.class_depth -= 1;
        Ok(class)
    }

    fn class_part(&mut self) -> Result<ClassUnicode> {
        let starts_with_hyphen = self.rest.starts_with('-');
        let first = match self.class_atom()? {
            Escape::Char(first) => first,
            Escape::Class(class) => return Ok(class),
        };
        let is_range = self
            .rest
            .strip_prefix('-')
            .is_some_and(|after| !after.starts_with(['[', ']']) && !after.starts_with("-["));
        if !is_range {
            return Ok(self.range(first, first));
        }
        self.next();
        if starts_with_hyphen || self.rest.starts_with('-') {
            return Err(self.error("write a hyphen at the start or end of a range as \\-"));
        }
        match self.class_atom()? {
            Escape::Char(last) if first <= last => {
                // Folding case looks at every character of the range.
                self.ranges +=
                    usize::from(self.flags.caseless) * (last as usize - first as usize) / 64;
                Ok(self.range(first, last))
            }
            Escape::Char(_) => Err(self.error("the range ends before it starts")),
            Escape::Class(_) => Err(self.error("a range must end in one character")),
        }
    }

    fn class_atom(&mut self) -> Result<Escape> {
        match self.next() {
            None => Err(self.error("expected ]")),
            Some('\\') => self.escape(),
            Some(c @ ('[' | ']')) => Err(self.error(&format!("in a class, write {c} as \\{c}"))),
            Some(c) => Ok(Escape::Char(c)),
        }
    }
}
