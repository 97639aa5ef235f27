//! Tells a module's mistakes from what it needs of another engine.

use xqlens_engine::functions;
use xqlens_xdm::{Code, Error, ns};

use super::evidence::{Evidence, engine_behind, meant_builtin, names_another_engine};
use super::{Diagnostic, Severity, lenient};
use crate::catalog::engine_of_namespace;
use crate::module::{Binding, Module, Name, Role};
use crate::scope::Scope;
use crate::{Range, Workspace, is_among};

pub const CODE: &str = "mf:cannot-run";
/// How many needs the note names.
const LISTED: usize = 3;
/// What other engines add under the prefixes `map` and `math`.
const ADDED_FUNCTIONS: &str = "map:map map:new map:with map:delete map:count map:clear \
    map:for-each-entry map:serialize math:e math:sinh math:cosh math:tanh math:crc32";
/// Other engines take more values than the standard's here: collations, serialization parameters,
/// pragmas without a fallback, and the namespace axis.
const LENIENT: &str = "XQST0038 XQST0076 XQST0079 XQST0109 XQST0134";

/// Something that xqlens does not have.
pub struct Need {
    range: Range,
    /// Completes "it needs".
    what: String,
}

impl Need {
    pub fn of_library(self, library: &Module, range: Range) -> Need {
        Need { range, what: format!("{} (in {})", self.what, library.file_name()) }
    }
}

/// The external variables that only their engine binds, such as `$exist:path` in a controller.
fn variables_of_an_engine(module: &Module) -> impl Iterator<Item = Need> {
    let external =
        module.declarations.iter().filter(|it| it.is_external && it.role == Role::Variable);
    let others = external.filter(|it| module.target.as_deref() != Some(it.name.uri()));
    others.filter_map(|it| {
        let what = format!("`${}` of {}", it.name, engine_of_namespace(it.name.uri())?);
        Some(Need { range: it.name_range.clone(), what })
    })
}

/// Whether the module can need another engine though it compiles.
pub fn has_silent_needs(module: &Module) -> bool {
    module.standard.extension.is_some() || variables_of_an_engine(module).next().is_some()
}

pub struct Judge<'j> {
    workspace: &'j Workspace<'j>,
    scope: &'j Scope,
    module: &'j Module,
    evidence: Evidence,
}

fn place(error: &Error) -> Range {
    error.span().unwrap_or_default().range()
}

