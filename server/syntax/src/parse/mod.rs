//! Text into a concrete tree that has no holes: broken text is repaired first, then parsed.

mod draft;
mod repair;
mod tree;

use xqlens_xdm::{Error, Span, error, is_name_start, is_xml_char};

use crate::ast::Source;
use draft::Draft;
pub use tree::{MAX_DEPTH, Node, Syntax};

/// Leaves room for repairs within the 32 bits of a [`Span`].
const MAX_LENGTH: usize = 1 << 30;

/// Parses module number `module`, and adds its syntax errors to `errors`.
pub fn parse(text: &str, module: u32, errors: &mut Vec<Error>) -> Syntax {
    parse_to_depth(text, module, MAX_DEPTH, errors)
}

/// A module's tree and its syntax errors, which hold whatever number the module has in a program.
pub struct Parsed {
    syntax: Syntax,
    errors: Vec<Error>,
}

impl Parsed {
    pub fn new(source: &Source, max_depth: usize) -> Parsed {
        let bytes = source.text.len();
        let _span = tracing::debug_span!("parse", module = source.name(), bytes).entered();
        let mut errors = Vec::new();
        let syntax = parse_to_depth(&source.text, 0, max_depth, &mut errors);
        Parsed { syntax, errors }
    }

    /// Gives what [`parse`] would for module number `module`.
    pub(crate) fn as_module(&self, module: u32, errors: &mut Vec<Error>) -> Syntax {
        for error in &self.errors {
            errors.push(error.clone().with_span(error.span().map(|span| Span { module, ..span })));
        }
        self.syntax.as_module(module)
    }
}

fn parse_to_depth(text: &str, module: u32, depth: usize, errors: &mut Vec<Error>) -> Syntax {
    let built = if text.len() > MAX_LENGTH {
        Err(error!(XPDY0130, "the query is longer than {MAX_LENGTH} bytes"))
    } else {
        let mut draft = Draft::new(text, module);
        let foreign = draft.replace_foreign_characters(is_xml_char);
        errors.extend(foreign.map(|(c, span)| {
            error!(XPST0003, "the character U+{:04X} is not allowed in a query", c as u32).at(span)
        }));
        errors.extend(repair::repair(&mut draft));
        Syntax::parse(draft, depth)
    };
    let syntax = built.unwrap_or_else(|error| {
        errors.push(error.at(Span { module, ..Span::default() }));
        Syntax::empty(module)
    });
    errors.extend(syntax.nodes().filter_map(undelimited_number));
    syntax
}

/// `10div 3` is two tokens to the grammar, but XQuery wants them apart.
fn undelimited_number(node: Node<'_>) -> Option<Error> {
    let is_number = matches!(node.kind(), "integer_literal" | "decimal_literal" | "double_literal");
    (is_number && node.text_after().starts_with(is_name_start)).then(|| {
        error!(XPST0003, "expected a space between the number `{}` and the word", node.text())
            .at(node.span())
    })
}
