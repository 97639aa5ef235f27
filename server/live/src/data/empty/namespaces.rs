//! The ways to move a name into the namespace that the documents have it in.
//!
//! The steps after an empty one have no input, so nothing is known of them. Those that ask for the
//! same wrong namespace move along if the documents have their names in the right one, and only there.

use std::ops::Range;

use xqlens_syntax::ast::{Expr, ExprKind};
use xqlens_xdm::{Atomic, Axis, NameTest, Node, NodeKind, QName, is_name_char};

use super::names::has_found_nodes;
use crate::Edit;
use crate::data::Fix;
use crate::data::explorer::Explorer;
use crate::data::prolog::Prolog;
use crate::data::reach::{NameStep, Tally};
use crate::data::site::Site;
use crate::data::spelling::{Speller, describe_namespace, quoted};

/// The empty step.
pub(super) struct Target<'t> {
    pub site: &'t Site<'t>,
    pub asked: &'t QName,
    pub real: &'t Tally,
    pub shown_lead: &'t str,
    /// Writes the step anew with this name.
    pub rewrite: &'t dyn Fn(&str) -> Edit,
}

/// Another element name of the query, in the namespace that was asked for.
struct Peer {
    range: Range<usize>,
    local: String,
    speller: Speller,
    /// Whether it finds nodes as it is, or may.
    is_right: bool,
}

struct Mover<'m> {
    explorer: &'m Explorer<'m>,
    target: &'m Target<'m>,
    prolog: Prolog<'m>,
    peers: Vec<Peer>,
    /// The names that constructors take from the prolog; `None` for one that is computed.
    constructed: Vec<Option<QName>>,
}

pub(super) fn fixes(explorer: &Explorer, target: &Target) -> Vec<Fix> {
    let prolog = Prolog::of(explorer.text());
    let mut mover = Mover { explorer, target, prolog, peers: Vec::new(), constructed: Vec::new() };
    let kind = target.real.first.kind();
    let is_between_elements = kind == NodeKind::Element
        && NameStep::at(target.site).is_some_and(|step| step.axis != Axis::Attribute);
    if is_between_elements {
        mover.find_constructed();
        mover.find_peers();
    }
    let has_prefix = Speller::at(target.site).spell(&target.real.name, kind).is_some()
        && !target.real.name.uri().is_empty();
    let redeclared = (is_between_elements && !has_prefix).then(|| mover.redeclared()).flatten();
    let is_sound = |fix: &Fix| {
        let edited = explorer.query.with_shown_text(&Edit::apply(explorer.text(), &fix.edits));
        edited.program.errors.len() <= explorer.query.program.errors.len()
    };
    let fixes = redeclared.into_iter().chain(mover.respelled()).chain(mover.in_any_namespace());
    let in_order = fixes.map(|mut fix| {
        fix.edits.sort_by_key(|edit| (edit.range.start, edit.range.end));
        fix
    });
    in_order.filter(is_sound).collect()
}

