//! The functions that take a regular expression.
//! <https://www.w3.org/TR/xpath-functions-31/#string.match>

mod analysis;
mod backtrack;
mod cache;
mod classes;
mod matcher;
mod scanner;
mod syntax;

pub(super) use cache::Matchers;
use cache::with_regex;
use matcher::{Regex, Scratch};
use smallvec::{SmallVec, smallvec};
use xqlens_xdm::{Result, Sequence, SequenceBuilder, Str, bail};

use super::call::{spend_on_bytes, string_at};
use super::{Builtin, Call, Context, Effects, check_string_length, declare};

declare! {
    Matches: Builtin::new(
        "fn:matches($input as xs:string?, $pattern as xs:string, $flags as xs:string) as xs:boolean",
        "Whether a regular expression matches anywhere in a string.",
        Effects::NONE,
        |call| {
            let [input, pattern, flags] = [0, 1, 2].map(|index| string_at(call.arguments, index));
            with_regex(call.context, pattern, flags, |context, regex, scratch| {
                Ok(regex.is_match(context, scratch, input)?.into())
            })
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
        analysis::analyze_string,
    )
    .optional(1),
}

/// As [`with_regex`], for a pattern whose every match must have characters.
fn with_advancing_regex<T>(
    context: &mut dyn Context,
    pattern: &str,
    flags: &str,
    search: impl FnOnce(&mut dyn Context, &Regex, &mut Scratch) -> Result<T>,
) -> Result<T> {
    with_regex(context, pattern, flags, |context, regex, scratch| {
        if regex.matches_empty {
            bail!(FORX0003, "\"{pattern}\" matches the empty string, so it matches anywhere");
        }
        search(context, regex, scratch)
    })
}

enum Piece<'r> {
    Text(&'r str),
    Group(usize),
}

type Pieces<'r> = SmallVec<[Piece<'r>; 8]>;

/// Reads a replacement string. `groups` counts group 0.
fn pieces(mut rest: &str, groups: usize) -> Result<Pieces<'_>> {
    let mut pieces = Pieces::new();
    while let Some(special) = rest.find(['\\', '$']) {
        pieces.push(Piece::Text(&rest[..special]));
        let (piece, length) = match &rest.as_bytes()[special..] {
            [b'\\', b'\\' | b'$', ..] => (Piece::Text(&rest[special + 1..special + 2]), 2),
            [b'$', digits @ ..] if digits.first().is_some_and(u8::is_ascii_digit) => {
                // Digits that would name no group are ordinary text.
                let mut number = 0;
                let mut length = 1;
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
    let [input, pattern, replacement, flags] =
        [0, 1, 2, 3].map(|index| string_at(call.arguments, index));
    let replaced =
        with_advancing_regex(call.context, pattern, flags, |context, regex, scratch| {
            let pieces = if regex.flags.literal {
                smallvec![Piece::Text(replacement)]
            } else {
                pieces(replacement, regex.groups())?
            };
            let capturing = pieces.iter().any(|piece| matches!(piece, Piece::Group(1..)));
            let mut matches = regex.matches(scratch, input, capturing);
            let mut output = Str::new();
            let mut done = 0;
            while let Some(found) = matches.next(context)? {
                spend_on_bytes(context, replacement.len())?;
                if done == 0 {
                    output.reserve(input.len() - found.len() + replacement.len());
                }
                output.push_str(&input[done..found.start]);
                for piece in &pieces {
                    let piece = match *piece {
                        Piece::Text(text) => text,
                        Piece::Group(0) => &input[found.clone()],
                        Piece::Group(number) => &input[matches.group(number).unwrap_or_default()],
                    };
                    check_string_length(output.len() + piece.len() + input.len() - found.end)?;
                    output.push_str(piece);
                }
                done = found.end;
            }
            if done == 0 {
                return Ok(None);
            }
            output.push_str(&input[done..]);
            Ok(Some(output))
        })?;
    Ok(replaced.map_or_else(|| call.unchanged_string(0), Sequence::from))
}

fn tokenize(call: &mut Call) -> Result<Sequence> {
    let [input, pattern, flags] = [0, 1, 2].map(|index| string_at(call.arguments, index));
    let mut tokens = SequenceBuilder::new();
    if call.arguments.len() == 1 {
        // This also splits at a form feed, which no XML 1.0 string has.
        for token in input.split_ascii_whitespace() {
            call.context.tick()?;
            tokens.push(token.into())?;
        }
        return Ok(tokens.finish());
    }
    with_advancing_regex(call.context, pattern, flags, |context, regex, scratch| {
        let mut matches = regex.matches(scratch, input, false);
        let mut done = 0;
        while let Some(found) = matches.next(context)? {
            tokens.push(input[done..found.start].into())?;
            done = found.end;
        }
        if !input.is_empty() {
            tokens.push(input[done..].into())?;
        }
        Ok(tokens.finish())
    })
}
