//! Random updates leave a file that reads as the updated tree, with every other byte as it was.
//!
//! The test finds each target in the text by itself ([`scan`]). For a plain update it writes the
//! expected bytes by itself too. For a wild one it leaves a hole there, and checks all the rest.
//! `XQLENS_ROUNDS` multiplies the number of rounds.

use std::ops::Range;
use std::path::Path;

use fastrand::Rng;
use xqlens_changes::{ChangeSet, Commit, Journals, Reader};
use xqlens_store::{Files, parse_fragment};
use xqlens_xdm::update::{Action, InsertPosition, PendingUpdates, Update};
use xqlens_xdm::{Identity, Node, NodeKind, QName, Span, TreeBuilder};

use crate::documents::{Format, generate};
use crate::scan::{ENTITY_ELEMENT, Written, WrittenAttribute, scan};

/// A word that shares only its ends with any document, and how text and attributes spell it.
const FRESH: &str = "Q§<ǂ&Q";
const FRESH_WRITTEN: &str = "Q§&lt;ǂ&amp;Q";

#[rustfmt::skip]
const AWKWARD: &[&str] =
    &["]]>", "]", ">", "]>", "\r", "\n", "\t", "&", "<", "'", "\"", " ", "é", "語", "😀", "¥", "\u{85}", "\u{2028}", "x"];

const FRAGMENTS: &[&str] = &[
    "<new/>",
    "<item>in no namespace</item>",
    "<p:c xmlns:p='urn:p' p:at='1'>a<b xmlns='urn:d'/></p:c>",
    "<p:c xmlns:p='urn:third' xmlns:unused='urn:u'><p:d xmlns:p='urn:p' n='&#10;&quot;'/></p:c>",
    "<a xmlns='urn:d'>]]&gt;<!--c\nd--><?t d?></a>",
    "&gt;text]]",
    "]&gt;<b/>é",
];

/// A stretch of the old text, and what must take its place if the test knows that.
type Hole = (Range<usize>, Option<String>);

struct Round<'a> {
    rng: Rng,
    format: Format,
    text: &'a str,
    /// The nodes that the text holds itself.
    nodes: Vec<(Node, Written)>,
    updates: Vec<Update>,
    holes: Vec<Hole>,
    serial: u64,
}

