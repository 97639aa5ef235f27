//! Writes an expression of a plan within a line.

use xqlens_syntax::ast::{Callee, InsertPosition, SetOp, UpdateKind};
use xqlens_xdm::{Axis, CompOp, Item, NameTest, NodeKind, NodeTest, Sequence};

use super::Writer;
use crate::functions::BuiltinId;
use crate::ir::{Compare, ExprId, Op, PositionTest, VarId, deeper};
use crate::runtime::Step;

/// The most items of a constant, and characters of a string, that are shown.
const MAX_ITEMS: usize = 5;
const MAX_CHARACTERS: usize = 60;

pub(super) fn operator(Compare { op, is_general, .. }: Compare) -> &'static str {
    let (general, value) = match op {
        CompOp::Eq => ("=", "eq"),
        CompOp::Ne => ("!=", "ne"),
        CompOp::Lt => ("<", "lt"),
        CompOp::Le => ("<=", "le"),
        CompOp::Gt => (">", "gt"),
        CompOp::Ge => (">=", "ge"),
    };
    if is_general { general } else { value }
}

pub(super) fn step(step: &Step) -> String {
    let axis = match step.axis {
        Axis::Child => "",
        Axis::Attribute if step.is_deep => "descendant-or-self::node()/@",
        Axis::Attribute => "@",
        Axis::Descendant => "descendant::",
        Axis::DescendantOrSelf => "descendant-or-self::",
        Axis::Self_ => "self::",
        Axis::FollowingSibling => "following-sibling::",
        Axis::Following => "following::",
        Axis::Parent => "parent::",
        Axis::Ancestor => "ancestor::",
        Axis::AncestorOrSelf => "ancestor-or-self::",
        Axis::PrecedingSibling => "preceding-sibling::",
        Axis::Preceding => "preceding::",
    };
    let principal =
        if step.axis == Axis::Attribute { NodeKind::Attribute } else { NodeKind::Element };
    match &step.test {
        NodeTest::Kind(kind, NameTest::Name(name)) if *kind == principal => format!("{axis}{name}"),
        NodeTest::Kind(kind, name) if *kind == principal => format!("{axis}{name}"),
        test => format!("{axis}{test}"),
    }
}

fn constant(value: &Sequence) -> String {
    if let Some((first, last)) = value.as_range() {
        return format!("({first} to {last})");
    }
    let item = |item: Item| match item.as_atomic() {
        Some(value) if let Some(text) = value.as_str() => {
            let shown: String = text.chars().take(MAX_CHARACTERS).collect();
            format!(
                "\"{}{}\"",
                shown.replace('\n', "&#10;"),
                if shown.len() < text.len() { "…" } else { "" }
            )
        }
        Some(xqlens_xdm::Atomic::Boolean(value)) => format!("{value}()"),
        Some(value) => value.to_string(),
        None => item.describe(),
    };
    let mut items: Vec<String> = value.iter().take(MAX_ITEMS).map(item).collect();
    items
        .extend((value.len() > MAX_ITEMS).then(|| format!("and {} more", value.len() - MAX_ITEMS)));
    if value.len() == 1 { items.concat() } else { format!("({})", items.join(", ")) }
}

