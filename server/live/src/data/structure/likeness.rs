//! From one node of a file: the paths to it, and queries for the nodes that are like it.

use std::path::Path;

use xqlens_store::structure::short_value;
use xqlens_store::{Files, RecentStructures, map_on_all_cores};
use xqlens_xdm::{Node, NodeKind, Pre, QName, Tree, ns};

use super::description::Description;
use super::names::{self, Names, as_step, compared};
use super::source::{Described, Reader, Source};
use super::starters::{Choice, Choices, Selection, Starter, unused_file};
use super::wording::{counted, size};
use crate::data::spelling::quoted;
use crate::shorten;

/// The most values of a node that are offered as tests.
const MAX_TESTS: usize = 10;
/// How many of its attributes and children are looked at for those.
const MAX_BELOW: usize = 200;
/// A larger folder is not read for the sake of one node.
const LARGEST_FOLDER: u64 = 2_000_000_000;
const TITLE_WIDTH: usize = 90;

pub struct PathForm {
    pub title: &'static str,
    pub text: String,
}

/// A path that can be both written and counted.
#[derive(Clone)]
struct Pattern {
    /// From the root, each with its position among the siblings of its name. Without any, `//`.
    steps: Vec<(QName, Option<usize>)>,
    name: QName,
    test: Option<Test>,
}

/// The element itself, or one of its attributes or children, has a value.
#[derive(Clone)]
struct Test {
    step: Option<(NodeKind, QName)>,
    value: String,
}

/// From the root element down to this one, each with its position if it has siblings of its name.
fn way_to(element: &Node) -> Vec<(QName, Option<usize>)> {
    let tree = element.tree();
    let step = |pre: Pre| {
        let siblings = tree.children(tree.parent(pre)?);
        let alike = Vec::from_iter(siblings.filter(|&it| tree.name_id(it) == tree.name_id(pre)));
        let position = alike.binary_search(&pre).ok()? + 1;
        Some((tree.name(pre)?.clone(), if alike.len() > 1 { Some(position) } else { None }))
    };
    let upwards = [element.pre()].into_iter().chain(tree.ancestors(element.pre()));
    let mut steps = Vec::from_iter(upwards.filter_map(step));
    steps.reverse();
    steps
}

/// The element that a node is or belongs to, and its name.
fn element_of(node: &Node) -> Option<(Node, QName)> {
    let element = if node.kind() == NodeKind::Attribute { node.parent()? } else { node.clone() };
    let name = element.name()?.clone();
    Some((element, name))
}

impl Pattern {
    fn to(element: &Node, name: &QName) -> Pattern {
        Pattern { steps: way_to(element), name: name.clone(), test: None }
    }

    fn anywhere(&self, test: Option<Test>) -> Pattern {
        Pattern { steps: Vec::new(), name: self.name.clone(), test }
    }

    /// Without the positions of its last steps.
    fn loosened(&self, last: usize) -> Pattern {
        let mut pattern = self.clone();
        pattern.steps.iter_mut().rev().take(last).for_each(|step| step.1 = None);
        pattern
    }

    fn text(&self, step: &dyn Fn(&QName, NodeKind) -> String) -> String {
        let mut text = String::new();
        for (name, position) in &self.steps {
            let position = position.map(|it| format!("[{it}]")).unwrap_or_default();
            text += &format!("/{}{position}", step(name, NodeKind::Element));
        }
        if text.is_empty() {
            text = format!("//{}", step(&self.name, NodeKind::Element));
        }
        if let Some(test) = &self.test {
            let path = test.step.as_ref().map_or(".".to_owned(), |(kind, name)| step(name, *kind));
            text += &format!(
                "[{} = {}]",
                compared(&path, !test.is_of_attribute()),
                quoted(&test.value)
            );
        }
        text
    }

    fn count(&self, tree: &Tree) -> u64 {
        let Some(id) = tree.find_name(NodeKind::Element, &self.name) else { return 0 };
        let passes = |pre: &&Pre| self.test.as_ref().is_none_or(|test| test.holds(tree, **pre));
        if self.steps.is_empty() {
            return tree.nodes_named_below(id, 0).iter().filter(passes).count() as u64;
        }
        let mut found = vec![0];
        for (name, position) in &self.steps {
            let id = tree.find_name(NodeKind::Element, name);
            let (skipped, taken) = position.map_or((0, usize::MAX), |position| (position - 1, 1));
            let children = |pre: Pre| {
                let alike = tree.children(pre).filter(|&child| Some(tree.name_id(child)) == id);
                alike.skip(skipped).take(taken)
            };
            found = found.into_iter().flat_map(children).collect();
        }
        found.iter().filter(passes).count() as u64
    }
}

impl Test {
    fn is_of_attribute(&self) -> bool {
        matches!(self.step, Some((NodeKind::Attribute, _)))
    }

