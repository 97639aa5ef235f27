//! A backtracking matcher for what an automaton cannot do. It can be stopped, and gives up in time.

use std::ops::Range;

use regex_syntax::hir::{ClassUnicode, Look};
use xqlens_xdm::{Result, bail};

use super::classes;
use super::syntax::{Pattern, Quantifier, Term};
use crate::functions::Context;

/// The steps that any search may take. A long text earns more: see [`Program::find`].
const BASE_STEPS: usize = 500_000_000;
/// The most alternatives and undo records that a search may hold.
const MAX_PENDING: usize = 1 << 24;
const UNSET: usize = usize::MAX;

enum Instruction {
    Class(ClassUnicode),
    Anchor(Look),
    BackReference(usize),
    /// Stores the position in a register.
    Mark(usize),
    /// Goes on, and tries the target if that fails.
    Fork(usize),
    Jump(usize),
    /// Zeroes a loop's counter. The register after a counter holds where its iteration began.
    Enter(usize),
    Loop {
        counter: usize,
        quantifier: Quantifier,
        exit: usize,
    },
    Again {
        counter: usize,
        head: usize,
    },
}

pub(super) struct Program {
    code: Vec<Instruction>,
    /// The start and end of each group, then two for each loop.
    registers: usize,
    groups: usize,
    caseless: bool,
}

impl Program {
    pub(super) fn new(pattern: &Pattern, caseless: bool) -> Program {
        let groups = pattern.parents.len();
        let mut program = Program { code: Vec::new(), registers: 2 * groups, groups, caseless };
        program.group(0, &pattern.term);
        program
    }

    fn push(&mut self, instruction: Instruction) -> usize {
        self.code.push(instruction);
        self.code.len() - 1
    }

    fn group(&mut self, number: usize, term: &Term) {
        self.push(Instruction::Mark(2 * number));
        self.emit(term);
        self.push(Instruction::Mark(2 * number + 1));
    }

    fn emit(&mut self, term: &Term) {
        match term {
            Term::Class(class) => self.code.push(Instruction::Class(class.clone())),
            Term::Anchor(look) => self.code.push(Instruction::Anchor(*look)),
            Term::BackReference(number) => self.code.push(Instruction::BackReference(*number)),
            Term::Group(number, term) => self.group(*number, term),
            Term::Sequence(terms) => terms.iter().for_each(|term| self.emit(term)),
            Term::Choice(branches) => {
                let Some((last, others)) = branches.split_last() else { return };
                let mut jumps = Vec::new();
                for branch in others {
                    let fork = self.push(Instruction::Fork(UNSET));
                    self.emit(branch);
                    jumps.push(self.push(Instruction::Jump(UNSET)));
                    self.code[fork] = Instruction::Fork(self.code.len());
                }
                self.emit(last);
                let end = self.code.len();
                jumps.into_iter().for_each(|jump| self.code[jump] = Instruction::Jump(end));
            }
            Term::Repeat(term, quantifier) => {
                let counter = self.registers;
                self.registers += 2;
                self.push(Instruction::Enter(counter));
                let head = self.push(Instruction::Jump(UNSET));
                self.push(Instruction::Mark(counter + 1));
                self.emit(term);
                let exit = self.push(Instruction::Again { counter, head }) + 1;
                self.code[head] = Instruction::Loop { counter, quantifier: *quantifier, exit };
            }
        }
    }

    /// The groups of the first match that starts at `from` or later.
    pub(super) fn find(
        &self,
        context: &mut dyn Context,
        text: &str,
        from: usize,
    ) -> Result<Option<Vec<Option<Range<usize>>>>> {
        let earned = (text.len() - from).saturating_mul(self.code.len()).saturating_mul(16);
        let mut search = Search {
            program: self,
            text,
            registers: vec![UNSET; self.registers],
            pending: Vec::new(),
            steps_left: BASE_STEPS.saturating_add(earned),
        };
        for start in (from..=text.len()).filter(|&start| text.is_char_boundary(start)) {
            if search.matches_at(context, start)? {
                return Ok(Some((0..self.groups).map(|number| search.group(number)).collect()));
            }
        }
        Ok(None)
    }
}

