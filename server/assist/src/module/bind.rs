//! Walks the tree once, expanding each name and binding each local variable.

use rustc_hash::FxHashMap;
use xqlens_engine::functions;
use xqlens_syntax::{ERROR_VARIABLES, MODULE_PREFIXES, Node, PREDECLARED};
use xqlens_xdm::{QName, Str, collapse_whitespace, is_xml_space, ns};

use super::{Binding, Local, Module, Name, Prefix, Role, string_value};
use crate::Range;

/// The fields in which a clause names the variables that it binds.
const BOUND_FIELDS: [&str; 5] = ["variable", "position", "previous", "next", "score"];

struct Binder<'m> {
    module: &'m mut Module,
    /// The indexes of the locals in scope, innermost last, and the same by name.
    locals: Vec<usize>,
    by_name: FxHashMap<QName, Vec<usize>>,
    /// The indexes of the prefixes in scope, innermost last.
    prefixes: Vec<usize>,
}

pub fn bind(module: &mut Module, root: Node<'_>) {
    let prefixes = (0..module.prefixes.len()).collect();
    Binder { module, locals: Vec::new(), by_name: FxHashMap::default(), prefixes }.walk(root);
    module.names.sort_by_key(|name| name.range.start);
}

fn range(node: Node<'_>) -> Range {
    node.span().range()
}

