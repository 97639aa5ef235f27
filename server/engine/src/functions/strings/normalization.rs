//! `fn:normalize-unicode`: <https://www.w3.org/TR/xpath-functions-31/#func-normalize-unicode>.

use std::borrow::Cow;
use std::sync::LazyLock;

use icu_normalizer::properties::{
    CanonicalCombiningClassMapBorrowed, CanonicalDecompositionBorrowed, Decomposed,
};
use icu_normalizer::{ComposingNormalizerBorrowed, DecomposingNormalizerBorrowed};
use icu_properties::CodePointSetData;
use icu_properties::props::FullCompositionExclusion;
use rustc_hash::FxHashSet;
use xqlens_xdm::{Result, Sequence, bail, collapse_whitespace};

use super::bounded;
use crate::functions::Call;

pub(super) fn normalize_unicode(call: &mut Call) -> Result<Sequence> {
    let form = collapse_whitespace(call.optional_string(1).unwrap_or("NFC")).to_uppercase();
    let text = call.scanned_string(0)?;
    let nfc = ComposingNormalizerBorrowed::new_nfc();
    let normalized = match form.as_str() {
        "" => text.into(),
        "FULLY-NORMALIZED" if text.starts_with(is_composing) => {
            format!(" {}", nfc.normalize(text)).into()
        }
        "NFC" | "FULLY-NORMALIZED" => nfc.normalize(text),
        "NFD" => DecomposingNormalizerBorrowed::new_nfd().normalize(text),
        "NFKC" => ComposingNormalizerBorrowed::new_nfkc().normalize(text),
        "NFKD" => DecomposingNormalizerBorrowed::new_nfkd().normalize(text),
        _ => bail!(
            FOCH0003,
            "\"{form}\" is not a normalization form: use NFC, NFD, NFKC, NFKD or FULLY-NORMALIZED"
        ),
    };
    match normalized {
        Cow::Borrowed(_) => Ok(call.unchanged_string(0)),
        Cow::Owned(text) => bounded(text),
    }
}

/// Whether `c` could combine with a character before it.
fn is_composing(c: char) -> bool {
    static SECOND_HALVES: LazyLock<FxHashSet<char>> = LazyLock::new(|| {
        let excluded = CodePointSetData::new::<FullCompositionExclusion>();
        let second_half = |c| match CanonicalDecompositionBorrowed::new().decompose(c) {
            Decomposed::Expansion(_, second) if !excluded.contains(c) => Some(second),
            _ => None,
        };
        ('\0'..=char::MAX).filter_map(second_half).collect()
    });
    !c.is_ascii()
        && (CanonicalCombiningClassMapBorrowed::new().get_u8(c) != 0 || SECOND_HALVES.contains(&c))
}