impl Writer<'_> {
    pub(super) fn variable(&mut self, variable: VarId) -> String {
        let focus = self.focus.iter().position(|&part| part == variable);
        match (focus, &self.body.variable(variable).name) {
            (Some(part), _) => [".", "position()", "last()", "score()"][part].to_owned(),
            (_, Some(name)) => format!("${name}"),
            (_, None) => {
                let next = self.numbers.len() + 1;
                format!("${}", self.numbers.entry(variable).or_insert(next))
            }
        }
    }

    pub(super) fn list(&mut self, ids: &[ExprId], separator: &str) -> String {
        ids.iter().map(|&id| self.inline(id)).collect::<Vec<_>>().join(separator)
    }

    pub(super) fn path(&mut self, source: ExprId, last: &Step) -> String {
        let step = step(last);
        let source = self.operand(source);
        let deep = step
            .strip_prefix("descendant::")
            .or_else(|| step.strip_prefix("descendant-or-self::node()/"));
        match (source.as_str(), deep) {
            ("/", Some(rest)) => format!("//{rest}"),
            (_, Some(rest)) => format!("{source}//{rest}"),
            (".", None) => step,
            ("/", None) => format!("/{step}"),
            (_, None) => format!("{source}/{step}"),
        }
    }

    /// In brackets, if it has an operator of its own.
    fn operand(&mut self, id: ExprId) -> String {
        use Op::*;
        let text = self.inline(id);
        let has_operator = matches!(
            self.body.op(id),
            If | Switch(_)
                | Try(_)
                | And
                | Or
                | Set(_)
                | Compare(_)
                | NodeCompare(_)
                | Arithmetic(_)
                | Range
                | Concat
                | InstanceOf(_)
                | Convert(_)
                | Castable(_)
                | ContainsText(_)
        );
        if has_operator { format!("({text})") } else { text }
    }

    fn infix(&mut self, operands: &[ExprId], operator: &str) -> String {
        operands
            .iter()
            .map(|&id| self.operand(id))
            .collect::<Vec<_>>()
            .join(&format!(" {operator} "))
    }

    fn call(&mut self, name: &str, operands: &[ExprId]) -> String {
        format!("{name}({})", self.list(operands, ", "))
    }

    pub(super) fn inline(&mut self, id: ExprId) -> String {
        if self.is_block(id) {
            self.postponed.push(id);
            return "…".to_owned();
        }
        deeper(|| self.write_inline(id))
    }

    fn write_inline(&mut self, id: ExprId) -> String {
        use Op::*;
        let body = self.body;
        let (op, operands) = body.parts(id);
        match op {
            Constant(value) => constant(value),
            Variable(variable) | Move(variable) => self.variable(*variable),
            Global(index, _) => format!("${}", self.program.variables[*index].name),
            Fail(error) => format!("error({})", error.code_text()),
            Sequence => self.call("", operands),
            Defer | Rethrow | Assume(_) | Nodes | Predicate => self.inline(operands[0]),
            NextCount => "the next count".to_owned(),
            Cached => self.call("once", operands),
            If => {
                let [condition, then, otherwise] =
                    [0, 1, 2].map(|index| self.inline(operands[index]));
                format!("if ({condition}) then {then} else {otherwise}")
            }
            Switch(_) => self.call("switch", operands),
            Try(_) => format!("try {{ {} }}", self.list(operands, " } catch { ")),
            And => self.infix(operands, "and"),
            Or => self.infix(operands, "or"),
            Not => self.call("not", operands),
            Boolean => self.call("boolean", operands),
            Tolerant => format!("{} (unless it fails)", self.inline(operands[0])),
            Exists { .. } => self.call("any", operands),
            Count => self.call("count", operands),
            Root if self.inline(operands[0]) == "." => "/".to_owned(),
            Root => self.call("root", operands),
            Step(step, _) => self.path(operands[0], step),
            DocumentOrder => self.call("in-document-order", operands),
            Set(SetOp::Union) => self.infix(operands, "|"),
            Set(SetOp::Intersect) => self.infix(operands, "intersect"),
            Set(SetOp::Except) => self.infix(operands, "except"),
            Filter { .. } => {
                let source = self.operand(operands[0]);
                format!("{source}[{}]", self.with_focus(id, |writer| writer.inline(operands[1])))
            }
            Select(tests) => self.selection(id, tests),
            Last => self.call("last-of", operands),
            Compare(compare) => {
                let [left, right] = [0, 1].map(|index| match compare.table == Some(index) {
                    true => self.call("table", &operands[index..=index]),
                    false => self.operand(operands[index]),
                });
                format!("{left} {} {right}", operator(*compare))
            }
            NodeCompare(CompOp::Eq) => self.infix(operands, "is"),
            NodeCompare(op) => self.infix(operands, if *op == CompOp::Lt { "<<" } else { ">>" }),
            Arithmetic(op) => self.infix(operands, &op.to_string()),
            Sign(negate) => {
                format!("{}{}", if *negate { "-" } else { "+" }, self.operand(operands[0]))
            }
            Range => self.infix(operands, "to"),
            Concat => self.infix(operands, "||"),
            JoinParts => self.list(operands, ", "),
            InstanceOf(types) => {
                let types: Vec<String> = types.iter().map(ToString::to_string).collect();
                format!("{} instance of {}", self.operand(operands[0]), types.join(" | "))
            }
            Convert(conversion) => {
                format!("{} as {}", self.operand(operands[0]), conversion.expected)
            }
            Cast(cast) => self.call(&cast.target.to_string(), operands),
            Castable(cast) => format!("{} castable as {}", self.operand(operands[0]), cast.target),
            Call(function) => self.call(&function.name.to_string(), operands),
            Builtin(builtin) => self.call(short_name(builtin.id), &operands[..builtin.arity]),
            FunctionRef(Callee::Declared(function), arity) => format!("{}#{arity}", function.name),
            FunctionRef(Callee::Builtin { id, .. }, arity) => {
                format!("{}#{arity}", short_name(BuiltinId::from_index(*id)))
            }
            FunctionRef(Callee::Constructor(cast), _) => format!("{}#1", cast.target),
            DynamicCall => {
                let invoke =
                    if matches!(body.op(operands[0]), Unseal) { "invoke updating " } else { "" };
                let function = format!("{invoke}{}", self.operand(operands[0]));
                self.call(&function, &operands[1..])
            }
            Partial(_) => self.call("partial", operands),
            Map => {
                let entries: Vec<String> =
                    operands.chunks(2).map(|entry| self.list(entry, ": ")).collect();
                format!("map {{ {} }}", entries.join(", "))
            }
            SquareArray => format!("[{}]", self.list(operands, ", ")),
            CurlyArray => format!("array {{ {} }}", self.inline(operands[0])),
            Lookup if operands.len() == 1 => format!("{}?*", self.operand(operands[0])),
            Lookup => format!("{}?({})", self.operand(operands[0]), self.inline(operands[1])),
            Element(_) | Attribute(_) => {
                let kind = if matches!(op, Element(_)) { "element" } else { "attribute" };
                format!(
                    "{kind} {} {{ {} }}",
                    self.operand(operands[0]),
                    self.list(&operands[1..], ", ")
                )
            }
            Node(kind) => format!("{} {{ {} }}", kind.test_name(), self.list(operands, ", ")),
            Update(kind) => self.update(kind, operands),
            Copy => self.call("copy", operands),
            Modified(index) => self.call("modified", &[operands[1 + index], operands[0]]),
            Seal | Unseal => self.inline(operands[0]),
            ContainsText(_) => format!(
                "{} contains text {}",
                self.operand(operands[0]),
                self.list(&operands[1..], ", ")
            ),
            Nexi => self.call("nexi", &[operands[1], operands[0]]),
            Degree => self.call("score", operands),
            Probe(..) => self.call("probe", operands),
            Fuzzy(xqlens_syntax::ast::Fuzzy::About(_)) => self.call("about", operands),
            Fuzzy(_) => self.inline(operands[0]),
            Extend(extend) => {
                let subject = self.inline(operands[0]);
                format!(
                    "extend {subject} by {}",
                    self.call(&extend.callee.name.to_string(), &operands[3..])
                )
            }
            Let { .. }
            | For { .. }
            | Window { .. }
            | OrderBy(_)
            | GroupBy(_)
            | Tuple { .. }
            | Counter
            | Join(_)
            | ValueIndex(_)
            | WordIndex(..)
            | Closure(..) => "…".to_owned(),
        }
    }

    fn update(&mut self, kind: &UpdateKind, operands: &[ExprId]) -> String {
        let (verb, link) = match kind {
            UpdateKind::Delete => return format!("delete nodes {}", self.operand(operands[0])),
            UpdateKind::Insert(position) => {
                let link = match position {
                    InsertPosition::Into => "into",
                    InsertPosition::First => "as first into",
                    InsertPosition::Last => "as last into",
                    InsertPosition::Before => "before",
                    InsertPosition::After => "after",
                };
                return format!("insert nodes {}", self.infix(&[operands[1], operands[0]], link));
            }
            UpdateKind::Replace => ("replace node", "with"),
            UpdateKind::ReplaceValue => ("replace value of node", "with"),
            UpdateKind::Rename(_) => ("rename node", "as"),
        };
        format!("{verb} {}", self.infix(operands, link))
    }

    fn selection(&mut self, id: ExprId, tests: &[PositionTest]) -> String {
        let operands = self.body.operands(id);
        let source = self.inline(operands[0]);
        let size = self.body.binds(id)[0];
        let mut parts = vec![source];
        for (test, &bound) in tests.iter().zip(&operands[1..]) {
            let mut bound_text = self.inline(bound);
            if self.body.reads(bound, size) {
                bound_text = bound_text.replace(&self.variable(size), "last()");
            }
            parts.push(match test {
                PositionTest::Predicate => bound_text,
                PositionTest::Compare(compare) => {
                    format!("position {} {bound_text}", operator(*compare))
                }
            });
        }
        format!("at({})", parts.join(", "))
    }
}

fn short_name(id: BuiltinId) -> &'static str {
    let name = id.get().lexical_name();
    name.strip_prefix("fn:").unwrap_or(name)
}
