//! Adds to an error what the writer may have meant, and the edits that say so.

use xqlens_syntax::Node;
use xqlens_xdm::AXES;
use xqlens_xdm::{Code, Error, is_ncname, ns};

use super::evidence::meant_builtin;
use super::{Diagnostic, Fix, Severity};
use crate::complete::keywords_at;
use crate::module::{Name, Role};
use crate::scope::{Callable, Scope, Speller, atomic_types};
use crate::{Range, catalog};

const MAX_SUGGESTIONS: usize = 3;

/// The candidates that a slip of the hand, or a forgotten prefix, may have turned into `written`.
pub fn nearest(written: &str, candidates: impl Iterator<Item = String>) -> Vec<String> {
    let local = |name: &str| name.rsplit([':', '$', '}']).next().unwrap_or(name).to_lowercase();
    let prefix = |name: &str| name.split_once(':').map(|(prefix, _)| prefix.to_owned());
    let own = local(written);
    let own_prefix = prefix(written);
    let length = own.chars().count();
    // Costs count double, so that another prefix costs less than another letter.
    let cost = |candidate: &str| {
        let other = local(candidate);
        let limit = (length.max(other.chars().count()) / 3).max(usize::from(length > 1));
        let is_near = length.abs_diff(other.chars().count()) <= limit;
        let slips =
            is_near.then(|| strsim::osa_distance(&own, &other)).filter(|it| *it <= limit)?;
        let is_elsewhere = prefix(candidate) != own_prefix;
        (!is_elsewhere || slips == 0 || length > 4).then(|| 2 * slips + usize::from(is_elsewhere))
    };
    let mut near: Vec<_> = (candidates.filter(|candidate| candidate != written))
        .filter_map(|candidate| Some((cost(&candidate)?, candidate)))
        .collect();
    near.sort_by_key(|(cost, _)| *cost);
    near.dedup();
    let best = near.first().map_or(0, |(cost, _)| *cost);
    let good = near.into_iter().take_while(|(cost, _)| *cost <= best + 1);
    good.take(MAX_SUGGESTIONS).map(|(_, candidate)| candidate).collect()
}

impl Diagnostic {
    /// `range` is what the candidates would replace.
    pub(super) fn suggest(&mut self, range: &Range, near: Vec<String>) {
        if let Some(best) = near.first() {
            self.message += &format!("; did you mean `{best}`?");
        }
        let fix = |it: String| Fix::replacing(format!("Change to `{it}`"), range.clone(), it);
        self.fixes.extend(near.into_iter().map(fix));
    }
}

