//! Loads the modules of a query and links them into one program.

use xqlens_xdm::{Code, Error, Span, error};

use super::declarations::Heading;
use super::prolog::Import;
use super::{Lowerer, missing};
use crate::ast::{Body, Environment, Module, Place, Program, Source, VariableDecl};
use crate::parse::{Syntax, parse_to_depth};

/// Ends an import chain that keeps finding new locations, as through a link to its own folder.
const MAX_MODULES: usize = 10_000;

/// The modules of a query; the three lists run in parallel.
struct Loader<'e> {
    environment: &'e dyn Environment,
    sources: Vec<Source>,
    trees: Vec<Syntax>,
    units: Vec<Unit<'e>>,
}

struct Unit<'e> {
    lowerer: Lowerer<'e>,
    /// The imports that are not loaded yet.
    pending: Vec<Import>,
    /// Each imported module, with the place of its import.
    imported: Vec<(usize, Span)>,
}

/// Parses and resolves a module and all that it imports.
///
/// It recurses as deep as the query nests, up to [`MAX_DEPTH`](crate::MAX_DEPTH) levels, and so
/// needs a large stack.
pub fn compile(source: Source, environment: &dyn Environment) -> Program {
    let mut loader = Loader { environment, sources: vec![], trees: vec![], units: vec![] };
    loader.load(source);
    let mut next = 0;
    while let Some(unit) = loader.units.get_mut(next) {
        for import in std::mem::take(&mut unit.pending) {
            if let Err(error) = loader.import(next, &import) {
                let lowerer = &mut loader.units[next].lowerer;
                lowerer.errors.push(error.with_span(Some(import.span)));
                lowerer.globals.unloaded.push(import.namespace);
            }
        }
        next += 1;
    }
    loader.widen_imports();
    loader.link()
}

impl Loader<'_> {
    fn load(&mut self, source: Source) -> usize {
        let is_same = |known: &Source| {
            known.uri == source.uri && (source.uri.is_some() || known.text == source.text)
        };
        if let Some(known) = self.sources.iter().position(is_same) {
            return known;
        }
        let index = self.sources.len();
        let mut lowerer = Lowerer::new(self.environment, &source, index == 0);
        let depth = lowerer.environment.max_depth();
        let tree = parse_to_depth(&source.text, index as u32, depth, &mut lowerer.errors);
        let pending = lowerer.prolog(tree.root());
        self.sources.push(source);
        self.trees.push(tree);
        self.units.push(Unit { lowerer, pending, imported: Vec::new() });
        index
    }

    fn import(&mut self, importer: usize, import: &Import) -> Result<(), Error> {
        let Import { namespace, hints, span } = import;
        if self.sources.len() >= MAX_MODULES {
            return Err(error!(XPDY0130, "the query imports over {MAX_MODULES} modules"));
        }
        let base_uri = self.units[importer].lowerer.context.base_uri.as_deref();
        let sources = self.environment.import(namespace, hints, base_uri)?;
        if sources.is_empty() {
            return Err(error!(XQST0059, "no module was found for the namespace {namespace}"));
        }
        for source in sources {
            let location = source.uri.clone().unwrap_or_else(|| "the imported text".into());
            let index = self.load(source);
            match &self.units[index].lowerer.target {
                Some(target) if target == namespace => {}
                Some(target) => {
                    return Err(error!(
                        XQST0059,
                        "{location} is the module {target}, not {namespace}"
                    ));
                }
                None => return Err(error!(XQST0059, "{location} is not a library module")),
            }
            if index != importer {
                self.units[importer].imported.push((index, *span));
            }
        }
        Ok(())
    }

    /// An import shows every module of its namespace, whichever import loaded it.
    fn widen_imports(&mut self) {
        let targets: Vec<_> = self.units.iter().map(|unit| unit.lowerer.target.clone()).collect();
        for (importer, unit) in self.units.iter_mut().enumerate() {
            for (module, span) in unit.imported.clone() {
                for other in (0..targets.len()).filter(|&other| targets[other] == targets[module]) {
                    if other != importer && unit.imported.iter().all(|&(known, _)| known != other) {
                        unit.imported.push((other, span));
                    }
                }
            }
        }
    }

    fn link(mut self) -> Program {
        let mut program = Program {
            modules: Vec::new(),
            variables: Vec::new(),
            functions: Vec::new(),
            context_items: Vec::new(),
            body: None,
            errors: Vec::new(),
        };
        let (headings, variable_count) = headings(&mut self.units, &self.trees);
        let mut predeclared = Vec::new();
        let modules = self.units.into_iter().zip(self.sources).zip(&self.trees).zip(&headings);
        for (((mut unit, source), tree), own) in modules {
            let is_first = program.modules.is_empty();
            unit.declare_visible(own, &headings);
            let mut lowerer = unit.lowerer;
            if is_first {
                predeclared = lowerer.predeclare_variables(variable_count);
            }
            for heading in own {
                match heading.arity {
                    Some(_) => program.functions.push(lowerer.function_decl(heading)),
                    None => program.variables.push(lowerer.variable_decl(heading)),
                }
            }
            let context_items = tree.root().parts_of("context_item_decl");
            program.context_items.extend(context_items.map(|node| lowerer.context_item_decl(node)));
            let options = lowerer.options(tree.root());
            if is_first && lowerer.target.is_none() {
                program.body = Some(lowerer.query_body(tree, &source));
            }
            // Syntax errors stay in the order found, where each is surer than the next.
            let place = |error: &Error| {
                error.span().filter(|_| !error.is(Code::XPST0003)).map(|span| span.start)
            };
            lowerer.errors.sort_by_key(place);
            // A library's errors go first, since they may explain those of its importer.
            program.errors.splice(0..0, lowerer.errors);
            let (namespace, context) = (lowerer.target, lowerer.context);
            let memo = Default::default();
            program.modules.push(Module { source, namespace, context, options, memo });
        }
        program.variables.extend(predeclared);
        program.errors.sort_by_key(|error| !error.is(Code::XPST0003));
        program
    }
}