impl Binder<'_> {
    fn walk(&mut self, node: Node<'_>) {
        match node.kind() {
            "variable" => self.reference(node),
            "flwor_expr" | "quantified_expr" | "copy_modify_expr" | "inline_function" => {
                self.scoped(node, |binder| binder.walk_parts(node));
            }
            "for_binding" | "let_binding" | "quantified_binding" | "copy_binding"
            | "count_clause" => self.binding(node, node),
            "group_by_clause" => {
                // A bare key means the last variable of its name, even one that a later key binds.
                let is_bound = |key: &Node<'_>| key.optional("value").is_some();
                node.parts().filter(is_bound).for_each(|key| self.binding(key, node));
                node.parts().filter(|key| !is_bound(key)).for_each(|key| self.walk(key));
            }
            "parameter_list" => node.parts().for_each(|parameter| self.binding(parameter, node)),
            "window_clause" => self.window(node),
            "typeswitch_case" | "typeswitch_default" => self.scoped(node, |binder| {
                binder.walk_field(node, "type");
                binder.bind_all(node, node, range(node.field("variable")).end);
                binder.walk_field(node, "value");
            }),
            "catch_clause" => self.scoped(node, |binder| binder.catch(node)),
            "function_decl" | "xext_decl" => {
                let role = Role::Function(node.field("parameters").parts().count());
                self.declaration(node.field("name"), role);
                self.scoped(node, |binder| binder.walk_parts(node));
            }
            "variable_decl" => {
                self.declaration(node.field("variable"), Role::Variable);
                node.parts_of("annotation").for_each(|annotation| self.walk(annotation));
                self.walk_field(node, "type");
                self.walk_field(node, "value");
                self.walk_field(node, "body");
            }
            "direct_element" => self.direct_element(node),
            _ => {
                self.own_names(node);
                self.walk_parts(node);
            }
        }
    }

    fn walk_parts(&mut self, node: Node<'_>) {
        node.parts().for_each(|part| self.walk(part));
    }

    fn walk_field(&mut self, node: Node<'_>, field: &'static str) {
        node.fields(field).for_each(|part| self.walk(part));
    }

    /// Notes the names that are children of `node`, and neither declare nor bind.
    fn own_names(&mut self, node: Node<'_>) {
        let name = node.field("name");
        let count = || node.field("arguments").parts().count();
        match node.kind() {
            "function_call" => {
                self.note(name, Role::Function(count()), None);
                if self.module.names.last().is_some_and(|called| called.name.is(ns::XS, "QName")) {
                    self.names_in_string(node.field("arguments").first_part(), Role::Other);
                }
            }
            "arrow_expr" => self.note(node.field("function"), Role::Function(count() + 1), None),
            "named_function_ref" => {
                let arity = node.field("arity").text().parse().unwrap_or(usize::MAX);
                self.note(name, Role::Function(arity), None);
            }
            "annotation" => self.note(name, Role::Annotation, Some(ns::XQUERY)),
            "option_decl" | "ft_extension_option" => self.option(node),
            "atomic_type" => self.note(node.first_part(), Role::Type, None),
            "single_type" => self.note(name, Role::Type, None),
            "validate_expr" => self.note(node.field("type"), Role::Type, None),
            "axis_step" if node.field("test").kind() == "name_test" => {
                let is_attribute = node.has("@") || node.field("axis").text() == "attribute";
                let test = node.field("test").first_part();
                self.note(test, Role::NodeTest, is_attribute.then_some(""));
            }
            "element_test" | "attribute_test" | "schema_element_test" | "schema_attribute_test" => {
                self.note(name, Role::NodeTest, node.kind().contains("attribute").then_some(""));
                self.note(node.field("type"), Role::Type, None);
            }
            "computed_element" | "start_tag" | "empty_tag" | "end_tag" => {
                self.note(name, Role::Constructed, None);
            }
            "direct_attribute" if declared_prefix(node).is_some() => {}
            "computed_attribute" | "direct_attribute" => {
                self.note(name, Role::Constructed, Some(""));
            }
            "decimal_format_decl" => self.note(name, Role::Other, Some("")),
            "pragma" => {
                let content = node.text().get(2..node.text().len().saturating_sub(2));
                let word = words(content.unwrap_or_default()).next();
                word.into_iter().for_each(|word| self.note_part(node, 2, word, Role::Other));
            }
            "module_decl" | "namespace_decl" | "module_import" | "schema_import" => {
                let at = range(node.field("prefix"));
                let index = self.module.prefixes.iter().position(|bound| bound.name_range == at);
                index.into_iter().for_each(|index| self.prefix_declaration(index));
            }
            _ => {}
        }
    }

    fn option(&mut self, node: Node<'_>) {
        self.note(node.field("name"), Role::Option, Some(ns::XQUERY));
        let Some(option) = self.module.names.last().map(|option| &option.name) else { return };
        let value = node.field("value");
        if option.is(ns::MF, "norm") && words(value.text()).count() == 2 {
            self.names_in_string(value, Role::Function(2));
        } else if option.is(ns::OUTPUT, "cdata-section-elements")
            || option.is(ns::OUTPUT, "suppress-indentation")
        {
            self.names_in_string(value, Role::Other);
        }
    }

    /// A string literal that holds names, separated by spaces.
    fn names_in_string(&mut self, literal: Node<'_>, role: Role) {
        if literal.kind() == "string_literal" && !literal.is_repaired() {
            let content = literal.text().get(1..literal.text().len().saturating_sub(1));
            for word in words(content.unwrap_or_default()) {
                self.note_part(literal, 1, word, role);
            }
        }
    }

    fn note_part(&mut self, node: Node<'_>, skipped: usize, word: (usize, &str), role: Role) {
        let start = skipped + word.0;
        let text = word.1;
        if QName::split_lexical(text).is_some() {
            let name =
                self.expand(text, node.span_of(start..start + text.len()).range(), role, None);
            self.module.names.push(name);
        }
    }

    /// Without a `default` namespace, that of functions or of elements applies.
    fn note(&mut self, node: Node<'_>, role: Role, default: Option<&str>) {
        if matches!(node.kind(), "name" | "tag_name" | "wildcard") && !node.is_repaired() {
            let name = self.expand(node.text(), range(node), role, default);
            self.module.names.push(name);
        }
    }

    fn declared(&self, prefix: &str) -> Option<(usize, &Str)> {
        let mut visible = self.prefixes.iter().rev().map(|&at| (at, &self.module.prefixes[at]));
        visible.find(|(_, bound)| bound.name == prefix).map(|(at, bound)| (at, &bound.uri))
    }

    fn expand(&self, text: &str, range: Range, role: Role, default: Option<&str>) -> Name {
        let (name, binding) = if let Some((uri, local)) = QName::split_braced(text) {
            (QName::new("", collapse_whitespace(uri), local), Binding::NoPrefix)
        } else if let Some((prefix, local)) = text.split_once(':').filter(|split| split.0 != "*") {
            let predeclared = PREDECLARED.iter().find(|(known, _)| *known == prefix);
            let (uri, binding) = match (self.declared(prefix), predeclared) {
                (Some((at, uri)), _) if !uri.is_empty() => (uri.clone(), Binding::Declared(at)),
                (None, Some((_, uri))) => ((*uri).into(), Binding::Predeclared),
                (None, None) if let Some(uri) = module_namespace(prefix, local, role) => {
                    (uri.into(), Binding::Module)
                }
                // No URI ends in a space, so this equals only names with the same prefix.
                _ => (format!("{prefix} ").into(), Binding::Unbound),
            };
            (QName::new(prefix, uri, local), binding)
        } else {
            let uri = default.unwrap_or_else(|| match role {
                Role::Function(_) => &self.module.function_namespace,
                _ => self.declared("").map_or("", |(_, uri)| uri),
            });
            (QName::new("", uri, text), Binding::NoPrefix)
        };
        let prefix = range.start..range.start + name.prefix().len();
        let local = range.end.saturating_sub(name.local().len())..range.end;
        Name { name, role, binding, declares: false, range, prefix, local }
    }

    fn variable(&self, node: Node<'_>) -> Option<Name> {
        let name = node.optional("name").filter(|name| !name.is_repaired())?;
        let expanded = self.expand(name.text(), range(name), Role::Variable, Some(""));
        Some(Name { range: range(node), ..expanded })
    }

    fn reference(&mut self, node: Node<'_>) {
        let Some(name) = self.variable(node) else { return };
        let local = self.by_name.get(&name.name).and_then(|found| found.last());
        let role = local.map_or(Role::Variable, |&index| Role::Local(index));
        self.module.names.push(Name { role, ..name });
    }

    fn declaration(&mut self, node: Node<'_>, role: Role) {
        let name = match role {
            Role::Variable => self.variable(node),
            _ if node.is_repaired() => None,
            _ => Some(self.expand(node.text(), range(node), role, None)),
        };
        self.module.names.extend(name.map(|name| Name { declares: true, ..name }));
    }

    fn prefix_declaration(&mut self, index: usize) {
        let Prefix { name, uri, name_range: at, .. } = &self.module.prefixes[index];
        self.module.names.push(Name {
            name: QName::new(name.clone(), uri.clone(), ""),
            role: Role::Prefix,
            binding: Binding::Declared(index),
            declares: true,
            range: at.clone(),
            prefix: at.clone(),
            local: at.end..at.end,
        });
    }

    /// What `work` binds is visible to the end of `node`.
    fn scoped(&mut self, node: Node<'_>, work: impl FnOnce(&mut Self)) {
        let mark = self.locals.len();
        work(self);
        for index in self.locals.drain(mark..) {
            let local = &mut self.module.locals[index];
            local.visible.end = range(node).end;
            self.by_name.get_mut(&local.name).and_then(Vec::pop);
        }
    }

    fn enter(&mut self, local: Local, written: Option<Name>) {
        let index = self.module.locals.len();
        // An `out` parameter names an entry of the result, and the body cannot read it.
        if local.binder != "out_parameter" {
            self.locals.push(index);
            self.by_name.entry(local.name.clone()).or_default().push(index);
        }
        self.module.locals.push(local);
        let declaring = |name| Name { role: Role::Local(index), declares: true, ..name };
        self.module.names.extend(written.map(declaring));
    }

    fn bind_all(&mut self, node: Node<'_>, group: Node<'_>, from: usize) {
        for variable in BOUND_FIELDS.iter().filter_map(|field| node.optional(field)) {
            let Some(name) = self.variable(variable) else { continue };
            let local = Local {
                name: name.name.clone(),
                name_range: name.range.clone(),
                binder: node.kind(),
                binder_range: range(node),
                group: range(group).start,
                visible: from..0,
            };
            self.enter(local, Some(name));
        }
    }

    fn binding(&mut self, node: Node<'_>, group: Node<'_>) {
        self.walk_field(node, "type");
        self.walk_field(node, "value");
        self.bind_all(node, group, range(node).end);
    }

    fn window(&mut self, node: Node<'_>) {
        self.walk_field(node, "type");
        self.walk_field(node, "value");
        for condition in node.fields("start").chain(node.fields("end")) {
            self.bind_all(condition, node, range(condition.field("condition")).start);
            self.walk_field(condition, "condition");
        }
        self.bind_all(node, node, range(node).end);
    }

    fn catch(&mut self, node: Node<'_>) {
        for test in node.parts_of("name_test") {
            self.note(test.first_part(), Role::Other, None);
        }
        let heading = range(node).start..range(node.field("body")).start;
        let local = |name: QName, name_range: Range| Local {
            name,
            name_range,
            binder: node.kind(),
            binder_range: heading.clone(),
            group: heading.start,
            visible: heading.end..0,
        };
        for name in ERROR_VARIABLES {
            self.enter(local(QName::new("err", ns::ERR, name), heading.start..heading.start), None);
        }
        let mut own = self.module.standard.catch_variables.iter();
        if let Some(at) = own.find(|at| heading.contains(&at.start)).cloned() {
            let bare = at.start + 1..at.end;
            let name =
                self.expand(self.module.slice(&bare), bare.clone(), Role::Variable, Some(""));
            self.enter(local(name.name.clone(), at.clone()), Some(Name { range: at, ..name }));
        }
        self.walk_field(node, "parameters");
        self.walk_field(node, "body");
    }

    fn direct_element(&mut self, node: Node<'_>) {
        let mark = self.prefixes.len();
        for attribute in node.first_child().parts_of("direct_attribute") {
            let Some(prefix) = declared_prefix(attribute) else { continue };
            let index = self.module.prefixes.len();
            let end = range(attribute.field("name")).end;
            self.module.prefixes.push(Prefix {
                name: prefix.into(),
                uri: string_value(attribute.field("value")),
                name_range: end.saturating_sub(prefix.len())..end,
                range: range(attribute),
                visible: range(node),
            });
            self.prefixes.push(index);
            if !prefix.is_empty() {
                self.prefix_declaration(index);
            }
        }
        self.walk_parts(node);
        self.prefixes.truncate(mark);
    }
}

/// The namespace of a prefix such as `csv`, if this name may have it without a declaration.
fn module_namespace(prefix: &str, local: &str, role: Role) -> Option<&'static str> {
    let (_, uri) = MODULE_PREFIXES.into_iter().find(|(known, _)| *known == prefix)?;
    match role {
        Role::Function(_) => functions::find(&QName::new(prefix, uri, local)).map(|_| uri),
        Role::Option | Role::Other => Some(uri),
        _ => None,
    }
}

/// The prefix that an `xmlns` attribute binds.
fn declared_prefix(attribute: Node<'_>) -> Option<&str> {
    let name = attribute.field("name").text();
    name.strip_prefix("xmlns:").or((name == "xmlns").then_some(""))
}

/// The words of a text, each with its offset.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let pieces = text
        .split(is_xml_space)
        .scan(0, |next, word| Some((std::mem::replace(next, *next + word.len() + 1), word)));
    pieces.filter(|(_, word)| !word.is_empty())
}
