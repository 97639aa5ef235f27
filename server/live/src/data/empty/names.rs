//! A name that a step does not find: it is spelled otherwise, or lies elsewhere.

use xqlens_syntax::ast::ExprKind;
use xqlens_xdm::{Axis, NameTest, Node, NodeKind, QName};

use super::{Finding, Level, all_in_vain, allows_for_nothing, is_near_miss, namespaces, nodes};
use crate::Edit;
use crate::data::Fix;
use crate::data::explorer::{Explorer, Gathered};
use crate::data::reach::{NameStep, Origins, Tally, principal};
use crate::data::site::Site;
use crate::data::spelling::{Speller, describe_namespace};

const CODE: &str = "mf:empty-step";
const MAX_SUGGESTIONS: usize = 3;
/// How many names a message lists.
const MAX_LISTED: usize = 8;

/// What is often typed after a slash, and is a name test until it is finished.
const KEYWORDS: &str = "ancestor-or-self:: attribute:: child:: descendant-or-self:: parent:: \
    following-sibling:: preceding-sibling:: self:: comment count node normalize-space string text";

/// Another way to look from the step's input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Move {
    Stay,
    /// An attribute for an element, or the reverse.
    OtherKind,
    Deeper,
    DeeperOtherKind,
    Itself,
    Upwards,
}

/// How a name that exists differs from the one written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Likeness {
    Same,
    Case,
    NearMiss,
    Longer,
}

struct Suggestion {
    moved: Move,
    axis: Axis,
    likeness: Likeness,
    other_namespace: bool,
    tally: Tally,
}

impl Suggestion {
    fn cost(&self) -> usize {
        let moved = match self.moved {
            Move::Stay => 0,
            Move::OtherKind => 3,
            Move::Deeper => 4,
            Move::Itself | Move::Upwards => 6,
            Move::DeeperOtherKind => 7,
        };
        let likeness = match self.likeness {
            Likeness::Same => 0,
            Likeness::Case => 2,
            Likeness::NearMiss => 7,
            Likeness::Longer => 8,
        };
        moved + likeness + usize::from(self.other_namespace)
    }
}

/// A step that finds nothing.
struct Empty<'e> {
    explorer: &'e Explorer<'e>,
    site: &'e Site<'e>,
    step: NameStep<'e>,
    local: &'e str,
    origins: Origins<'e>,
    speller: Speller,
}

pub(super) fn explain(explorer: &Explorer, site: &Site) -> Option<Finding> {
    let step = NameStep::at(site)?;
    let local = match step.test {
        NameTest::Name(name) => name.local(),
        NameTest::Local(local) => local,
        NameTest::Any | NameTest::Namespace(_) => return None,
    };
    if has_found_nodes(explorer, site) {
        return None;
    }
    let may_find = |input: &Gathered, deep: &bool| {
        let origins = Origins { nodes: &input.nodes, deep: *deep || step.deep };
        !input.others.is_empty() || !origins.lacks(step.axis, step.test, &explorer.budget)
    };
    let (input, deep) =
        all_in_vain(|fidelity, limit| explorer.foci(site, fidelity, limit), may_find)?;
    let origins = Origins { nodes: &input.nodes, deep: deep || step.deep };
    Some(Empty { explorer, site, step, local, origins, speller: Speller::at(site) }.finding())
}

fn begins_keyword(word: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword.len() > word.len() && keyword.starts_with(word))
}

/// Whether the graph has a step for the site, and that is not empty.
pub(super) fn has_found_nodes(explorer: &Explorer, site: &Site) -> bool {
    let path = site.around.last().map(|(outer, _)| *outer).filter(|outer| {
        matches!(&outer.kind, ExprKind::Path { right, .. }
            if std::ptr::eq(&**right, site.expr))
    });
    explorer.has_items(site.query, path.unwrap_or(site.expr))
}