pub fn explain(scope: &Scope, error: &Error) -> Diagnostic {
    let module = &*scope.module;
    let range = error.span().unwrap_or_default().range();
    let code = error.code_text();
    let message = error.message().to_owned();
    let mut diagnostic = Diagnostic::new(range.clone(), Severity::Error, &code, message);
    if module.nodes_around(&range).last().is_some_and(|node| node.kind() == "axis") {
        let axes = AXES.iter().map(|(axis, _)| (*axis).to_owned());
        diagnostic.suggest(&range, nearest(module.slice(&range), axes));
    } else if error.is(Code::XPST0003) && is_ncname(module.slice(&range)) && range.len() > 2 {
        // The word may instead be the last sound one, before something that is missing.
        if error.message().ends_with(&format!("found `{}`", module.slice(&range))) {
            let keywords = keywords_at(module, range.start).into_iter();
            diagnostic.suggest(&range, nearest(module.slice(&range), keywords));
        }
        return diagnostic;
    }
    let Some(name) = module.name_in(&range) else { return diagnostic };
    let speller = Speller::new(module, range.start, name.name.prefix());
    let mut replaced = &name.range;
    let candidates: Vec<String> = match (code.as_str(), name.role) {
        ("XPST0008", Role::Variable) if scope.resolve(name).is_none() => {
            let (locals, globals) = scope.variables_at(range.start);
            let globals = globals.iter().map(|global| &global.declaration().name);
            locals.iter().map(|it| &it.name).chain(globals).map(|it| speller.variable(it)).collect()
        }
        ("XPST0017", Role::Function(arity)) => match &scope.callables_named(&name.name)[..] {
            [] => scope.callables().map(|callable| speller.function(&callable.name())).collect(),
            callables => {
                diagnostic.fixes.extend(arity_fix(scope, name, arity, callables));
                Vec::new()
            }
        },
        ("XPST0051" | "XQST0052", Role::Type) => {
            let tests =
                ["item()", "node()", "element()", "attribute()", "text()", "document-node()"];
            let tests =
                tests.into_iter().filter(|test| test.strip_suffix("()") == Some(name.name.local()));
            diagnostic.suggest(replaced, tests.map(str::to_owned).collect());
            atomic_types().map(|atomic| speller.type_name(&atomic)).collect()
        }
        ("XQST0109", Role::Option) => {
            catalog::options().map(|option| speller.spell(&option.name, ns::XQUERY)).collect()
        }
        ("XPST0081", _) if let Some(meant) = meant_builtin(name) => {
            diagnostic.message = format!("there is no function `{}`", name.name);
            vec![meant.to_owned()]
        }
        // A prefix with a usual meaning is no slip.
        ("XPST0081", _) if catalog::USUAL.iter().all(|(it, _)| *it != name.name.prefix()) => {
            replaced = &name.prefix;
            let prefixes = speller.namespaces.iter().filter(|(prefix, _)| !prefix.is_empty());
            prefixes.map(|(prefix, _)| (*prefix).to_owned()).collect()
        }
        ("XQST0045" | "XQST0048" | "XQST0060", _) if name.declares => {
            let uri = module.target.as_deref().unwrap_or(ns::LOCAL);
            let moved = speller.spell(&xqlens_xdm::QName::new("", uri, name.name.local()), "");
            let title = format!("Change to `{moved}`");
            diagnostic.fixes.push(Fix::replacing(title, name.prefix.start..name.local.end, moved));
            Vec::new()
        }
        _ => Vec::new(),
    };
    if diagnostic.fixes.is_empty() {
        diagnostic.suggest(replaced, nearest(module.slice(replaced), candidates.into_iter()));
    }
    diagnostic
}

/// Brings a call to the nearest number of arguments that the function takes.
fn arity_fix(scope: &Scope, name: &Name, arity: usize, callables: &[Callable]) -> Option<Fix> {
    let signatures: Vec<_> = callables.iter().flat_map(Callable::signatures).collect();
    if signatures.iter().any(|signature| signature.takes(arity)) {
        return None;
    }
    let arities = signatures.iter().map(|signature| signature.parameters.len());
    let wanted = arities.min_by_key(|wanted| wanted.abs_diff(arity))?;
    let [.., call, _] = scope.module.nodes_around(&name.range)[..] else { return None };
    if let Some(written) = call.optional("arity") {
        let title = format!("Change to `{}#{wanted}`", name.name);
        return Some(Fix::replacing(title, written.span().range(), wanted.to_string()));
    }
    let list = call.optional("arguments")?;
    let ends: Vec<usize> = std::iter::once(list.first_child())
        .chain(list.parts())
        .map(|node: Node<'_>| node.span().range().end)
        .collect();
    let end = *ends.last()?;
    let count = wanted.abs_diff(arity);
    let noun = if count == 1 { "argument" } else { "arguments" };
    if wanted < arity {
        let start = *ends.get(ends.len().checked_sub(count + 1)?)?;
        return Some(Fix::replacing(format!("Remove the extra {noun}"), start..end, ""));
    }
    let text =
        format!("{}{}", if ends.len() > 1 { ", " } else { "" }, vec!["()"; count].join(", "));
    Some(Fix::replacing(format!("Add `()` for the missing {noun}"), end..end, text))
}
