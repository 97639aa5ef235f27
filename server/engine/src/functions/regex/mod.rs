//! The functions that take a regular expression.

mod backtrack;
mod classes;
mod matcher;
mod syntax;

use std::ops::Range;
use std::sync::Arc;

use matcher::Regex;
use syntax::Flags;
use xqlens_xdm::{
    QName, Result, Sequence, SequenceBuilder, Str, TreeBuilder, bail, is_xml_space, ns,
};

use super::{Builtin, Call, Effects, check_string_length, declare};

declare! {
    Matches: Builtin::new(
        "fn:matches($input as xs:string?, $pattern as xs:string, $flags as xs:string) as xs:boolean",
        "Whether a regular expression matches anywhere in a string.",
        Effects::NONE,
        |call| {
            let input = text(call, 0);
            Ok(regex(call, 2)?.is_match(call.context, &input)?.into())
        },
    )
    .optional(1),
    Replace: Builtin::new(
        "fn:replace($input as xs:string?, $pattern as xs:string, $replacement as xs:string, $flags as xs:string) as xs:string",
        "Replaces each match of a regular expression; `$1` stands for its first group.",
        Effects::NONE,
        replace,
    )
    .optional(1),
    Tokenize: Builtin::new(
        "fn:tokenize($input as xs:string?, $pattern as xs:string, $flags as xs:string) as xs:string*",
        "Splits a string at each match of a regular expression, or at whitespace.",
        Effects::NONE,
        tokenize,
    )
    .optional(2),
    AnalyzeString: Builtin::new(
        "fn:analyze-string($input as xs:string?, $pattern as xs:string, $flags as xs:string) as element(fn:analyze-string-result)",
        "A string marked up with the matches of a regular expression and their groups.",
        Effects::CONSTRUCTS,
        analyze,
    )
    .optional(1),
}

/// A string argument that does not borrow the call.
fn text(call: &Call, index: usize) -> Str {
    call.shared_string(index).unwrap_or_default()
}

fn regex(call: &mut Call, flags: usize) -> Result<Arc<Regex>> {
    let (pattern, flags) = (text(call, 1), Flags::parse(call.string(flags))?);
    Regex::cached(call.context, pattern, flags)
}

/// A pattern whose every match has characters.
fn advancing_regex(call: &mut Call, flags: usize) -> Result<Arc<Regex>> {
    let regex = regex(call, flags)?;
    if regex.matches_empty {
        bail!(FORX0003, "\"{}\" matches the empty string, so it matches anywhere", call.string(1));
    }
    Ok(regex)
}

enum Piece<'r> {
    Text(&'r str),
    Group(usize),
}

/// Reads a replacement string. `groups` counts group 0.
fn pieces(mut rest: &str, groups: usize) -> Result<Vec<Piece<'_>>> {
    let mut pieces = Vec::new();
    while let Some(special) = rest.find(['\\', '$']) {
        pieces.push(Piece::Text(&rest[..special]));
        let (piece, length) = match &rest.as_bytes()[special..] {
            [b'\\', b'\\' | b'$', ..] => (Piece::Text(&rest[special + 1..special + 2]), 2),
            [b'$', digits @ ..] if digits.first().is_some_and(u8::is_ascii_digit) => {
                // Digits that would name no group are ordinary text.
                let (mut number, mut length) = (0, 1);
                for digit in digits.iter().take_while(|byte| byte.is_ascii_digit()) {
                    let longer = number * 10 + usize::from(digit - b'0');
                    if longer >= groups.max(10) {
                        break;
                    }
                    (number, length) = (longer, length + 1);
                }
                (Piece::Group(number), length)
            }
            _ => bail!(FORX0004, "in a replacement, write $ as \\$ and \\ as \\\\"),
        };
        pieces.push(piece);
        rest = &rest[special + length..];
    }
    pieces.push(Piece::Text(rest));
    Ok(pieces)
}

