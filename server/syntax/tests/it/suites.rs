//! The queries of the W3C suites: valid ones compile, and static errors get their codes.

use std::fs;
use std::path::Path;

use roxmltree::{Document, Node, ParsingOptions};
use xqlens_syntax::ast::Source;
use xqlens_xdm::{QName, collapse_whitespace};

use crate::support::{Fixture, codes, on_large_stack};

/// Static errors that need the function library, a schema or evaluation to be found.
const FOUND_ELSEWHERE: [&str; 9] = [
    "XPST0005", "XPST0017", "XQST0046", "XQST0054", "XQST0119", "FTST0008", "FTST0009", "FTST0018",
    "XQST0013",
];

struct Case {
    name: String,
    query: String,
    fixture: Fixture,
    /// The error codes that the case accepts.
    errors: Vec<String>,
    accepts_a_value: bool,
    /// Only the syntax of such a case can be judged.
    needs_schema: bool,
}

impl Case {
    fn failure(&self) -> Option<String> {
        let program = self.fixture.compile(&self.query);
        let found = codes(&program);
        // `fn:error` raises any code at run time.
        let is_raised = |code: &str| self.query.contains("error(") && self.query.contains(code);
        let must_fail = |code: &String| {
            !is_raised(code) && &code[2..4] == "ST" && !FOUND_ELSEWHERE.contains(&code.as_str())
        };
        let passes = match found.first() {
            _ if self.errors == ["*"] => true,
            _ if self.needs_schema => {
                found.iter().any(|code| code == "XPST0003") == (self.errors == ["XPST0003"])
            }
            Some(code) => self.errors.contains(code),
            None => {
                self.accepts_a_value
                    || !self.errors.iter().all(|code| code.len() == 8 && must_fail(code))
            }
        };
        let first = program.errors.first().map(ToString::to_string);
        (!passes).then(|| format!("{}: expected {:?}, got {first:?}", self.name, self.errors))
    }
}

fn check(cases: Vec<Case>, at_least: usize, known: &'static [&str]) {
    assert!(cases.len() >= at_least, "only {} cases were found", cases.len());
    on_large_stack(move || {
        let (listed, others): (Vec<_>, Vec<_>) =
            cases.iter().partition(|c| known.contains(&c.name.as_str()));
        let failures: Vec<String> = others.into_iter().filter_map(Case::failure).collect();
        println!("{} cases, {} known to differ", cases.len(), listed.len());
        assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
        for case in listed {
            assert!(case.failure().is_some(), "{} is listed but passes", case.name);
        }
    });
}

fn read(path: &Path) -> String {
    let bytes = fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    String::from_utf8(bytes)
        .unwrap_or_else(|latin| latin.as_bytes().iter().map(|b| char::from(*b)).collect())
}

fn parse(text: &str) -> Document<'_> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).expect("a well-formed catalog")
}

