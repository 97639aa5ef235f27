//! The local variables in scope, their slots, and what inline functions capture.

use xqlens_xdm::QName;

use crate::ast::Variable;

/// The scope of one top-level body.
#[derive(Default)]
pub struct Scope {
    /// Innermost last, each with whether it was used.
    locals: Vec<(Variable, bool)>,
    /// The inline functions around this point: how many locals are outside, and those captured.
    functions: Vec<(usize, Vec<Variable>)>,
    slots: usize,
}

impl Scope {
    pub fn frame_size(&self) -> usize {
        self.slots
    }

    /// A mark for [`Self::leave`] and [`Self::bound_since`].
    pub fn mark(&self) -> usize {
        self.locals.len()
    }

    /// Ends the scope of what was bound since `mark`, and gives those of them that were used.
    pub fn leave(&mut self, mark: usize) -> Vec<Variable> {
        self.locals.drain(mark..).filter_map(|(variable, used)| used.then_some(variable)).collect()
    }

    pub fn bind(&mut self, name: QName) -> Variable {
        let variable = Variable { name, slot: self.slots };
        self.slots += 1;
        self.locals.push((variable.clone(), false));
        variable
    }

    /// A variable that the text cannot name. `local` says what it holds.
    pub fn bind_hidden(&mut self, local: &str) -> Variable {
        let name = QName::new("xqlens", Variable::HIDDEN, local);
        let variable = Variable { name, slot: self.slots };
        self.slots += 1;
        variable
    }

    /// The variables bound since `mark` that no later one hides.
    pub fn bound_since(&self, mark: usize) -> Vec<Variable> {
        let mut seen = rustc_hash::FxHashSet::default();
        let latest_first = self.locals.iter().skip(mark).rev().map(|(variable, _)| variable);
        let mut visible: Vec<_> = latest_first.filter(|v| seen.insert(&v.name)).cloned().collect();
        visible.reverse();
        visible
    }

    pub fn count_since(&self, mark: usize, name: &QName) -> usize {
        self.locals.iter().skip(mark).filter(|(local, _)| local.name == *name).count()
    }

    pub fn resolve(&mut self, name: &QName) -> Option<Variable> {
        let mut locals = self.locals.iter_mut().enumerate();
        let (index, (variable, used)) = locals.rfind(|(_, (local, _))| local.name == *name)?;
        *used = true;
        for (outside, captures) in &mut self.functions {
            if index < *outside && captures.iter().all(|captured| captured.slot != variable.slot) {
                captures.push(variable.clone());
            }
        }
        Some(variable.clone())
    }

    pub fn enter_function(&mut self) {
        self.functions.push((self.mark(), Vec::new()));
    }

    /// Gives the captures.
    pub fn leave_function(&mut self) -> Vec<Variable> {
        let (outside, captures) = self.functions.pop().unwrap_or_default();
        self.locals.truncate(outside);
        captures
    }
}
