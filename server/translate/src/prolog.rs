//! Translates the declarations of each module, and puts the whole text together.

use xqlens_syntax::MODULE_PREFIXES;
use xqlens_syntax::ast::{Expr, ExprKind, FunctionDecl, VariableDecl};
use xqlens_xdm::{AtomicType, Error, ItemType, OwnCode, SequenceType, Span, ns};

use crate::library::OWN;
use crate::text::{Edit, Text, quoted};
use crate::{Translation, Translator};

/// The prefixes that xqlens binds, and the standard does not.
const UNDECLARED: [&str; 8] = ["array", "err", "file", "map", "math", "mf", "output", "saxon"];
/// The prefixes that the helpers rely on.
const RELIED_ON: [(&str, &str); 5] =
    [("xs", ns::XS), ("fn", ns::FN), ("map", ns::MAP), ("array", ns::ARRAY), ("math", ns::MATH)];
const LATER: [&str; 5] =
    ["variable_decl", "function_decl", "xext_decl", "option_decl", "context_item_decl"];
/// Stands for the helpers until they are known. No query can hold this character.
const HELPERS: &str = "\u{1}";

fn parsed<T>(text: &str, read: impl FnOnce(&Text) -> T) -> T {
    read(&Text::new(&xqlens_syntax::parse(text, 0, &mut Vec::new())))
}

/// Where a declaration may be added after `last`: at the end of its line, if only a comment follows.
fn after(text: &Text, last: Option<Span>) -> Span {
    let Some(last) = last else { return Span::default() };
    let rest = text.source()[last.end as usize..].split_inclusive('\n').next().unwrap_or_default();
    let comment = rest.trim().strip_prefix("(:").and_then(|inside| inside.strip_suffix(":)"));
    let is_free = rest.trim().is_empty() || comment.is_some_and(|inside| !inside.contains([':']));
    let end = last.end + if is_free { rest.len() as u32 } else { 0 };
    Span { start: end, end, ..last }
}