    fn holds(&self, tree: &Tree, element: Pre) -> bool {
        let has_value = |pre: Pre| match tree.string_value(pre) {
            value if self.is_of_attribute() => value == self.value,
            value => short_value(value).is_some_and(|value| value == self.value),
        };
        let Some((kind, name)) = &self.step else { return has_value(element) };
        let mut below = tree.attributes(element).chain(tree.children(element));
        below.any(|pre| tree.kind(pre) == *kind && tree.name(pre) == Some(name) && has_value(pre))
    }

    /// For the short value of an attribute, or of an element without child elements.
    fn of(node: &Node, is_itself: bool) -> Option<Test> {
        let is_leaf = node.children().all(|child| child.kind() != NodeKind::Element);
        let value = short_value(node.string_value()).filter(|it| is_leaf && !it.is_empty())?;
        let value = match node.kind() {
            NodeKind::Attribute => node.string_value().to_owned(),
            NodeKind::Element => value.into_owned(),
            _ => return None,
        };
        let step = if is_itself { None } else { Some((node.kind(), node.name()?.clone())) };
        Some(Test { step, value })
    }
}

fn is_id(attribute: &Node) -> bool {
    attribute.name().is_some_and(names::is_id)
        || attribute.tree().ids().binary_search(&attribute.pre()).is_ok()
}

/// The ways to write the path to an element or an attribute of `file`. The first finds just it.
pub fn node_paths(reader: &Reader, file: Option<&Path>, node: &Node) -> Vec<PathForm> {
    let Some((element, name)) = element_of(node) else { return Vec::new() };
    let exact = Pattern::to(&element, &name);
    let attribute = if element == *node { None } else { node.name() };
    let id = element.attributes().find(is_id);
    let attributes = attribute.into_iter().chain(id.as_ref().and_then(Node::name));
    let all = (exact.steps.iter().map(|step| (&step.0, NodeKind::Element)))
        .chain(attributes.map(|name| (name, NodeKind::Attribute)));
    let names = Names::new(exact.steps.first().map(|step| &step.0), all);
    let write = |pattern: &Pattern, step: &dyn Fn(&QName, NodeKind) -> String| {
        let last = attribute.map(|name| format!("/{}", step(name, NodeKind::Attribute)));
        pattern.text(step) + &last.unwrap_or_default()
    };
    let prefixed = |name: &QName, kind| names.step(name, kind);
    let wildcard = |name: &QName, kind| match name.uri() {
        "" => as_step(name.local().to_owned(), kind),
        ns::XML => prefixed(name, kind),
        _ => as_step(format!("*:{}", name.local()), kind),
    };
    let path = write(&exact, &prefixed);
    let by_id = id.and_then(|id| Test::of(&id, false)).map(|test| exact.anywhere(Some(test)));
    let by_id = by_id.filter(|pattern| pattern.count(node.tree()) == 1);
    let query = file.map(|file| {
        let body = format!("{}{path}", reader.document_call(file));
        names.prolog(Some(&body)) + &body
    });
    let forms = [
        ("This node", Some(path)),
        ("This node, by its ID", by_id.map(|pattern| write(&pattern, &prefixed))),
        ("All nodes on this path", Some(write(&exact.loosened(usize::MAX), &prefixed))),
        (
            "All nodes on this path, in any namespace",
            Some(write(&exact.loosened(usize::MAX), &wildcard)),
        ),
        ("A query for this node", query),
    ];
    let mut found: Vec<PathForm> = Vec::new();
    for (title, text) in forms {
        let text = text.filter(|text| found.iter().all(|form| form.text != *text));
        found.extend(text.map(|text| PathForm { title, text }));
    }
    found
}

