//! Prints plans. Loops, bindings, indexes and joins get a line each, with their operands below.
//! Everything else is written much as a query would write it.

mod inline;

use rustc_hash::FxHashMap;
use xqlens_syntax::ast::Program;
use xqlens_xdm::CompOp;

use super::conditions::PlainFilter;
use super::{Passes, of_function, plan};
use crate::ir::{Body, ExprId, Op, VarId, deeper, lower_expr};

/// The plan of each prolog variable and function that has more than one line, and then of the query
/// body.
pub fn explain(program: &Program, passes: Passes) -> String {
    let mut text = String::new();
    let mut section = |title: String, body: &Body, is_needed: bool| {
        let lines = Writer::lines_of(program, body);
        if is_needed || lines.len() > 1 {
            text += &title;
            text.push('\n');
            for (depth, line) in lines {
                text.extend(std::iter::repeat_n("  ", 1 + depth).chain([line.as_str(), "\n"]));
            }
        }
    };
    let planned = |expr| plan(program, lower_expr(program, expr, &[], Some(0), None), passes);
    for variable in program.variable_indexes().map(|index| &program.variables[index]) {
        if let Some(value) = &variable.value {
            section(format!("variable ${}", variable.name), &planned(&value.expr), false);
        }
    }
    for index in program.function_indexes() {
        let declared = &program.functions[index];
        let title = format!("function {}#{}", declared.name, declared.function.parameters.len());
        section(title, &of_function(program, index, passes), false);
    }
    if let Some(body) = &program.body {
        section("query".to_owned(), &planned(&body.expr), true);
    }
    text
}

/// A line and its depth.
type Line = (usize, String);

struct Writer<'w> {
    program: &'w Program,
    body: &'w Body,
    lines: Vec<Line>,
    /// The variables that stand for the focus here.
    focus: Vec<VarId>,
    /// The numbers given to variables that have no names.
    numbers: FxHashMap<VarId, usize>,
    /// The operands that the present line shows as `…`.
    postponed: Vec<ExprId>,
}

impl<'w> Writer<'w> {
    fn lines_of(program: &Program, body: &Body) -> Vec<Line> {
        let focus = if body.is_function { Vec::new() } else { body.parameters.clone() };
        let (lines, numbers, postponed) = Default::default();
        let mut writer = Writer { program, body, lines, focus, numbers, postponed };
        writer.block(body.root, 0, "");
        writer.lines
    }

    /// Adds a line, and below it the operands that it left out.
    fn line(&mut self, depth: usize, text: String) {
        self.lines.push((depth, text));
        for operand in std::mem::take(&mut self.postponed) {
            self.block(operand, depth + 1, "");
        }
    }

    /// Writes an expression on lines of its own. `lead` goes before it if it takes only one.
    fn block(&mut self, id: ExprId, depth: usize, lead: &str) {
        deeper(|| self.write_block(id, depth, lead));
    }

    fn write_block(&mut self, id: ExprId, depth: usize, lead: &str) {
        let body = self.body;
        let (op, operands) = body.parts(id);
        let binds = body.binds(id);
        let text = match op {
            Op::Let { is_lazy } => {
                let lazily = if *is_lazy { "lazily " } else { "" };
                format!("{lazily}let {} := {}", self.variable(binds[0]), self.inline(operands[0]))
            }
            Op::For { allowing_empty, .. } => {
                let counts = body.reads(operands[1], binds[1]);
                let at =
                    if counts { format!(" at {}", self.variable(binds[1])) } else { String::new() };
                let empty = if *allowing_empty { " allowing empty" } else { "" };
                format!(
                    "for {}{empty}{at} in {}",
                    self.variable(binds[0]),
                    self.inline(operands[0])
                )
            }
            Op::Window { sliding, .. } => {
                let kind = if *sliding { "sliding" } else { "tumbling" };
                let source = self.inline(operands[0]);
                let conditions = self.list(&operands[1..operands.len() - 2], " until ");
                format!(
                    "for {kind} window {} in {source} from {conditions}",
                    self.variable(binds[0])
                )
            }
            Op::If if body.is_empty_sequence(operands[2]) => {
                format!("where {}", self.inline(operands[0]))
            }
            Op::OrderBy(_) | Op::GroupBy(_) => {
                self.block(operands[0], depth, "");
                return self.block(operands[1], depth, "return ");
            }
            Op::Counter => return self.block(operands[0], depth, lead),
            Op::Tuple { keys } => {
                let mut is_grouping = false;
                let state = body.as_variable(operands[0]);
                body.walk(body.root, &mut |outer| {
                    is_grouping |= matches!(body.op(outer), Op::GroupBy(_))
                        && Some(body.binds(outer)[0]) == state;
                });
                let verb = if is_grouping { "group" } else { "order" };
                let mut text = format!("{verb} by {}", self.list(&operands[1..=*keys], ", "));
                if operands.len() > 1 + keys {
                    text += &format!(" keeping {}", self.list(&operands[1 + keys..], ", "));
                }
                return self.line(depth, text);
            }
            _ if !lead.is_empty() || !self.is_block(id) => {
                let text = format!("{lead}{}", self.inline(id));
                return self.line(depth, text);
            }
            _ => return self.access(id, depth),
        };
        self.line(depth, text);
        let rest = if matches!(op, Op::If) { operands[1] } else { operands[operands.len() - 1] };
        self.block(rest, depth, "return ");
    }

