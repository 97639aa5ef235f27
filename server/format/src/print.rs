//! Decides each gap from left to right. Sums made beforehand tell at once whether a stretch fits.

use unicode_width::UnicodeWidthStr;

use crate::layout::{Atom, Layout, Role};
use crate::piece::{Break, Indent, Overflow};
use crate::source::LINE_ENDS;
use crate::{Edit, Options};

/// Deeper nesting is indented no further, or the output would grow with the square of the depth.
const MAX_INDENT: usize = 120;
const BLANKS: [char; 2] = [' ', '\t'];

/// An atom's place if the whole text were one line.
#[derive(Clone, Copy)]
struct Measure {
    start: usize,
    end: usize,
    /// The first place from its end on, or within it, where a line may end.
    reach: usize,
    /// How many line breaks are certain before its start, and before its end.
    breaks: (usize, usize),
}

/// A group whose first atom has been reached.
#[derive(Clone, Copy)]
struct Started {
    /// The indentation of its first line.
    indent: usize,
    starts_line: bool,
    broken: bool,
}

struct Printer<'l> {
    layout: &'l Layout<'l>,
    options: Options,
    line_end: &'static str,
    measures: Vec<Measure>,
    groups: Vec<Started>,
    /// The gaps before this atom do not break.
    flat_until: usize,
    column: usize,
    indent: usize,
    /// The index of the first atom on this line.
    line_start: usize,
    edits: Vec<Edit>,
}

pub fn print(layout: &Layout, line_end: &'static str, options: Options) -> Vec<Edit> {
    let options = Options { indent: options.indent.clamp(1, MAX_INDENT), ..options };
    let mut printer = Printer {
        layout,
        options,
        line_end,
        measures: measure(layout),
        groups: vec![Started { indent: 0, starts_line: true, broken: true }],
        flat_until: 0,
        column: 0,
        indent: 0,
        line_start: 0,
        edits: Vec::new(),
    };
    for (index, atom) in layout.atoms.iter().enumerate() {
        printer.gap(index, atom);
        printer.start_groups(index);
        printer.atom(index, atom);
    }
    printer.edits
}

fn width(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.width() }
}

fn measure(layout: &Layout) -> Vec<Measure> {
    let (mut end, mut breaks) = (0, 0);
    let mut measures = Vec::with_capacity(layout.atoms.len());
    for atom in &layout.atoms {
        let text = &layout.text[atom.range.clone()];
        let first_line = text.split(LINE_ENDS).next().unwrap_or(text);
        let start = end + usize::from(atom.gap.spaced);
        let before = breaks + usize::from(atom.gap.forced);
        end = start + width(first_line);
        breaks = before + usize::from(first_line.len() < text.len());
        measures.push(Measure { start, end, reach: end, breaks: (before, breaks) });
    }
    for next in (1..measures.len()).rev() {
        let (before, after) = measures[next - 1].breaks;
        if before == after && !layout.atoms[next].may_end_line {
            measures[next - 1].reach = measures[next].reach;
        }
    }
    measures
}