impl Round<'_> {
    fn identity(&mut self) -> Identity {
        self.serial += 1;
        Identity::Constructed { epoch: 0, serial: self.serial }
    }

    fn fragment(&mut self, text: &str) -> Vec<Node> {
        Node::root_of(parse_fragment(text, self.identity(), None).unwrap()).children().collect()
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Vec<Node> {
        let mut builder = TreeBuilder::new();
        builder.start_element(&QName::plain("holder"));
        builder.attribute(name, value);
        builder.end();
        Node::root_of(builder.finish(self.identity(), None, None).unwrap()).attributes().collect()
    }

    fn update(&mut self, target: &Node, action: Action) {
        self.updates.push(Update { target: target.clone(), action, span: Span::default() });
    }

    fn expect(&mut self, range: Range<usize>, text: &str) {
        self.holes.push((range, Some(self.format.spell(text))));
    }

    fn some_attribute(
        &mut self,
        node: &Node,
        written: &Written,
    ) -> Option<(Node, WrittenAttribute)> {
        let found = self.rng.choice(&written.attributes)?;
        let is_it = |it: &Node| it.name().unwrap().to_string() == self.text[found.name.clone()];
        Some((node.attributes().find(is_it)?, found.clone()))
    }

    /// Changes one word that the value and its text both have once.
    fn fix_word(&mut self, node: &Node, range: Range<usize>) -> Option<()> {
        let written = &self.text[range.clone()];
        let value = node.string_value();
        let words = value.split(|c: char| !c.is_ascii_lowercase()).filter(|word| word.len() > 3);
        let is_once =
            |word: &&str| [value, written].iter().all(|it| it.find(word) == it.rfind(word));
        let word = self.rng.choice(Vec::from_iter(words.filter(is_once)))?;
        let at = written.find(word)?;
        let before = &written[..at];
        if before.rfind('&') > before.rfind([';', ' ']) {
            return None;
        }
        let is_verbatim =
            node.kind() == NodeKind::Comment || before.rfind("<![CDATA[") > before.rfind("]]>");
        let (new, spelled) = if is_verbatim { ("Q<&Q", "Q<&Q") } else { (FRESH, FRESH_WRITTEN) };
        self.update(node, Action::ReplaceValue(value.replace(word, new).into()));
        self.expect(range.start + at..range.start + at + word.len(), spelled);
        Some(())
    }

    /// An update whose outcome the test can write out.
    fn plain_update(&mut self, node: &Node, written: &Written) -> Option<()> {
        let whole = written.whole.clone();
        let is_element = node.kind() == NodeKind::Element;
        let markup = "<n:ew xmlns:n=\"urn:n\">one\nǂ</n:ew>";
        let new = self.fragment(&markup.replace(" xmlns", " xmlns:unused='urn:u' xmlns"));
        match self.rng.u8(..if is_element { 10 } else { 7 }) {
            0 => {
                self.update(node, Action::Insert(InsertPosition::Before, new));
                self.expect(whole.start..whole.start, markup);
            }
            1 => {
                self.update(node, Action::Insert(InsertPosition::After, new));
                self.expect(whole.end..whole.end, markup);
            }
            2 if !self.text[whole.end..].starts_with([']', '>']) => {
                self.update(node, Action::Delete);
                self.expect(whole, "");
            }
            _ if node.kind() == NodeKind::ProcessingInstruction => {
                self.update(node, Action::Rename(QName::plain("other")));
                self.expect(whole.start + 2..whole.start + 2 + node.name()?.local().len(), "other");
            }
            _ if !is_element => self.fix_word(node, whole)?,
            3 | 4 => {
                let (attribute, place) = self.some_attribute(node, written)?;
                self.fix_word(&attribute, place.value)?;
            }
            5 => {
                let (attribute, place) = self.some_attribute(node, written)?;
                self.update(&attribute, Action::Delete);
                self.expect(place.whole, "");
            }
            6 => {
                let (attribute, place) = self.some_attribute(node, written)?;
                self.update(&attribute, Action::Rename(QName::plain("renamed")));
                self.expect(place.name, "renamed");
            }
            7 if node.attribute_value("", "kind").is_none() => {
                let name = node.name()?;
                self.update(node, Action::Rename(QName::new(name.prefix(), name.uri(), "renamed")));
                let length = name.local().len();
                self.expect(written.name.end - length..written.name.end, "renamed");
                let end = written.content.as_ref()?.end + 2 + written.name.len();
                self.expect(end - length..end, "renamed");
            }
            8 => {
                let new = self.attribute(&QName::plain("added"), FRESH);
                self.update(node, Action::InsertAttributes(new));
                let last = written.attributes.last().map(|last| last.whole.end);
                let quote = last.map_or("\"", |end| &self.text[end - 1..end]);
                let at = last.unwrap_or(written.name.end);
                self.expect(at..at, &format!(" added={quote}{FRESH_WRITTEN}{quote}"));
            }
            _ => {
                let is_first = self.rng.bool();
                let position = if is_first { InsertPosition::First } else { InsertPosition::Last };
                self.update(node, Action::Insert(position, new));
                match &written.content {
                    Some(inside) if is_first => self.expect(inside.start..inside.start, markup),
                    Some(inside) => self.expect(inside.end..inside.end, markup),
                    None => {
                        let name = &self.text[written.name.clone()];
                        self.expect(whole.end - 2..whole.end, &format!(">{markup}</{name}>"));
                    }
                }
            }
        }
        Some(())
    }

    /// A value with a few characters dropped, and some awkward ones added.
    fn mangled(&mut self, value: &str) -> String {
        let mut parts = Vec::from_iter(value.chars().map(String::from));
        for _ in 0..self.rng.usize(1..4) {
            let start = self.rng.usize(..=parts.len());
            let end = parts.len().min(start + self.rng.usize(..5));
            let added =
                self.rng.choose_multiple(AWKWARD.iter(), 2).into_iter().take(self.rng.usize(..3));
            parts.splice(start..end, added.map(|it| it.to_string()));
        }
        parts.concat()
    }

    fn wild_content(&mut self, target: &Node) -> Vec<Node> {
        let mut content = Vec::new();
        for _ in 0..self.rng.usize(1..4) {
            match self.rng.u8(..5) {
                0 => content.extend(target.children()),
                1 if target.kind() == NodeKind::Text => {
                    let mut builder = TreeBuilder::new();
                    builder.text(&format!("t{}", self.mangled(target.string_value())));
                    content
                        .push(Node::root_of(builder.finish(self.identity(), None, None).unwrap()));
                }
                1 => content.push(target.clone()),
                2 => content.push(self.rng.choice(&self.nodes[1..]).unwrap().0.clone()),
                _ => {
                    let text = self.rng.choice(FRAGMENTS).unwrap();
                    content.extend(self.fragment(text));
                }
            }
        }
        content
    }

    /// The two characters after a hole may have to be escaped.
    fn open(&mut self, range: Range<usize>) {
        let seam =
            self.text[range.end..].bytes().take(2).take_while(|it| b"]>".contains(it)).count();
        self.holes.push((range.start..range.end + seam, None));
    }

    fn wild_update(&mut self, node: &Node, written: &Written) -> Option<()> {
        let whole = written.whole.clone();
        let content = self.wild_content(node);
        let tail = written.content.as_ref().map_or(whole.end - 2, |it| it.end)..whole.end;
        match (self.rng.u8(..11), node.kind()) {
            (0, _) => {
                self.update(node, Action::Insert(InsertPosition::Before, content));
                self.open(whole.start..whole.start);
            }
            (1, _) => {
                self.update(node, Action::Insert(InsertPosition::After, content));
                self.open(whole.end..whole.end);
            }
            (2, _) => {
                self.update(node, Action::Delete);
                self.open(whole);
            }
            (3 | 4, _) => {
                self.update(node, Action::ReplaceNode(content));
                self.open(whole);
            }
            (_, NodeKind::Text) => {
                let value = self.mangled(node.string_value());
                self.update(node, Action::ReplaceValue(value.into()));
                self.open(whole);
            }
            (_, NodeKind::Comment | NodeKind::ProcessingInstruction) => {
                let value = self.rng.choice(["", "some other\ndata", "x & <y>"])?;
                self.update(node, Action::ReplaceValue(value.into()));
                self.open(whole);
            }
            (5, _) => {
                let value = self.mangled(node.string_value());
                self.update(node, Action::ReplaceElementContent(value.into()));
                self.open(written.content.clone().unwrap_or(tail));
            }
            (6, _) => {
                let position = self.rng.choice([InsertPosition::First, InsertPosition::Into])?;
                self.update(node, Action::Insert(position, content));
                match &written.content {
                    Some(it) if position == InsertPosition::First => self.open(it.start..it.start),
                    _ => self.open(tail),
                }
            }
            (7, _) => {
                let (attribute, place) = self.some_attribute(node, written)?;
                // The parser tidies the white space of an ID.
                if attribute.name()?.local() != "id" {
                    let value = self.mangled(attribute.string_value());
                    self.update(&attribute, Action::ReplaceValue(value.into()));
                    self.holes.push((place.value, None));
                }
            }
            (8, _) => {
                let value = self.mangled("value");
                let name = QName::new("q", "urn:q", format!("at{}", self.serial));
                let new = self.attribute(&name, &value);
                match self.some_attribute(node, written) {
                    Some((old, _)) if self.rng.bool() => {
                        self.update(&old, Action::ReplaceNode(new))
                    }
                    _ => self.update(node, Action::InsertAttributes(new)),
                }
                self.open(written.start_tag());
            }
            _ => {
                let has_default =
                    node.tree().in_scope_namespaces(node.pre()).iter().any(|it| it.0.is_empty());
                let is_entity =
                    |it: Node| it.name().is_some_and(|name| name.local() == ENTITY_ELEMENT);
                if has_default || node.children().any(is_entity) || self.rng.bool() {
                    self.update(node, Action::Rename(QName::new("r", "urn:r", "item")));
                } else {
                    self.update(node, Action::Rename(QName::new("", "urn:new", "item")));
                    let children =
                        self.nodes.iter().filter(|it| it.0.parent().as_ref() == Some(node));
                    let tags = children.filter(|it| it.0.kind() == NodeKind::Element);
                    self.holes.extend(tags.map(|it| (it.1.start_tag(), None)));
                }
                self.open(written.start_tag());
                self.open(tail);
            }
        }
        Some(())
    }
}

