//! Constructs that are a row of keywords and operands: clauses, declarations, types and the rest.

use xqlens_syntax::Node;

use super::Rules;
use super::brackets::block_start;
use crate::piece::{Break, Gap, Group, Indent, Overflow, Setting};

/// A FLWOR expression with more clauses than this, `return` included, never stays on one line.
const CLAUSES_ON_A_LINE: usize = 3;

pub fn is_update(kind: &str) -> bool {
    matches!(
        kind,
        "insert_expr" | "delete_expr" | "replace_expr" | "rename_expr" | "exist_update_expr"
    )
}

/// Whether a word leads the second half of an update.
fn is_preposition(word: &str) -> bool {
    matches!(word, "as" | "into" | "after" | "before" | "with" | "following" | "preceding")
}

fn is_type(kind: &str) -> bool {
    kind.ends_with("_test") || kind.ends_with("_type")
}

fn is_binding(kind: &str) -> bool {
    kind.ends_with("_binding") || kind.ends_with("_spec")
}

impl<'t> Rules<'_, 't> {
    /// Some children of `parent`, in the group that is open.
    pub(super) fn words(&mut self, parent: Node<'t>, nodes: &[Node<'t>]) {
        let is_long = parent.kind() == "flwor_expr" && nodes.len() > CLAUSES_ON_A_LINE;
        let mut at = 0;
        while let Some(&node) = nodes.get(at) {
            if let Some(&previous) = nodes[..at].last() {
                let gap = self.between(parent, previous, node);
                self.gap(gap.forced(gap.forced || is_long));
            }
            let rest = &nodes[at..];
            let length = if matches!(node.kind(), "(" | "{") && !is_type(parent.kind()) {
                let closer = rest.iter().position(|node| matches!(node.kind(), ")" | "}"));
                let length = closer.map_or(rest.len(), |closer| closer + 1);
                self.brackets(parent, &rest[..length], Setting::Alone);
                length
            } else if node.kind() == "enclosed_expr" && parent.optional("parameters").is_some() {
                // A function is on one line as a whole, or else its body is on lines of its own.
                self.bracketed(node, &Vec::from_iter(node.children()));
                1
            } else if is_binding(node.kind()) {
                let is_listed = |node: &&Node| is_binding(node.kind()) || node.kind() == ",";
                let length = rest.iter().take_while(is_listed).count();
                let keywords = nodes[..at].iter().map(|word| word.text().len() + 1).sum();
                self.bindings(&rest[..length], keywords);
                length
            } else {
                self.put(node);
                1
            };
            at += length;
        }
    }

    /// Later bindings line up with the first, which is `columns` into its line.
    fn bindings(&mut self, nodes: &[Node<'t>], columns: usize) {
        let indent = Indent::Columns(columns);
        let group = Group { inset: (nodes.len() > 1).then_some(indent), ..Group::default() };
        self.group_as(group, |rules| rules.items(nodes, indent, |_| true));
    }

    fn between(&self, parent: Node<'t>, previous: Node<'t>, next: Node<'t>) -> Gap {
        let kept = |gap| self.kept(gap, next);
        // A further part of the construct, which may start a line.
        let part = |last| kept(Gap::fitting(last, Overflow::MovesWhole));
        match (parent.kind(), previous.kind(), next.kind()) {
            (_, _, "," | ";") => Gap::TIGHT,
            (_, "predicate" | "filter_expr", "predicate") => part(next).spaced(false),
            (_, _, "predicate") => kept(Gap::TIGHT),
            ("lookup_expr", _, "?") => kept(Gap::TIGHT),
            ("function_decl" | "inline_function" | "xext_decl", _, "parameter_list")
            | (_, _, "argument_list")
            | ("nexi_expr" | "about_expr" | "doc_template", _, "(")
            | ("map_entry", _, ":")
            | (
                "variable" | "axis_step" | "unary_expr" | "lookup_expr" | "unary_lookup"
                | "named_function_ref" | "annotation" | "about_term" | "direct_attribute",
                ..,
            ) => Gap::TIGHT,
            (kind, before, after) if is_type(kind) => {
                Gap::TIGHT.spaced(matches!(before, "," | "as" | "annotation") || after == "as")
            }

            ("flwor_expr", ..) | ("copy_modify_expr", _, "modify" | "return_clause") => {
                kept(Gap::LINE.flush())
            }
            (_, _, "window_start" | "window_end") => kept(Gap::LINE),
            ("switch_expr" | "typeswitch_expr", ")" | "switch_case" | "typeswitch_case", _) => {
                Gap::LINE.forced(true)
            }
            ("switch_expr", "return", _) => self.before_value(next).indent(Indent::Levels(2)),
            ("switch_expr", _, "return") => kept(Gap::SPACE).indent(Indent::Levels(2)),
            ("switch_case", _, "case") => kept(Gap::fitting(next, Overflow::Moves)).flush(),
            (_, _, "return") => kept(Gap::SPACE),
            ("try_expr", _, "catch_clause") => kept(after_block()),
            ("if_expr", _, "then") => kept(Gap::SPACE).flush(),
            ("if_expr", _, "else") => kept(after_block()),
            ("if_expr", "then", "if_expr") => kept(Gap::LINE),
            ("if_expr", "then" | "else", _) if block_start(next).is_none() => {
                kept(Gap::fitting(next, Overflow::Moves))
            }
            (_, _, "satisfies") if parent.has(",") => kept(Gap::LINE.flush()),
            (_, _, "satisfies") => part(parent),
            ("where_clause", _, "and_expr" | "or_expr") => {
                kept(Gap::fitting(next, Overflow::Stays))
            }
            (_, ":=", "parenthesized_expr" | "map_constructor" | "square_array")
            | ("return_clause", _, "parenthesized_expr" | "map_constructor" | "square_array") => {
                Gap::fitting(next, Overflow::Stays)
            }
            ("ternary_expr", _, "??" | "!!") => kept(Gap::LINE),
            ("basex_update_expr", "update", kind) if kind != "enclosed_expr" => {
                self.before_value(next)
            }
            ("ft_mild_not", _, "not") => part(parent),
            (_, ":=" | "in" | "return" | "where" | "when" | "satisfies" | "modify", _)
            | ("if_expr", "then" | "else", _)
            | ("map_entry", ":", _)
            | ("option_decl", "name", _)
            | ("ft_contains_expr", "text" | "ftcontains", _) => self.before_value(next),

            (kind, before, after) if is_update(kind) => {
                let is_operand = |node: Node| {
                    let mut operands = parent.fields("source").chain(parent.fields("target"));
                    operands.any(|operand| operand.span() == node.span())
                };
                match () {
                    () if is_operand(next) => self.before_value(next),
                    () if is_preposition(after) && !matches!(before, "first" | "last") => {
                        kept(after_block())
                    }
                    () => Gap::SPACE,
                }
            }

            ("ft_contains_expr", _, "contains" | "ftcontains" | "without")
            | ("ft_with_options", _, "weight")
            | ("ft_words", _, "occurs")
            | ("xcext_clause", _, "by")
            | ("module_import" | "schema_import", _, "at") => part(parent),
            ("ft_match_options", _, "using") => part(parent),
            ("ft_filtered", ..)
            | (_, _, "judge_rel" | "ft_match_options" | "decimal_format_property")
            | ("xcext_clause", _, "doc_template" | "direct_element")
            | ("module_import" | "schema_import", "," | "=", _) => part(next),
            (_, "pragma", "pragma") => part(next).flush(),
            (_, _, "|") => part(next),
            ("xcext_clause", _, "add")
            | (_, _, "instance" | "treat" | "cast" | "castable" | "transform" | "update") => {
                kept(Gap::SPACE)
            }
            _ => Gap::SPACE,
        }
    }

    /// An `if`, with all its `else if` in one group.
    pub(super) fn conditional(&mut self, node: Node<'t>) {
        let mut nodes: Vec<Node> = node.children().collect();
        while let Some(next) =
            nodes.pop_if(|last| last.kind() == "if_expr" && !self.source.breaks_before(*last))
        {
            nodes.extend(next.children());
        }
        self.group(|rules| {
            for (index, arm) in nodes.chunk_by(|_, next| next.kind() != "if").enumerate() {
                if index > 0 {
                    rules.gap(Gap::SPACE);
                }
                rules.words(node, arm);
            }
        });
    }

    /// A declaration that may have annotations: on its first line, or each on one of its own.
    pub(super) fn declaration(&mut self, node: Node<'t>, children: &[Node<'t>]) {
        let is_annotation = |node: &&Node| matches!(node.kind(), "annotation" | "updating");
        let annotations = children.iter().skip(1).take_while(is_annotation).count();
        let Some(([declare, annotations @ ..], [keyword, rest @ ..])) =
            children.split_at_checked(annotations + 1)
        else {
            return;
        };
        let may_break = annotations.iter().any(|annotation| annotation.kind() == "annotation");
        self.group(|rules| {
            rules.group(|rules| {
                rules.put(*declare);
                let lines = annotations.iter().map(|annotation| (annotation, Gap::LINE));
                for (&word, line) in lines.chain([(keyword, Gap::LINE.flush())]) {
                    rules.gap(if may_break { rules.kept(line, word) } else { Gap::SPACE });
                    rules.put(word);
                }
            });
            rules.gap(Gap::SPACE);
            rules.words(node, rest);
        });
    }
}

/// Before a word such as `else`, which starts a line or follows a closing bracket that does.
fn after_block() -> Gap {
    Gap { breaks: Break::UnlessClosed, ..Gap::LINE.flush() }
}
