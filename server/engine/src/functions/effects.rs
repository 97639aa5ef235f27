//! What a built-in function depends on and does, besides computing a result from its arguments.

/// Calls are moved, dropped and reused unless these say otherwise, so a missing flag is a wrong
/// result. Any function may read its module's static context.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effects {
    /// The context item, position or size.
    pub focus: bool,
    /// The context position or size.
    pub position: bool,
    /// The current time, or the random seed.
    pub clock: bool,
    /// Each call makes new nodes.
    pub constructs: bool,
    /// It may reach any function or variable that the query declares.
    pub declarations: bool,
    /// The statically known namespaces at the call.
    pub namespaces: bool,
    /// The documents that the query opens elsewhere.
    pub reach: bool,
    /// It writes to the log, so a call must be neither dropped nor repeated.
    pub traces: bool,
    /// Its purpose is to raise an error.
    pub raises: bool,
    /// It reads files or the environment through the host.
    pub files: bool,
    /// It stages a write, so that no call may be dropped or repeated, and no read may pass it.
    pub writes: bool,
    /// It calls a function that is given in an argument or an option, and so has its effects too.
    pub calls: bool,
}

impl Effects {
    pub const NONE: Effects = Effects::each(false);
    pub const POSITION: Effects = Effects { focus: true, position: true, ..Effects::NONE };
    pub const CLOCK: Effects = Effects { clock: true, ..Effects::NONE };
    pub const CONSTRUCTS: Effects = Effects { constructs: true, ..Effects::NONE };
    pub const NAMESPACES: Effects = Effects { namespaces: true, ..Effects::NONE };
    pub const REACH: Effects = Effects { reach: true, ..Effects::NONE };
    pub const TRACES: Effects = Effects { traces: true, ..Effects::NONE };
    pub const RAISES: Effects = Effects { raises: true, ..Effects::NONE };
    pub const FILES: Effects = Effects { files: true, ..Effects::NONE };
    pub const WRITES: Effects = Effects { writes: true, ..Effects::FILES };
    pub const CALLS: Effects = Effects { calls: true, ..Effects::NONE };
    /// For a function that can return any other. Whether that may write is asked of the whole query.
    pub const ALL: Effects = Effects { writes: false, ..Effects::each(true) };

    const fn each(flag: bool) -> Effects {
        Effects {
            focus: flag,
            position: flag,
            clock: flag,
            constructs: flag,
            declarations: flag,
            namespaces: flag,
            reach: flag,
            traces: flag,
            raises: flag,
            files: flag,
            writes: flag,
            calls: flag,
        }
    }

    pub const fn union(self, other: Effects) -> Effects {
        Effects {
            focus: self.focus | other.focus,
            position: self.position | other.position,
            clock: self.clock | other.clock,
            constructs: self.constructs | other.constructs,
            declarations: self.declarations | other.declarations,
            namespaces: self.namespaces | other.namespaces,
            reach: self.reach | other.reach,
            traces: self.traces | other.traces,
            raises: self.raises | other.raises,
            files: self.files | other.files,
            writes: self.writes | other.writes,
            calls: self.calls | other.calls,
        }
    }
}
