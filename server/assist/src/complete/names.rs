//! Completions for variables, functions, types, prefixes, axes, options and annotations.

use xqlens_xdm::AXES;
use xqlens_xdm::{AtomicType, QName, ns};

use super::{Completion, CompletionKind};
use crate::module::{Name, Role};
use crate::scope::{Callable, Scope, Speller, atomic_types};
use crate::signature::Signature;
use crate::xqdoc::XqDoc;
use crate::{Workspace, catalog, hover};

pub struct Names<'n> {
    pub workspace: &'n Workspace<'n>,
    pub scope: &'n Scope,
    pub speller: Speller<'n>,
    pub offset: usize,
    /// An argument list or an arity already follows the cursor.
    pub has_arguments: bool,
    pub items: Vec<Completion>,
}

fn documented(label: String, kind: CompletionKind, signature: &Signature) -> Completion {
    Completion {
        documentation: signature.documentation(),
        is_deprecated: XqDoc::read(&signature.comment).is_deprecated(),
        ..Completion::new(label, kind)
    }
}

/// A call with a placeholder for each parameter after the first `given`.
fn call_snippet(label: &str, shortest: &Signature, longest: &Signature, given: usize) -> String {
    let placeholder = |(index, parameter): (usize, &String)| {
        let name = parameter.split_once('$').map_or("", |(_, rest)| rest).split(' ').next();
        format!("${{{}:{}}}", index + 1, name.unwrap_or_default().replace('}', "\\}"))
    };
    let wanted: Vec<_> =
        shortest.parameters.iter().skip(given).enumerate().map(placeholder).collect();
    let may_take_more = wanted.is_empty() && longest.parameters.len() > given;
    let arguments = if may_take_more { "$1".to_owned() } else { wanted.join(", ") };
    format!("{}({arguments})$0", label.replace('$', "\\$"))
}

impl Names<'_> {
    fn push(&mut self, label: String, kind: CompletionKind, detail: String) {
        self.items.push(Completion { detail, ..Completion::new(label, kind) });
    }

    pub fn variables(&mut self) {
        let module = &self.scope.module;
        let (locals, globals) = self.scope.variables_at(self.offset);
        for local in locals {
            let label = self.speller.variable(&local.name);
            self.push(label, CompletionKind::Variable, hover::binding(module, local));
        }
        for global in globals {
            let declaration = global.declaration();
            let label = self.speller.variable(&declaration.name);
            self.items.push(Completion {
                detail: global.module.excerpt(&declaration.heading, 80),
                ..documented(label, CompletionKind::Variable, &declaration.signature)
            });
        }
        for (name, value) in &self.workspace.settings(module).variables {
            let label = format!("${name}");
            if xqlens_xdm::is_ncname(name) && self.items.iter().all(|item| item.label != label) {
                self.push(
                    label,
                    CompletionKind::Variable,
                    format!("\"{value}\", from the settings"),
                );
            }
        }
    }

    /// After an arrow, `given` is 1. Procedures can be called only where nothing else can.
    pub fn functions(&mut self, given: usize, procedures: bool) {
        for callable in self.scope.callables().filter(|it| it.is_procedure() == procedures) {
            let mut signatures = callable.signatures();
            signatures.retain(|signature| signature.parameters.len() >= given);
            let (Some(shortest), Some(longest)) = (signatures.first(), signatures.last()) else {
                continue;
            };
            let label = self.speller.function(&callable.name());
            let kind = match callable {
                Callable::Declared(_) => CompletionKind::Function,
                _ => CompletionKind::Builtin,
            };
            self.items.push(Completion {
                snippet: (!self.has_arguments)
                    .then(|| call_snippet(&label, shortest, longest, given)),
                detail: longest.label(),
                ..documented(label, kind, longest)
            });
        }
    }

    pub fn types(&mut self) {
        for (name, atomic) in atomic_types().zip(AtomicType::ALL) {
            self.items.push(Completion {
                documentation: catalog::describe_type(*atomic),
                ..Completion::new(self.speller.type_name(&name), CompletionKind::Type)
            });
        }
    }

    pub fn axes(&mut self) {
        let axes = AXES.iter().map(|(axis, _)| format!("{axis}::"));
        self.items.extend(axes.map(|label| Completion::new(label, CompletionKind::Axis)));
    }

    pub fn prefixes(&mut self) {
        for (prefix, uri) in self.speller.namespaces.clone() {
            if !prefix.is_empty() {
                self.push(format!("{prefix}:"), CompletionKind::Prefix, uri.to_owned());
            }
        }
    }

    /// In the name of a declaration, only its prefix can be known.
    pub fn declared_prefix(&mut self, name: Option<&Name>) {
        let uri = match (name.map(|name| name.role), &self.scope.module.target) {
            (Some(Role::Function(_) | Role::Variable), Some(target)) => target.as_str(),
            (Some(Role::Function(_)), None) => ns::LOCAL,
            _ => return,
        };
        let prefix = self.speller.spell(&QName::new("", uri, ""), "");
        self.push(prefix, CompletionKind::Prefix, uri.to_owned());
    }

    pub fn options(&mut self) {
        for option in catalog::options() {
            let label = self.speller.spell(&option.name, ns::XQUERY);
            let value = match option.values.is_empty() {
                true => "$1".to_owned(),
                false => format!("${{1|{}|}}", option.values.join(",")),
            };
            let rest = self.scope.module.slice(&(self.offset..self.scope.module.text().len()));
            let has_value = rest.lines().next().is_some_and(|line| line.contains(['"', '\'']));
            self.items.push(Completion {
                snippet: (!has_value).then(|| format!("{label} \"{value}\"")),
                documentation: option.describe(),
                ..Completion::new(label, CompletionKind::Option)
            });
        }
    }

    pub fn annotations(&mut self) {
        let standard = ["private", "public", "updating", "simple"];
        self.items.extend(standard.map(|label| Completion::new(label, CompletionKind::Keyword)));
        self.prefixes();
    }
}
