//! Repair and lowering: any text gives a tree, spans lie in the text, and spaces mean nothing.

use std::hash::{BuildHasher, RandomState};

use xqlens_syntax::ast::{Builtin, Environment, Expr, ExprKind, Predeclared, Program, Source};
use xqlens_xdm::{QName, Result, Span, Str, ns};

/// The text after this is the library module that every import finds.
const NEXT_MODULE: char = '\u{c}';

pub fn check(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let (main, library) = text.split_once(NEXT_MODULE).unwrap_or((&text, ""));
    let program = compile(main, library);
    if program.errors.is_empty() {
        let padded = compile(&format!(" (: a :)\n{main} (: b :)"), library);
        assert!(padded.errors.is_empty(), "comments caused {:?}", padded.errors);
        let hasher = RandomState::new();
        assert_eq!(hasher.hash_one(roots(&program)), hasher.hash_one(roots(&padded)));
    }
}

/// Compiles, and checks what holds for every program.
pub fn compile(main: &str, library: &str) -> Program {
    let source = |text: &str, uri: &str| Source { text: text.into(), uri: Some(uri.into()) };
    let library = source(library, "file:///library.xqm");
    let world = World { library, predeclared: Predeclared::default() };
    let program = xqlens_syntax::compile(source(main, "file:///main.xq"), &world);
    let is_inside = |span: Span| {
        let module = program.modules.get(span.module as usize);
        module.is_some_and(|module| module.source.text.get(span.range()).is_some())
    };
    for error in &program.errors {
        assert!(error.span().is_some_and(is_inside), "{error:?} is at {:?}", error.span());
        assert!(!error.message().is_empty());
    }
    for root in roots(&program) {
        root.walk(&mut |expr| {
            assert!(is_inside(expr.span()), "{expr:?} lies outside the text");
            let is_missing = matches!(expr.kind, ExprKind::Missing(_));
            assert!(!is_missing || !program.errors.is_empty(), "{expr:?} has no error");
        });
    }
    program
}

pub fn roots(program: &Program) -> Vec<&Expr> {
    let values = program.variables.iter().filter_map(|variable| variable.value.as_ref());
    let functions = program.functions.iter().map(|declared| &declared.function.body);
    functions.chain(values.chain(&program.body).map(|body| &body.expr)).collect()
}

/// Takes any name in a standard namespace for a function of up to three arguments.
struct World {
    library: Source,
    predeclared: Predeclared,
}

impl Environment for World {
    fn builtin(&self, name: &QName, arity: usize) -> Option<Builtin> {
        let is_known = self.builtin_arities(name).contains(&arity);
        is_known.then_some(Builtin {
            id: 0,
            uses_namespaces: arity == 2,
            category: Default::default(),
        })
    }

    fn builtin_arities(&self, name: &QName) -> Vec<usize> {
        let is_standard = [ns::FN, ns::MATH, ns::MAP, ns::ARRAY, ns::MF].contains(&name.uri());
        (0..=3).filter(|_| is_standard).collect()
    }

    fn import(&self, _: &str, _: &[Str], _: Option<&str>) -> Result<Vec<Source>> {
        Ok(vec![self.library.clone()])
    }

    fn predeclared(&self) -> &Predeclared {
        &self.predeclared
    }
}
