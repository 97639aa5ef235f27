//! The dispatch over all expressions, and the operators.

use xqlens_xdm::{ArithOp, Code, CompOp};

use super::Lowerer;
use super::literals::string_kind;
use crate::ast::{Expr, ExprKind, SetOp};
use crate::parse::Node;

fn operator_kind(operator: &str, left: Box<Expr>, right: Box<Expr>) -> ExprKind {
    use ExprKind::{Arithmetic, GeneralComparison, NodeComparison, Set, ValueComparison};
    match operator {
        "or" => ExprKind::Or(left, right),
        "and" => ExprKind::And(left, right),
        "||" => ExprKind::Concat(left, right),
        "to" => ExprKind::Range(left, right),
        "!" => ExprKind::SimpleMap(left, right),
        "+" => Arithmetic(ArithOp::Add, left, right),
        "-" => Arithmetic(ArithOp::Sub, left, right),
        "*" => Arithmetic(ArithOp::Mul, left, right),
        "div" => Arithmetic(ArithOp::Div, left, right),
        "idiv" => Arithmetic(ArithOp::IDiv, left, right),
        "mod" => Arithmetic(ArithOp::Mod, left, right),
        "union" | "|" => Set(SetOp::Union, left, right),
        "intersect" => Set(SetOp::Intersect, left, right),
        "except" => Set(SetOp::Except, left, right),
        _ => {
            let comparison = match operator {
                "=" | "eq" | "is" => CompOp::Eq,
                "!=" | "ne" => CompOp::Ne,
                "<" | "lt" | "<<" => CompOp::Lt,
                "<=" | "le" => CompOp::Le,
                ">" | "gt" | ">>" => CompOp::Gt,
                _ => CompOp::Ge,
            };
            match operator {
                "is" | "<<" | ">>" => NodeComparison(comparison, left, right),
                "eq" | "ne" | "lt" | "le" | "gt" | "ge" => ValueComparison(comparison, left, right),
                _ => GeneralComparison(comparison, left, right),
            }
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn expr(&mut self, node: Node<'_>) -> Expr {
        let kind = if node.is_invented() { None } else { self.expr_kind(node) };
        Expr::new(kind.unwrap_or(ExprKind::Missing(Vec::new())), node.span())
    }

    pub(super) fn operand(&mut self, parent: Node<'_>, field: &'static str) -> Box<Expr> {
        Box::new(self.expr(parent.field(field)))
    }

    pub(super) fn exprs<'t>(&mut self, nodes: impl Iterator<Item = Node<'t>>) -> Vec<Expr> {
        nodes.map(|node| self.expr(node)).collect()
    }

    /// What is between the brackets of `node`, which may be nothing.
    pub(super) fn enclosed(&mut self, node: Node<'_>) -> Expr {
        match node.parts().next() {
            Some(inner) => self.expr(inner),
            None if node.is_unfinished() => super::missing(node.span()),
            None => Expr::new(ExprKind::Sequence(Vec::new()), node.span()),
        }
    }

    pub(super) fn body(&mut self, parent: Node<'_>) -> Box<Expr> {
        Box::new(self.enclosed(parent.field("body")))
    }

    /// Every arm is one call, which keeps the frame small for deep trees.
    fn expr_kind(&mut self, node: Node<'_>) -> Option<ExprKind> {
        let lower: fn(&mut Self, Node<'_>) -> ExprKind = match node.kind() {
            "string_literal" => return self.string(node).map(string_kind),
            "integer_literal" | "decimal_literal" | "double_literal" => return self.number(node),
            "variable" => return self.variable_reference(node),
            "named_function_ref" => return self.function_reference(node),
            "direct_pi" => return self.direct_pi(node),
            "context_item" => |_, _| ExprKind::ContextItem,
            "sequence_expr" | "square_array" if node.has_invented_comma() => {
                |this, node| ExprKind::Missing(this.exprs(node.parts()))
            }
            "sequence_expr" => |this, node| ExprKind::Sequence(this.exprs(node.parts())),
            "parenthesized_expr" => Self::parenthesized,
            "ordered_expr" => |this, node| ExprKind::Parenthesized(this.body(node)),
            // The value of a variable, as eXist writes it.
            "enclosed_expr" => |this, node| this.enclosed(node).kind,
            "extension_expr" => Self::extension,
            "or_expr"
            | "and_expr"
            | "comparison_expr"
            | "concat_expr"
            | "range_expr"
            | "additive_expr"
            | "multiplicative_expr"
            | "union_expr"
            | "intersect_except_expr"
            | "simple_map_expr" => Self::binary,
            "unary_expr" => |this, node| ExprKind::Unary {
                negate: node.has("-"),
                operand: this.operand(node, "operand"),
            },
            "instance_of_expr" | "treat_expr" | "cast_expr" | "castable_expr" => {
                Self::type_operator
            }
            "ft_contains_expr" => Self::contains_text,
            "nexi_expr" => Self::nexi,
            "about_expr" => Self::about,
            "path_expr" => Self::path,
            "axis_step" => Self::axis_step,
            "filter_expr" => Self::filter,
            "lookup_expr" | "unary_lookup" => Self::lookup,
            "flwor_expr" => Self::flwor,
            "quantified_expr" => Self::quantified,
            "if_expr" | "ternary_expr" => Self::conditional,
            "otherwise_expr" | "elvis_expr" => Self::otherwise,
            "switch_expr" => Self::switch,
            "typeswitch_expr" => Self::typeswitch,
            "try_expr" => Self::try_catch,
            "function_call" | "arrow_expr" | "dynamic_call" => Self::call,
            "inline_function" => Self::inline_function,
            "map_constructor" => Self::map,
            "square_array" => |this, node| ExprKind::SquareArray(this.exprs(node.parts())),
            "curly_array" => |this, node| ExprKind::CurlyArray(this.body(node)),
            "string_constructor" => Self::string_constructor,
            "direct_element" => Self::direct_element,
            "direct_comment" => Self::direct_comment,
            "computed_document" => |this, node| ExprKind::Document(this.body(node)),
            "computed_text" => |this, node| ExprKind::Text(this.body(node)),
            "computed_comment" => |this, node| ExprKind::Comment(this.body(node)),
            "computed_element" | "computed_attribute" => Self::computed_named,
            "computed_pi" | "computed_namespace" => Self::computed_unprefixed,
            "insert_expr" | "delete_expr" | "replace_expr" | "rename_expr" => Self::update,
            "copy_modify_expr" => Self::copy_modify,
            "basex_update_expr" => Self::transform_each,
            "transform_with_expr" if self.is_basex() => Self::transform_each,
            "transform_with_expr" => Self::transform_with,
            "updating_call" => Self::updating_call,
            _ => Self::refused,
        };
        Some(lower(self, node))
    }

    fn binary(&mut self, node: Node<'_>) -> ExprKind {
        let left = self.operand(node, "left");
        let right = self.operand(node, "right");
        let operator = node.field("operator");
        if operator.is_invented() {
            return ExprKind::Missing(vec![*left, *right]);
        }
        operator_kind(operator.kind(), left, right)
    }

    fn parenthesized(&mut self, node: Node<'_>) -> ExprKind {
        let inner = self.enclosed(node);
        if node.parts().next().is_some() {
            ExprKind::Parenthesized(Box::new(inner))
        } else {
            inner.kind
        }
    }

    fn extension(&mut self, node: Node<'_>) -> ExprKind {
        self.check_pragmas(node);
        let body = node.field("body");
        if body.parts().next().is_none() {
            self.report(
                body,
                Code::XQST0079,
                "the pragma is not recognised, so `{}` needs an expression",
            );
            return ExprKind::Missing(Vec::new());
        }
        ExprKind::Parenthesized(self.body(node))
    }

    fn type_operator(&mut self, node: Node<'_>) -> ExprKind {
        let operand = self.operand(node, "operand");
        let target = node.field("type");
        if target.kind() == "single_type" {
            let make = if node.has("cast") { ExprKind::Cast } else { ExprKind::Castable };
            if let Some(cast) = self.single_type(target) {
                return make(operand, cast);
            }
        } else if let Some(expected) = self.sequence_type(target) {
            let make = if node.has("treat") { ExprKind::Treat } else { ExprKind::InstanceOf };
            return make(operand, expected);
        }
        ExprKind::Missing(vec![*operand])
    }

    /// The expressions that parse but do not run.
    fn refused(&mut self, node: Node<'_>) -> ExprKind {
        let keyword = node.children().find(|child| child.kind() == child.text()).unwrap_or(node);
        match node.kind() {
            "validate_expr" => {
                self.report(
                    keyword,
                    Code::XQST0075,
                    "`validate` needs schemas, which are not supported",
                );
                return ExprKind::Missing(vec![self.expr(node.field("body"))]);
            }
            _ => self.unsupported(keyword, "eXist's `update` statements"),
        }
        let fields = ["source", "target"];
        ExprKind::Missing(self.exprs(fields.into_iter().filter_map(|field| node.optional(field))))
    }
}
