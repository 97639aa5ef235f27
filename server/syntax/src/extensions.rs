//! What the grammar reads although only BaseX or eXist has it, and the prefixes of their modules.
//!
//! The formatter and the editor need a tree for such code. So `if ($a) then 1` parses, and its
//! syntax error comes from here, unless the dialect allows it.

use std::sync::Arc;

use xqlens_store::Remedy;
use xqlens_xdm::{Code, Error, Span, ns};

use crate::parse::{Node, Syntax};

/// The modules of BaseX that xqlens has, wholly or in part, by the prefixes that BaseX predeclares.
///
/// These prefixes need no declaration in the name of a built-in function, an option, a pragma or
/// an error. In any other name they do, since `//db:para` and `//html:p` mean something else.
pub const MODULE_PREFIXES: [(&str, &str); 7] = [
    ("file", "http://expath.org/ns/file"),
    ("csv", ns::CSV),
    ("json", ns::JSON),
    ("html", ns::HTML),
    ("fetch", ns::FETCH),
    ("db", ns::DB),
    ("saxon", ns::SAXON),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vendor {
    BaseX,
    EXist,
}

/// One use of syntax that is not standard.
#[derive(Clone, Debug)]
pub struct Extension {
    pub span: Span,
    pub vendor: Vendor,
    /// A name for it, such as "`otherwise`".
    pub what: &'static str,
    /// What to write instead. `None` if `dialect = "basex"` lets it run as it is.
    pub standard: Option<&'static str>,
    /// Whether it is as likely to be unfinished or mistyped standard XQuery.
    pub may_be_a_slip: bool,
}

/// All the extensions in a module.
pub fn extensions(syntax: &Syntax) -> impl Iterator<Item = Extension> {
    syntax.nodes().filter_map(extension)
}

fn extension(node: Node<'_>) -> Option<Extension> {
    let token = |word: &str| node.children().find(|child| child.kind() == word);
    let of_basex = |place: Node<'_>, what, may_be_a_slip| Extension {
        span: place.span(),
        vendor: Vendor::BaseX,
        what,
        standard: None,
        may_be_a_slip,
    };
    let of_exist = |place: Node<'_>, what, standard| Extension {
        vendor: Vendor::EXist,
        standard: Some(standard),
        ..of_basex(place, what, false)
    };
    let is_bare = || node.children().count() == 3 && !node.is_repaired();
    Some(match node.kind() {
        "if_expr" if !node.has("else") => of_basex(token("if")?, "`if` without `else`", true),
        "otherwise_expr" => of_basex(token("otherwise")?, "`otherwise`", true),
        "elvis_expr" => of_basex(token("?:")?, "`?:`", true),
        "ternary_expr" => of_basex(token("??")?, "`?? !!`", true),
        "basex_update_expr" => {
            let is_braced = node.field("body").kind() == "enclosed_expr";
            of_basex(token("update")?, "`update`", !is_braced)
        }
        "updating_call" if !node.has("invoke") => {
            of_basex(token("updating")?, "`updating` without `invoke`", false)
        }
        "ft_fuzzy_option" => Extension {
            standard: Some("`using wildcards` or `using stemming`"),
            ..of_basex(node, "`using fuzzy`", false)
        },
        "variable_decl" => {
            of_exist(node.optional("body")?.first_child(), "a variable's value in braces", "`:=`")
        }
        "map_test" if is_bare() => of_exist(node, "the type `map()`", "`map(*)`"),
        "array_test" if is_bare() => of_exist(node, "the type `array()`", "`array(*)`"),
        "empty_type" => of_exist(node, "the type `empty()`", "`empty-sequence()`"),
        "catch_clause" => of_exist(
            node.optional("parameters")?,
            "a `catch` with parameters",
            "`$err:code`, `$err:description` and `$err:value`",
        ),
        "map_entry" => {
            Extension { may_be_a_slip: true, ..of_exist(token(":=")?, "`:=` in a map", "`:`") }
        }
        _ => return None,
    })
}

impl Extension {
    pub(crate) fn error(&self) -> Error {
        let what = self.what;
        let Some(standard) = self.standard else {
            let message = format!("{what} is not standard XQuery; it needs `dialect = \"basex\"`");
            return offering_dialect(Error::new(Code::XPST0003, message).at(self.span));
        };
        let message = format!("{what} is not standard XQuery; use {standard}");
        Error::new(Code::XPST0003, message).at(self.span)
    }
}

/// The error, with the setting as its remedy.
pub(crate) fn offering_dialect(error: Error) -> Error {
    error.with_attachment(Arc::new(Remedy::setting("dialect", "\"basex\"")))
}