enum Pending {
    Resume { next: usize, position: usize },
    Restore { register: usize, value: usize },
}

struct Search<'s> {
    program: &'s Program,
    text: &'s str,
    registers: Vec<usize>,
    pending: Vec<Pending>,
    steps_left: usize,
}

impl Search<'_> {
    fn group(&self, number: usize) -> Option<Range<usize>> {
        Some(self.registers[2 * number]..self.registers[2 * number + 1]).filter(|r| r.end != UNSET)
    }

    fn set(&mut self, register: usize, value: usize) {
        let value = std::mem::replace(&mut self.registers[register], value);
        self.pending.push(Pending::Restore { register, value });
    }

    /// A failure leaves the registers as they were.
    fn matches_at(&mut self, context: &mut dyn Context, start: usize) -> Result<bool> {
        let mut next = 0;
        let mut position = start;
        while next < self.program.code.len() {
            context.tick()?;
            self.steps_left = self.steps_left.saturating_sub(1);
            if self.steps_left == 0 || self.pending.len() > MAX_PENDING {
                bail!(XPDY0130, "the regular expression needs too much backtracking on this text");
            }
            match self.step(next, position).or_else(|| self.retreat()) {
                Some(state) => (next, position) = state,
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    fn retreat(&mut self) -> Option<(usize, usize)> {
        loop {
            match self.pending.pop()? {
                Pending::Resume { next, position } => return Some((next, position)),
                Pending::Restore { register, value } => self.registers[register] = value,
            }
        }
    }

    /// Runs one instruction, and gives the next one with its position unless it fails.
    fn step(&mut self, index: usize, mut position: usize) -> Option<(usize, usize)> {
        let mut next = index + 1;
        let rest = &self.text[position..];
        match &self.program.code[index] {
            Instruction::Class(class) => {
                position +=
                    rest.chars().next().filter(|&c| classes::contains(class, c))?.len_utf8();
            }
            Instruction::Anchor(look) => {
                let after_newline = self.text[..position].ends_with('\n');
                // A newline at the very end starts no further line.
                let holds = match look {
                    Look::Start => position == 0,
                    Look::StartLF => position == 0 || (after_newline && !rest.is_empty()),
                    Look::EndLF => rest.starts_with('\n') || (rest.is_empty() && !after_newline),
                    _ => rest.is_empty(),
                };
                if !holds {
                    return None;
                }
            }
            Instruction::BackReference(number) => {
                let captured = self.group(*number).and_then(|range| self.text.get(range));
                let mut ahead = rest.chars();
                for wanted in captured.unwrap_or_default().chars() {
                    self.steps_left = self.steps_left.saturating_sub(1);
                    let same = |&c: &char| {
                        c == wanted || (self.program.caseless && are_case_variants(c, wanted))
                    };
                    position += ahead.next().filter(same)?.len_utf8();
                }
            }
            Instruction::Mark(register) => self.set(*register, position),
            Instruction::Fork(other) => {
                self.pending.push(Pending::Resume { next: *other, position });
            }
            Instruction::Jump(target) => next = *target,
            Instruction::Enter(counter) => self.set(*counter, 0),
            Instruction::Loop { counter, quantifier, exit } => {
                let count = self.registers[*counter];
                if quantifier.max.is_some_and(|max| count >= max as usize) {
                    next = *exit;
                } else if count >= quantifier.min as usize {
                    let mut other = *exit;
                    if !quantifier.greedy {
                        std::mem::swap(&mut next, &mut other);
                    }
                    self.pending.push(Pending::Resume { next: other, position });
                }
            }
            // An iteration that matched nothing stands for all those that are still owed.
            Instruction::Again { counter, .. } if self.registers[counter + 1] == position => {}
            Instruction::Again { counter, head } => {
                self.set(*counter, self.registers[*counter] + 1);
                next = *head;
            }
        }
        Some((next, position))
    }
}

fn are_case_variants(a: char, b: char) -> bool {
    a.to_lowercase().eq(b.to_lowercase()) || a.to_uppercase().eq(b.to_uppercase())
}
