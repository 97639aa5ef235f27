//! An environment for tests, and ways to look at a program.

use xqlens_store::Dialect;
use xqlens_syntax::ast::{Builtin, Category, Environment, Expr, Predeclared, Program, Source};
use xqlens_xdm::{QName, Result, Str, ns};

/// Takes any name in a standard namespace for a function, and knows the arity of `count` only.
#[derive(Default)]
pub struct Fixture {
    pub predeclared: Predeclared,
    pub dialect: Dialect,
    /// Each library module, with the namespace that it is found by.
    pub modules: Vec<(String, Source)>,
}

impl Environment for Fixture {
    fn builtin(&self, name: &QName, arity: usize) -> Option<Builtin> {
        let is_standard = [ns::FN, ns::MATH, ns::MAP, ns::ARRAY, ns::MF].contains(&name.uri());
        let fits = self.builtin_arities(name).iter().all(|only| *only == arity);
        let category = match name.local() {
            "put" if name.uri() == ns::FN => Category::Updating,
            "error" => Category::Vacuous,
            _ => Category::Simple,
        };
        (is_standard && fits).then_some(Builtin { id: 0, uses_namespaces: false, category })
    }

    fn builtin_arities(&self, name: &QName) -> Vec<usize> {
        if name.is(ns::FN, "count") { vec![1] } else { Vec::new() }
    }

    fn import(&self, namespace: &str, _: &[Str], _: Option<&str>) -> Result<Vec<Source>> {
        let found = self.modules.iter().filter(|(target, _)| target == namespace);
        Ok(found.map(|(_, source)| source.clone()).collect())
    }

    fn dialect(&self) -> Dialect {
        self.dialect
    }

    fn predeclared(&self) -> &Predeclared {
        &self.predeclared
    }
}

impl Fixture {
    pub fn with_modules(modules: &[(&str, &str)]) -> Fixture {
        let source = |text: &str| Source { text: text.into(), uri: None };
        let modules = modules.iter().map(|(namespace, text)| (namespace.to_string(), source(text)));
        Fixture { modules: modules.collect(), ..Fixture::default() }
    }

    pub fn compile(&self, text: &str) -> Program {
        let uri = Some("http://www.w3.org/2005/xpath-functions/query.xq".into());
        xqlens_syntax::compile(Source { text: text.into(), uri }, self)
    }
}

pub fn compile(text: &str) -> Program {
    Fixture::default().compile(text)
}

pub fn codes(program: &Program) -> Vec<String> {
    program.errors.iter().map(|error| error.code_text()).collect()
}

/// Each error as `code «marked text» message`.
pub fn errors(text: &str) -> Vec<String> {
    let describe = |error: &xqlens_xdm::Error| {
        let place = &text[error.span().expect("a static error has a place").range()];
        format!("{} «{place}» {}", error.code_text(), error.message())
    };
    compile(text).errors.iter().map(describe).collect()
}

/// `expr` and all below it, in pre-order.
pub fn descendants(expr: &Expr) -> Vec<&Expr> {
    let mut all = vec![expr];
    expr.each_operand(&mut |operand, _| all.extend(descendants(operand)));
    all
}

/// Every expression of the program.
pub fn expressions(program: &Program) -> Vec<&Expr> {
    let values = program.variables.iter().filter_map(|variable| variable.value.as_ref());
    let functions = program.functions.iter().map(|declared| &declared.function.body);
    let bodies = values.chain(&program.body).map(|body| &body.expr);
    functions.chain(bodies).flat_map(descendants).collect()
}

/// Runs `test` on the stack that callers of `compile` must have.
pub fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    let thread = std::thread::Builder::new().stack_size(256 << 20).spawn(test);
    thread.expect("a thread").join().expect("the test passes");
}
