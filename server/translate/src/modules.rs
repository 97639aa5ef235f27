//! A library module that needs translating becomes part of the main module, so that the result is
//! one text. So does each module that imports such a one.

use std::collections::{BTreeMap, BTreeSet};

use xqlens_store::is_remote;
use xqlens_syntax::Node;
use xqlens_xdm::{Span, collapse_whitespace, ns};

use crate::Translator;
use crate::text::{Edit, Text, quoted, unquoted};

/// The declarations that hold for a whole module, and that no edit can make up for.
const SETTERS: [&str; 7] = [
    "boundary_space_decl",
    "default_collation_decl",
    "construction_decl",
    "empty_order_decl",
    "copy_namespaces_decl",
    "decimal_format_decl",
    "ft_option_decl",
];
const KEPT: [&str; 3] = ["variable_decl", "function_decl", "xext_decl"];

fn imports<'t>(text: &Text<'t>) -> impl Iterator<Item = (Node<'t>, String)> + use<'t> {
    let namespace =
        |import: Node<'t>| collapse_whitespace(unquoted(import.field("uri"))).replace("&amp;", "&");
    text.declarations("module_import").map(move |import| (import, namespace(import).to_string()))
}

/// Edits that put the unprefixed element names at and below `node` into a namespace.
fn qualify_elements(node: Node<'_>, uri: &str, edits: &mut Vec<Edit>) {
    let name = match node.kind() {
        "direct_element" => {
            let tag = node.first_child();
            let has_own = tag.parts().any(|attribute| attribute.field("name").text() == "xmlns");
            let declaration = format!(" xmlns=\"{uri}\"");
            return edits
                .extend((!has_own).then(|| Edit::after(tag.field("name").span(), declaration)));
        }
        "axis_step" if !node.has("@") && node.field("axis").text() != "attribute" => {
            node.optional("test").filter(|test| test.kind() == "name_test").map(Node::first_part)
        }
        "element_test" | "computed_element" => node.optional("name"),
        _ => None,
    };
    let bare = name.filter(|name| name.kind() == "name" && !name.text().contains([':', '{']));
    edits.extend(bare.map(|name| Edit::new(name.span(), format!("Q{{{uri}}}{}", name.text()))));
    node.parts().for_each(|part| qualify_elements(part, uri, edits));
}

impl Translator<'_> {
    fn is_inlined(&self, namespace: &str) -> bool {
        let modules = &self.query.program.modules;
        let mut all = self.needs.inlined.iter().chain(&[0]);
        all.any(|&index| modules[index as usize].namespace.as_deref() == Some(namespace))
    }

    /// Whether an import's module was found by its namespace, which another engine cannot do.
    fn was_searched(&self, import: Node<'_>, namespace: &str) -> bool {
        let base_uri = self.query.context(import.span()).base_uri.as_deref();
        let mut locations = import.fields("location");
        locations.all(|location| is_remote(unquoted(location), base_uri))
            && !self.files_of(namespace).is_empty()
    }

    /// Edits that give such imports of the main module their location.
    fn locate_imports(&self, edits: &mut Vec<Edit>) {
        for (import, namespace) in imports(&self.texts[0]) {
            if self.was_searched(import, &namespace) && !self.is_inlined(&namespace) {
                let uri = import.field("uri");
                let last = import.fields("location").last().unwrap_or(uri);
                let text = format!("{} at {}", uri.text(), self.files_of(&namespace));
                edits.push(Edit::new(uri.span().to(last.span()), text));
            }
        }
    }

    pub(crate) fn choose_inlined(&mut self, edits: &[Vec<Edit>]) {
        for (index, module) in self.query.program.modules.iter().enumerate().skip(1) {
            let shares_namespace =
                module.namespace.as_deref().is_some_and(|own| self.is_inlined(own));
            let imports_inlined = imports(&self.texts[index]).any(|(_, to)| self.is_inlined(&to));
            let searches = imports(&self.texts[index]).any(|(it, to)| self.was_searched(it, &to));
            let is_main = self.query.program.body.is_some();
            if !edits[index].is_empty()
                || (is_main && (shares_namespace || imports_inlined || searches))
            {
                self.needs.inlined.insert(index as u32);
            }
        }
    }

    /// Edits that keep the meaning of an inlined module's unprefixed names.
    pub(crate) fn requalified(&self, module: u32) -> Vec<Edit> {
        let (mut edits, own) = (Vec::new(), &self.texts[module as usize]);
        let differing = |mode, default| {
            let [main, own] =
                [&self.texts[0], own].map(|text| text.default_namespace(mode).unwrap_or(default));
            (main != own && self.needs.inlined.contains(&module)).then_some(own)
        };
        if let Some(uri) = differing("element", "") {
            qualify_elements(own.syntax.root(), uri, &mut edits);
        }
        if let Some(uri) = differing("function", ns::FN) {
            edits.extend(own.qualify_functions(&format!("Q{{{uri}}}")));
        }
        edits
    }

    /// Gives what the start of the main prolog gains, and the modules' own declarations.
    pub(crate) fn inline(
        &mut self,
        main: &mut Vec<Edit>,
        mut edits: Vec<Vec<Edit>>,
    ) -> (String, String) {
        let (mut head, mut libraries) = (String::new(), String::new());
        let mut bound: BTreeMap<_, _> =
            self.query.context(Span::default()).namespaces.0.iter().cloned().collect();
        let mut imported: Vec<_> =
            imports(&self.texts[0]).map(|(_, namespace)| namespace).collect();
        self.locate_imports(main);
        if self.query.program.body.is_none() {
            return self.leave_imports();
        }
        for (import, _) in imports(&self.texts[0]).filter(|(_, to)| self.is_inlined(to)) {
            main.push(match import.optional("prefix") {
                Some(prefix) => {
                    let text = format!(
                        "declare namespace {} = {}",
                        prefix.text(),
                        import.field("uri").text()
                    );
                    Edit::new(import.span(), text)
                }
                None => self.texts[0].removal(import),
            });
        }
        let mut order = Vec::new();
        self.add_imported(0, &mut self.needs.inlined.clone(), &mut order);
        for index in order {
            let mut edits = std::mem::take(&mut edits[index as usize]);
            let (text, module) =
                (&self.texts[index as usize], &self.query.program.modules[index as usize]);
            let file = self.relative(module.source.uri.as_deref().unwrap_or_default());
            let place = text.declarations("module_decl").next().map_or(text.whole(), Node::span);
            self.check_setters(text, &file, place);
            for (prefix, uri) in
                module.context.namespaces.0.iter().filter(|(own, _)| !own.is_empty())
            {
                match bound.insert(prefix.clone(), uri.clone()) {
                    None => head += &format!("declare namespace {prefix} = {};\n", quoted(uri)),
                    Some(other) if other == *uri => {}
                    Some(_) => {
                        let reason = format!(
                            "another module gives its prefix `{prefix}` another meaning; rename one"
                        );
                        self.refuse(place, &format!("the module {file}"), &reason);
                    }
                }
            }
            for (_, namespace) in imports(text).filter(|(_, to)| !self.is_inlined(to)) {
                if !imported.contains(&namespace) {
                    head += &self.import_of(&namespace);
                    imported.push(namespace);
                }
            }
            let dropped = text.syntax.root().parts().filter(|part| !KEPT.contains(&part.kind()));
            edits.extend(dropped.map(|part| text.removal(part)));
            let file = file.replace(":)", ": )").replace("(:", "( :");
            libraries += &format!(
                "\n(: ---- From {file} ---- :)\n\n{}\n",
                self.render(text.whole(), edits).trim()
            );
        }
        (head, libraries)
    }

    /// Lists the modules among `rest` that one imports, each after those that it imports itself.
    fn add_imported(&self, importer: u32, rest: &mut BTreeSet<u32>, order: &mut Vec<u32>) {
        for (_, namespace) in imports(&self.texts[importer as usize]) {
            for (module, index) in self.query.program.modules.iter().zip(0..) {
                if module.namespace.as_deref() == Some(&namespace) && rest.remove(&index) {
                    self.add_imported(index, rest, order);
                    order.push(index);
                }
            }
        }
    }

    /// A library module cannot hold another's declarations.
    fn leave_imports(&mut self) -> (String, String) {
        let modules = &self.query.program.modules;
        for (import, namespace) in imports(&self.texts[0]) {
            let is_it =
                |&index: &u32| modules[index as usize].namespace.as_deref() == Some(&namespace);
            if self.needs.inlined.iter().any(is_it) {
                let reason = "it uses extensions too; translate a query that imports both";
                self.refuse(import.span(), "this import of a library module", reason);
            }
        }
        Default::default()
    }

    fn import_of(&self, namespace: &str) -> String {
        let files = self.files_of(namespace);
        let at = if files.is_empty() { "" } else { " at " };
        format!("import module {}{at}{files};\n", quoted(namespace))
    }

    /// The locations of a namespace's modules, as the main module would list them.
    fn files_of(&self, namespace: &str) -> String {
        let modules = self.query.program.modules.iter().skip(1);
        let files = modules.filter(|module| module.namespace.as_deref() == Some(namespace));
        let files: Vec<_> = files
            .filter_map(|own| Some(quoted(&self.relative(own.source.uri.as_deref()?))))
            .collect();
        files.join(", ")
    }

    fn check_setters(&mut self, module: &Text, file: &str, place: Span) {
        for kind in SETTERS {
            let written = |text: &Text| -> Vec<_> {
                text.declarations(kind)
                    .map(|own| collapse_whitespace(&own.text().replace('\'', "\"")))
                    .collect()
            };
            let (own, main) = (written(module), written(&self.texts[0]));
            if let Some(odd) =
                own.iter().chain(&main).find(|one| !own.contains(one) || !main.contains(one))
            {
                let reason = format!(
                    "it must become part of the query, and only one of the two has `{odd}`"
                );
                self.refuse(place, &format!("the module {file}"), &reason);
            }
        }
    }
}
