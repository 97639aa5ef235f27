//! An environment: what a case adds to the static and dynamic context.

use std::path::{Path, PathBuf};

use roxmltree::Node;
use xqlens_syntax::ast::{DecimalFormat, Predeclared};
use xqlens_xdm::QName;

use crate::catalog::{absolute, attribute, children, file, is_true, text};

/// The suite's own case-blind collation. Its catalog lets a runner put an equivalent in its place.
const CASE_BLIND: &str = "http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind";
const CASE_BLIND_EQUIVALENT: &str = "http://www.w3.org/2013/collation/UCA?strength=secondary";

#[derive(Default)]
pub(crate) struct Environment {
    pub predeclared: Predeclared,
    /// `Some(None)` if the base URI must be absent.
    pub base_uri: Option<Option<String>>,
    pub context_item: Option<Value>,
    pub variables: Vec<(QName, Value)>,
    pub sources: Vec<Source>,
    pub resources: Vec<Resource>,
    pub collections: Vec<Collection>,
    /// The first source that queries may update. It is the context item of a case's later queries.
    pub updated: Option<Source>,
    /// The folder of which the case gets a copy as its working directory.
    pub sandpit: Option<PathBuf>,
    pub has_schema: bool,
    case_blind: bool,
}

pub(crate) enum Value {
    Document(Source),
    Expression(String),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Source {
    pub file: PathBuf,
    pub uri: Option<String>,
}

pub(crate) struct Resource {
    pub source: Source,
    pub encoding: Option<String>,
    pub media_type: Option<String>,
}

pub(crate) struct Collection {
    /// `None` for the default collection.
    pub uri: Option<String>,
    pub members: Vec<Value>,
}

impl Source {
    fn of(element: Node, catalog: &Path) -> Source {
        Source {
            file: file(element, catalog).unwrap_or_default(),
            uri: absolute(element, "uri", catalog),
        }
    }
}

impl Environment {
    pub(crate) fn of(element: Node, catalog: &Path) -> Environment {
        let mut environment = Environment::default();
        element.children().for_each(|child| environment.add(child, catalog));
        environment
    }

    fn add(&mut self, element: Node, catalog: &Path) {
        let optional = |name| element.attribute(name).map(str::to_owned);
        match element.tag_name().name() {
            "source" => self.add_source(element, catalog),
            "resource" => self.resources.push(Resource {
                source: Source::of(element, catalog),
                encoding: optional("encoding"),
                media_type: optional("media-type"),
            }),
            "collection" => {
                children(element, "source").for_each(|source| self.add_source(source, catalog));
                let documents =
                    children(element, "source").map(|s| Value::Document(Source::of(s, catalog)));
                let queries =
                    children(element, "query").map(|query| Value::Expression(text(query)));
                let members = documents.chain(queries).collect();
                self.collections
                    .push(Collection { uri: absolute(element, "uri", catalog), members });
            }
            "param" => {
                let name = qname(element, &attribute(element, "name"));
                if !is_true(element, "declared") {
                    self.predeclared.variables.push(name.clone());
                }
                self.variables.push((name, Value::Expression(attribute(element, "select"))));
            }
            "sandpit" => self.sandpit = Some(catalog.with_file_name(attribute(element, "path"))),
            "schema" => self.has_schema = true,
            "context-item" => self.context_item = optional("select").map(Value::Expression),
            "namespace" => {
                let binding =
                    (attribute(element, "prefix").into(), attribute(element, "uri").into());
                self.predeclared.namespaces.push(binding);
            }
            "decimal-format" => {
                let properties = element.attributes().filter(|property| property.name() != "name");
                self.predeclared.decimal_formats.push(DecimalFormat {
                    name: element.attribute("name").map(|name| qname(element, name)),
                    properties: properties.map(|p| (p.name().into(), p.value().into())).collect(),
                });
            }
            "collation" => {
                self.case_blind |= element.attribute("uri") == Some(CASE_BLIND);
                if is_true(element, "default") {
                    let uri = self.customize(&attribute(element, "uri"));
                    self.predeclared.default_collation = Some(uri.into());
                }
            }
            "static-base-uri" => {
                self.base_uri = Some(optional("uri").filter(|uri| uri != "#UNDEFINED"));
            }
            _ => {}
        }
    }

    fn add_source(&mut self, element: Node, catalog: &Path) {
        let source = Source::of(element, catalog);
        let role = element.attribute("role").unwrap_or_default();
        if role == "." {
            self.context_item = Some(Value::Document(source.clone()));
        } else if let Some(name) = role.strip_prefix('$') {
            if !is_true(element, "declared") {
                self.predeclared.variables.push(qname(element, name));
            }
            self.variables.push((qname(element, name), Value::Document(source.clone())));
        }
        if is_true(element, "mutable") {
            self.updated.get_or_insert_with(|| source.clone());
        }
        self.sources.push(source);
    }

    /// The text of a query, with the one change that this runner makes to any.
    pub(crate) fn customize(&self, query: &str) -> String {
        if self.case_blind {
            query.replace(CASE_BLIND, CASE_BLIND_EQUIVALENT)
        } else {
            query.into()
        }
    }
}

fn qname(element: Node, lexical: &str) -> QName {
    match lexical.split_once(':') {
        Some((prefix, local)) => {
            QName::new(prefix, element.lookup_namespace_uri(Some(prefix)).unwrap_or(""), local)
        }
        None => QName::plain(lexical),
    }
}
