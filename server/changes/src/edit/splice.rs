//! Puts the edits of a file in order, and mends the seams between them and the old text.
//!
//! To delete `<b/>` from `]]<b/>>` would leave `]]>`, which text may not hold.

use std::ops::Range;

use super::lex::{CDATA_CLOSE, CDATA_OPEN, Context};

/// Bytes of the old text, and what takes their place.
pub type Edit = (Range<usize>, String);

/// An edit, with the contexts at its two ends.
#[derive(Clone, Debug, PartialEq)]
pub struct Splice {
    pub range: Range<usize>,
    pub text: String,
    pub before: Context,
    pub after: Context,
}

impl Splice {
    /// For an edit of markup, whose seams need no care.
    pub fn markup(range: Range<usize>, text: impl Into<String>) -> Splice {
        Splice { range, text: text.into(), before: Context::Verbatim, after: Context::Verbatim }
    }
}

/// The splices must ascend. The error is the offset at which two of them overlap.
pub fn mend(old: &str, splices: Vec<Splice>) -> Result<Vec<Edit>, usize> {
    let mut out = Output { old, edits: Vec::new(), copied: 0, tail: [0; 2] };
    let mut context = Context::Verbatim;
    for splice in splices {
        if splice.range.start < out.copied {
            return Err(splice.range.start);
        }
        out.keep(splice.range.start, context);
        let mut text = splice.text;
        if let Some((range, mended)) = out.seam(&text, splice.before) {
            text.replace_range(range, mended);
        }
        out.replace(splice.range.end, &text);
        context = splice.after;
    }
    out.keep(old.len(), context);
    out.edits.retain(|(range, text)| old[range.clone()] != *text);
    Ok(out.edits)
}

struct Output<'a> {
    old: &'a str,
    edits: Vec<Edit>,
    /// The old text is dealt with up to here.
    copied: usize,
    /// The last two bytes of the new text.
    tail: [u8; 2],
}

impl Output<'_> {
    fn keep(&mut self, end: usize, context: Context) {
        let start = self.copied;
        if let Some((range, mended)) = self.seam(&self.old[start..end], context) {
            self.pass(start + range.start);
            self.replace(start + range.end, mended);
        }
        self.pass(end);
    }

    fn pass(&mut self, end: usize) {
        self.note(&self.old[self.copied..end]);
        self.copied = end;
    }

    fn replace(&mut self, end: usize, text: &str) {
        match self.edits.last_mut() {
            Some((range, last)) if range.end == self.copied => {
                range.end = end;
                last.push_str(text);
            }
            _ => self.edits.push((self.copied..end, text.to_owned())),
        }
        self.note(text);
        self.copied = end;
    }

    fn note(&mut self, text: &str) {
        for &byte in &text.as_bytes()[text.len().saturating_sub(2)..] {
            self.tail = [self.tail[1], byte];
        }
    }

    /// What must change in `next`, so that it means the same after the text so far.
    fn seam(&self, next: &str, context: Context) -> Option<(Range<usize>, &'static str)> {
        let bracket = match (self.tail, next.as_bytes()) {
            // Two line ends must not become one.
            ([_, b'\r'], [b'\n', ..]) => return Some((0..0, "\n")),
            ([b']', b']'], [b'>', ..]) => 0,
            ([_, b']'], [b']', b'>', ..]) => 1,
            _ => return None,
        };
        match context {
            Context::Text => Some((bracket..bracket + 1, "&gt;")),
            Context::CData => Some((bracket..bracket, "]]><![CDATA[")),
            Context::Attribute(_) | Context::Verbatim => None,
        }
    }
}

/// Takes in the delimiter of a CDATA section that the splice would leave empty. `at_start` and
/// `at_end` tell whether it begins or ends where a section does.
pub fn drop_empty_sections(splice: &mut Splice, at_start: bool, at_end: bool) {
    let Splice { range, text, before, after } = splice;
    if at_start && at_end && text.is_empty() {
        *text = [CDATA_CLOSE, CDATA_OPEN].concat();
    }
    if at_start && text.starts_with(CDATA_CLOSE) {
        range.start -= CDATA_OPEN.len();
        text.drain(..CDATA_CLOSE.len());
        *before = Context::Text;
    }
    if at_end && text.ends_with(CDATA_OPEN) {
        range.end += CDATA_CLOSE.len();
        text.truncate(text.len() - CDATA_OPEN.len());
        *after = Context::Text;
    }
}