impl Translator<'_> {
    /// The edits for each module.
    pub(crate) fn edit_modules(&mut self) -> Vec<Vec<Edit>> {
        let (program, mut edits) = (&self.query.program, Vec::new());
        for index in program.variable_indexes() {
            self.edit_variable(&program.variables[index], &mut edits);
        }
        for index in program.function_indexes() {
            self.edit_function(&program.functions[index], &mut edits);
        }
        let items = program.context_items.iter().map(|item| &item.value);
        items.chain([&program.body]).flatten().for_each(|body| self.edit(&body.expr, &mut edits));
        let options = program.modules.iter().flat_map(|module| &module.options);
        for span in options.filter(|own| own.name.uri() == ns::MF).map(|option| option.place.0) {
            edits.extend(
                self.text(span).node("option_decl", span).map(|own| self.text(span).removal(own)),
            );
        }
        let mut by_module = vec![Vec::new(); program.modules.len()];
        edits.into_iter().for_each(|edit: Edit| by_module[edit.span.module as usize].push(edit));
        self.choose_inlined(&by_module);
        by_module
    }

    /// The number of the twin that gives the pairs of a value, if one is needed.
    fn twin(&self, value: &Expr) -> Option<usize> {
        self.needs.scored.iter().position(|own| *own == value.span()).map(|index| index + 1)
    }

    fn edit_variable(&mut self, variable: &VariableDecl, edits: &mut Vec<Edit>) {
        let (span, value) = (variable.place.0, variable.value.as_ref().map(|body| &body.expr));
        match (self.given_value(variable), value) {
            (Some(given), _) if span.range().is_empty() => {
                self.declare_given(variable, &given, edits)
            }
            (Some(given), Some(default)) => edits.push(Edit::new(default.span(), given)),
            (Some(given), None) => edits.push(Edit::after(span, format!(" := {given}"))),
            (None, Some(value)) if let Some(number) = self.twin(value) => {
                let twin = format!("$local:xql-scored-{number}");
                edits.push(Edit::new(value.span(), format!("local:xql-items({twin})")));
                edits.push(Edit::before(
                    span,
                    format!("declare variable {twin} := {};\n", self.pairs(value)),
                ));
            }
            (None, Some(value)) => self.edit(value, edits),
            (None, None) => {}
        }
    }

    /// What the settings or the command line give an external variable becomes its default.
    fn given_value(&self, variable: &VariableDecl) -> Option<String> {
        let text = self.evaluator.inputs.value_of(variable)?.single()?.string_value().ok()?;
        let kind = match &variable.expected {
            Some(SequenceType::Of(ItemType::Atomic(kind), _)) if *kind != AtomicType::AnyAtomic => {
                *kind
            }
            _ => AtomicType::Untyped,
        };
        Some(format!("xs:{}({})", kind.local_name(), quoted(&text)))
    }

    /// Declares a variable that xqlens lets a query use without a declaration.
    fn declare_given(&mut self, variable: &VariableDecl, value: &str, edits: &mut Vec<Edit>) {
        let mut is_used = false;
        self.query.walk(&mut |expr| {
            is_used |= matches!(&expr.kind, ExprKind::Global(own) if own.name == variable.name);
        });
        let declaration = format!("declare variable ${} external := {value};", variable.name);
        edits.extend(is_used.then(|| self.addition(&declaration)));
    }

    /// Adds lines to the main prolog, ahead of its variables, functions and options.
    fn addition(&self, lines: &str) -> Edit {
        let main = &self.texts[0];
        let parts = main.syntax.root().children().take_while(|part| !LATER.contains(&part.kind()));
        let last =
            parts.filter(|part| matches!(part.kind(), ";" | "version_decl" | "module_decl")).last();
        let span = after(main, last.map(|last| last.span()));
        let is_midline = main.source()[..span.start as usize].ends_with(|c| c != '\n');
        Edit::new(span, format!("{}{lines}\n", if is_midline { "\n" } else { "" }))
    }

    fn edit_function(&mut self, declared: &FunctionDecl, edits: &mut Vec<Edit>) {
        let (span, body) = (declared.place.0, &declared.function.body);
        if declared.procedure.is_some() {
            self.edit_procedure(declared, edits);
        }
        self.edit(body, edits);
        if let Some((number, node)) =
            self.twin(body).zip(self.text(span).node("function_decl", span))
        {
            let (parameters, pairs) =
                (self.render(node.field("parameters").span(), Vec::new()), self.pairs(body));
            let twin = format!(
                ";\ndeclare function local:xql-scored-{number}{parameters} {{\n  {pairs}\n}}"
            );
            edits.push(Edit::after(span, twin));
        }
    }

    /// The context document of the settings or the command line becomes the default.
    fn edit_context_item(&mut self, edits: &mut Vec<Edit>) {
        let given = self.evaluator.inputs.context_item.as_ref().and_then(|item| item.as_node());
        let is_used = self.flow.all_sources().contains(&crate::flow::Origin::Context);
        let Some(document) = given.filter(|_| is_used && self.query.program.body.is_some()) else {
            return;
        };
        // Saxon takes no call of a function in this declaration.
        let (value, file) = ("$local:xql-given-context", self.reference_to(document));
        self.library.declare(format!("declare variable {value} := doc({file});"));
        match self.query.program.context_items.iter().find(|item| item.place.0.module == 0) {
            None => {
                edits.push(self.addition(&format!("declare context item external := {value};")))
            }
            Some(item) if !item.external => {}
            Some(item) => edits.insert(
                0,
                match &item.value {
                    Some(default) => Edit::new(default.expr.span(), value),
                    None => Edit::after(item.place.0, format!(" := {value}")),
                },
            ),
        }
    }

    pub(crate) fn finish(mut self, mut edits: Vec<Vec<Edit>>) -> Result<Translation, Vec<Error>> {
        let (main, mut own) = (&self.texts[0], std::mem::take(&mut edits[0]));
        self.edit_context_item(&mut own);
        let (mut head, libraries) = self.inline(&mut own, edits);
        self.declare_picks();
        self.declare_norms();
        self.declare_vocabulary();
        if !own.is_empty() {
            self.edit_version(&mut own);
        }
        let helpers =
            self.library.needed_by(&(self.render(main.whole(), own.clone()) + &libraries));
        let helpers = self.fitted(helpers);
        if !self.refusals.is_empty() {
            self.refusals.sort_by_key(|error| error.span().map(|span| (span.module, span.start)));
            return Err(self.refusals);
        }
        let added = helpers + &libraries;
        own.splice(0..0, (!added.is_empty()).then(|| self.addition(HELPERS)));
        let body = self.render(main.whole(), own.clone()).replace(HELPERS, &added);
        head += &self.missing_prefixes(&body);
        let start =
            main.declarations("version_decl").chain(main.declarations("module_decl")).last();
        own.insert(0, Edit::new(after(main, start.map(|node| node.span())), head));
        let text = self.render(main.whole(), own);
        let line = text
            .split_once(HELPERS)
            .map_or(0, |(before, _)| (before.to_owned() + &added).lines().count());
        let text = text.replace(HELPERS, &added).replace(OWN, &self.library.prefix);
        self.verify(&text)?;
        Ok(Translation { text, line, warnings: self.warnings })
    }

    /// The helpers under a heading, fit for the main module's namespaces.
    fn fitted(&mut self, helpers: String) -> String {
        if helpers.is_empty() {
            return helpers;
        }
        let namespaces = &self.query.context(Span::default()).namespaces;
        for (prefix, _) in
            RELIED_ON.iter().filter(|(own, uri)| namespaces.get(own).is_none_or(|to| to != uri))
        {
            let what = format!("a query that gives the prefix `{prefix}` another meaning");
            self.refuse(Span::default(), &what, "the helpers rely on it");
        }
        for text in self.texts {
            if let Some(name) =
                text.syntax.nodes().find(|own| own.kind() == "name" && own.text().contains("xql-"))
            {
                let what = format!("the name `{}`", name.text());
                self.refuse(name.span(), &what, "names with `xql-` are kept for the helpers");
            }
        }
        let helpers = match self.texts[0].default_namespace("function") {
            Some(uri) if uri != ns::FN => {
                parsed(&helpers, |own| own.render(own.whole(), own.qualify_functions("fn:")))
            }
            _ => helpers,
        };
        format!(
            "\n(: ---- Helpers that xqlens generated ---- :)\n\n{helpers}\n\n(: ---- End of the helpers ---- :)\n"
        )
    }

    /// The translation is XQuery 3.1, and is written in UTF-8.
    fn edit_version(&self, edits: &mut Vec<Edit>) {
        for node in self.texts[0].declarations("version_decl") {
            for (field, value) in [("version", "3.1"), ("encoding", "UTF-8")] {
                let old =
                    node.optional(field).filter(|old| !old.text().to_uppercase().contains(value));
                edits.extend(old.map(|old| Edit::new(old.span(), quoted(value))));
            }
        }
    }

    fn missing_prefixes(&self, text: &str) -> String {
        let namespaces = &self.query.context(Span::default()).namespaces;
        parsed(text, |text| {
            let declared: Vec<_> =
                text.syntax.root().parts().filter_map(|own| own.optional("prefix")).collect();
            let is_missing = |prefix: &&str| {
                let has_it = |node: xqlens_syntax::Node| {
                    matches!(node.kind(), "name" | "tag_name" | "wildcard")
                        && node.text().split_once(':').is_some_and(|(own, _)| own == *prefix)
                };
                declared.iter().all(|own| own.text() != *prefix) && text.syntax.nodes().any(has_it)
            };
            let declaration = |prefix| {
                let module = MODULE_PREFIXES.iter().find(|(known, _)| *known == prefix);
                let uri = namespaces.get(prefix).map(|uri| &**uri).or(module.map(|it| it.1))?;
                Some(format!("declare namespace {prefix} = {};\n", quoted(uri)))
            };
            UNDECLARED.into_iter().filter(is_missing).filter_map(declaration).collect()
        })
    }

    /// Nothing is handed out that does not compile.
    fn verify(&self, text: &str) -> Result<(), Vec<Error>> {
        match self.query.with_text(text).program.errors.first() {
            None => Ok(()),
            Some(error) => {
                let message =
                    format!("the query has no translation that compiles: {}", error.message());
                Err(vec![Error::own(OwnCode::Untranslatable, message).at(Span::default())])
            }
        }
    }
}
