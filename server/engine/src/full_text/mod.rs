//! Evaluates Full Text selections with the search crate.

use xqlens_syntax::ast::ContainsText;
use xqlens_xdm::{Error, Result, Sequence};

use crate::{Evaluator, Frame};

/// What one evaluator keeps between calls: compiled selections and resolved terms.
#[derive(Default)]
pub(crate) struct Cache {}

/// The items of `context` that match `test.selection` (less `test.ignore`), in their order, each
/// with its score in (0, 1). The scores that `context` came with play no part.
pub(crate) fn hits<'a>(
    evaluator: &mut Evaluator<'a>,
    _test: &ContainsText,
    _context: &Sequence,
    _frame: &mut Frame,
) -> Result<Sequence> {
    let _ = &evaluator.full_text;
    Err(Error::own("unsupported", "Full Text is not supported yet"))
}

/// Like [`hits`], for `judgeRel (...) feedback`: the judged items score 1, and the others are
/// matched and ranked below 1 by the query expanded with the judged nodes' best terms.
pub(crate) fn feedback<'a>(
    evaluator: &mut Evaluator<'a>,
    test: &ContainsText,
    context: &Sequence,
    frame: &mut Frame,
) -> Result<Sequence> {
    hits(evaluator, test, context, frame)
}
