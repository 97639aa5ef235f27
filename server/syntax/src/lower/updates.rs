//! The expressions of the Update Facility.

use xqlens_xdm::{Code, Span};

use super::Lowerer;
use crate::ast::{CopyBinding, CopyModify, Expr, ExprKind, InsertPosition, Update, UpdateKind};
use crate::parse::Node;

fn insert_position(node: Node<'_>) -> InsertPosition {
    let words = [
        ("first", InsertPosition::First),
        ("last", InsertPosition::Last),
        ("before", InsertPosition::Before),
        ("after", InsertPosition::After),
    ];
    let written = words.into_iter().find(|(word, _)| node.has(word));
    written.map_or(InsertPosition::Into, |(_, position)| position)
}

impl Lowerer<'_> {
    /// An `insert`, `delete`, `replace` or `rename`.
    pub(super) fn update(&mut self, node: Node<'_>) -> ExprKind {
        self.has_updates = true;
        let kind = match node.kind() {
            "insert_expr" => UpdateKind::Insert(insert_position(node)),
            "delete_expr" => UpdateKind::Delete,
            "rename_expr" => UpdateKind::Rename(self.context.namespaces.clone()),
            _ if node.has("value") => UpdateKind::ReplaceValue,
            _ => UpdateKind::Replace,
        };
        let target = self.expr(node.field("target"));
        let source = node.optional("source").map(|source| self.expr(source));
        ExprKind::Update(Box::new(Update { kind, target, source }))
    }

    pub(super) fn copy_modify(&mut self, node: Node<'_>) -> ExprKind {
        self.has_updates = true;
        let mark = self.scope.mark();
        let mut copies = Vec::new();
        for binding in node.parts_of("copy_binding") {
            let source = self.expr(binding.field("value"));
            copies.push(CopyBinding { variable: self.bind(binding.field("variable")), source });
        }
        let modify = self.expr(node.field("modify"));
        let result = node.parts_of("return_clause").next().unwrap_or(node);
        let result = self.expr(result.field("value"));
        self.scope.leave(mark);
        ExprKind::CopyModify(Box::new(CopyModify { copies, modify, result }))
    }

    pub(super) fn transform_with(&mut self, node: Node<'_>) -> ExprKind {
        let source = self.expr(node.field("operand"));
        self.transform(source, node.field("body"))
    }

    /// `copy $v := source modify $v ! (body) return $v`
    pub(super) fn transform(&mut self, source: Expr, body: Node<'_>) -> ExprKind {
        self.has_updates = true;
        let is_braced = body.kind() == "enclosed_expr";
        let updates = if is_braced { self.enclosed(body) } else { self.expr(body) };
        let variable = self.scope.bind_hidden("copy");
        // The text has no place for the variable.
        let copy = |at: u32| {
            Expr::new(ExprKind::Local(variable.clone()), Span { start: at, end: at, ..body.span() })
        };
        let each = ExprKind::SimpleMap(Box::new(copy(body.span().start)), Box::new(updates));
        let modify = Expr::new(each, body.span());
        let result = copy(body.span().end);
        let copies = vec![CopyBinding { variable, source }];
        ExprKind::CopyModify(Box::new(CopyModify { copies, modify, result }))
    }

    /// `invoke updating $f(...)`
    pub(super) fn updating_call(&mut self, node: Node<'_>) -> ExprKind {
        self.has_updates = true;
        let function = self.operand(node, "base");
        let list = node.field("arguments");
        let is_placeholder = |argument: &Node<'_>| argument.kind() == "argument_placeholder";
        let mut arguments = self.exprs(list.parts().filter(|argument| !is_placeholder(argument)));
        if let Some(placeholder) = list.parts().find(is_placeholder) {
            self.report(placeholder, Code::XPST0003, "`invoke updating` needs every argument");
            arguments.insert(0, *function);
            return ExprKind::Missing(arguments);
        }
        ExprKind::UpdatingCall { function, arguments }
    }

    /// A second declaration has an error of its own.
    pub(super) fn check_revalidation(&mut self, module: Node<'_>) {
        if let [node] = Vec::from_iter(module.parts_of("revalidation_decl"))[..]
            && !node.has("skip")
        {
            let message = "revalidation needs schemas, which are not supported; only `skip` is";
            self.report(node.field("mode"), Code::XUST0026, message);
        }
    }
}
