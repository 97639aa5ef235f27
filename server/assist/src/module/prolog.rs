//! Reads the namespaces, imports and declarations of a prolog.

use rustc_hash::FxHashSet;
use xqlens_store::uri;
use xqlens_syntax::Node;
use xqlens_xdm::{QName, ns};

use super::{Binding, Declaration, DeclarationKind, Import, Module, Prefix, Role, string_value};
use crate::signature::Signature;

impl Module {
    /// What names need to be expanded.
    pub(super) fn read_context(&mut self, root: Node<'_>) {
        for node in root.parts().filter(|node| node.optional("uri").is_some()) {
            let uri = string_value(node.field("uri"));
            let range = node.span().range();
            match node.kind() {
                "module_decl" => self.target = Some(uri.clone()),
                "module_import" => {
                    let location = |hint: Node<'_>| (string_value(hint), hint.span().range());
                    let locations = node.fields("location").map(location).collect();
                    self.imports.push(Import { namespace: uri.clone(), locations, range });
                }
                "base_uri_decl" if let Ok(base) = uri::resolve(&uri, Some(&self.location)) => {
                    self.base_uri = base.into();
                }
                "default_namespace_decl" if node.has("function") => {
                    self.function_namespace = uri.clone();
                }
                _ => {}
            }
            let prefix = node.optional("prefix").filter(|prefix| !prefix.is_invented());
            if prefix.is_some() || node.has("element") {
                self.prefixes.push(Prefix {
                    name: node.field("prefix").text().into(),
                    uri,
                    name_range: prefix.unwrap_or(node).span().range(),
                    range: node.span().range(),
                    visible: 0..self.text.len(),
                });
            }
        }
    }

    /// Needs the names to be bound.
    pub(super) fn read_declarations(&mut self, root: Node<'_>) {
        if self.standard.is_marklogic
            && let Some(target) = self.target.clone()
        {
            self.adopt_unprefixed_functions(&target);
        }
        self.declarations = root.parts().filter_map(|node| self.declaration(node)).collect();
    }

    /// MarkLogic puts a library's unprefixed functions in the library's namespace.
    fn adopt_unprefixed_functions(&mut self, target: &str) {
        let mut functions: Vec<_> = (self.names.iter_mut())
            .filter(|name| matches!(name.role, Role::Function(_)) && name.name.uri() == ns::FN)
            .filter(|name| name.binding == Binding::NoPrefix)
            .collect();
        let declared: FxHashSet<QName> =
            functions.iter().filter(|name| name.declares).map(|name| name.name.clone()).collect();
        for name in functions.iter_mut().filter(|name| declared.contains(&name.name)) {
            name.name = QName::new("", target, name.name.local());
        }
    }

    fn declaration(&self, node: Node<'_>) -> Option<Declaration> {
        let (kind, written) = match node.kind() {
            "variable_decl" => (DeclarationKind::Variable, node.field("variable")),
            "function_decl" => (DeclarationKind::Function, node.field("name")),
            "xext_decl" => (DeclarationKind::Procedure, node.field("name")),
            _ => return None,
        };
        let name = self.name_in(&written.span().range()).filter(|name| name.declares)?;
        let annotations: Vec<_> = (node.parts_of("annotation"))
            .filter_map(|annotation| self.name_in(&annotation.span().range()))
            .collect();
        let one_line = |node: Node<'_>| self.excerpt(&node.span().range(), 200);
        let last = node.optional("type").or(node.optional("parameters")).unwrap_or(written);
        let range = node.span().range();
        Some(Declaration {
            kind,
            name: name.name.clone(),
            role: name.role,
            name_range: name.range.clone(),
            heading: range.start..last.span().range().end,
            signature: Signature {
                name: self.slice(&name.range).to_owned(),
                parameters: node.field("parameters").parts().map(one_line).collect(),
                result: node.optional("type").map(one_line),
                comment: self.comment_before(range.start).unwrap_or_default().to_owned(),
                is_variadic: false,
            },
            range,
            is_private: annotations.iter().any(|found| found.name.is(ns::XQUERY, "private")),
            is_external: node.has("external"),
            is_annotated: annotations.iter().any(|found| found.name.uri() != ns::XQUERY),
        })
    }
}