impl Printer<'_> {
    /// The index of the token that ends at `offset`.
    fn ending_at(&self, offset: usize) -> usize {
        self.layout.atoms.partition_point(|atom| atom.range.end < offset)
    }

    fn is_one_line(&self, first: usize, last: usize) -> bool {
        self.measures[first].breaks.0 == self.measures[last].breaks.1
    }

    /// Whether there is room from `column` on for these atoms and all that clings to the last.
    fn has_room(&self, column: usize, first: usize, last: usize) -> bool {
        column + self.measures[last].reach - self.measures[first].start <= self.options.width
    }

    fn fits(&self, column: usize, first: usize, last: usize) -> bool {
        self.is_one_line(first, last) && self.has_room(column, first, last)
    }

    fn start_groups(&mut self, first: usize) {
        while let Some((group, atoms)) = self.layout.groups.get(self.groups.len())
            && atoms.start == first
        {
            let last = atoms.end - 1;
            let is_short = self.is_one_line(first, last)
                && self.measures[last].end - self.measures[first].start <= group.short;
            let flat = if is_short || last < self.flat_until || self.fits(self.column, first, last)
            {
                Some(last)
            } else {
                let bracket = group.hug.map(|offset| self.ending_at(offset));
                bracket.filter(|&bracket| {
                    let closer = self.measures[last].breaks.0 == self.measures[last - 1].breaks.1;
                    closer && self.fits(self.column, first, bracket)
                })
            };
            self.flat_until = self.flat_until.max(flat.map_or(0, |last| last + 1));
            let starts_line = self.line_start == first;
            let started = Started { indent: self.indent, starts_line, broken: flat.is_none() };
            self.groups.push(started);
            if let Some(inset) = group.inset.filter(|_| started.broken) {
                self.indent = self.indentation(started, inset);
            }
        }
    }

    fn indentation(&self, group: Started, indent: Indent) -> usize {
        let more = match indent {
            Indent::Levels(levels) => levels * self.options.indent,
            Indent::Hanging if group.starts_line => 0,
            Indent::Columns(columns) if !self.options.tabs => columns,
            Indent::Hanging | Indent::Columns(_) => self.options.indent,
        };
        (group.indent + more).min(MAX_INDENT)
    }

    fn gap(&mut self, index: usize, atom: &Atom) {
        if index == 0 {
            return self.replace(atom, "");
        }
        let indent = self.indentation(self.groups[atom.group], atom.gap.indent);
        if self.breaks(index, atom, indent) {
            let space = self.line_end.repeat(1 + usize::from(atom.blank)) + &self.margin(indent);
            self.replace(atom, &space);
            (self.column, self.indent, self.line_start) = (indent, indent, index);
        } else {
            self.replace(atom, if atom.gap.spaced { " " } else { "" });
            self.column += usize::from(atom.gap.spaced);
        }
    }

    fn breaks(&self, index: usize, atom: &Atom, indent: usize) -> bool {
        let group = self.groups[atom.group];
        match atom.gap.breaks {
            Break::UnlessClosed if self.line_start == index - 1 && self.indent == group.indent => {
                let previous = &self.layout.text[self.layout.atoms[index - 1].range.clone()];
                atom.blank || !matches!(previous, ")" | "}")
            }
            _ if atom.gap.forced => true,
            _ if index < self.flat_until => false,
            Break::Never => false,
            Break::WithGroup | Break::UnlessClosed => group.broken,
            Break::IfNeeded { until, overflow } => {
                let (here, last) =
                    (self.column + usize::from(atom.gap.spaced), self.ending_at(until));
                let start_fits = |column| self.has_room(column, index, index);
                match overflow {
                    _ if self.fits(here, index, last) => false,
                    Overflow::Moves => true,
                    Overflow::MovesWhole if self.fits(indent, index, last) => true,
                    _ => !start_fits(here) && start_fits(indent),
                }
            }
        }
    }

    fn margin(&self, columns: usize) -> String {
        let tabs = if self.options.tabs { columns / self.options.indent } else { 0 };
        "\t".repeat(tabs) + &" ".repeat(columns - tabs * self.options.indent)
    }

    fn replace(&mut self, atom: &Atom, space: &str) {
        if self.layout.text[atom.space.clone()] != *space {
            self.edits.push(Edit { range: atom.space.clone(), text: space.to_owned() });
        }
    }

    fn atom(&mut self, index: usize, atom: &Atom) {
        let text = &self.layout.text[atom.range.clone()];
        let Some((_, last_line)) = text.rsplit_once(LINE_ENDS) else {
            self.column += width(text);
            return;
        };
        let moved = (atom.role == Role::Comment && self.line_start == index)
            .then(|| self.move_comment(index, atom, last_line))
            .flatten();
        let last_line = moved.as_deref().unwrap_or(last_line);
        let rest = last_line.trim_start_matches(BLANKS);
        let margin = &last_line[..last_line.len() - rest.len()];
        let indent = margin.len() + margin.matches('\t').count() * (self.options.indent - 1);
        self.column = indent + width(rest);
        if atom.role == Role::Text {
            self.indent = indent;
        }
    }

    /// Moves the later lines of a comment along with its first, and gives the new last line.
    fn move_comment(&mut self, index: usize, atom: &Atom, last_line: &str) -> Option<String> {
        let (text, space) = (self.layout.text, &self.layout.text[atom.space.clone()]);
        let old = space.rsplit_once(LINE_ENDS).map(|(_, margin)| margin);
        let old = old.or((index == 0).then_some(space))?;
        let new = self.margin(self.indent);
        let comment = &text[atom.range.clone()];
        let starts = comment.match_indices(LINE_ENDS).map(|(at, _)| atom.range.start + at + 1);
        let is_filled = |at: &usize| !text[*at..].trim_start_matches(BLANKS).starts_with(LINE_ENDS);
        let starts: Vec<usize> = starts.filter(is_filled).collect();
        if old == new || !starts.iter().all(|&at| text[at..].starts_with(old)) {
            return None;
        }
        let edit = |at| Edit { range: at..at + old.len(), text: new.clone() };
        self.edits.extend(starts.into_iter().map(edit));
        Some(new + last_line.strip_prefix(old)?)
    }
}
