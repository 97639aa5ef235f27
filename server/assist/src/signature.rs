//! Signatures, and which one the call around a cursor uses.

use std::sync::Arc;

use xqlens_syntax::Node;

use crate::module::Module;
use crate::scope::{Callable, Scope};
use crate::xqdoc::XqDoc;
use crate::{Range, Workspace};

/// One arity of a function. A variable has only a name, a result and a comment.
#[derive(Clone, Default)]
pub struct Signature {
    pub(crate) name: String,
    /// As declared: `$name as type`.
    pub(crate) parameters: Vec<String>,
    pub(crate) result: Option<String>,
    /// An xqDoc comment, or plain words.
    pub(crate) comment: String,
    /// The last parameter may be repeated.
    pub(crate) is_variadic: bool,
}

impl Signature {
    pub fn label(&self) -> String {
        let more = if self.is_variadic { ", …" } else { "" };
        let result = self.result.as_ref().map(|result| format!(" as {result}"));
        format!("{}({}{more}){}", self.name, self.parameters.join(", "), result.unwrap_or_default())
    }

    /// Where each parameter stands in the label, and what the comment says of it.
    pub fn parameters(&self) -> Vec<(Range, Option<String>)> {
        let comment = XqDoc::read(&self.comment);
        let mut next = self.name.len() + 1;
        let describe = |parameter: &String| {
            let range = next..next + parameter.len();
            next = range.end + ", ".len();
            (range, comment.parameter(parameter))
        };
        self.parameters.iter().map(describe).collect()
    }

    /// In Markdown; empty if there is none.
    pub fn documentation(&self) -> String {
        XqDoc::read(&self.comment).markdown()
    }

    pub(crate) fn takes(&self, arity: usize) -> bool {
        arity == self.parameters.len() || (self.is_variadic && arity > self.parameters.len())
    }
}

pub struct SignatureHelp {
    /// Shortest first.
    pub signatures: Vec<Signature>,
    pub active: usize,
    /// Beyond the last if the call has too many arguments.
    pub parameter: usize,
}

/// The forms that look like calls but have a syntax of their own.
fn special_form(kind: &str) -> Option<Signature> {
    let (name, second, comment) = match kind {
        "nexi_expr" => {
            ("nexi", "threshold", "The nodes of a path whose degree reaches the threshold.")
        }
        "about_expr" => ("about", "terms", "How much the nodes are about the terms, from 0 to 1."),
        _ => return None,
    };
    let parameters = vec!["path".to_owned(), second.to_owned()];
    Some(Signature {
        name: name.into(),
        parameters,
        comment: comment.into(),
        ..Signature::default()
    })
}

/// How many commas stand before the cursor, if it is between the parentheses of `list`.
fn commas_before(module: &Module, list: Node<'_>, offset: usize) -> Option<usize> {
    let written = |sign| list.children().filter(move |it| it.kind() == sign && !it.is_invented());
    let end = list.span().range().end;
    let is_inside = match written(")").next() {
        Some(_) => offset < end,
        None => offset <= end || module.slice(&(end..offset)).trim().is_empty(),
    };
    let is_before = |sign: &Node<'_>| sign.span().range().end <= offset;
    (is_inside && is_before(&written("(").next()?)).then(|| written(",").filter(is_before).count())
}

/// The signatures that `call` may mean, and its number of arguments.
fn signatures(scope: &Scope, call: Node<'_>) -> Option<(Vec<Signature>, usize)> {
    if let Some(signature) = special_form(call.kind()) {
        return Some((vec![signature], 2));
    }
    let function = call.optional("name").or(call.optional("function"))?;
    if function.kind() != "name" {
        return None;
    }
    let name = scope.module.name_in(&function.span().range())?;
    let callables = scope.callables_named(&name.name);
    let mut signatures: Vec<_> = callables.iter().flat_map(Callable::signatures).collect();
    signatures.sort_by_key(|signature| signature.parameters.len());
    Some((signatures, call.field("arguments").parts().count() + call.fields("operand").count()))
}

pub fn signature_help(
    workspace: &Workspace,
    module: &Arc<Module>,
    offset: usize,
) -> Option<SignatureHelp> {
    let calls = module.syntax.nodes().filter_map(|call| {
        let list = match call.kind() {
            "function_call" | "arrow_expr" => call.field("arguments"),
            "nexi_expr" | "about_expr" => call,
            _ => return None,
        };
        Some((list.span().start, call, commas_before(module, list, offset)?))
    });
    let (_, call, commas) = calls.max_by_key(|(start, ..)| *start)?;
    let (signatures, count) = signatures(&Scope::new(workspace, module), call)?;
    let parameter = commas + call.fields("operand").count();
    let wanted = count.max(parameter + 1);
    let fits = |it: &Signature| it.parameters.len() >= wanted || it.is_variadic;
    let active = signatures.iter().position(fits).or(signatures.len().checked_sub(1))?;
    let last = signatures[active].parameters.len().saturating_sub(1);
    let parameter = if signatures[active].is_variadic { parameter.min(last) } else { parameter };
    Some(SignatureHelp { signatures, active, parameter })
}
