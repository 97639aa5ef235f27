//! Library modules, imported or loaded while the query runs.

use std::path::Path;

use xqlens_store::uri;

/// A prolog that makes relative URIs start at the fixtures.
pub fn base() -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/modules");
    format!("declare base-uri '{}';", uri::from_directory(&folder))
}

#[track_caller]
fn check(prolog: &str, cases: &str) {
    cases.lines().for_each(|case| crate::check(&format!("{} {prolog} {case}", base())));
}

#[test]
fn an_import_shows_every_loaded_module_of_its_namespace() {
    check(
        "import module namespace c = 'urn:counter' at 'counter.xqm';",
        "import module 'urn:other' at 'other.xqm'; c:next(c:zero()) => 1
        c:zero() => XPST0017",
    );
}

#[test]
fn a_loaded_module_has_its_own_declarations() {
    check(
        "declare namespace c = 'urn:counter'; declare variable $own := 100; \
         declare function local:add($n) { $n + $own }; \
         declare variable $m := load-xquery-module('urn:counter', map { 'location-hints': \
         'counter.xqm', 'variables': map { xs:QName('c:step'): 5 } }); \
         declare function local:get($name) { $m?functions(QName('urn:counter', $name))?* };",
        "map:keys($m?variables), $m?variables?*, local:get('next')(1) => c:step|5|6
        local:get('twice')(local:add#1, 1), local:get('twice')(local:get('next'), 1) => 201|11
        local:get('twice')(function($n) { local:get('adder')()($n) + $own }, 0) => 210
        local:get('node')() is local:get('node')() => true
        try { local:get('fail')() } catch err:FOAR0001 { $err:line-number } => 1",
    );
}

#[test]
fn loading_a_module_can_fail() {
    check(
        "declare function local:load($options) { load-xquery-module('urn:counter', \
         map:put($options, 'location-hints', 'counter.xqm')) };",
        "load-xquery-module('') => FOQM0001
        load-xquery-module('urn:nowhere') => FOQM0002
        local:load(map { 'variables': map { QName('urn:counter', 'step'): <a>1</a> } }) => FOQM0005
        local:load(map { 'variables': map { 'step': 1 } }) => XPTY0004
        local:load(map { 'xquery-version': 4.0 }) => FOQM0006",
    );
}

#[test]
fn a_loaded_module_is_freed_though_its_variable_holds_its_function() {
    let module = "load-xquery-module('urn:counter', map { 'location-hints': 'counter.xqm' })";
    let query = format!("{} {module}?functions(QName('urn:counter', 'node'))?0()", base());
    let node = crate::evaluate(&query).unwrap().into_node().unwrap();
    let tree = std::sync::Arc::downgrade(node.tree());
    drop(node);
    assert!(tree.upgrade().is_none());
}
