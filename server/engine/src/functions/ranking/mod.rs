//! The `mf:` functions that search and rank, and the options that they share with `contains text`.

pub(crate) mod options;
pub(super) mod snippet;
pub(crate) mod xfirm;

use xqlens_search::Markup;
use xqlens_xdm::Str;

use super::Context;

/// Whatever knows the `mf:` options of a query.
pub(crate) trait OwnOptions {
    /// The value of an option, by its local name.
    fn option(&self, name: &str) -> Option<&str>;
}

impl OwnOptions for dyn Context + '_ {
    fn option(&self, name: &str) -> Option<&str> {
        Context::option(self, name)
    }
}

pub(crate) fn markup(query: &(impl OwnOptions + ?Sized)) -> Markup {
    let names = |option| {
        query.option(option).unwrap_or_default().split_whitespace().map(Str::from).collect()
    };
    Markup { inline: names("inline"), block: names("block") }
}
