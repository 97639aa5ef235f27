//! What evaluating an expression may do, besides giving a value.

use crate::analysis::FileOrder;
use crate::functions::{self, BuiltinId};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Effects: u32 {
        /// It may raise an error.
        const FAILS = 1;
        /// It holds a call of `fn:error`, whose error the author wants to see before any other.
        const RAISES = 1 << 1;
        /// It makes new nodes, so two evaluations differ.
        const CONSTRUCTS = 1 << 2;
        /// It traces or calls a procedure, and must run just as often as it is written.
        const OBSERVABLE = 1 << 3;
        /// It numbers or collects the tuples of a FLWOR around it.
        const STATE = 1 << 4;
        /// It calls a function item, which may construct, trace or recurse.
        const CALLS_ITEMS = 1 << 5;
        /// It depends on the documents that were opened before it.
        const REACH = 1 << 6;
        /// It calls a recursive function, so a guard may be all that makes it end.
        const RECURSES = 1 << 7;
        /// It holds a `count` clause, and that or another clause belongs to a FLWOR around it.
        const COUNTS = 1 << 8;
        const MAKES_FUNCTIONS = 1 << 9;
        /// It takes more than reading variables and calculating with them.
        const WORKS = 1 << 10;
        /// It loops or searches a subtree.
        const SCANS = 1 << 11;
        /// It may change a map, an array, a sequence or a string that it alone holds in place.
        const UPDATES = 1 << 12;
        /// It holds an [`Op::Root`](super::Op::Root).
        const ROOT = 1 << 13;
        /// It holds a probe, or calls a function that leads to one.
        const PROBED = 1 << 14;
        /// It reads a file, or the environment.
        const READS = 1 << 20;
        /// What it reads may differ after a write. A document or a text that was read does not.
        const READS_ANEW = 1 << 21;
        /// It stages a write with the File module.
        const WRITES = 1 << 22;

        /// It may not be dropped, delayed or moved.
        const PINNED = Self::OBSERVABLE.bits() | Self::STATE.bits() | Self::PROBED.bits();
        /// Evaluating it twice can be told from evaluating it once.
        const UNREPEATABLE = Self::PINNED.bits()
            | Self::CONSTRUCTS.bits()
            | Self::CALLS_ITEMS.bits()
            | Self::REACH.bits();
        /// It may not run ahead of its place, nor once more.
        const UNMOVABLE = Self::UNREPEATABLE.bits() | Self::RECURSES.bits();
    }
}

impl Effects {
    /// What a call of a built-in function adds to its declared effects.
    pub fn of_reading(id: BuiltinId) -> Effects {
        use BuiltinId::*;
        match id {
            Doc | Collection | UnparsedText | UnparsedTextLines | JsonDoc | ParseXml | DbGet
            | DbOpen => Effects::empty(),
            _ if id.get().effects.files => Effects::READS_ANEW,
            _ => Effects::empty(),
        }
    }

    /// In a query that writes, whatever could tell a write's place is observable.
    pub fn under(self, order: FileOrder) -> Effects {
        match order {
            FileOrder::Free => self - Effects::WRITES,
            FileOrder::KeptWithItems if self.contains(Effects::CALLS_ITEMS) => {
                self | Effects::READS | Effects::WRITES | Effects::OBSERVABLE
            }
            _ if self.intersects(Effects::WRITES | Effects::READS_ANEW) => {
                self | Effects::OBSERVABLE
            }
            _ => self,
        }
    }
}

impl From<functions::Effects> for Effects {
    fn from(declared: functions::Effects) -> Effects {
        let mut effects = Effects::empty();
        effects.set(Effects::RAISES, declared.raises);
        effects.set(Effects::CONSTRUCTS, declared.constructs);
        // A function that can return any other has every flag, but does none of it by itself.
        effects.set(Effects::OBSERVABLE, declared.traces && !declared.declarations);
        effects.set(Effects::CALLS_ITEMS, declared.calls || declared.declarations);
        effects.set(Effects::REACH, declared.reach);
        effects.set(Effects::READS, declared.files);
        effects.set(Effects::WRITES, declared.writes);
        effects
    }
}
