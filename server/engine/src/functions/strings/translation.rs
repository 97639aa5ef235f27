//! `fn:translate`: <https://www.w3.org/TR/xpath-functions-31/#func-translate>.

use rustc_hash::FxHashMap;
use xqlens_xdm::{Result, Sequence, Str};

use super::bounded;
use crate::functions::Call;
use crate::functions::call::{spend_on_bytes, string_at};

/// What becomes of each character. `None` drops it.
pub(crate) struct Translation {
    from: Str,
    to: Str,
    ascii: [Option<char>; 128],
    /// The characters outside ASCII that `from` has.
    others: FxHashMap<char, Option<char>>,
}

impl Translation {
    fn new(from: &str, to: &str) -> Translation {
        let mut ascii = std::array::from_fn(|code| Some(char::from(code as u8)));
        let mut is_set = [false; 128];
        let mut others = FxHashMap::default();
        let mut replacements = to.chars();
        // Of a character that `from` has twice, the first counts.
        for c in from.chars() {
            let replacement = replacements.next();
            if !c.is_ascii() {
                others.entry(c).or_insert(replacement);
            } else if !std::mem::replace(&mut is_set[c as usize], true) {
                ascii[c as usize] = replacement;
            }
        }
        Translation { from: from.into(), to: to.into(), ascii, others }
    }

    #[inline]
    fn of(&self, c: char) -> Option<char> {
        *self.ascii.get(c as usize).or_else(|| self.others.get(&c)).unwrap_or(&Some(c))
    }
}

pub(super) fn translate(call: &mut Call) -> Result<Sequence> {
    let [text, from, to] = [0, 1, 2].map(|index| string_at(call.arguments, index));
    spend_on_bytes(call.context, text.len() + from.len())?;
    let translation = call.context.caches().translations.find_or_make(
        |known| known.from == from && known.to == to,
        || Ok(Translation::new(from, to)),
    )?;
    let Some(first_change) = text.find(|c| translation.of(c) != Some(c)) else {
        return Ok(call.unchanged_string(0));
    };
    let mut translated = String::with_capacity(text.len());
    translated.push_str(&text[..first_change]);
    translated.extend(text[first_change..].chars().filter_map(|c| translation.of(c)));
    bounded(translated)
}