/// Numbers the declarations of each module, and counts the variables.
fn headings<'t>(units: &mut [Unit<'_>], trees: &'t [Syntax]) -> (Vec<Vec<Heading<'t>>>, usize) {
    let (mut variables, mut functions) = (0, 0);
    let of_module = |(unit, tree): (&mut Unit<'_>, &'t Syntax)| {
        let headings = tree.root().parts().filter_map(|node| {
            let count = match node.kind() {
                "variable_decl" => &mut variables,
                "function_decl" | "xext_decl" => &mut functions,
                _ => return None,
            };
            let heading = unit.lowerer.heading(node, *count)?;
            *count += 1;
            Some(heading)
        });
        headings.collect()
    };
    (units.iter_mut().zip(trees).map(of_module).collect(), variables)
}

impl Unit<'_> {
    fn declare_visible(&mut self, own: &[Heading<'_>], all: &[Vec<Heading<'_>>]) {
        for (module, span) in &self.imported {
            for heading in &all[*module] {
                if heading.private {
                    self.lowerer.globals.hidden.insert((heading.name.clone(), heading.arity));
                } else {
                    self.lowerer.declare(heading, *span);
                }
            }
        }
        for heading in own {
            let name = heading.node.optional("variable").unwrap_or(heading.node.field("name"));
            self.lowerer.declare(heading, name.span());
        }
    }
}

impl Lowerer<'_> {
    /// The environment's variables that the prolog does not declare, numbered from `first`.
    fn predeclare_variables(&mut self, first: usize) -> Vec<VariableDecl> {
        let mut variables = Vec::new();
        for name in &self.environment.predeclared().variables {
            if !self.globals.variables.contains_key(name) {
                self.globals.variables.insert(name.clone(), first + variables.len());
                variables.push(VariableDecl {
                    name: name.clone(),
                    expected: None,
                    external: true,
                    private: false,
                    value: None,
                    place: Place::default(),
                });
            }
        }
        variables
    }

    fn query_body(&mut self, tree: &Syntax, source: &Source) -> Body {
        if let Some(body) = tree.root().optional("body") {
            return self.top_level(body);
        }
        let end = source.text.trim_end().len() as u32;
        let span = Span { module: 0, start: end, end };
        // A fault that cut the text short explains this too.
        if !self.errors.iter().any(|error| error.is(Code::XPST0003) || error.is(Code::XPDY0130)) {
            let after = if tree.root().parts().next().is_some() { " after the prolog" } else { "" };
            self.report_at(span, Code::XPST0003, format!("expected an expression{after}"));
        }
        Body { expr: missing(span), frame_size: 0 }
    }
}
