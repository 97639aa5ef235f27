//! Text into a concrete tree that has no holes: broken text is repaired first, then parsed.

mod draft;
mod repair;
mod tree;

use xqlens_xdm::{Error, Span, error, is_name_start, is_xml_char};

use draft::Draft;
pub use tree::{MAX_DEPTH, Node, Syntax};

/// Leaves room for repairs within the 32 bits of a [`Span`].
const MAX_LENGTH: usize = 1 << 30;

/// Parses module number `module`, and adds its syntax errors to `errors`.
pub fn parse(text: &str, module: u32, errors: &mut Vec<Error>) -> Syntax {
    parse_to_depth(text, module, MAX_DEPTH, errors)
}

pub fn parse_to_depth(text: &str, module: u32, depth: usize, errors: &mut Vec<Error>) -> Syntax {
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
