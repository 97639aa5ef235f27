//! The strings of a search with their options, to look for near words when it finds nothing.

use std::sync::Arc;

use xqlens_search::MatchOptions;
use xqlens_search::fuzzy::xfirm::{Part, keywords};
use xqlens_search::near::Sought;
use xqlens_syntax::ast::FtOptions;
use xqlens_xdm::{Result, Sequence, Span};

use super::options::Resolver;
use crate::functions::ranking::xfirm::read_options;
use crate::{Host, Query};

/// The options of a test at `place`, with the files that they name.
pub fn match_options(
    query: &Query,
    host: &dyn Host,
    written: &FtOptions,
    place: Span,
) -> Result<Arc<MatchOptions>> {
    Resolver { query, host: Some(host), place }.options(written).map(Arc::new)
}

/// The keywords that speak for the hits of an XFIRM query, each once.
pub fn xfirm_strings(query: &Query, parts: &[Part], options: &Sequence) -> Result<Vec<Sought>> {
    let (options, _) = read_options(query, options)?;
    let mut strings: Vec<Sought> = Vec::new();
    for keyword in parts.len().checked_sub(1).map(|last| keywords(parts, last)).unwrap_or_default()
    {
        if strings.iter().all(|known| keyword.text != known.text.as_str()) {
            strings.push(options.analyzer.sought(keyword));
        }
    }
    Ok(strings)
}
