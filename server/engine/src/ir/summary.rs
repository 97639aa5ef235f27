//! The effects of calling a declared function, with all that it calls in turn.

use std::sync::Mutex;

use rustc_hash::FxHashMap;
use xqlens_store::lock;
use xqlens_syntax::ast::{Callee, ExprKind, Program};

use super::Effects;
use crate::analysis::Uses;
use crate::functions::BuiltinId;

/// By the function's index. Kept on the memo of the module that declares it.
#[derive(Default)]
struct Known(Mutex<FxHashMap<usize, Effects>>);

fn with_known<T>(
    program: &Program,
    function: usize,
    work: impl FnOnce(&mut FxHashMap<usize, Effects>) -> T,
) -> T {
    let module = &program.modules[program.functions[function].place.0.module as usize];
    work(&mut lock(&module.memo.get_or_init(Known::default).0))
}

/// One function of the call graph, while its effects are worked out.
struct Pending {
    effects: Effects,
    callers: Vec<usize>,
    /// How many of the functions that it calls are not yet known to end.
    open_calls: usize,
}

pub(crate) fn effects_of_function(program: &Program, function: usize) -> Effects {
    let known = |index: usize| with_known(program, index, |all| all.get(&index).copied());
    if let Some(effects) = known(function) {
        return effects;
    }
    let mut graph: FxHashMap<usize, Pending> = FxHashMap::default();
    let mut calls = Vec::new();
    let mut open = vec![function];
    while let Some(index) = open.pop() {
        if graph.contains_key(&index) {
            continue;
        }
        let (effects, callees) = own_effects(program, index);
        let mut pending = Pending { effects, callers: Vec::new(), open_calls: 0 };
        for callee in callees {
            if let Some(effects) = known(callee) {
                pending.effects |= effects;
            } else {
                pending.open_calls += 1;
                calls.push((index, callee));
                open.push(callee);
            }
        }
        graph.insert(index, pending);
    }
    for (caller, callee) in calls {
        graph.entry(callee).and_modify(|pending| pending.callers.push(caller));
    }
    mark_recursion(&mut graph);
    spread_to_callers(&mut graph);
    for (&index, pending) in &graph {
        with_known(program, index, |all| all.insert(index, pending.effects));
    }
    graph[&function].effects
}

fn own_effects(program: &Program, function: usize) -> (Effects, Vec<usize>) {
    let body = &program.functions[function].function.body;
    let uses = Uses::of(body);
    let mut effects = Effects::from(uses.effects);
    effects.set(Effects::MAKES_FUNCTIONS, uses.makes_functions);
    if uses.calls_items {
        effects |= Effects::CALLS_ITEMS;
    }
    if uses.procedures {
        effects |= Effects::OBSERVABLE;
    }
    body.walk(&mut |expr| {
        if let ExprKind::Flwor(_) | ExprKind::Filter { .. } | ExprKind::Path { .. } = expr.kind {
            effects |= Effects::SCANS;
        }
        if let ExprKind::Call { callee: Callee::Builtin { id, .. }, .. } = &expr.kind {
            effects |= Effects::of_reading(BuiltinId::from_index(*id));
        }
    });
    (effects, uses.functions)
}

/// Takes away the functions that call no others, over and over. Those left can reach a cycle.
fn mark_recursion(graph: &mut FxHashMap<usize, Pending>) {
    let leaves = graph.iter().filter(|(_, pending)| pending.open_calls == 0);
    let mut ending: Vec<usize> = leaves.map(|(&index, _)| index).collect();
    while let Some(index) = ending.pop() {
        for caller in graph[&index].callers.clone() {
            let Some(pending) = graph.get_mut(&caller) else { continue };
            pending.open_calls -= 1;
            if pending.open_calls == 0 {
                ending.push(caller);
            }
        }
    }
    for pending in graph.values_mut().filter(|pending| pending.open_calls > 0) {
        pending.effects |= Effects::RECURSES;
    }
}

fn spread_to_callers(graph: &mut FxHashMap<usize, Pending>) {
    let mut changed: Vec<usize> = graph.keys().copied().collect();
    while let Some(index) = changed.pop() {
        let effects = graph[&index].effects;
        for caller in graph[&index].callers.clone() {
            if let Some(pending) = graph.get_mut(&caller)
                && !pending.effects.contains(effects)
            {
                pending.effects |= effects;
                changed.push(caller);
            }
        }
    }
}

/// Whether a call of a function in `uses` may start a recursion.
pub fn may_recur(program: &Program, uses: &Uses) -> bool {
    let recurses = Effects::RECURSES | Effects::CALLS_ITEMS;
    uses.calls_items
        || uses.functions.iter().any(|&it| effects_of_function(program, it).intersects(recurses))
}
