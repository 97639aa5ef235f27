//! Runs the parser, and learns where each token stands.
//!
//! html5ever counts only lines. But it gives a token as soon as it has read the token's end, so the
//! text is fed in pieces that end at each `>` and on both sides of each `<`. A tag then ends where
//! the latest piece does, and starts where the token before it ended.

use std::cell::Cell;

use encoding_rs::Encoding;
use html5ever::TokenizerResult;
use html5ever::tendril::StrTendril;
use html5ever::tokenizer::{
    BufferQueue, TagKind, Token, TokenSink, TokenSinkResult, Tokenizer, TokenizerOpts,
};
use html5ever::tree_builder::{TreeBuilder, TreeBuilderOpts};

use super::dom::{Dom, Handle, Sink};
use super::{Refusal, sniff, tag};

const LONGEST_PIECE: usize = 4096;

/// The tokenizer compares each attribute of a tag with all before it.
const MOST_ATTRIBUTES: usize = 5000;

pub(super) enum Stop {
    Refused(Refusal),
    OtherEncoding(&'static Encoding),
}

/// `tentative` is the encoding of the text, if the text may yet name another.
pub(super) fn parse(
    text: &str,
    mut tentative: Option<&'static Encoding>,
    depth_limit: usize,
) -> Result<Dom, Stop> {
    // As in a browser without scripts, so that `noscript` holds elements.
    let options = TreeBuilderOpts { scripting_enabled: false, ..TreeBuilderOpts::default() };
    let builder = TreeBuilder::new(Sink::new(text.len(), depth_limit), options);
    let placer = Placer { builder, text, start: Cell::new(0), end: Cell::new(0) };
    let options = TokenizerOpts { discard_bom: false, ..TokenizerOpts::default() };
    let tokenizer = Tokenizer::new(placer, options);
    let placer = &tokenizer.sink;
    let queue = BufferQueue::default();
    let mut counted_tag = None;
    let mut at = 0;
    while at < text.len() {
        let piece = next_piece(&text[at..]);
        // What a `<` brings out is the text before it.
        placer.end.set(if piece == "<" { at } else { at + piece.len() });
        at += piece.len();
        queue.push_back(StrTendril::from_slice(piece));
        loop {
            match tokenizer.feed(&queue) {
                TokenizerResult::Done => break,
                TokenizerResult::Script(_) => {}
                TokenizerResult::EncodingIndicator(label) => {
                    if let Some(declared) = sniff::declared(&label)
                        && tentative.take().is_some_and(|assumed| assumed != declared)
                    {
                        return Err(Stop::OtherEncoding(declared));
                    }
                }
            }
        }
        let start = placer.start.get();
        if at - start > LONGEST_PIECE && counted_tag.replace(start) != Some(start) {
            count_attributes(text, placer.markup_start())?;
        }
        placer.builder.sink.check(start).map_err(Stop::Refused)?;
    }
    placer.end.set(text.len());
    tokenizer.end();
    Ok(tokenizer.sink.builder.sink.into_dom())
}

fn next_piece(rest: &str) -> &str {
    let most = &rest[..rest.floor_char_boundary(LONGEST_PIECE)];
    match memchr::memchr2(b'<', b'>', most.as_bytes()) {
        Some(at) if at == 0 || most.as_bytes()[at] == b'>' => &most[..=at],
        Some(at) => &most[..at],
        None => most,
    }
}

/// For a long token that the tokenizer is still reading.
fn count_attributes(text: &str, offset: usize) -> Result<(), Stop> {
    let is_tag = match text.as_bytes()[offset..] {
        [b'<', b'/', first, ..] | [b'<', first, ..] => first.is_ascii_alphabetic(),
        _ => false,
    };
    if is_tag && tag::attributes(text, offset).nth(MOST_ATTRIBUTES).is_some() {
        let cause = format!("this tag has more than {MOST_ATTRIBUTES} attributes");
        return Err(Stop::Refused(Refusal { offset, cause }));
    }
    Ok(())
}

/// Stands between the tokenizer and the tree builder, and tells the sink each token's place.
struct Placer<'t> {
    builder: TreeBuilder<Handle, Sink>,
    text: &'t str,
    /// Where the last token ended.
    start: Cell<usize>,
    /// Where a token ends that comes now.
    end: Cell<usize>,
}

impl Placer<'_> {
    /// `</>` gives no token.
    fn markup_start(&self) -> usize {
        self.text.len() - self.text[self.start.get()..].trim_start_matches("</>").len()
    }
}

impl TokenSink for Placer<'_> {
    type Handle = Handle;

    fn process_token(&self, token: Token, line: u64) -> TokenSinkResult<Handle> {
        let sink = &self.builder.sink;
        let end = self.end.get();
        match &token {
            Token::ParseError(_) => return TokenSinkResult::Continue,
            Token::CharacterTokens(_) | Token::NullCharacterToken => {
                sink.begin_text(self.start.get()..end);
            }
            Token::TagToken(tag) => {
                sink.spend(tag.attrs.len().pow(2));
                let opened = if tag.kind == TagKind::StartTag { Some(&tag.name) } else { None };
                sink.begin_markup(self.markup_start().min(end)..end, opened);
            }
            _ => sink.begin_markup(self.markup_start().min(end)..end, None),
        }
        self.start.set(end);
        let closed = match &token {
            Token::TagToken(tag) if tag.kind == TagKind::EndTag => Some(tag.name.clone()),
            _ => None,
        };
        let result = self.builder.process_token(token, line);
        if let Some(name) = closed {
            sink.close(&name);
        }
        result
    }

    fn end(&self) {
        self.builder.end();
    }

    fn adjusted_current_node_present_but_not_in_html_namespace(&self) -> bool {
        self.builder.adjusted_current_node_present_but_not_in_html_namespace()
    }
}
