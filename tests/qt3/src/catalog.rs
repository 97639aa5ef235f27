//! Reads the catalog and its test sets.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use roxmltree::{Document, Node, ParsingOptions};
use xqlens_conformance_kit::Selection;
use xqlens_store::{decode_text, uri};

use crate::assertion::Assertion;
use crate::case::{Module, TestCase};
use crate::claims;
use crate::environment::Environment;
use crate::host::Documents;

type Environments = HashMap<String, Arc<Environment>>;

/// Text in the catalog, or in a file beside it.
#[derive(Clone)]
pub(crate) enum Content {
    Inline(String),
    File(PathBuf),
}

impl Content {
    pub(crate) fn of(element: Node, catalog: &Path) -> Content {
        match file(element, catalog) {
            Some(path) => Content::File(path),
            None => Content::Inline(text(element)),
        }
    }

    pub(crate) fn read(&self) -> Result<String, String> {
        match self {
            Content::Inline(text) => Ok(text.clone()),
            Content::File(path) => read(path),
        }
    }
}

pub(crate) fn read(path: &Path) -> Result<String, String> {
    let bytes = std::fs::read(path).map_err(|fault| format!("{}: {fault}", path.display()))?;
    let latin1 = |_| decode_text(&bytes, Some("iso-8859-1"));
    String::from_utf8(bytes.clone()).or_else(latin1).map_err(|fault| fault.to_string())
}

pub(crate) fn children<'a, 'i>(
    parent: Node<'a, 'i>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(move |child| child.tag_name().name() == name)
}

pub(crate) fn attribute(element: Node, name: &str) -> String {
    element.attribute(name).unwrap_or_default().to_owned()
}

pub(crate) fn is_true(element: Node, name: &str) -> bool {
    matches!(element.attribute(name), Some("true" | "1"))
}

pub(crate) fn text(element: Node) -> String {
    element.children().filter(Node::is_text).filter_map(|child| child.text()).collect()
}

/// The path in an element's `file` attribute.
pub(crate) fn file(element: Node, catalog: &Path) -> Option<PathBuf> {
    Some(uri::normalize(&catalog.with_file_name("").join(element.attribute("file")?)))
}

/// An attribute that holds a URI reference, resolved against the catalog's location.
pub(crate) fn absolute(element: Node, name: &str, catalog: &Path) -> Option<String> {
    let reference = element.attribute(name).filter(|reference| !reference.is_empty())?;
    Some(uri::resolve(reference, Some(&uri::from_path(catalog))).unwrap_or(reference.to_owned()))
}

fn parse<'t>(text: &'t str, path: &Path) -> Result<Document<'t>, String> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options)
        .map_err(|fault| format!("{}: {fault}", path.display()))
}

fn environments(parent: Node, catalog: &Path) -> Environments {
    let read = |element| (attribute(element, "name"), Arc::new(Environment::of(element, catalog)));
    children(parent, "environment").map(read).collect()
}

fn obstacle(parent: Node) -> Option<String> {
    children(parent, "dependency").find_map(|dependency| {
        let satisfied =
            dependency.attribute("satisfied").is_none() || is_true(dependency, "satisfied");
        claims::obstacle(dependency.attribute("type")?, dependency.attribute("value")?, satisfied)
    })
}

/// The chosen cases of the suite whose `catalog.xml` is in `root`.
pub fn load(root: &Path, selection: &Selection) -> Result<Vec<TestCase>, String> {
    let path = root.join("catalog.xml");
    let text = read(&path)?;
    let catalog = parse(&text, &path)?;
    let shared = environments(catalog.root_element(), &path);
    let entries = children(catalog.root_element(), "test-set");
    let files: Vec<String> = entries.map(|entry| attribute(entry, "file")).collect();
    load_sets(root, &files, &shared, selection)
}

/// The chosen cases of a suite without a catalog, whose sets are the XML files in some folders.
pub fn load_folders(
    root: &Path,
    folders: &[&str],
    selection: &Selection,
) -> Result<Vec<TestCase>, String> {
    let mut files = Vec::new();
    for folder in folders {
        let in_folder = |fault| format!("{}: {fault}", root.join(folder).display());
        for entry in std::fs::read_dir(root.join(folder)).map_err(in_folder)? {
            files.push(format!("{folder}/{}", entry.map_err(in_folder)?.file_name().display()));
        }
    }
    files.retain(|file| file.ends_with(".xml"));
    files.sort();
    let mut cases = load_sets(root, &files, &Environments::new(), selection)?;
    cases.iter_mut().for_each(crate::repairs::repair);
    // These sets rely on the catalog's rule that a `schema` implies a dependency.
    for case in cases.iter_mut().filter(|case| case.environment.has_schema) {
        case.obstacle.get_or_insert_with(|| "needs a schema".to_owned());
    }
    Ok(cases)
}

fn load_sets(
    root: &Path,
    files: &[String],
    shared: &Environments,
    selection: &Selection,
) -> Result<Vec<TestCase>, String> {
    let documents = Arc::new(Documents::new(root, root));
    let mut cases = Vec::new();
    for file in files {
        let (name, path) = (file.trim_end_matches(".xml"), root.join(file));
        let text = read(&path)?;
        if !selection.may_include(name, &text) {
            continue;
        }
        let document = parse(&text, &path)?;
        let element = document.root_element();
        let mut environments_in_reach = shared.clone();
        environments_in_reach.extend(environments(element, &path));
        let set = TestSet {
            name,
            path: &path,
            environments: environments_in_reach,
            obstacle: obstacle(element),
            documents: &documents,
        };
        for case in children(element, "test-case") {
            if selection.includes(name, case.attribute("name").unwrap_or_default()) {
                cases.push(set.case(case).map_err(|fault| format!("{file}: {fault}"))?);
            }
        }
    }
    Ok(cases)
}

struct TestSet<'a> {
    name: &'a str,
    path: &'a Path,
    environments: Environments,
    obstacle: Option<String>,
    documents: &'a Arc<Documents>,
}

impl TestSet<'_> {
    fn case(&self, element: Node) -> Result<TestCase, String> {
        let name = attribute(element, "name");
        let lacks = |what: &str| format!("{name} has no {what}");
        let environment = match children(element, "environment").next() {
            None => Arc::default(),
            Some(own) => match own.attribute("ref") {
                Some(name) => self.environments.get(name).ok_or_else(|| lacks(name))?.clone(),
                None => Arc::new(Environment::of(own, self.path)),
            },
        };
        let test = children(element, "test").next().ok_or_else(|| lacks("test"))?;
        let later = children(element, "test").skip(1);
        let result = children(element, "result").next().and_then(|r| r.first_element_child());
        let result = result.ok_or_else(|| lacks("result"))?;
        let modules = children(element, "module").map(|module| Module {
            namespace: attribute(module, "uri"),
            location: absolute(module, "location", self.path),
            file: file(module, self.path).unwrap_or_default(),
        });
        Ok(TestCase {
            set: self.name.to_owned(),
            obstacle: obstacle(element).or_else(|| self.obstacle.clone()),
            location: uri::from_path(&file(test, self.path).unwrap_or(self.path.to_owned())),
            query: Content::of(test, self.path),
            later_queries: later.map(|test| Content::of(test, self.path)).collect(),
            modules: modules.collect(),
            assertion: Assertion::of(result, self.path)?,
            expected: element.document().input_text()[result.range()].to_owned(),
            documents: self.documents.clone(),
            is_formatted: false,
            environment,
            name,
        })
    }
}
