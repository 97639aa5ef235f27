//! Queries to start from: some nodes, a table of them, or their count by a value.

use std::cmp::Reverse;
use std::path::PathBuf;

use xqlens_xdm::NodeKind;

use super::description::{DOCUMENTS, Description};
use super::group::Group;
use super::names::{compared, is_id};
use super::source::{Described, Reader, Source};
use super::wording::{commonest_values, counted, hardly_recur, in_quotes, numeral};
use crate::data::spelling::quoted;

const MAX_COLUMNS: usize = 30;
const MAX_REPORTS: usize = 10;
/// How many of the commonest elements are offered for a whole source.
const MAX_NAMES: usize = 8;
/// How many levels of ancestors lend their values to a report.
const MAX_ANCESTORS: usize = 4;
/// Up to this many ancestors are worth a row each, as the acts of a play are.
const FEW_ANCESTORS: u64 = 200;
/// The average length up to which their values can label the rows.
const LABEL_LENGTH: u64 = 60;

/// A path of a source by its ID, and perhaps one of its values.
#[derive(Clone, Copy, Default)]
pub struct Target<'t> {
    pub path: Option<&'t str>,
    pub value: Option<&'t str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChoiceKind {
    Nodes,
    /// A map for each node.
    Table,
    /// A map for each value, with the `count` of its nodes.
    Report,
}

pub struct Choice {
    pub group: String,
    pub title: String,
    pub detail: String,
    pub kind: ChoiceKind,
    /// How many nodes it finds, makes rows of, or counts.
    pub count: Option<u64>,
    pub text: String,
    /// The end of its path.
    pub cursor: usize,
}

pub struct Choices {
    /// Where the query belongs. There is no such file yet.
    pub file: PathBuf,
    pub choices: Vec<Choice>,
    pub notes: Vec<String>,
}

/// Some nodes of a source.
pub(super) struct Selection<'d> {
    /// What follows the source's expression.
    pub path: String,
    /// Holds all of them, and perhaps more.
    pub group: Group<'d>,
    pub count: Option<u64>,
}

/// A value by which nodes can be counted.
struct Key {
    title: String,
    detail: String,
    name: String,
    expression: String,
}

/// Writes the queries on one source.
pub(super) struct Starter<'d> {
    description: &'d Description,
    documents: String,
}

/// The first choice is the plainest: the children of the root, or the nodes of the target.
pub fn new_query(
    reader: &Reader,
    described: &Described,
    target: Target,
) -> Result<Choices, String> {
    let description = &described.description;
    if let Some((_, fault, _)) = reader.broken(description).next()
        && !described.source.is_collection()
    {
        return Err(fault);
    }
    let starter = Starter::new(reader, described);
    let choices = match (target.path.map(|id| description.find(id)).transpose()?, target.value) {
        (None, _) => starter.on_source(),
        (Some(path), None) => starter.on_path(path),
        (Some(path), Some(value)) => starter.on_value(path, value),
    };
    Ok(Choices {
        file: unused_file(reader, &file_stem(&described.source)),
        choices,
        notes: reader.notes(described),
    })
}

fn file_stem(source: &Source) -> String {
    let label = PathBuf::from(source.label());
    let name = if source.is_collection() { label.file_name() } else { label.file_stem() };
    let name = name.and_then(|name| name.to_str()).filter(|name| !name.contains(['*', '?', '[']));
    name.unwrap_or("query").to_owned()
}

pub(super) fn unused_file(reader: &Reader, stem: &str) -> PathBuf {
    let numbered = (2..).map(|number| format!("{stem}-{number}.xq"));
    let files = [format!("{stem}.xq")].into_iter().chain(numbered);
    let mut files = files.map(|name| reader.config.folder.join(name));
    files.find(|file| file.symlink_metadata().is_err()).unwrap_or_default()
}

