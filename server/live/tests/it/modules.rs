//! What each kind of edit compiles again, and which modules keep their memos.

use std::sync::Arc;

use xqlens_engine::{Query, on_large_stack};
use xqlens_live::Stage;
use xqlens_syntax::ast::Source;

use crate::editor::Editor;

const IMPORTS: &str = "import module namespace a = 'a' at 'a.xqm';
    import module namespace c = 'c' at 'c.xqm';";

fn library(name: &str, imports: &[&str], declarations: &str) -> String {
    let import = |other| format!("import module namespace {other} = '{other}' at '{other}.xqm';");
    let imports: String = imports.iter().map(import).collect();
    format!("module namespace {name} = '{name}'; {imports} {declarations}")
}

/// The query imports `a` and `c`, and `a` imports `b`.
struct Project {
    editor: Editor,
    query: Arc<Query>,
}

impl Project {
    fn new() -> Project {
        let mut editor = Editor::new();
        editor.write("a.xqm", &library("a", &["b"], "declare function a:f() { b:f() + $b:v };"));
        let b = "declare variable $b:v := 10; declare function b:f() { 1 };";
        editor.write("b.xqm", &library("b", &[], b));
        editor.write("c.xqm", &library("c", &[], "declare function c:f() { 100 };"));
        let query = editor.show(&format!("{IMPORTS} a:f() + c:f()")).query;
        Project { editor, query }
    }

    /// Checks the result against a plain run too. `compiled` lists the stages that salsa ran, and
    /// `kept` the modules whose memo is the one that they had before.
    #[track_caller]
    fn check(&mut self, text: &str, result: &str, compiled: &str, kept: &str) {
        let text = format!("{IMPORTS} {text}");
        let query = self.editor.show(&text).query;
        let describe = |stage| {
            let executed = self.editor.executed().into_iter().filter(|it| it.stage == stage);
            let names = sorted(executed.map(|it| name(&it.source)));
            (!names.is_empty()).then(|| format!("{stage:?} {names}"))
        };
        let stages = [Stage::Parse, Stage::Outline, Stage::Lower].into_iter().filter_map(describe);
        assert_eq!(Vec::from_iter(stages).join(", "), compiled);
        assert_eq!(shared_memos(&self.query, &query), kept);
        self.query = query;

        let live = self.editor.live(&text);
        assert_eq!(live, self.editor.fresh(&text));
        let shown = live.map_or_else(|error| error[..8].to_owned(), |items| items.join(" "));
        assert_eq!(shown, result);
    }
}

fn name(source: &Source) -> String {
    let file = source.uri.as_deref().unwrap().rsplit('/').next().unwrap();
    file.split('.').next().unwrap().to_owned()
}

fn sorted(names: impl Iterator<Item = String>) -> String {
    let mut names = Vec::from_iter(names);
    names.sort();
    names.join(" ")
}

fn shared_memos(old: &Query, new: &Query) -> String {
    let is_old = |memo| old.program.modules.iter().any(|module| Arc::ptr_eq(&module.memo, memo));
    let shared = new.program.modules.iter().filter(|module| is_old(&module.memo));
    sorted(shared.map(|module| name(&module.source)))
}

#[test]
fn an_edit_of_the_main_module_compiles_no_library() {
    let mut project = Project::new();
    project.check("a:f() - c:f()", "-89", "", "a b c");
    project.check("a:f() - ", "XPST0003", "", "a b c");
    let prolog = "declare namespace x = 'x'; declare variable $v := 2;
        declare function local:f() { $v * a:f() };";
    project.check(&format!("{prolog} local:f()"), "22", "", "a b c");
    project.check("a:f#0()", "11", "", "a b c");
}

#[test]
fn an_edit_in_a_library_compiles_that_library() {
    let mut project = Project::new();
    let b = "declare variable $b:v := 20; declare function b:f() { 2 };";
    project.editor.write("b.xqm", &library("b", &[], b));
    // `a` is not lowered again, but a plan of `a:f` may hold the old body of `b:f`.
    project.check("a:f() + c:f()", "122", "Parse b, Outline b, Lower b", "c");
    project.editor.write("c.xqm", &library("c", &[], "declare function c:f() { 1 + };"));
    project.check("a:f() + c:f()", "XPST0003", "Parse c, Outline c, Lower c", "a b");
}

#[test]
fn a_changed_heading_lowers_the_importers_again() {
    let mut project = Project::new();
    let b = "declare variable $b:v := 10; declare %private function b:f() { 1 };";
    project.editor.write("b.xqm", &library("b", &[], b));
    project.check("a:f()", "XPST0017", "Parse b, Outline b, Lower a b", "c");
}

#[test]
fn a_new_function_moves_the_later_modules_without_parsing_them() {
    let mut project = Project::new();
    let c = "declare function c:g() { 7 }; declare function c:f() { c:g() };";
    project.editor.write("c.xqm", &library("c", &[], c));
    project.check("a:f() + c:f()", "18", "Parse c, Outline c, Lower a b c", "");
}

#[test]
fn an_added_import_parses_only_the_new_module() {
    let mut project = Project::new();
    project.editor.write("d.xqm", &library("d", &[], "declare function d:f() { 5 };"));
    let text = "import module namespace d = 'd' at 'd.xqm'; a:f() + d:f()";
    // `d` takes the number that `b` had.
    project.check(text, "16", "Parse d, Outline b d, Lower a b d", "c");
    project.check("a:f()", "11", "Outline b, Lower a b", "c");
}

#[test]
fn modules_that_import_each_other_are_kept() {
    let mut project = Project::new();
    let b = "declare variable $b:v := 10; declare function b:f() { if (1) then 3 else a:f() };";
    project.editor.write("b.xqm", &library("b", &["a"], b));
    project.check("a:f()", "13", "Parse b, Outline b, Lower b", "c");
    project.check("a:f() + 1", "14", "", "a b c");

    let b = "declare variable $b:v := a:f(); declare function b:f() { 3 };";
    project.editor.write("b.xqm", &library("b", &["a"], b));
    project.check("1", "XQDY0054", "Parse b, Outline b, Lower b", "c");
    project.check("2", "XQDY0054", "", "a b c");
}

#[test]
fn a_library_that_imports_the_edited_module_follows_it() {
    let mut editor = Editor::new();
    editor.write("q.xq", "");
    let a = "module namespace a = 'a'; import module namespace q = 'q' at 'q.xq';
        declare function a:f() { q:f() };";
    editor.write("a.xqm", a);
    let mut show = |declarations| editor.show(&library("q", &["a"], declarations)).query;
    let first = show("declare function q:f() { 1 };");
    let second = show("declare function q:f() { 2 };");
    assert!(second.program.errors.is_empty());
    assert_eq!(shared_memos(&first, &second), "");
    assert_eq!(show("declare function q:g() { 2 };").program.errors[0].code_text(), "XPST0017");
}

#[test]
fn another_text_reuses_the_imports() {
    let Project { query, .. } = Project::new();
    on_large_stack(|| {
        let edited = query.with_text(&format!("{IMPORTS} declare variable $v := 1; c:f()"));
        assert_eq!(shared_memos(&query, &edited), "a b c");
        assert_eq!(shared_memos(&query, &query.as_written()), "a b c");
    });
}

#[test]
fn the_main_module_comes_first_in_a_lookup_by_name() {
    let text = "declare %private function Q{b}f() { 'own' }; function-lookup(QName('b', 'f'), 0)()";
    Project::new().check(text, "own", "", "a b c");
}
