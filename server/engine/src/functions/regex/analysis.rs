//! `fn:analyze-string`: <https://www.w3.org/TR/xpath-functions-31/#func-analyze-string>.

use std::ops::Range;
use std::sync::LazyLock;

use smallvec::SmallVec;
use xqlens_xdm::{QName, Result, Sequence, TreeBuilder, ns};

use super::matcher::{Matches, Regex};
use super::with_advancing_regex;
use crate::functions::Call;
use crate::functions::call::string_at;

struct Names {
    result: QName,
    matched: QName,
    unmatched: QName,
    group: QName,
    number: QName,
}

static NAMES: LazyLock<Names> = LazyLock::new(|| Names {
    result: QName::new("", ns::FN, "analyze-string-result"),
    matched: QName::new("", ns::FN, "match"),
    unmatched: QName::new("", ns::FN, "non-match"),
    group: QName::new("", ns::FN, "group"),
    number: QName::plain("nr"),
});

pub(super) fn analyze_string(call: &mut Call) -> Result<Sequence> {
    let [input, pattern, flags] = [0, 1, 2].map(|index| string_at(call.arguments, index));
    let builder = with_advancing_regex(call.context, pattern, flags, |context, regex, scratch| {
        let mut analysis = Analysis { builder: TreeBuilder::new(), regex, input, done: 0 };
        analysis.builder.reserve(3, input.len());
        analysis.builder.start_element(&NAMES.result);
        let mut matches = regex.matches(scratch, input, true);
        while let Some(found) = matches.next(context)? {
            context.spend(regex.groups())?;
            analysis.non_match(found.start);
            analysis.builder.start_element(&NAMES.matched);
            analysis.content(0, found, &matches);
        }
        analysis.non_match(input.len());
        Ok(analysis.builder)
    })?;
    let base_uri = call.base_uri().cloned();
    Ok(call.context.finish_tree(builder, base_uri)?.into())
}

struct Analysis<'a> {
    builder: TreeBuilder,
    regex: &'a Regex,
    input: &'a str,
    /// How much of the input is in the tree.
    done: usize,
}

impl Analysis<'_> {
    fn text_up_to(&mut self, end: usize) {
        self.builder.text(&self.input[self.done..end]);
        self.done = end;
    }

    fn non_match(&mut self, end: usize) {
        if self.done < end {
            self.builder.start_element(&NAMES.unmatched);
            self.text_up_to(end);
            self.builder.end();
        }
    }

    /// Fills and closes the open element of a group.
    fn content(&mut self, group: usize, range: Range<usize>, matches: &Matches) {
        let mut inner: SmallVec<[(usize, Range<usize>); 4]> = (self.regex.children[group].iter())
            .filter_map(|&child| Some((child, matches.group(child)?)))
            .collect();
        inner.sort_by_key(|(_, range)| (range.start, range.end));
        for (child, captured) in inner {
            // What an earlier round of a repetition captured may lie outside the enclosing group.
            if self.done <= captured.start && captured.end <= range.end {
                self.text_up_to(captured.start);
                self.builder.start_element(&NAMES.group);
                self.builder.attribute(&NAMES.number, itoa::Buffer::new().format(child));
                self.content(child, captured, matches);
            }
        }
        self.text_up_to(range.end);
        self.builder.end();
    }
}