fn load(path: &Path) -> Node {
    Node::stored(Reader::default().tree(path).unwrap(), "".into(), None)
}

/// A line for each node, without prefixes and the attribute that the generated DTD supplies.
fn outline(document: &Node) -> Vec<String> {
    let tree = document.tree();
    let line = |node: &Node| {
        let name = node.name().map(|name| (name.uri(), name.local()));
        let value = if node.kind() == NodeKind::Element { "" } else { node.string_value() };
        format!("{:?} {name:?} {value:?}", node.kind())
    };
    let nodes = (1..tree.node_count()).map(|pre| document.at(pre));
    let lines = nodes.filter(|node| node.kind() != NodeKind::Attribute).map(|node| {
        let mut attributes = Vec::from_iter(node.attributes().map(|it| line(&it)));
        attributes.retain(|it| !it.ends_with(r#""kind")) "plain""#));
        attributes.sort();
        format!("{} {} {attributes:?}", tree.ancestors(node.pre()).count(), line(&node))
    });
    lines.collect()
}

/// Gives the number of updates.
fn round(document: &str, seed: u64, most_updates: usize, is_wild: bool) -> usize {
    let mut rng = Rng::with_seed(seed);
    let format = Format::numbered(seed, &mut rng);
    let text = format.text(document);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.xml");
    std::fs::write(&path, [format.mark(), format.bytes(&text)].concat()).unwrap();

    let root = load(&path).children().find(|it| it.kind() == NodeKind::Element).unwrap();
    let tree = root.tree();
    let is_of_entity = |pre| tree.element_name(pre).is_some_and(|it| it.local() == ENTITY_ELEMENT);
    let own = (root.pre()..tree.end(root.pre())).filter(|&pre| {
        tree.kind(pre) != NodeKind::Attribute
            && !is_of_entity(pre)
            && !tree.parent(pre).is_some_and(is_of_entity)
    });
    let own = Vec::from_iter(own.map(|pre| root.at(pre)));
    let written = scan(&text);
    assert_eq!(own.len(), written.len(), "seed {seed}");
    let nodes = Vec::from_iter(own.into_iter().zip(written));

    let mut targets =
        Vec::from_iter((0..rng.usize(1..=most_updates)).map(|_| rng.usize(1..nodes.len())));
    targets.sort();
    targets.dedup();
    let mut round = Round {
        rng,
        format,
        text: &text,
        nodes,
        updates: Vec::new(),
        holes: Vec::new(),
        serial: 0,
    };
    let mut reached = 0;
    for target in targets {
        let (node, written) = round.nodes[target].clone();
        if is_wild {
            round.wild_update(&node, &written);
        } else if written.whole.start >= reached {
            round.plain_update(&node, &written);
            reached = written.whole.end;
        }
    }

    let Round { updates, mut holes, .. } = round;
    let about = format!(
        "seed {seed}, {format:?}, in\n{}\nwith {updates:#?}",
        &text[..text.floor_char_boundary(6000)]
    );
    let pending = PendingUpdates::new(updates, true).unwrap();
    let commit = Commit {
        journals: Journals::in_folder(folder.path().join("journals")),
        ..Commit::default()
    };
    let outcome =
        ChangeSet::new(&pending, &[], &Reader::default()).and_then(|set| set.commit(&commit));
    outcome.unwrap_or_else(|error| panic!("{error}\n{about}"));

    let expected = outline(&pending.updated(&root.root()).unwrap());
    let found = outline(&load(&path));
    let differing = expected.iter().zip(&found).find(|(a, b)| a != b);
    assert!(differing.is_none() && expected.len() == found.len(), "{differing:?}\n{about}");

    // The bytes between the open holes, which must all be there, in order, from end to end.
    holes.sort_by_key(|(range, _)| range.start);
    let mut stretches = vec![format.mark()];
    let mut copied = 0;
    for (range, exact) in holes.into_iter().chain([(text.len()..text.len(), Some(String::new()))]) {
        let last = stretches.last_mut().unwrap();
        last.extend(format.bytes(&text[copied..range.start.max(copied)]));
        match exact {
            Some(exact) => last.extend(format.bytes(&exact)),
            None => stretches.push(Vec::new()),
        }
        copied = copied.max(range.end);
    }
    let bytes = std::fs::read(&path).unwrap();
    let mut rest = &bytes[..];
    for (index, stretch) in stretches.iter().enumerate() {
        let at = match index {
            0 => Some(0),
            _ if index + 1 == stretches.len() => rest.len().checked_sub(stretch.len()),
            _ => memchr::memmem::find(rest, stretch),
        };
        let after = at.and_then(|at| rest[at..].strip_prefix(&stretch[..]));
        rest = after.unwrap_or_else(|| {
            let found = &rest[at.unwrap_or(0)..];
            let same = found.iter().zip(stretch).take_while(|(a, b)| a == b).count();
            let near = |bytes: &[u8]| {
                let near = &bytes[same.saturating_sub(100)..bytes.len().min(same + 100)];
                String::from_utf8_lossy(near).replace('\0', "")
            };
            panic!("\nexpected {:?}\n   found {:?}\n{about}", near(stretch), near(found))
        });
    }
    assert!(rest.is_empty(), "{about}");
    pending.len()
}

fn rounds(usual: u64) -> u64 {
    usual * std::env::var("XQLENS_ROUNDS").map_or(1, |factor| factor.parse().unwrap())
}

fn generated(is_wild: bool) {
    let run = |seed: u64| round(&generate(&mut Rng::with_seed(!seed)), seed, 12, is_wild);
    let updates: usize = (0..rounds(300)).map(run).sum();
    assert!(updates > 600, "only {updates} updates were made");
}

#[test]
fn plain_updates_of_generated_documents_give_the_very_bytes_expected() {
    generated(false);
}

#[test]
fn wild_updates_of_generated_documents_touch_only_their_targets() {
    generated(true);
}

#[test]
fn updates_of_real_documents_touch_only_their_targets() {
    for corpus in ["corpora/tei", "corpora/bosak", "corpora/jats"] {
        let Some(folder) = xqlens_testkit::shared(corpus) else { continue };
        let mut paths = Vec::from_iter(folder.read_dir().unwrap().map(|it| it.unwrap().path()));
        paths.retain(|path| path.extension().is_some_and(|it| it == "xml"));
        paths.sort();
        let mut updates = 0;
        for (seed, path) in (0..rounds(6)).zip(paths.iter().cycle()) {
            let document = std::fs::read_to_string(path).unwrap();
            updates += round(&document, seed, 200, false) + round(&document, seed + 1001, 60, true);
        }
        assert!(updates > 100, "only {updates} updates were made in {corpus}");
    }
}