    /// Whether an expression gets lines of its own.
    fn is_block(&self, id: ExprId) -> bool {
        match self.body.parts(id) {
            (Op::Filter { .. }, &[source, _]) => self.is_block(source),
            (op, _) => matches!(
                op,
                Op::Let { .. }
                    | Op::For { .. }
                    | Op::Window { .. }
                    | Op::OrderBy(_)
                    | Op::GroupBy(_)
                    | Op::Counter
                    | Op::Join(_)
                    | Op::ValueIndex(_)
                    | Op::WordIndex(..)
                    | Op::Closure(..)
            ),
        }
    }

    /// Writes a way to find items.
    fn access(&mut self, id: ExprId, depth: usize) {
        let body = self.body;
        match body.parts(id) {
            (Op::Filter { .. }, &[source, test]) => {
                self.block(source, depth, "");
                self.with_focus(id, |writer| {
                    let text = format!("filter {}", writer.inline(test));
                    writer.line(depth, text);
                });
            }
            (Op::ValueIndex(index), &[source, value]) => {
                let key: Vec<String> = index.key.iter().map(inline::step).collect();
                let key = if key.is_empty() { ".".to_owned() } else { key.join("/") };
                let nodes = self.path(source, &index.step);
                let text =
                    format!("index of values for {nodes} with {key} = {}", self.inline(value));
                self.line(depth, text);
            }
            (Op::WordIndex(step, _), [source, words @ ..]) => {
                let text = format!(
                    "index of words for {} with {}",
                    self.path(*source, step),
                    self.list(words, ", ")
                );
                self.line(depth, text);
            }
            (Op::Join(join), [scan, source, rest, pairs @ ..]) => {
                for (number, (compare, pair)) in
                    join.conditions.iter().zip(pairs.chunks(2)).enumerate()
                {
                    let or = if number > 0 { "or, if it gives fewer matches, " } else { "" };
                    let kind = if compare.op == CompOp::Eq { "hash" } else { "sorted" };
                    let key = self.with_focus(id, |writer| writer.inline(pair[0]));
                    let probe = self.inline(pair[1]);
                    self.line(
                        depth,
                        format!("{or}{kind} join on {key} {} {probe}", inline::operator(*compare)),
                    );
                }
                self.block(*source, depth + 1, "over ");
                self.scan_of_join(*scan, *source, depth + 1);
                if body.as_constant(*rest).is_none() {
                    self.with_focus(id, |writer| {
                        let text = format!("filter {}", writer.inline(*rest));
                        writer.line(depth, text);
                    });
                }
            }
            (Op::Closure(function, signature), _) => {
                self.line(depth, format!("function#{}", signature.parameters.len()));
                let inner = Writer::lines_of(self.program, function);
                self.lines.extend(inner.into_iter().map(|(own, line)| (depth + 1 + own, line)));
            }
            _ => {}
        }
    }

    /// Shows the index that a join uses until it has a table, if its source does not use that too.
    fn scan_of_join(&mut self, scan: ExprId, source: ExprId, depth: usize) {
        let body = self.body;
        let indexes = |id: ExprId| {
            let mut found = Vec::new();
            let bottom = PlainFilter::chain(body, id).first().map_or(id, |filter| filter.source);
            body.walk(bottom, &mut |inner| {
                if matches!(body.op(inner), Op::ValueIndex(_) | Op::WordIndex(..)) {
                    found.push(inner);
                }
            });
            found
        };
        let own = indexes(scan);
        if own.len() > indexes(source).len() {
            self.block(own[0], depth, "or, while that is quick, ");
        }
    }

    fn with_focus<T>(&mut self, id: ExprId, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.focus, self.body.binds(id).to_vec());
        let written = write(self);
        self.focus = outer;
        written
    }
}