impl<'j> Judge<'j> {
    pub fn new(workspace: &'j Workspace<'j>, scope: &'j Scope) -> Judge<'j> {
        Judge {
            workspace,
            scope,
            module: &scope.module,
            evidence: Evidence::of(workspace, &scope.module),
        }
    }

    /// The mistakes among the module's errors, and its needs in the order of the text.
    pub fn sort<'e>(&self, errors: &[&'e Error]) -> (Vec<&'e Error>, Vec<Need>) {
        let syntax = |range| Need { range, what: "the syntax of MarkLogic".to_owned() };
        let mut needs = Vec::from_iter(self.module.standard.extension.clone().map(syntax));
        needs.extend(variables_of_an_engine(self.module));
        let mut mistakes = Vec::new();
        for &error in errors {
            match self.need(error).or_else(|| lenient::need(self.module, error, self.evidence)) {
                Some(what) => needs.push(Need { range: place(error), what }),
                None => mistakes.push(error),
            }
        }
        let is_unknown =
            |it: &&Error| lenient::is_at_unknown_syntax(self.module, it, self.evidence);
        if let Some(error) = mistakes.iter().copied().find(is_unknown) {
            // The repairs make other errors, anywhere in the text.
            needs.push(Need { range: place(error), what: "syntax of another engine".to_owned() });
            mistakes.clear();
        }
        if !needs.is_empty() || names_another_engine(self.module) {
            let unread = mistakes.iter().find_map(|error| self.unreadable_from(error));
            mistakes.retain(|error| {
                let is_excused = unread.is_some_and(|start| place(error).start >= start)
                    || self.is_excused(error);
                if is_excused && needs.is_empty() {
                    needs.push(Need {
                        range: place(error),
                        what: "another engine's extensions".into(),
                    });
                }
                !is_excused
            });
        }
        needs.sort_by_key(|need| need.range.start);
        (mistakes, needs)
    }

    /// What an error shows the module to need, whatever else is in it.
    fn need(&self, error: &Error) -> Option<String> {
        let module = self.module;
        let range = place(error);
        let name = module.name_in(&range);
        let of = |engine: &str| Some(format!("`{}` of {engine}", module.slice(&name?.range)));
        match error.code_text().as_str() {
            "mf:unsupported" => {
                Some(error.message().trim_end_matches(" are not supported").to_owned())
            }
            "XQST0009" | "XQST0075" => Some("schemas".to_owned()),
            "XQST0031" => {
                let version = module.slice(&range).trim_matches(['"', '\'']);
                is_among(version, "1.0-ml 0.9-ml 4.0").then(|| format!("XQuery {version}"))
            }
            "XQST0059" => {
                let import = module.imports.iter().find(|import| import.range == range)?;
                if self.workspace.search(module, import).is_some_and(|files| files.is_empty()) {
                    let folders = self.workspace.searched_folders(module);
                    let namespace = &import.namespace;
                    return Some(format!("the module \"{namespace}\" (not found below {folders})"));
                }
                let mut hints = import.locations.iter().map(|(hint, _)| hint);
                let why = match error.message() {
                    message if message.contains("may read") => {
                        "not in the folders that xqlens may read"
                    }
                    _ => "not found",
                };
                let hint = hints.find(|hint| self.workspace.locate(module, hint).is_none())?;
                Some(format!("the module at \"{hint}\" ({why})"))
            }
            // In `//db:para` the prefix may well be the writer's own.
            "XPST0081" if matches!(name?.role, Role::NodeTest | Role::Constructed) => {
                (name?.name.prefix() == "exist").then(|| of("eXist"))?
            }
            "XPST0081" | "XPST0017" if meant_builtin(name?).is_some() => None,
            "XPST0017" if functions::find(&name?.name).is_some() && !name?.declares => None,
            "XPST0081" => of(engine_behind(name?)?),
            "XPST0017" | "XPST0008" if self.is_from_unread_library(name?) => {
                Some(format!("`{}`", module.slice(&name?.range)))
            }
            "XPST0017" if name?.declares => Some(format!("the external function `{}`", name?.name)),
            "XPST0017" | "XPST0008" | "XPST0051" | "XQST0052" => of(self.owner(name?)?),
            _ => None,
        }
    }

    /// Whether the name belongs to a library for BaseX that does not parse, so that its declaration
    /// may have been lost.
    fn is_from_unread_library(&self, name: &Name) -> bool {
        let libraries = self.workspace.visible_from(&self.scope.module);
        libraries.iter().skip(1).any(|library| {
            library.has_syntax_errors
                && library.target.as_deref() == Some(name.name.uri())
                && Evidence::of(self.workspace, library).basex
        })
    }

    /// The engine in whose namespace an unknown name is. A module that we have speaks for itself.
    fn owner(&self, name: &Name) -> Option<&'static str> {
        let uri = name.name.uri();
        let mut declarations = self.scope.globals.iter().map(|global| global.declaration());
        let is_known = self.module.target.as_deref() == Some(uri)
            || declarations.any(|it| it.name.uri() == uri && !it.is_external);
        if is_known { None } else { engine_of_namespace(uri) }
    }

    /// Whether an error is none in the engine that the module is for.
    fn is_excused(&self, error: &Error) -> bool {
        let module = self.module;
        let range = place(error);
        let is_marklogic = module.standard.is_marklogic;
        let has_schema = || module.syntax.root().parts_of("schema_import").next().is_some();
        let name = module.name_in(&range);
        let is_named = |test: &dyn Fn(&Name) -> bool| name.is_some_and(test);
        match error.code_text().as_str() {
            code if is_among(code, LENIENT) => true,
            "XPST0081" => is_named(&|name| {
                let is_foreign = engine_behind(name).is_some() && meant_builtin(name).is_none();
                is_foreign || (is_marklogic && name.name.prefix() == "rdf")
            }),
            "XPST0008" | "XPST0051" | "XQST0052" if has_schema() => {
                is_named(&|name| name.role != Role::Variable)
            }
            "XPST0051" | "XQST0052" => is_named(&|name| name.name.is(ns::MAP, "map")),
            // The compiler does not see the variable of `catch ($e)`, nor MarkLogic's default
            // namespace for a library's functions.
            "XPST0008" => is_named(&|name| matches!(name.role, Role::Local(_))),
            "XPST0017" => is_named(&|name| {
                let is_declared = self.scope.resolve(name).is_some_and(|global| {
                    global.module.standard.is_marklogic && global.declaration().role == name.role
                });
                let is_extended = name.name.uri() == ns::OUTPUT
                    || (is_marklogic && [ns::MAP, ns::MATH].contains(&name.name.uri()))
                    || is_among(&name.name.to_string(), ADDED_FUNCTIONS);
                // eXist's `file:` and `json:` are not BaseX's.
                let is_namesake = !self.evidence.basex && name.binding == Binding::Module;
                is_declared || is_extended || is_namesake
            }),
            "XQST0045" | "XQST0048" | "XQST0060" => is_marklogic,
            // BaseX can be set to mix updates and values.
            "XUST0001" | "XUST0002" | "XUST0028" => {
                self.evidence.basex && names_another_engine(module)
            }
            // MarkLogic takes the declarations of a prolog in any order.
            "XPST0003" => is_marklogic && lenient::is_declaration(module, &range),
            _ => false,
        }
    }

    /// Where syntax begins that we cannot read, so that no error from there on is to be trusted.
    fn unreadable_from(&self, error: &Error) -> Option<usize> {
        let module = self.module;
        let range = place(error);
        let version = module.syntax.root().first_part().field("version").text();
        if !error.is(Code::XPST0003) {
            None
        } else if version.contains("4.0") {
            Some(0)
        } else if module.standard.is_marklogic {
            // A `;` separates the transactions of one file.
            let is_in_body = range.start >= module.syntax.root().field("body").span().range().start;
            (module.slice(&range) == ";" && is_in_body).then_some(range.start)
        } else {
            (self.evidence.basex && lenient::may_be_newer_syntax(error)).then_some(0)
        }
    }
}

/// The one note for all needs, at the first of them.
pub fn note(module: &Module, needs: Vec<Need>) -> Option<Diagnostic> {
    let range = needs.iter().map(|need| &need.range).min_by_key(|range| range.start)?.clone();
    let mut seen = rustc_hash::FxHashSet::default();
    let all: Vec<&str> =
        needs.iter().map(|need| &*need.what).filter(|it| seen.insert(*it)).collect();
    let list = match all.split_last() {
        _ if all.len() > LISTED => {
            format!("{} and {} more", all[..LISTED].join(", "), all.len() - LISTED)
        }
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => all.concat(),
    };
    let subject = if module.target.is_some() { "module" } else { "query" };
    let message = format!("this {subject} cannot run in xqlens: it needs {list}");
    Some(Diagnostic::new(range, Severity::Note, CODE, message))
}
