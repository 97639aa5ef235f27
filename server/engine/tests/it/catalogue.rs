//! The declarations of the built-in functions, against the specification's.

use std::collections::BTreeSet;

use xqlens_engine::functions::{self, BuiltinId};

#[test]
fn every_declaration_parses_and_has_a_name_of_its_own() {
    for (id, builtin) in functions::all().iter().enumerate() {
        builtin.signature_at(*builtin.arities().start());
        assert_eq!(functions::find(&builtin.name()), Some(id), "{}", builtin.declaration);
        assert!(builtin.summary.ends_with('.'), "{}", builtin.declaration);
    }
}

#[test]
fn an_id_is_the_name_of_its_function_in_camel_case() {
    for (index, builtin) in functions::all().iter().enumerate() {
        let words = builtin.lexical_name().trim_start_matches("fn:").split([':', '-']);
        let name: String = words.map(|word| word[..1].to_uppercase() + &word[1..]).collect();
        // `fn:json-doc` has that name.
        let name = if builtin.lexical_name() == "json:doc" { format!("Basex{name}") } else { name };
        let id = BuiltinId::from_index(index);
        assert_eq!(format!("{id:?}"), name);
        assert_eq!((id.index(), id.get().id, builtin.id), (index, id, id));
    }
}

/// The texts of the `code` elements of one class.
fn codes<'h>(html: &'h str, class: &str) -> Vec<&'h str> {
    let start = format!("<code class=\"{class}\">");
    html.split(&start).skip(1).map(|rest| rest.split_once("</code>").unwrap().0).collect()
}

fn form(name: &str, parameters: &[impl AsRef<str>]) -> String {
    let types: Vec<&str> = parameters.iter().map(AsRef::as_ref).collect();
    // Parentheses around a function type are optional.
    format!("{name}: {}", types.join(",").replace(['(', ')', ' '], ""))
}

#[test]
fn the_functions_and_their_parameter_types_are_those_of_the_specification() {
    let Some(path) = xqlens_testkit::shared("specs/functions-31.html") else { return };
    let html = std::fs::read_to_string(path).unwrap();
    // `fn:concat` has dots for its further arguments, and `fn:put` is the Update Facility's. The other
    // two illustrate the notation.
    let is_compared = |form: &String| {
        ["fn:", "math:", "map:", "array:"].iter().any(|prefix| form.starts_with(prefix))
            && !["fn:concat:", "fn:median:", "fn:put:", "parameter-type"]
                .iter()
                .any(|part| form.contains(part))
    };
    let specified: BTreeSet<String> = (html.split("<div class=\"proto\">").skip(1))
        .map(|rest| rest.split_once("</div>").unwrap().0)
        .map(|prototype| form(&codes(prototype, "function").concat(), &codes(prototype, "type")))
        .filter(is_compared)
        .collect();
    let mut declared = BTreeSet::new();
    for builtin in functions::all() {
        for arity in (0..10).filter(|&arity| builtin.takes(arity)) {
            let signature = builtin.signature_at(arity);
            let types: Vec<String> = signature.parameters.iter().map(ToString::to_string).collect();
            declared.extend(Some(form(builtin.lexical_name(), &types)).filter(is_compared));
        }
    }
    let missing: Vec<_> = specified.difference(&declared).collect();
    let extra: Vec<_> = declared.difference(&specified).collect();
    assert!(missing.is_empty() && extra.is_empty(), "missing {missing:#?}, extra {extra:#?}");
}
