//! Finds the role of each element in the [table](super::table): by its namespace, else by its name
//! in the vocabulary that the document shows, else by its name in any.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use xqlens_xdm::{NodeKind, Pre, QName, Tree};

use super::Markup;
use super::table::{DITA, EXCEPTIONS, READINGS, Role, VOCABULARIES, Vocabulary};

/// What the user's [`Markup`] says of a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Declared {
    Nothing,
    Inline,
    Block,
}

/// What is known of an element.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub role: Role,
    pub declared: Declared,
    /// Whether its vocabulary is certain. A `note` or a `b` in any other may be a field of a record.
    pub is_certain: bool,
    /// See [`Vocabulary::is_exact`].
    pub is_exact: bool,
    /// Whether white space alone, as its child, only indents.
    pub indents: bool,
    /// Whether it is a reading, as the child of a choice.
    pub is_reading: bool,
    /// Whether it is part of a paragraph, even where it stands as a block.
    pub is_part: bool,
    /// A bit for each of the [`EXCEPTIONS`] that names it.
    exceptions: u16,
    /// The same, for an attribute of this name.
    read_by: u16,
}

/// All that the table says of one name.
#[derive(Default)]
struct Entry {
    /// With the numbers of their vocabularies, ascending.
    roles: Vec<(usize, Role)>,
    sign_of: Option<usize>,
    is_reading: bool,
    /// A bit for each of the [`EXCEPTIONS`] that has it as an element, an attribute and a word.
    exceptions: u16,
    read_by: u16,
    meets: u16,
}

/// By name in lower case.
static ENTRIES: LazyLock<FxHashMap<String, Entry>> = LazyLock::new(|| {
    let mut entries = FxHashMap::<String, Entry>::default();
    let mut each = |names: &str, change: &dyn Fn(&mut Entry)| {
        for name in names.split_ascii_whitespace() {
            change(entries.entry(name.to_ascii_lowercase()).or_default());
        }
    };
    for (number, vocabulary) in VOCABULARIES.iter().enumerate() {
        each(vocabulary.signs, &|entry| entry.sign_of = Some(number));
        for &(role, names) in vocabulary.roles {
            each(names, &|entry| entry.roles.push((number, role)));
        }
    }
    each(READINGS, &|entry| entry.is_reading = true);
    for (number, exception) in EXCEPTIONS.iter().enumerate() {
        each(exception.elements, &|entry| entry.exceptions |= 1 << number);
        each(exception.attributes, &|entry| entry.read_by |= 1 << number);
        each(exception.words, &|entry| entry.meets |= 1 << number);
    }
    entries
});

fn entry(name: &str) -> Option<&'static Entry> {
    if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
        ENTRIES.get(&name.to_ascii_lowercase())
    } else {
        ENTRIES.get(name)
    }
}

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|one| one.eq_ignore_ascii_case(name))
}

impl Entry {
    fn role_in(&self, vocabulary: usize) -> Option<Role> {
        self.roles.iter().find(|(number, _)| *number == vocabulary).map(|(_, role)| *role)
    }

    fn role_in_any(&self) -> Option<Role> {
        let goes_by_name = |number: usize| !VOCABULARIES[number].signs.is_empty();
        self.roles.iter().find(|(number, _)| goes_by_name(*number)).map(|(_, role)| *role)
    }
}

/// The number of the vocabulary that a namespace belongs to.
fn vocabulary_of(uri: &str) -> Option<usize> {
    let owns = |one: &Vocabulary| one.namespaces.iter().any(|start| uri.starts_with(start));
    VOCABULARIES.iter().position(owns)
}

impl Known {
    /// `shown` is the vocabulary that the document's names show.
    fn of(name: &QName, shown: Option<usize>, markup: &Markup) -> Known {
        let local = name.local();
        let entry = entry(local);
        let own = vocabulary_of(name.uri());
        let vocabulary = own.map(|number| &VOCABULARIES[number]);
        let listed = entry.and_then(|entry| entry.role_in(own.or(shown)?));
        let role = match (listed, vocabulary, entry.and_then(Entry::role_in_any)) {
            (Some(role), ..) => role,
            (_, Some(vocabulary), _) => vocabulary.others,
            // The block of another vocabulary may be a phrase in this one.
            (.., Some(Role::Block)) if shown.is_some() => Role::Unknown,
            (.., elsewhere) => elsewhere.unwrap_or(Role::Unknown),
        };
        let declared = if markup.inline.iter().any(|one| one == local) {
            Declared::Inline
        } else if markup.block.iter().any(|one| one == local) {
            Declared::Block
        } else {
            Declared::Nothing
        };
        let holders = vocabulary.map_or("", |vocabulary| vocabulary.text_holders);
        Known {
            role,
            declared,
            is_certain: own.or(shown).is_some(),
            is_exact: vocabulary.is_some_and(|vocabulary| vocabulary.is_exact),
            indents: role == Role::Wrapper || !(holders.is_empty() || lists(holders, local)),
            is_reading: entry.is_some_and(|entry| entry.is_reading),
            is_part: ["l", "line", "s", "w"].iter().any(|it| it.eq_ignore_ascii_case(local)),
            exceptions: entry.map_or(0, |entry| entry.exceptions),
            read_by: entry.map_or(0, |entry| entry.read_by),
        }
    }

