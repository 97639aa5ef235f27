//! The Unicode Collation Algorithm, tailored by the parameters of a collation URI.

use std::cmp::Ordering;
use std::fmt;

use icu_collator::options::{AlternateHandling, CaseLevel, CollatorOptions, MaxVariable, Strength};
use icu_collator::preferences::{CollationCaseFirst, CollationNumericOrdering};
use icu_collator::{Collator, CollatorPreferences, provider as data};
use icu_locale_core::Locale;
use icu_normalizer::provider as normalizer_data;
use icu_provider::{DataError, DataPayload, DataProvider, DataRequest, DataResponse};

use super::reorder::Reordering;
use crate::{Result, Str, bail, error};

pub(super) struct Uca {
    pub uri: Str,
    pub numeric: bool,
    collator: Collator,
    /// The same rules at primary strength.
    primary: Collator,
    reordering: Option<Reordering>,
}

#[derive(Default)]
struct Parameters {
    locale: Option<Locale>,
    options: CollatorOptions,
    blanked: bool,
    backwards: Option<bool>,
    case_first: Option<CollationCaseFirst>,
    numeric: bool,
    reordering: Option<Reordering>,
}

impl Parameters {
    /// `None` if the keyword or its value is not supported.
    fn set(&mut self, keyword: &str, value: &str) -> Option<()> {
        let flag = ["no", "yes"].iter().position(|word| *word == value).map(|index| index == 1);
        match keyword {
            "lang" => self.locale = Some(value.parse().ok()?),
            "strength" => {
                self.options.strength = Some(match value {
                    "primary" | "1" => Strength::Primary,
                    "secondary" | "2" => Strength::Secondary,
                    "tertiary" | "3" => Strength::Tertiary,
                    "quaternary" | "4" => Strength::Quaternary,
                    "identical" | "5" => Strength::Identical,
                    _ => return None,
                });
            }
            "maxVariable" => {
                self.options.max_variable = Some(match value {
                    "space" => MaxVariable::Space,
                    "punct" => MaxVariable::Punctuation,
                    "symbol" => MaxVariable::Symbol,
                    "currency" => MaxVariable::Currency,
                    _ => return None,
                });
            }
            "alternate" => {
                self.options.alternate_handling = Some(match value {
                    "non-ignorable" => AlternateHandling::NonIgnorable,
                    "shifted" | "blanked" => AlternateHandling::Shifted,
                    _ => return None,
                });
                self.blanked = value == "blanked";
            }
            "caseFirst" => {
                self.case_first = Some(match value {
                    "upper" => CollationCaseFirst::Upper,
                    "lower" => CollationCaseFirst::Lower,
                    _ => return None,
                });
            }
            "caseLevel" => {
                self.options.case_level = Some(if flag? { CaseLevel::On } else { CaseLevel::Off });
            }
            "backwards" => self.backwards = Some(flag?),
            "numeric" => self.numeric = flag?,
            "reorder" => self.reordering = Some(Reordering::parse(value)?),
            // The collator always normalizes, which "no" allows: it only waives the need.
            "normalization" | "fallback" => drop(flag?),
            _ => return None,
        }
        Some(())
    }
}

impl Uca {
    pub fn new(uri: &str, query: &str) -> Result<Uca> {
        let mut parameters = Parameters::default();
        let mut pairs: Vec<(&str, &str)> = Vec::new();
        for pair in query.split(';').filter(|pair| !pair.is_empty()) {
            let (keyword, value) = pair.split_once('=').unwrap_or((pair, ""));
            pairs.retain(|(earlier, _)| *earlier != keyword);
            pairs.push((keyword, value));
        }
        for (keyword, value) in &pairs {
            if parameters.set(keyword, value).is_none() && pairs.contains(&("fallback", "no")) {
                bail!(FOCH0002, "the collation parameter \"{keyword}={value}\" is not supported");
            }
        }
        let Parameters { locale, mut options, numeric, reordering, .. } = parameters;
        // Blanked characters differ from shifted ones in having no quaternary weight.
        if parameters.blanked && options.strength == Some(Strength::Quaternary) {
            options.strength = Some(Strength::Tertiary);
        }
        let mut preferences = locale.map(CollatorPreferences::from).unwrap_or_default();
        preferences.case_first = parameters.case_first.or(preferences.case_first);
        preferences.numeric_ordering = numeric.then_some(CollationNumericOrdering::True);
        let tables = Tables { backwards: parameters.backwards };
        let build = |options| {
            Collator::try_new_unstable(&tables, preferences, options)
                .map_err(|cause| error!(FOCH0002, "no data for the collation \"{uri}\": {cause}"))
        };
        let collator = build(options)?;
        options.strength = Some(Strength::Primary);
        options.case_level = Some(CaseLevel::Off);
        Ok(Uca { uri: uri.into(), numeric, collator, primary: build(options)?, reordering })
    }

    pub fn compare(&self, a: &str, b: &str) -> Ordering {
        match self.reordering {
            Some(_) => self.key(a).cmp(&self.key(b)),
            None => self.collator.as_borrowed().compare(a, b),
        }
    }

    pub fn key(&self, text: &str) -> Vec<u8> {
        let mut key = self.reordering.as_ref().map_or_else(Vec::new, |order| order.key(self, text));
        let Ok(()) = self.collator.as_borrowed().write_sort_key_to(text, &mut key);
        key
    }

    pub fn primary_key(&self, text: &str) -> Vec<u8> {
        let mut key = Vec::new();
        let Ok(()) = self.primary.as_borrowed().write_sort_key_to(text, &mut key);
        key
    }
}

impl fmt::Debug for Uca {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.uri)
    }
}

/// The collator's own data. It has no option for the direction of accents, but reads that here.
struct Tables {
    backwards: Option<bool>,
}

type Loaded<M> = std::result::Result<DataResponse<M>, DataError>;

impl DataProvider<data::CollationMetadataV1> for Tables {
    fn load(&self, request: DataRequest) -> Loaded<data::CollationMetadataV1> {
        const BACKWARDS: u32 = 1 << 7;
        let mut response: DataResponse<data::CollationMetadataV1> = data::Baked.load(request)?;
        if let Some(backwards) = self.backwards {
            let others = response.payload.get().bits & !BACKWARDS;
            let bits = if backwards { others | BACKWARDS } else { others };
            response.payload = DataPayload::from_owned(data::CollationMetadata { bits });
        }
        Ok(response)
    }
}

macro_rules! unchanged_tables {
    ($($module:ident::$marker:ident),*) => {$(
        impl DataProvider<$module::$marker> for Tables {
            fn load(&self, request: DataRequest) -> Loaded<$module::$marker> {
                $module::Baked.load(request)
            }
        }
    )*};
}

unchanged_tables!(
    data::CollationSpecialPrimariesV1,
    data::CollationRootV1,
    data::CollationTailoringV1,
    data::CollationDiacriticsV1,
    data::CollationJamoV1,
    data::CollationReorderingV1,
    normalizer_data::NormalizerNfdDataV1,
    normalizer_data::NormalizerNfdTablesV1
);