impl Mover<'_> {
    fn find_constructed(&mut self) {
        let is_naming = |expr: &Expr| match &expr.kind {
            ExprKind::Element(_) => true,
            ExprKind::Cast(_, cast) | ExprKind::Castable(_, cast) => cast.namespaces.is_some(),
            _ => false,
        };
        for site in Site::all(self.explorer.query, is_naming) {
            let ExprKind::Element(element) = &site.expr.kind else {
                self.constructed.push(None);
                continue;
            };
            self.constructed.push(match &element.name.expr.kind {
                ExprKind::Literal(literal) if let Atomic::QName(name) = &literal.0 => {
                    Some(name.clone())
                }
                _ => None,
            });
        }
    }

    fn has_elements(&self, uri: &str, local: &str) -> bool {
        let name = QName::new("", uri, local);
        let holds = |node: &Node| !node.tree().elements_named(&name).is_empty();
        holds(&self.target.real.first)
            || self.explorer.documents(self.explorer.query).iter().any(holds)
    }

    fn find_peers(&mut self) {
        let (target, text) = (self.target, self.explorer.text());
        let uri = target.asked.uri();
        let mut named = Vec::new();
        for site in Site::all(self.explorer.query, |expr| matches!(expr.kind, ExprKind::Step(_))) {
            if let Some(step) = NameStep::at(&site).filter(|step| step.axis != Axis::Attribute)
                && let NameTest::Name(name) = step.test
                && name.uri() == uri
                && !std::ptr::eq(site.expr, target.site.expr)
            {
                let found = has_found_nodes(self.explorer, &site);
                named.push((step.name_range(), name.local(), Speller::at(&site), found));
            }
        }
        // A type such as `element(sp)` must go on fitting the nodes.
        let speller = Speller::at(target.site);
        for (at, opening) in text.match_indices("element(") {
            let rest = text[at + opening.len()..].trim_start();
            let written = rest.split(|c| c != ':' && !is_name_char(c)).next().unwrap_or_default();
            if let Some((prefix, local)) = QName::split_lexical(written)
                && speller.uri_of(prefix).unwrap_or_default() == uri
                && !text[..at].ends_with(is_name_char)
            {
                let start = text.len() - rest.len();
                named.push((start..start + written.len(), local, speller.clone(), false));
            }
        }
        for (range, local, speller, found) in named {
            let is_made = self.constructed.iter().flatten().any(|made| made.is(uri, local));
            let is_right = found || is_made || self.has_elements(uri, local);
            self.peers.push(Peer { range, local: local.to_owned(), speller, is_right });
        }
    }

    /// Changes the declaration that gives the name its namespace, if nothing else relies on that.
    fn redeclared(&self) -> Option<Fix> {
        let Target { site, asked, real, rewrite, .. } = self.target;
        let (prefix, uri, step) = (asked.prefix(), real.name.uri(), NameStep::at(site)?);
        let text = self.explorer.text();
        let is_relied_on = if prefix.is_empty() {
            let takes_default = |made: &Option<QName>| {
                made.as_ref()
                    .is_none_or(|made| made.prefix().is_empty() && made.uri() == asked.uri())
            };
            Speller::at(site).has_own_default || self.constructed.iter().any(takes_default)
        } else {
            // Functions, variables and constructors may use the prefix too.
            let lead = format!("{prefix}:");
            let is_in_name = |at: usize| {
                at == step.name_range().start
                    || self.peers.iter().any(|peer| peer.range.start == at)
            };
            let mut uses = text.match_indices(&lead).map(|(at, _)| at);
            uri.is_empty() || uses.any(|at| !text[..at].ends_with(is_name_char) && !is_in_name(at))
        };
        if is_relied_on || step.name.starts_with("Q{") || self.peers.iter().any(|p| p.is_right) {
            return None;
        }
        let namespace = describe_namespace(uri);
        let (title, edit) = match self.prolog.declaration(prefix) {
            Some(declared) if uri.is_empty() => {
                ("Remove the default element namespace".to_owned(), self.prolog.remove(declared))
            }
            Some(declared) => {
                let what = if prefix.is_empty() { "the default" } else { &format!("`{prefix}`") };
                let edit = Edit { range: declared.uri.clone(), text: quoted(uri) };
                (format!("Change {what} to {namespace}"), edit)
            }
            None if prefix.is_empty() && asked.uri().is_empty() => {
                let declaration = format!("declare default element namespace {};", quoted(uri));
                (format!("Declare {namespace} as the default"), self.prolog.add(&declaration))
            }
            None => return None,
        };
        let name = QName::new(prefix, uri, real.name.local()).to_string();
        let rewritten = Some(rewrite(&name)).filter(|edit| text[edit.range.clone()] != edit.text);
        Some(Fix { title, edits: [edit].into_iter().chain(rewritten).collect() })
    }

    /// Gives the names a prefix, and declares one if there is none.
    fn respelled(&self) -> Option<Fix> {
        let Target { site, real, .. } = self.target;
        let (mut speller, kind) = (Speller::at(site), real.first.kind());
        let declaration =
            speller.spell(&real.name, kind).is_none().then(|| speller.declare(&real.name, None));
        let name = speller.spell(&real.name, kind)?;
        let prefix = name.strip_suffix(real.name.local())?;
        let spell_peer = |peer: &Peer| match declaration {
            Some(_) => {
                let is_free = peer.speller.uri_of(prefix.trim_end_matches(':')).is_none();
                is_free.then(|| format!("{prefix}{}", peer.local))
            }
            None => peer.speller.spell(&QName::new("", real.name.uri(), &*peer.local), kind),
        };
        let mut fix = self.rewriting(&name, spell_peer);
        if let Some(declaration) = &declaration {
            let (prefix, rest) = (prefix.trim_end_matches(':'), fix.title.strip_prefix('C')?);
            fix.title = format!("Declare the prefix `{prefix}` and c{rest}");
            fix.edits.push(self.prolog.add(declaration));
        }
        Some(fix)
    }

    /// `None` if a type would have to move too, since that can hold no wildcard.
    fn in_any_namespace(&self) -> Option<Fix> {
        let text = self.explorer.text();
        let is_type = |peer: &Peer| text[..peer.range.start].trim_end().ends_with("element(");
        let name = format!("*:{}", self.target.real.name.local());
        (!self.moving().any(is_type))
            .then(|| self.rewriting(&name, |peer| Some(format!("*:{}", peer.local))))
    }

    fn moving(&self) -> impl Iterator<Item = &Peer> {
        let uri = self.target.real.name.uri();
        self.peers.iter().filter(move |peer| !peer.is_right && self.has_elements(uri, &peer.local))
    }

    fn rewriting(&self, name: &str, spell_peer: impl Fn(&Peer) -> Option<String>) -> Fix {
        let Target { shown_lead, rewrite, .. } = self.target;
        let edit = |peer: &Peer| Some(Edit { range: peer.range.clone(), text: spell_peer(peer)? });
        let mut edits: Vec<Edit> = self.moving().filter_map(edit).collect();
        let title = match edits.len() {
            0 => format!("Change to `{shown_lead}{name}`"),
            1 => format!("Change to `{shown_lead}{name}`, with 1 more name"),
            more => format!("Change to `{shown_lead}{name}`, with {more} more names"),
        };
        edits.push(rewrite(name));
        Fix { title, edits }
    }
}
