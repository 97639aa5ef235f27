//! `contains text`, its selections, and `judgeRel`.

use super::{Lowerer, missing};
use crate::ast::{
    ContainsText, Expr, ExprKind, FtFilter, FtMode, FtOptions, FtRange, FtSelection, FtUnit,
    FtWords, JudgeRel, Place,
};
use crate::parse::Node;
use xqlens_xdm::Code;

fn unit(filter: Node<'_>) -> FtUnit {
    match filter.field("unit").kind() {
        "words" => FtUnit::Words,
        "sentence" | "sentences" => FtUnit::Sentences,
        _ => FtUnit::Paragraphs,
    }
}

fn mode(words: Node<'_>) -> FtMode {
    let modes = [
        ("word", FtMode::AnyWord),
        ("words", FtMode::AllWords),
        ("all", FtMode::All),
        ("phrase", FtMode::Phrase),
    ];
    modes.iter().find(|(word, _)| words.has(word)).map_or(FtMode::Any, |(_, mode)| *mode)
}

fn plain_words(value: Expr, options: &FtOptions) -> FtWords {
    FtWords { value, mode: FtMode::Any, occurs: None, options: options.clone() }
}

/// The operands of a chain of one operator, left to right.
fn chain(node: Node<'_>) -> Vec<Node<'_>> {
    let mut operands = Vec::new();
    let mut rest = node;
    while rest.kind() == node.kind() {
        operands.push(rest.field("right"));
        rest = rest.field("left");
    }
    operands.push(rest);
    operands.reverse();
    operands
}

impl Lowerer<'_> {
    pub(super) fn contains_text(&mut self, node: Node<'_>) -> ExprKind {
        let context = self.expr(node.field("context"));
        let last = node.optional("ignore").unwrap_or(node.field("selection"));
        ExprKind::ContainsText(Box::new(ContainsText {
            context,
            selection: self.selection(node.field("selection"), &self.match_options.clone()),
            ignore: node.optional("ignore").map(|ignore| self.expr(ignore)),
            judge: node.optional("judge").map(|judge| self.judge_rel(judge)),
            hits: false,
            place: Place(node.span().to(last.span())),
        }))
    }

    fn judge_rel(&mut self, node: Node<'_>) -> JudgeRel {
        let ids = node.fields("id").filter_map(|id| Some((self.string(id)?, Place(id.span()))));
        JudgeRel { ids: ids.collect(), feedback: node.has("feedback"), place: Place(node.span()) }
    }

    fn selection(&mut self, node: Node<'_>, options: &FtOptions) -> FtSelection {
        let inner = node.field("selection");
        match node.kind() {
            "ft_words" => FtSelection::Words(Box::new(FtWords {
                mode: mode(node),
                occurs: node.optional("occurs").map(|range| self.range(range)),
                ..plain_words(self.expr(node.field("value")), options)
            })),
            "ft_or" | "ft_and" => {
                let make = if node.kind() == "ft_or" { FtSelection::Or } else { FtSelection::And };
                make(
                    chain(node)
                        .into_iter()
                        .map(|operand| self.selection(operand, options))
                        .collect(),
                )
            }
            "ft_mild_not" => FtSelection::MildNot(
                Box::new(self.selection(node.field("left"), options)),
                Box::new(self.selection(node.field("right"), options)),
            ),
            "ft_not" => FtSelection::Not(Box::new(self.selection(inner, options))),
            "ft_filtered" => {
                let (selection, mut filters) = match self.selection(inner, options) {
                    FtSelection::Filtered(selection, filters) if inner.kind() == "ft_filtered" => {
                        (selection, filters)
                    }
                    selection => (Box::new(selection), Vec::new()),
                };
                filters.push(self.positional_filter(node.field("filter")));
                FtSelection::Filtered(selection, filters)
            }
            "ft_with_options" => {
                let options = self.apply_match_options(node.field("options"), options.clone());
                let selection = self.selection(inner, &options);
                match node.optional("weight") {
                    Some(weight) => {
                        FtSelection::Weight(Box::new(selection), Box::new(self.expr(weight)))
                    }
                    None => selection,
                }
            }
            _ => {
                self.check_pragmas(node);
                if node.optional("selection").is_some() {
                    return self.selection(inner, options);
                }
                if !node.is_unfinished() {
                    let message = "the pragma is not recognised, so `{}` needs a selection";
                    self.report(node, Code::XQST0079, message);
                }
                FtSelection::Words(Box::new(plain_words(missing(node.span()), options)))
            }
        }
    }

    fn positional_filter(&mut self, node: Node<'_>) -> FtFilter {
        match node.kind() {
            "ft_order" => FtFilter::Ordered,
            "ft_window" => FtFilter::Window(self.expr(node.field("size")), unit(node)),
            "ft_distance" => FtFilter::Distance(self.range(node.field("range")), unit(node)),
            "ft_scope" => FtFilter::Scope { same: node.has("same"), unit: unit(node) },
            _ if node.has("start") => FtFilter::AtStart,
            _ if node.has("end") => FtFilter::AtEnd,
            _ => FtFilter::EntireContent,
        }
    }

    fn range(&mut self, node: Node<'_>) -> FtRange {
        match ["min", "max"].map(|field| node.optional(field).map(|bound| self.expr(bound))) {
            [Some(min), Some(max)] => FtRange::Between(min, max),
            [Some(min), None] => FtRange::AtLeast(min),
            [None, Some(max)] => FtRange::AtMost(max),
            [None, None] => FtRange::Exactly(self.expr(node.field("exactly"))),
        }
    }
}
