//! What each word of a module is, for colouring.

use xqlens_syntax::Node;
use xqlens_xdm::ns;

use crate::Range;
use crate::module::{Binding, Module, Name, Role};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TokenKind {
    Keyword,
    Comment,
    String,
    Number,
    Namespace,
    Type,
    Function,
    Parameter,
    Variable,
    /// The name of an element or attribute in a test, or of an option.
    Property,
    Annotation,
}

/// May span lines.
pub struct Token {
    pub range: Range,
    pub kind: TokenKind,
    pub declares: bool,
    /// A variable of a prolog.
    pub is_global: bool,
    pub is_builtin: bool,
}

fn plain(range: Range, kind: TokenKind) -> Token {
    Token { range, kind, declares: false, is_global: false, is_builtin: false }
}

fn of_leaf(node: Node<'_>) -> Option<Token> {
    let kind = match node.kind() {
        word if node.is_fixed() && word.starts_with(char::is_alphabetic) => TokenKind::Keyword,
        "axis" | "ft_order" => TokenKind::Keyword,
        "string_literal" | "string_text" | "about_word" => TokenKind::String,
        "integer_literal" | "decimal_literal" | "double_literal" => TokenKind::Number,
        _ => return None,
    };
    Some(plain(node.span().range(), kind))
}

fn of_name(module: &Module, name: &Name) -> Vec<Token> {
    let is_standard =
        [ns::FN, ns::XS, ns::MATH, ns::MAP, ns::ARRAY, ns::MF].contains(&name.name.uri());
    let (kind, is_builtin) = match name.role {
        Role::Local(index) => match &module.locals[index] {
            local if local.binder.ends_with("parameter") => (TokenKind::Parameter, false),
            local => (TokenKind::Variable, local.name_range.is_empty()),
        },
        Role::Variable => (TokenKind::Variable, false),
        Role::Function(_) => (TokenKind::Function, is_standard),
        Role::Type => (TokenKind::Type, is_standard),
        Role::NodeTest | Role::Option => (TokenKind::Property, false),
        Role::Annotation => (TokenKind::Annotation, false),
        Role::Prefix => (TokenKind::Namespace, false),
        // The editor's grammar colours tags as it does in XML.
        Role::Constructed | Role::Other => return Vec::new(),
    };
    let is_global = name.role == Role::Variable;
    let whole =
        Token { range: name.range.clone(), kind, declares: name.declares, is_global, is_builtin };
    if name.prefix.is_empty() || name.prefix.start > name.range.start || name.local.is_empty() {
        return vec![whole];
    }
    let is_builtin = name.binding == Binding::Predeclared;
    let prefix = Token { is_builtin, ..plain(name.prefix.clone(), TokenKind::Namespace) };
    vec![prefix, Token { range: name.local.clone(), ..whole }]
}

/// In order, and never overlapping.
pub fn tokens(module: &Module) -> Vec<Token> {
    let comments = module.comments.iter().map(|range| plain(range.clone(), TokenKind::Comment));
    let names = module.names.iter().flat_map(|name| of_name(module, name));
    let mut tokens: Vec<_> =
        names.chain(module.syntax.nodes().filter_map(of_leaf)).chain(comments).collect();
    tokens.sort_by_key(|token| token.range.start);
    let mut end = 0;
    tokens.retain(|token| {
        let is_apart = token.range.start >= end && !token.range.is_empty();
        end = if is_apart { token.range.end } else { end };
        is_apart
    });
    tokens
}
