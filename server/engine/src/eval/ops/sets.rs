//! `union`, `intersect` and `except`: <https://www.w3.org/TR/xquery-31/#combining_seq>.

use std::cell::RefCell;
use std::rc::Rc;

use xqlens_syntax::ast::SetOp;
use xqlens_xdm::{Result, Sequence};

use super::paths::Expecting;
use crate::eval::code::collect;
use crate::eval::compile::Compiler;
use crate::eval::{Chunk, Code, Evaluator, Frame, Operator, Sink};
use crate::ir::ExprId;
use crate::runtime::{NodeSet, Peek};

/// From this many nodes on, an operand that stays the same is sorted only once.
const LONG_OPERAND: usize = 32;

struct Union(Code, Code);

impl Operator for Union {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        ev.with_set(|ev, set| {
            for operand in [&self.0, &self.1] {
                ev.gather(set, operand, frame, Expecting::SetOperand, operand.place)?;
            }
            ev.sort(set)?;
            ev.hand_over(set, sink)
        })
    }
}

struct Operand {
    nodes: Code,
    last: RefCell<Option<(Sequence, Rc<NodeSet>)>>,
}

impl Operand {
    fn sorted(&self, ev: &mut Evaluator, frame: Frame) -> Result<Rc<NodeSet>> {
        let mut set = NodeSet::default();
        let long = match self.nodes.peek(ev, frame) {
            Some(Peek::Items(items)) if items.len() >= LONG_OPERAND => items.clone(),
            _ => {
                ev.gather(&mut set, &self.nodes, frame, Expecting::SetOperand, self.nodes.place)?;
                return ev.sort(&mut set).map(|()| Rc::new(set));
            }
        };
        if let Some((last, sorted)) = &*self.last.borrow()
            && last.is_identical(&long)
        {
            return Ok(sorted.clone());
        }
        Expecting::SetOperand.add(&mut set, &Chunk::Items(long.clone()), self.nodes.place)?;
        ev.spend(set.len())?;
        ev.sort(&mut set)?;
        let sorted = Rc::new(set);
        self.last.replace(Some((long, sorted.clone())));
        Ok(sorted)
    }
}

/// The nodes of the left operand that the right has too, or that it lacks.
struct Selection {
    left: Operand,
    right: Operand,
    keeps_shared: bool,
}

impl Operator for Selection {
    fn value(&self, ev: &mut Evaluator, frame: Frame) -> Result<Sequence> {
        collect(self, ev, frame)
    }

    fn stream(&self, ev: &mut Evaluator, frame: Frame, sink: &mut dyn Sink) -> Result<bool> {
        let left = self.left.sorted(ev, frame)?;
        let right = self.right.sorted(ev, frame)?;
        ev.with_set(|ev, kept| {
            if self.keeps_shared && right.len() < left.len() {
                for (root, pre, index) in right.iter() {
                    ev.tick()?;
                    if let Some((own_root, own)) = left.find(root, pre) {
                        kept.extend(
                            own_root,
                            &[pre],
                            ev.t_norm(left.score(own), right.score(index))?,
                        );
                    }
                }
                return ev.hand_over(kept, sink);
            }
            for (root, pre, index) in left.iter() {
                ev.tick()?;
                let score = match right.find(root, pre) {
                    Some((_, other)) if self.keeps_shared => {
                        ev.t_norm(left.score(index), right.score(other))?
                    }
                    None if !self.keeps_shared => left.score(index),
                    _ => continue,
                };
                kept.extend(root, &[pre], score);
            }
            ev.hand_over(kept, sink)
        })
    }
}

impl Compiler<'_> {
    pub(in crate::eval) fn set(&mut self, op: SetOp, operands: &[ExprId]) -> Code {
        let (left, right, _) = self.pair(operands);
        if op == SetOp::Union {
            return Code::new(Union(left, right)).streaming_if(true);
        }
        let [left, right] = [left, right].map(|nodes| Operand { nodes, last: RefCell::new(None) });
        Code::new(Selection { left, right, keeps_shared: op == SetOp::Intersect })
            .streaming_if(true)
    }
}