fn replace(call: &mut Call) -> Result<Sequence> {
    let (regex, input, replacement) = (advancing_regex(call, 3)?, text(call, 0), text(call, 2));
    let pieces = if regex.flags.literal {
        vec![Piece::Text(&replacement)]
    } else {
        pieces(&replacement, regex.parents.len())?
    };
    let capturing = pieces.iter().any(|piece| matches!(piece, Piece::Group(_)));
    let (mut matches, mut output, mut done) = (regex.matches(&input, capturing), String::new(), 0);
    while let Some(found) = matches.next(call.context)? {
        call.context.spend(pieces.len())?;
        output += &input[done..found.start];
        for piece in &pieces {
            let piece = match piece {
                Piece::Text(text) => text,
                Piece::Group(number) => {
                    &input[matches.groups.get(*number).cloned().flatten().unwrap_or_default()]
                }
            };
            check_string_length(output.len() + piece.len() + input.len() - found.end)?;
            output += piece;
        }
        done = found.end;
    }
    Ok(if done == 0 { input.clone().into() } else { (output + &input[done..]).into() })
}

fn tokenize(call: &mut Call) -> Result<Sequence> {
    let (input, mut tokens) = (text(call, 0), SequenceBuilder::new());
    if call.item(1).is_none() {
        for token in input.split(is_xml_space).filter(|token| !token.is_empty()) {
            call.context.tick()?;
            tokens.push(token.into())?;
        }
        return Ok(tokens.finish());
    }
    let regex = advancing_regex(call, 2)?;
    let (mut matches, mut done) = (regex.matches(&input, false), 0);
    while let Some(found) = matches.next(call.context)? {
        tokens.push(input[done..found.start].into())?;
        done = found.end;
    }
    if !input.is_empty() {
        tokens.push(input[done..].into())?;
    }
    Ok(tokens.finish())
}

fn analyze(call: &mut Call) -> Result<Sequence> {
    let (regex, input) = (advancing_regex(call, 2)?, text(call, 0));
    let mut analysis = Analysis {
        builder: TreeBuilder::new(),
        input: &input,
        done: 0,
        children: vec![Vec::new(); regex.parents.len()],
    };
    for (group, &parent) in regex.parents.iter().enumerate().skip(1) {
        analysis.children[parent].push(group);
    }
    analysis.open("analyze-string-result");
    let mut matches = regex.matches(&input, true);
    while let Some(found) = matches.next(call.context)? {
        call.context.spend(regex.parents.len())?;
        analysis.non_match(found.start);
        analysis.open("match");
        analysis.content(0, found, &matches.groups);
    }
    analysis.non_match(input.len());
    Ok(call.context.finish_tree(analysis.builder, call.base_uri().cloned())?.into())
}

struct Analysis<'i> {
    builder: TreeBuilder,
    input: &'i str,
    /// How much of the input is in the tree.
    done: usize,
    /// For each group, the groups directly inside it.
    children: Vec<Vec<usize>>,
}

impl Analysis<'_> {
    fn open(&mut self, local: &str) {
        self.builder.start_element(&QName::new("", ns::FN, local));
    }

    fn text_up_to(&mut self, end: usize) {
        self.builder.text(&self.input[self.done..end]);
        self.done = end;
    }

    fn non_match(&mut self, end: usize) {
        if self.done < end {
            self.open("non-match");
            self.text_up_to(end);
            self.builder.end();
        }
    }

    /// Fills and closes the open element of a group.
    fn content(&mut self, group: usize, range: Range<usize>, groups: &[Option<Range<usize>>]) {
        let mut inner: Vec<(usize, Range<usize>)> = (self.children[group].iter())
            .filter_map(|&child| Some((child, groups[child].clone()?)))
            .collect();
        inner.sort_by_key(|(_, range)| (range.start, range.end));
        for (child, captured) in inner {
            // What an earlier round of a repetition captured may lie outside the enclosing group.
            if self.done <= captured.start && captured.end <= range.end {
                self.text_up_to(captured.start);
                self.open("group");
                self.builder.attribute(&QName::plain("nr"), &child.to_string());
                self.content(child, captured, groups);
            }
        }
        self.text_up_to(range.end);
        self.builder.end();
    }
}