impl<'d> Starter<'d> {
    pub fn new(reader: &Reader, described: &'d Described) -> Starter<'d> {
        let documents = reader.expression(described, &reader.config.folder);
        Starter { description: &described.description, documents }
    }

    fn on_source(&self) -> Vec<Choice> {
        let description = self.description;
        let is_element = |path: &usize| description.facts(*path).kind == NodeKind::Element;
        let roots = description.children(DOCUMENTS);
        let (title, path, found) = match roots {
            [root] if description.facts(*root).has_elements => {
                let label = description.label(*root);
                (
                    format!("The children of {label}"),
                    format!("/{label}/*"),
                    description.children(*root),
                )
            }
            _ => ("The root elements".to_owned(), "/*".to_owned(), roots),
        };
        let count =
            found.iter().copied().filter(is_element).map(|it| description.facts(it).count).sum();
        let mut plain = self.nodes("Start", title, &path, Some(count));
        // It is there to be typed on, so it declares every prefix.
        plain.text = format!("{}{}{path}\n", description.names.prolog(None), self.documents);
        plain.cursor = plain.text.len() - 1;

        let mut names = description.by_name(description.paths().filter(is_element));
        names.sort_by_key(|group| Reverse(group.count()));
        let commonest = names.iter().take(MAX_NAMES).map(|group| {
            let path = format!("//{}", group.label());
            self.nodes("The commonest elements", path.clone(), &path, Some(group.count()))
        });
        [plain].into_iter().chain(commonest).collect()
    }

    fn on_path(&self, path: usize) -> Vec<Choice> {
        let description = self.description;
        let facts = description.facts(path);
        let label = description.label(path);
        let here = Selection {
            path: description.text(path),
            group: description.alone(path),
            count: Some(facts.count),
        };
        let title = format!("Every {label} on this path");
        let mut choices = vec![self.nodes("Nodes", title, &here.path, here.count)];
        let namesakes = description.namesakes(path);
        let count = Some(namesakes.count());
        let anywhere = Selection { path: format!("//{label}"), group: namesakes, count };
        let is_elsewhere = anywhere.count != here.count;
        if is_elsewhere {
            choices.push(self.nodes(
                "Nodes",
                format!("Every {label}, anywhere"),
                &anywhere.path,
                count,
            ));
        }
        if facts.parent != DOCUMENTS && facts.parents < description.facts(facts.parent).count {
            let title = format!("Every {} that has {label}", description.label(facts.parent));
            let owners = format!("{}[{label}]", description.text(facts.parent));
            choices.push(self.nodes("Nodes", title, &owners, Some(facts.parents)));
        }
        choices.extend(
            self.summaries(&format!("Of the {} on this path", numeral(facts.count)), &here),
        );
        // An attribute's name means something else on each element.
        if is_elsewhere && facts.kind == NodeKind::Element {
            let group = format!("Of all {}, anywhere", numeral(anywhere.group.count()));
            choices.extend(
                self.summaries(&group, &anywhere).into_iter().map(|choice| Choice {
                    title: format!("{}, anywhere", choice.title),
                    ..choice
                }),
            );
        }
        choices
    }

    fn on_value(&self, path: usize, value: &str) -> Vec<Choice> {
        let description = self.description;
        let values = &description.facts(path).values;
        let tested = description.tested(path);
        let step = if tested == path { ".".to_owned() } else { description.label(path) };
        let test = format!("[{} = {}]", compared(&step, values.is_padded), quoted(value));
        let selection = Selection {
            path: description.text(tested) + &test,
            group: description.alone(tested),
            count: values.commonest.iter().find(|(known, _)| known == value).map(|it| it.1),
        };
        let whose = if tested == path { "text" } else { &step };
        let title =
            format!("Every {} whose {whose} is {}", description.label(tested), in_quotes(value));
        let nodes = self.nodes("Nodes", title, &selection.path, selection.count);
        let mut summaries = self.summaries("Of those", &selection);
        // Their examples are taken from all nodes of the path.
        summaries
            .iter_mut()
            .filter(|it| it.kind == ChoiceKind::Report)
            .for_each(|it| it.detail.clear());
        [nodes].into_iter().chain(summaries).collect()
    }

    pub fn nodes(&self, group: &str, title: String, path: &str, count: Option<u64>) -> Choice {
        let (text, cursor) = self.query("", path, "\n");
        let detail = count.map(|count| counted(count, "node")).unwrap_or_default();
        Choice {
            group: group.to_owned(),
            title,
            detail,
            kind: ChoiceKind::Nodes,
            count,
            text,
            cursor,
        }
    }

    /// A table of the nodes, and their count by each value that is likely to sort them.
    pub fn summaries(&self, group: &str, selection: &Selection) -> Vec<Choice> {
        let Selection { path, count, .. } = selection;
        let name = selection.group.main().name.local();
        let variable = format!("${name}");
        let choice = |kind, title, detail, rest: String| {
            let (text, cursor) = self.query(&format!("for {variable} in "), path, &rest);
            Choice { group: group.to_owned(), title, detail, kind, count: *count, text, cursor }
        };
        let mut choices = Vec::new();
        let columns = columns(&selection.group, &variable);
        if !columns.is_empty() {
            let entries =
                columns.iter().map(|(name, value)| format!("  {}: {value}", quoted(name)));
            let rest = format!("\nreturn map {{\n{}\n}}\n", Vec::from_iter(entries).join(",\n"));
            let names = Vec::from_iter(columns.iter().map(|(name, _)| name.as_str())).join(", ");
            let rows = count.map(|count| counted(count, "row") + ": ").unwrap_or_default();
            choices.push(choice(ChoiceKind::Table, "As a table".to_owned(), rows + &names, rest));
        }
        for Key { title, detail, name: key, expression } in self.keys(&selection.group, &variable) {
            let key_variable =
                [&key, "value", "key"].into_iter().find(|it| *it != name).unwrap_or_default();
            let column = quoted(if key == "count" { "value" } else { &key });
            let rest = format!(
                "\ngroup by ${key_variable} := {expression}\n\
                 order by count({variable}) descending, ${key_variable}\n\
                 return map {{ {column}: ${key_variable}, \"count\": count({variable}) }}\n"
            );
            choices.push(choice(ChoiceKind::Report, format!("Count by {title}"), detail, rest));
        }
        choices
    }

    fn query(&self, before: &str, path: &str, after: &str) -> (String, usize) {
        let body = format!("{before}{}{path}{after}", self.documents);
        let text = self.description.names.prolog(Some(&body)) + &body;
        let cursor = text.len() - after.len();
        (text, cursor)
    }

    /// The nodes' own value, those of their attributes and children, those of their nearest
    /// ancestors' attributes and children, and their file.
    fn keys(&self, group: &Group, variable: &str) -> Vec<Key> {
        let description = self.description;
        let facts = group.main();
        let mut keys = Vec::new();
        if description.has_typical_values(group.main_path()) && !hardly_recur(facts) {
            keys.push(Key { title: "value".to_owned(), ..key(group, variable, false) });
        }
        for child in group.children().iter().filter(|child| sorts(child, group, false)) {
            let path = format!("{variable}/{}", child.label());
            keys.push(key(child, &path, child.any(|it| it.repeats())));
        }
        let mut passed = vec![&facts.name];
        let above = description.structure.upwards(facts.parent).take_while(|&it| it != DOCUMENTS);
        for owner in above.take(MAX_ANCESTORS) {
            let name = &description.facts(owner).name;
            if passed[1..].contains(&name) {
                continue;
            }
            // The nearest ancestor of that name may lie on any path.
            let anywhere = description.namesakes(owner).children();
            let is_shared = description.facts(owner).count < group.count();
            let owner = description.alone(owner);
            let is_key = |child: &Group| {
                !passed.contains(&&child.main().name) && sorts(child, &owner, is_shared)
            };
            for child in owner.children().into_iter().filter(is_key).take(MAX_REPORTS) {
                let (above, label) = (owner.label(), child.label());
                let is_it = |it: &&Group| {
                    it.main().kind == child.main().kind && it.main().name == child.main().name
                };
                let all = anywhere.iter().find(is_it).unwrap_or(&child);
                let path = format!("{variable}/ancestor::{above}[1]/{label}");
                keys.push(Key {
                    title: format!("{above}/{label}"),
                    ..key(&child, &path, all.any(|it| it.repeats()))
                });
            }
            passed.push(name);
        }
        keys.truncate(MAX_REPORTS);
        if facts.files > 1 {
            keys.push(self.file_key(variable));
        }
        keys
    }

    fn file_key(&self, variable: &str) -> Key {
        let files = &self.description.structure.files;
        let location = format!("document-uri(root({variable}))");
        let is_flat = files.iter().all(|file| file.parent() == files[0].parent());
        Key {
            title: "file".to_owned(),
            detail: counted(self.description.structure.read_files() as u64, "file"),
            name: "file".to_owned(),
            expression: if is_flat {
                format!("tokenize({location}, \"/\")[last()]")
            } else {
                format!("string({location})")
            },
        }
    }
}

fn key(values: &Group, path: &str, repeats: bool) -> Key {
    let facts = values.main();
    let expression = if repeats {
        format!("string-join({path}/normalize-space(), \"; \")")
    } else if facts.kind == NodeKind::Attribute && !values.any(|it| it.values.is_padded) {
        format!("string({path})")
    } else {
        format!("normalize-space({path})")
    };
    let examples = facts.values.commonest.iter().take(3).map(|(value, _)| in_quotes(value));
    // The structure's counts are the report's only for the own values of one path.
    let detail = if !path.contains('/') && values.count() == facts.count {
        commonest_values(&facts.values)
    } else {
        format!("such as {}", Vec::from_iter(examples).join(", "))
    };
    Key { title: values.label(), detail, name: facts.name.local().to_owned(), expression }
}

/// Whether the values of `child` part its owners into kinds. If each owner `is_shared` by several
/// of the nodes that are counted, values that only name it do that too.
fn sorts(child: &Group, owner: &Group, is_shared: bool) -> bool {
    let facts = child.main();
    let values = &facts.values;
    let owners = child.sum(|it| it.parents);
    let varies = values.distinct > 1 || owners < owner.count();
    let most_kinds = if facts.count > 10_000 { facts.count / 10 } else { facts.count * 9 / 10 };
    let recurs = values.distinct <= most_kinds && values.long * 10 <= facts.count;
    let is_short = values.long == 0 && facts.text_bytes <= facts.count * LABEL_LENGTH;
    let is_label = is_shared && values.distinct <= FEW_ANCESTORS && is_short;
    // One that each owner has many of, such as the lines of a speech, says nothing of the owner.
    let is_list = facts.count > facts.parents * 2;
    let is_rare = owners * 4 < owner.count() && (is_shared || facts.kind == NodeKind::Element);
    let is_telling = varies && !is_id(&facts.name) && !is_list && !is_rare;
    !values.commonest.is_empty() && is_telling && (recurs || is_label)
}

/// The name and the expression of each column: attributes, children, and the node if it has text.
fn columns(group: &Group, variable: &str) -> Vec<(String, String)> {
    let mut found: Vec<(String, u64)> = Vec::new();
    for child in group.children() {
        let label = child.label();
        let has_text = child.any(|it| it.has_text);
        let parts = child.children();
        let is_record = !has_text && !child.any(|it| it.repeats()) && parts.len() > 1;
        if child.main().kind == NodeKind::Attribute
            || (!is_record && child.sum(|it| it.text_bytes) > 0)
        {
            found.push((label, child.sum(|it| it.parents)));
        } else {
            let filled = parts.iter().filter(|part| {
                part.sum(|it| it.text_bytes) > 0 && part.sum(|it| it.parents) * 20 >= group.count()
            });
            found.extend(
                filled.map(|part| (format!("{label}/{}", part.label()), part.sum(|it| it.parents))),
            );
        }
    }
    if found.len() > MAX_COLUMNS {
        let mut ranked = Vec::from_iter(found.into_iter().enumerate());
        ranked.sort_by_key(|(_, (_, filled))| Reverse(*filled));
        ranked.truncate(MAX_COLUMNS);
        ranked.sort_by_key(|(place, _)| *place);
        found = ranked.into_iter().map(|(_, column)| column).collect();
    }
    let column = |(path, _): &(String, u64)| {
        let bare = path.replace('@', "");
        let is_taken = bare != *path && found.iter().any(|(other, _)| *other == bare);
        (if is_taken { path.clone() } else { bare }, format!("{variable}/{path}"))
    };
    let mut columns = Vec::from_iter(found.iter().map(column));
    if !columns.is_empty() && group.any(|it| it.has_text) {
        let is_taken = columns.iter().any(|(name, _)| name == "text");
        columns.push((if is_taken { "text()" } else { "text" }.to_owned(), variable.to_owned()));
    }
    columns
}