fn named<'a, 't>(parent: Node<'a, 't>, name: &'static str) -> impl Iterator<Item = Node<'a, 't>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

fn attribute<'a>(node: Node<'a, '_>, name: &str) -> &'a str {
    node.attribute(name).unwrap_or_default()
}

/// The values of the dependencies of one type: the case's, or else the set's.
fn dependencies<'a>(case: Node<'a, '_>, kind: &str) -> Vec<&'a str> {
    let of = |owner| {
        let wanted = named(owner, "dependency")
            .filter(|d| attribute(*d, "type") == kind && attribute(*d, "satisfied") != "false");
        wanted.flat_map(|d| attribute(d, "value").split(' ')).collect::<Vec<_>>()
    };
    case.ancestors().take(2).map(of).find(|values| !values.is_empty()).unwrap_or_default()
}

fn qt3_case(case: Node<'_, '_>, catalog: Node<'_, '_>, folder: &Path) -> Option<Case> {
    let specs = dependencies(case, "spec");
    let is_current = |spec: &&str| ["XQ10+", "XQ30+", "XQ31+", "XQ31"].contains(spec);
    let versions = dependencies(case, "xml-version");
    let is_our_xml = versions.is_empty() || versions.iter().any(|v| ["1.0", "1.0:5+"].contains(v));
    if !(specs.is_empty() || specs.iter().any(is_current)) || !is_our_xml {
        return None;
    }
    let environment =
        named(case, "environment").next().and_then(|own| match own.attribute("ref") {
            Some(name) => named(case.parent()?, "environment")
                .chain(named(catalog, "environment"))
                .find(|shared| attribute(*shared, "name") == name),
            None => Some(own),
        });
    let mut fixture = Fixture::default();
    let features = dependencies(case, "feature");
    let mut needs_schema = features
        .iter()
        .any(|f| f.starts_with("schema") || ["staticTyping", "typedData"].contains(f));
    for part in environment.iter().flat_map(Node::children) {
        let predeclared = &mut fixture.predeclared;
        match part.tag_name().name() {
            "namespace" => {
                predeclared
                    .namespaces
                    .push((attribute(part, "prefix").into(), attribute(part, "uri").into()));
            }
            "param" => predeclared.variables.push(QName::plain(attribute(part, "name"))),
            "source" => predeclared
                .variables
                .extend(attribute(part, "role").strip_prefix('$').map(QName::plain)),
            // A collation of the suite's own is as much out of reach as a schema.
            "schema" | "collation" => needs_schema = true,
            _ => {}
        }
    }
    let exists = |module: &Node<'_, '_>| folder.join(attribute(*module, "file")).exists();
    for module in named(case, "module").filter(exists) {
        let file = attribute(module, "file");
        let source = Source { text: read(&folder.join(file)).into(), uri: Some(file.into()) };
        fixture.modules.push((collapse_whitespace(attribute(module, "uri")).into(), source));
    }
    let test = named(case, "test").next()?;
    let inline = || test.children().filter(Node::is_text).filter_map(|text| text.text()).collect();
    let results: Vec<Node<'_, '_>> = named(case, "result").flat_map(|r| r.descendants()).collect();
    let errors = results.iter().filter(|node| node.tag_name().name() == "error");
    Some(Case {
        name: attribute(case, "name").into(),
        query: test.attribute("file").map_or_else(inline, |file| read(&folder.join(file))),
        fixture,
        errors: errors.map(|error| attribute(*error, "code").into()).collect(),
        accepts_a_value: results.iter().any(|node| {
            let name = node.tag_name().name();
            name.starts_with("assert") || name == "serialization-matches"
        }),
        needs_schema,
    })
}

#[test]
fn qt3() {
    let Some(root) = xqlens_testkit::shared("suites/qt3") else { return };
    let catalog = read(&root.join("catalog.xml"));
    let catalog = parse(&catalog);
    let mut cases = Vec::new();
    for set in named(catalog.root_element(), "test-set") {
        let path = root.join(attribute(set, "file"));
        let (text, folder) = (read(&path), path.parent().expect("a folder"));
        let set = parse(&text);
        let found = named(set.root_element(), "test-case");
        cases.extend(found.filter_map(|case| qt3_case(case, catalog.root_element(), folder)));
    }
    // These import a schema or validate, but do not say that they depend on it.
    let known = &[
        "XQST0046_09",
        "fo-test-fn-id-001",
        "fo-test-fn-id-002",
        "fo-test-fn-element-with-id-001",
        "fo-test-fn-element-with-id-002",
        "fo-test-fn-idref-001",
        "fo-test-fn-idref-002",
    ];
    check(cases, 30_000, known);
}

#[test]
fn xqftts() {
    let Some(root) = xqlens_testkit::shared("suites/xqftts") else { return };
    let catalog = read(&root.join("XQFTTSCatalog.xml"));
    let catalog = parse(&catalog);
    let cases =
        catalog.descendants().filter(|node| node.tag_name().name() == "test-case").map(|case| {
            let query = named(case, "query").next().expect("a query");
            let folder = root.join("Queries/XQuery").join(attribute(case, "FilePath"));
            Case {
                name: attribute(case, "name").into(),
                query: read(&folder.join(format!("{}.xq", attribute(query, "name")))),
                fixture: Fixture::default(),
                errors: named(case, "expected-error")
                    .filter_map(|e| e.text())
                    .map(String::from)
                    .collect(),
                accepts_a_value: named(case, "output-file").next().is_some(),
                needs_schema: false,
            }
        });
    // It wants `ftcontains` refused.
    check(cases.collect(), 600, &["FTSelection-Weight-q5"]);
}