impl Empty<'_> {
    fn finding(&self) -> Finding {
        let parents = self.parents_elsewhere();
        let suggestions = self.suggestions(!parents.is_empty());
        let is_optional = self.origins.nodes.iter().filter_map(Node::name).any(|name| {
            matches!(self.step.axis, Axis::Child | Axis::Attribute) && parents.contains(name)
        });
        let after = self.site.text()[self.step.span.end as usize..].trim_start();
        let is_last = !after.starts_with(['/', '[']);
        let before = self.site.text()[..self.step.span.start as usize].trim_end();
        // A word by itself may be a function or a keyword in the making.
        let stands_alone = is_last && self.step.lead.is_empty() && !before.ends_with('/');
        let level = match suggestions.first() {
            _ if is_optional || self.step.axis == Axis::Self_ => Level::Hint,
            _ if allows_for_nothing(self.site) => Level::Hint,
            Some(best) if is_last && self.is_begun(&best.tally.name) => Level::Unfinished,
            None if is_last && begins_keyword(self.written()) => Level::Hint,
            Some(Suggestion { moved: Move::Itself | Move::Upwards, .. }) => Level::Information,
            Some(Suggestion { likeness: Likeness::Longer, .. }) => Level::Information,
            Some(_) => Level::Warning,
            None if !parents.is_empty() || (stands_alone && !after.starts_with('=')) => Level::Hint,
            None => Level::Information,
        };
        let reason = match suggestions.first() {
            Some(best) => self.reason(best),
            None => self.what_there_is(&parents),
        };
        let message = format!("`{}` finds nothing here: {reason}", self.written());
        let fixes = suggestions.iter().flat_map(|suggestion| self.fixes(suggestion)).collect();
        Finding { span: self.step.span, code: CODE, level, message, fixes }
    }

    fn written(&self) -> &str {
        self.site.text_at(self.step.span)
    }

    fn is_begun(&self, name: &QName) -> bool {
        name.local().len() > self.local.len()
            && name.local().to_lowercase().starts_with(&self.local.to_lowercase())
    }

    /// The names of the elements that have such a node, anywhere in the input's documents.
    fn parents_elsewhere(&self) -> Vec<QName> {
        let mut parents: Vec<QName> = Vec::new();
        for nodes in self.origins.nodes.chunk_by(Node::same_tree) {
            let (tree, kind) = (nodes[0].tree(), principal(self.step.axis));
            if !tree.names().iter().any(|name| self.step.test.matches(Some(name))) {
                continue;
            }
            let summary = tree.path_summary();
            let name = |path| tree.names().get(summary.name_id(path).number());
            for path in summary.paths().take_while(|_| self.explorer.budget.spend(4)) {
                if summary.name_id(path).kind() == kind && self.step.test.matches(name(path)) {
                    let parent = summary.parent(path).and_then(name);
                    parents.extend(parent.filter(|parent| !parents.contains(parent)).cloned());
                }
            }
        }
        parents
    }

    fn moves(&self) -> Vec<(Move, Axis)> {
        use Axis::{Ancestor, Attribute, Child, Descendant, Parent, Self_};
        let axis = self.step.axis;
        let other = if axis == Attribute { Child } else { Attribute };
        let mut moves = vec![(Move::Stay, axis)];
        match (axis, self.origins.deep) {
            (Child | Attribute, true) => moves.push((Move::OtherKind, other)),
            (Child | Attribute, false) => {
                moves.extend([(Move::OtherKind, other), (Move::Deeper, axis)]);
                moves.push((Move::DeeperOtherKind, other));
                if axis == Child {
                    moves.extend([(Move::Itself, Self_), (Move::Upwards, Ancestor)]);
                }
            }
            (Descendant, false) => moves.push((Move::DeeperOtherKind, other)),
            (Parent, _) => moves.push((Move::Upwards, Ancestor)),
            _ => {}
        }
        moves
    }

    /// The cheapest changes after which the step finds nodes. A name that `exists` is no slip.
    fn suggestions(&self, exists: bool) -> Vec<Suggestion> {
        let written = self.local.to_lowercase();
        let mut found: Vec<Suggestion> = Vec::new();
        for (moved, axis) in self.moves() {
            let deep = self.origins.deep || matches!(moved, Move::Deeper | Move::DeeperOtherKind);
            let may_slip = !exists && matches!(moved, Move::Stay | Move::OtherKind | Move::Deeper);
            for tally in (Origins { deep, ..self.origins }).census(axis, &self.explorer.budget) {
                let real = tally.name.local().to_lowercase();
                let likeness = match () {
                    () if tally.name.local() == self.local => Likeness::Same,
                    () if real == written => Likeness::Case,
                    () if may_slip && is_near_miss(&written, &real) => Likeness::NearMiss,
                    () if may_slip && moved == Move::Stay && self.is_begun(&tally.name) => {
                        Likeness::Longer
                    }
                    () => continue,
                };
                // The prefix of an element says nothing of the attribute that was meant.
                let changes_kind = principal(axis) != principal(self.step.axis);
                let other_namespace = match self.step.test {
                    NameTest::Name(_) if changes_kind => {
                        self.speller.spell(&tally.name, principal(axis)).is_none()
                    }
                    NameTest::Name(name) => name.uri() != tally.name.uri(),
                    _ => false,
                };
                let is_repeat =
                    |earlier: &Suggestion| earlier.tally.name == tally.name && earlier.axis == axis;
                if !found.iter().any(is_repeat) {
                    found.push(Suggestion { moved, axis, likeness, other_namespace, tally });
                }
            }
        }
        found.sort_by_key(Suggestion::cost);
        let limit = found.first().map_or(0, |best| best.cost() + 2);
        found.retain(|suggestion| suggestion.cost() <= limit);
        found.truncate(MAX_SUGGESTIONS);
        found
    }

    /// What would stand before the name: as the user reads it, and as it replaces the old lead.
    fn lead(&self, suggestion: &Suggestion) -> (String, String) {
        let own = match suggestion.moved {
            Move::Stay | Move::Deeper => self.step.lead,
            Move::Itself => "self::",
            Move::Upwards => "ancestor::",
            Move::OtherKind | Move::DeeperOtherKind if suggestion.axis == Axis::Child => "",
            Move::OtherKind | Move::DeeperOtherKind => "@",
        };
        let follows_slash = self.site.text()[..self.step.span.start as usize].ends_with('/');
        let (shown, added) = match suggestion.moved {
            Move::Deeper | Move::DeeperOtherKind if follows_slash => ("//", "/"),
            Move::Deeper | Move::DeeperOtherKind => (".//", ".//"),
            _ => ("", ""),
        };
        (format!("{shown}{own}"), format!("{added}{own}"))
    }

    /// `None` if the name needs a declaration.
    fn spelling(&self, suggestion: &Suggestion) -> Option<String> {
        let name = &suggestion.tally.name;
        let keeps_kind = principal(suggestion.axis) == principal(self.step.axis);
        match self.step.name.strip_suffix(self.local) {
            Some(prefix) if prefix == "*:" || (keeps_kind && !suggestion.other_namespace) => {
                Some(format!("{prefix}{}", name.local()))
            }
            _ => self.speller.spell(name, principal(suggestion.axis)),
        }
    }

    fn reason(&self, best: &Suggestion) -> String {
        let (name, mut parts) = (&best.tally.name, Vec::new());
        let local = name.local();
        match best.likeness {
            Likeness::Same => {}
            Likeness::Case => parts.push(format!("the documents spell it '{local}'")),
            Likeness::NearMiss | Likeness::Longer => {
                parts.push(format!("the nearest name is '{local}'"));
            }
        }
        let kind = if best.axis == Axis::Attribute { "an attribute" } else { "an element" };
        let mut facts = Vec::from_iter(match best.moved {
            Move::Stay => None,
            Move::OtherKind => Some(format!("is {kind}")),
            Move::Deeper => Some("lies deeper".to_owned()),
            Move::DeeperOtherKind => Some(format!("is {kind} further down")),
            Move::Itself => Some("is where the step starts from".to_owned()),
            Move::Upwards => Some("lies further up".to_owned()),
        });
        if let (true, NameTest::Name(asked)) = (best.other_namespace, self.step.test) {
            let (real, asked) = (describe_namespace(name.uri()), describe_namespace(asked.uri()));
            facts.push(format!("exists in {real}, but this step looks in {asked}"));
        }
        if !facts.is_empty() {
            let subject = if parts.is_empty() { format!("'{local}'") } else { "which".to_owned() };
            parts.push(format!("{subject} {}", facts.join(" and ")));
        }
        let outcome = self.spelling(best).map_or_else(String::new, |spelling| {
            let at_least = if self.explorer.budget.is_spent() { "at least " } else { "" };
            format!(
                " `{}{spelling}` finds {at_least}{}.",
                self.lead(best).0,
                nodes(best.tally.count)
            )
        });
        format!("{}.{outcome}", parts.join(", "))
    }

    fn what_there_is(&self, parents: &[QName]) -> String {
        let list = |names: Vec<&QName>| {
            let more = if names.len() > MAX_LISTED { ", …" } else { "" };
            let shown = names.iter().take(MAX_LISTED).map(|name| name.to_string());
            format!("{}{more}", Vec::from_iter(shown).join(", "))
        };
        let tallies = self.origins.census(self.step.axis, &self.explorer.budget);
        let kind = match principal(self.step.axis) {
            NodeKind::Attribute => "attributes",
            _ => "elements",
        };
        let mut text = match tallies.len() {
            0 if self.explorer.budget.is_spent() => "no node has that name.".to_owned(),
            0 => format!("there are no {kind} at this step."),
            _ => {
                let names = list(tallies.iter().map(|tally| &tally.name).collect());
                format!("the {kind} at this step are {names}.")
            }
        };
        if !parents.is_empty() {
            text += &format!(" Elsewhere it occurs in {}.", list(parents.iter().collect()));
        }
        text
    }

    fn fixes(&self, suggestion: &Suggestion) -> Vec<Fix> {
        let (shown, lead) = self.lead(suggestion);
        let rewrite =
            |name: &str| Edit { range: self.step.span.range(), text: lead.clone() + name };
        match (self.spelling(suggestion), self.step.test) {
            (_, NameTest::Name(asked)) if suggestion.other_namespace => {
                let target = namespaces::Target {
                    site: self.site,
                    asked,
                    real: &suggestion.tally,
                    shown_lead: &shown,
                    rewrite: &rewrite,
                };
                namespaces::fixes(self.explorer, &target)
            }
            (spelling, _) => Vec::from_iter(spelling.map(|spelling| Fix {
                title: format!("Change to `{shown}{spelling}`"),
                edits: vec![rewrite(&spelling)],
            })),
        }
    }
}