/// Queries from narrow to wide for the elements like a node of `file`, and the element's name.
/// The counts are those of the saved files, which is what the queries read.
pub fn nodes_like(
    reader: &Reader,
    recent: &RecentStructures,
    file: &Path,
    node: &Node,
) -> Result<(String, Choices), String> {
    let (element, name) = element_of(node).ok_or("there is no element at the cursor")?;
    let exact = Pattern::to(&element, &name);
    let below = element.attributes().filter(|it| !is_id(it)).chain(element.children());
    let below = Vec::from_iter(below.take(MAX_BELOW));
    // One of many children, such as a line of a speech, says little of its parent.
    let is_rare = |it: &&Node| below.iter().filter(|other| other.name() == it.name()).count() <= 2;
    let tests = below.iter().filter(is_rare).filter_map(|it| Test::of(it, false));
    let tests = Vec::from_iter(tests.chain(Test::of(&element, true)).take(MAX_TESTS));

    let own = reader.describe(Source::Path(file.to_owned()), recent)?;
    if let Some((_, fault, _)) = reader.broken(&own.description).next() {
        return Err(format!("the saved file cannot be read: {fault}"));
    }
    let label = own.description.names.step(&name, NodeKind::Element);
    let mut shared = Vec::from_iter(tests.into_iter().map(|it| (None, exact.anywhere(Some(it)))));
    shared.push((Some(format!("Every {label} on this path")), exact.loosened(usize::MAX)));
    shared.push((Some(format!("Every {label}")), exact.anywhere(None)));
    let nearest = [
        (Some(format!("This {label}")), exact.clone()),
        (Some(format!("Every {label} beside it")), exact.loosened(1)),
    ];
    let mut choices = offer(reader, &own, "In this file", &[&nearest[..], &shared].concat());

    let mut notes = Vec::new();
    let folder = folder_around(reader, recent, file).unwrap_or_else(|note| {
        notes.push(note);
        None
    });
    if let Some(folder) = &folder {
        let files = counted(folder.description.structure.read_files() as u64, "file");
        choices.extend(offer(reader, folder, &format!("In the folder ({files})"), &shared));
        notes.extend(reader.notes(folder));
    }
    let widest = folder.as_ref().unwrap_or(&own);
    let path = path_named(&widest.description, &name).ok_or_else(|| {
        format!("no saved file has an element {label}, and queries read those; save this one first")
    })?;
    let group = widest.description.namesakes(path);
    let title =
        format!("Of every {label} in the {}", if folder.is_some() { "folder" } else { "file" });
    let all = Selection { path: format!("//{}", group.label()), count: Some(group.count()), group };
    choices.extend(Starter::new(reader, widest).summaries(&title, &all));
    let differs = |saved: Node| {
        saved.tree().node_count() != node.tree().node_count()
            || saved.tree().text() != node.tree().text()
    };
    if reader.document(file, None).is_ok_and(differs) {
        notes.push("The queries read the saved file, and the counts are its own.".to_owned());
    }
    let file = unused_file(reader, name.local());
    Ok((label, Choices { file, choices, notes }))
}

fn path_named(description: &Description, name: &QName) -> Option<usize> {
    let is_it = |path: &usize| {
        let facts = description.facts(*path);
        facts.kind == NodeKind::Element && facts.name == *name
    };
    description.paths().find(is_it)
}

/// The files of the folder with the ending of `file`, if there are others; or why they are not read.
fn folder_around(
    reader: &Reader,
    recent: &RecentStructures,
    file: &Path,
) -> Result<Option<Described>, String> {
    let Some((folder, ending)) = file.parent().zip(file.extension()) else { return Ok(None) };
    let source = Source::Path(match ending.eq_ignore_ascii_case("xml") {
        true => folder.to_owned(),
        false => folder.join(format!("**/*.{}", ending.display())),
    });
    let files =
        reader.files(&source).map_err(|cause| format!("The folder is left out: {cause}."))?;
    let bytes: u64 = files.iter().map(|file| reader.disk.stamp(file).length()).sum();
    if files.iter().all(|other| other == file) {
        Ok(None)
    } else if bytes > LARGEST_FOLDER {
        Err(format!("The folder is left out, since it holds {}.", size(bytes)))
    } else {
        reader.describe(source, recent).map(Some)
    }
}

/// From narrow to wide. The last pattern is the widest, and one without a title is shown as it is.
fn offer(
    reader: &Reader,
    described: &Described,
    group: &str,
    patterns: &[(Option<String>, Pattern)],
) -> Vec<Choice> {
    let Description { structure, names, .. } = &described.description;
    let by_file = map_on_all_cores(&structure.files, |file| {
        // A file by itself is in memory already, and those of a folder need not stay there.
        let tree = if structure.files.len() == 1 {
            reader.disk.tree(file)
        } else {
            reader.disk.load(file)
        };
        let tree = tree.ok()?;
        Some(Vec::from_iter(patterns.iter().map(|(_, pattern)| pattern.count(&tree))))
    });
    let count = |at: usize| by_file.iter().flatten().map(|counts| counts[at]).sum::<u64>();
    let widest = patterns.len() - 1;
    let starter = Starter::new(reader, described);
    let mut choices: Vec<Choice> = Vec::new();
    let mut narrower = 0;
    for (at, (title, pattern)) in patterns.iter().enumerate() {
        let found = count(at);
        // Each of the titled ones holds all of the one before, so an equal count is the same nodes.
        let is_new = match title {
            Some(_) => found > narrower && (found < count(widest) || at == widest),
            None => found > 1 && found < count(widest),
        };
        if is_new {
            narrower = if title.is_some() { found } else { narrower };
            let path = pattern.text(&|name, kind| names.step(name, kind));
            let title = title.clone().unwrap_or_else(|| shorten(path[2..].to_owned(), TITLE_WIDTH));
            choices.push(starter.nodes(group, title, &path, Some(found)));
        }
    }
    choices.sort_by_key(|choice| choice.count);
    choices.dedup_by(|a, b| a.text == b.text);
    choices
}
