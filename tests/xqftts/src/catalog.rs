//! Reads `XQFTTSCatalog.xml`.

use std::path::Path;
use std::sync::Arc;

use roxmltree::{Document, Node};
use xqlens_conformance_kit::Selection;
use xqlens_store::{Access, Disk};

use crate::case::{Comparison, TestCase};
use crate::host::Source;

pub(crate) fn load(root: &Path, selection: &Selection) -> Result<Vec<TestCase>, String> {
    let text = read(&root.join("XQFTTSCatalog.xml"))?;
    let document = Document::parse(&text).map_err(|fault| format!("the catalog: {fault}"))?;
    let suite = document.root_element();
    let sources = children(suite, "sources").flat_map(|all| all.children()).collect();
    let disk = Arc::new(Disk::new(Access::below(vec![root.to_owned()]), Vec::new()));
    let catalog = Catalog { root, suite, sources, disk };
    let cases = suite.descendants().filter(|node| node.has_tag_name("test-case"));
    cases
        .filter(|case| selection.includes(group(*case), attribute(*case, "name")))
        .map(|case| catalog.case(case))
        .collect()
}

struct Catalog<'a> {
    root: &'a Path,
    suite: Node<'a, 'a>,
    sources: Vec<Node<'a, 'a>>,
    disk: Arc<Disk>,
}

impl Catalog<'_> {
    fn case(&self, case: Node) -> Result<TestCase, String> {
        let folder = |offset| {
            self.root.join(attribute(self.suite, offset)).join(attribute(case, "FilePath"))
        };
        let stem = children(case, "query").next().map_or("", |query| attribute(query, "name"));
        let query_file = folder("XQueryQueryOffsetPath")
            .join(format!("{stem}{}", attribute(self.suite, "XQueryFileExtension")));
        let outputs = children(case, "output-file").map(|output| {
            let comparison = match attribute(output, "compare") {
                "XML" | "Fragment" | "Text" => Comparison::Xml,
                "Inspect" => Comparison::Inspect,
                "Ignore" => return Ok((Comparison::Ignore, String::new())),
                other => return Err(format!("unknown comparison \"{other}\"")),
            };
            Ok((comparison, read(&folder("ResultOffsetPath").join(content(output)))?))
        });
        let variables = children(case, "input-file")
            .map(|input| Ok((attribute(input, "variable").to_owned(), self.source(input)?.file)));
        let context = children(case, "contextItem").next().map(|item| self.source(item));
        Ok(TestCase {
            group: group(case).to_owned(),
            name: attribute(case, "name").to_owned(),
            query: read(&query_file)?,
            query_file,
            context: context.transpose()?.map(|source| source.file),
            variables: variables.collect::<Result<_, String>>()?,
            auxiliary: children(case, "aux-URI")
                .map(|uri| self.source(uri))
                .collect::<Result<_, _>>()?,
            outputs: outputs.collect::<Result<_, _>>()?,
            errors: children(case, "expected-error").map(|code| content(code).to_owned()).collect(),
            disk: self.disk.clone(),
        })
    }

    /// The source whose ID is the content of `reference`.
    fn source(&self, reference: Node) -> Result<Source, String> {
        let id = content(reference);
        let source = self.sources.iter().find(|source| source.attribute("ID") == Some(id));
        let source = *source.ok_or_else(|| format!("the catalog has no source \"{id}\""))?;
        Ok(Source {
            kind: source.tag_name().name().to_owned(),
            uri: attribute(source, "uri").to_owned(),
            file: self.root.join(attribute(source, "FileName")),
        })
    }
}

fn children<'a>(parent: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(move |child| child.has_tag_name(name))
}

fn attribute<'a>(element: Node<'a, 'a>, name: &str) -> &'a str {
    element.attribute(name).unwrap_or_default()
}

fn content<'a>(element: Node<'a, 'a>) -> &'a str {
    element.text().unwrap_or_default().trim()
}

fn group<'a>(case: Node<'a, 'a>) -> &'a str {
    case.parent().map_or("", |group| attribute(group, "name"))
}

fn read(path: &Path) -> Result<String, String> {
    std::fs::read_to_string(path).map_err(|fault| format!("{}: {fault}", path.display()))
}