    /// What is known of one element without a look at the rest of its tree.
    pub fn alone(tree: &Tree, element: Pre) -> Option<Known> {
        let known = Known::of(tree.element_name(element)?, None, &Markup::default());
        let read_by = |attribute| {
            tree.name(attribute).and_then(|name| entry(name.local())).map_or(0, |it| it.read_by)
        };
        Some(Known { role: known.role_at(tree, element, read_by), ..known })
    }

    /// The role of an element of this name, by its attributes. `read_by` gives [`Known::read_by`].
    fn role_at(&self, tree: &Tree, element: Pre, read_by: impl Fn(Pre) -> u16) -> Role {
        if self.exceptions == 0 {
            return self.role;
        }
        for attribute in tree.attributes(element) {
            let possible = self.exceptions & read_by(attribute);
            if possible == 0 {
                continue;
            }
            let words = tree.string_value(attribute).split(|c: char| !c.is_ascii_alphanumeric());
            let met = words.filter_map(entry).fold(0, |all, word| all | word.meets) & possible;
            if let Some(exception) = EXCEPTIONS.get(met.trailing_zeros() as usize) {
                return exception.role;
            }
        }
        self.role
    }
}

/// The roles of the elements of one tree.
pub(super) struct Roles<'t> {
    tree: &'t Tree,
    by_name: Vec<Known>,
    has_classes: bool,
}

impl<'t> Roles<'t> {
    pub fn of(tree: &'t Tree, markup: &Markup) -> Roles<'t> {
        let names = tree.names();
        let is_element = |name: &&QName| tree.find_name(NodeKind::Element, name).is_some();
        let sign_of = |name: &QName| entry(name.local())?.sign_of;
        let signs = names.iter().filter(|name| name.uri().is_empty() && sign_of(name).is_some());
        let shown = signs.filter(is_element).find_map(sign_of);
        Roles {
            tree,
            by_name: names.iter().map(|name| Known::of(name, shown, markup)).collect(),
            has_classes: names.iter().any(|name| name.is("", "class")),
        }
    }

    /// What the name of an element or an attribute alone says.
    #[inline]
    pub fn named(&self, pre: Pre) -> &Known {
        &self.by_name[self.tree.name_id(pre).number()]
    }

    pub fn get(&self, element: Pre) -> Known {
        let mut known = *self.named(element);
        if self.has_classes
            && let Some(role) = self.role_by_class(element)
        {
            return Known { role, is_certain: true, ..known };
        }
        if known.exceptions != 0 {
            known.role = known.role_at(self.tree, element, |at| self.named(at).read_by);
        } else if known.indents && known.role == Role::Run && self.is_raised_run(element) {
            known.role = Role::Raised;
        }
        known
    }

    /// DITA names an element's ancestry as in `class="+ topic/ph hi-d/b "`.
    fn role_by_class(&self, element: Pre) -> Option<Role> {
        let class = self.tree.string_value(self.tree.attribute(element, "", "class")?);
        let ancestry = class.strip_prefix("- ").or_else(|| class.strip_prefix("+ "))?;
        let role = |token: &str| entry(token.split_once('/')?.1)?.role_in(DITA);
        Some(ancestry.split_ascii_whitespace().rev().find_map(role).unwrap_or(Role::Phrase))
    }

    /// Whether the properties of a run of Office make it a superscript.
    fn is_raised_run(&self, run: Pre) -> bool {
        let tree = self.tree;
        let first = tree.children(run).find(|&child| tree.kind(child) == NodeKind::Element);
        first.is_some_and(|first| {
            let says_so = |pre| {
                tree.kind(pre) == NodeKind::Attribute && tree.string_value(pre) == "superscript"
            };
            self.named(first).role == Role::Properties && (first..tree.end(first)).any(says_so)
        })
    }
}
