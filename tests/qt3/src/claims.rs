//! Which of the suite's dependencies xqlens satisfies.

/// Each type of dependency, with the values that hold for xqlens.
const CLAIMS: [(&str, &str); 11] = [
    ("spec", "XQ10+ XQ30+ XQ31 XQ31+"),
    (
        "feature",
        "advanced-uca-fallback arbitraryPrecisionDecimal collection-stability \
         directory-as-collection-uri expath-file fn-load-xquery-module higherOrderFunctions \
         infoset-dtd moduleImport non_empty_sequence_collection non_unicode_codepoint_collation \
         olson-timezone serialization simple-uca-fallback XQUpdate",
    ),
    ("revalidation", "skip"),
    ("xml-version", "1.0 1.0:5+"),
    ("xsd-version", "1.1"),
    ("default-language", "en"),
    ("language", "de en fr it"),
    ("calendar", "AD CE ISO"),
    ("limits", "year_lt_0"),
    ("format-integer-sequence", "Α α ١ ① ⑴ ⒈ 一"),
    ("unicode-normalization-form", "NFC NFD NFKC NFKD FULLY-NORMALIZED"),
];

/// Why a case with this dependency does not apply, if it does not. The values are alternatives.
pub(crate) fn obstacle(kind: &str, values: &str, satisfied: bool) -> Option<String> {
    let claimed = CLAIMS.iter().find(|(known, _)| *known == kind).map_or("", |(_, values)| values);
    let holds = values.split_whitespace().any(|value| claimed.split(' ').any(|own| own == value));
    match (holds, satisfied) {
        (false, true) if kind == "spec" && values.contains("XQ40") => {
            Some("needs version 4.0".to_owned())
        }
        (false, true) if kind == "spec" => Some("needs XPath or an earlier XQuery".to_owned()),
        (false, true) => Some(format!("needs {kind} {values}")),
        (true, false) => Some(format!("needs the absence of {kind} {values}")),
        _ => None,
    }
}
