//! The table of all built-in functions, and the enum that names them.
//!
//! A function is declared once, in the [`declare!`] block of its family:
//!
//! ```text
//! declare! {
//!     Head: Builtin::new(
//!         "fn:head($arg as item()*) as item()?",
//!         "The first item.",
//!         Effects::NONE,
//!         |call| Ok(call.take(0).slice(0, 1)),
//!     ),
//! }
//! ```
//!
//! That makes `BuiltinId::Head`. An enum must be written in one piece, so each block also defines a
//! macro that hands its names on, and `gather!` visits those macros in turn.

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};
use xqlens_xdm::{QName, Str};

use super::Builtin;

/// Declares the functions of one family.
macro_rules! declare {
    ($($id:ident: $builtin:expr,)+) => {
        pub(crate) static FUNCTIONS: [Builtin; [$(stringify!($id)),+].len()] =
            [$($builtin.with_id($crate::functions::BuiltinId::$id)),+];

        macro_rules! hand_on_ids {
            ($families:tt $found:tt) => { gather!($families $found [$($id)+]); };
        }
        pub(crate) use hand_on_ids;
    };
}
pub(crate) use declare;

/// Takes the families that are left, the names found before, and the names of the latest family.
macro_rules! gather {
    ([$($family:ident)::+, $($left:tt)*] [$($found:ident)*] [$($latest:ident)*]) => {
        $($family)::+::hand_on_ids!([$($left)*] [$($found)* $($latest)*]);
    };
    ([] [$($found:ident)*] [$($latest:ident)*]) => {
        /// A built-in function: its name in camel case, with any prefix but `fn:`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum BuiltinId {
            $($found,)*
            $($latest,)*
        }

        const IDS: &[BuiltinId] = &[$(BuiltinId::$found,)* $(BuiltinId::$latest,)*];
    };
}

macro_rules! families {
    ($($($family:ident)::+,)+) => {
        gather!([$($($family)::+,)+] [] []);

        static FAMILIES: &[&[Builtin]] = &[$(&$($family)::+::FUNCTIONS),+];
    };
}

families! {
    super::aggregates,
    super::arrays,
    super::basex::csv,
    super::basex::db,
    super::basex::fetch,
    super::basex::html,
    super::basex::json,
    super::booleans,
    super::collations,
    super::dates,
    super::diagnostics,
    super::equality,
    super::file,
    super::focus_and_sources,
    super::format,
    super::higher_order,
    super::idrefs,
    super::json,
    super::maps,
    super::math,
    super::modules,
    super::nodes,
    super::numbers,
    super::put,
    super::qnames,
    super::random,
    super::regex,
    super::resources,
    super::selection,
    super::sequences,
    super::serialize,
    super::strings,
    super::uris,
    super::ranking::snippet,
    super::ranking::xfirm,
}

/// The families in a row, which is the order of [`BuiltinId`].
static ALL: [&Builtin; IDS.len()] = {
    let mut all = [&FAMILIES[0][0]; IDS.len()];
    let mut family = 0;
    let mut filled = 0;
    while family < FAMILIES.len() {
        let mut member = 0;
        while member < FAMILIES[family].len() {
            all[filled] = &FAMILIES[family][member];
            filled += 1;
            member += 1;
        }
        family += 1;
    }
    all
};

impl BuiltinId {
    /// The function with a number that [`BuiltinId::index`] or [`find`] gave.
    pub const fn from_index(index: usize) -> BuiltinId {
        IDS[index]
    }

    /// The number by which the syntax tree, which knows no functions, refers to this one.
    pub const fn index(self) -> usize {
        self as usize
    }

    #[inline]
    pub fn get(self) -> &'static Builtin {
        ALL[self.index()]
    }
}

/// Every built-in function, by index.
pub fn all() -> &'static [&'static Builtin] {
    &ALL
}

/// The index of the function with a name.
pub fn find(name: &QName) -> Option<usize> {
    static BY_NAME: LazyLock<FxHashMap<QName, usize>> =
        LazyLock::new(|| ALL.iter().map(|builtin| (builtin.name(), builtin.id.index())).collect());
    BY_NAME.get(name).copied()
}

/// Whether a namespace is that of built-in functions, so that importing it needs no file.
pub fn is_module(namespace: &str) -> bool {
    static NAMESPACES: LazyLock<FxHashSet<Str>> =
        LazyLock::new(|| ALL.iter().map(|builtin| builtin.name().uri().into()).collect());
    NAMESPACES.contains(namespace)
}

pub fn get(index: usize) -> &'static Builtin {
    ALL[index]
}
