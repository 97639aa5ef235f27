//! The errors that are none in BaseX or in eXist.

use xqlens_store::Remedy;
use xqlens_syntax::Vendor;
use xqlens_xdm::{Code, Error, ns};

use super::evidence::{Evidence, engine_behind};
use crate::module::{Module, Role};
use crate::{Range, is_among};

const DIALECT: &str = "`dialect = \"basex\"` in xqlens.toml";

/// The serialization parameters that BaseX and eXist add.
const PARAMETERS: &str = "binary indents indent-attributes limit newline tabulator format \
    escape-solidus json-lines jsonp json-ignore-whitespace-text-nodes expand-xincludes \
    highlight-matches process-xsl-pi add-exist-id insert-final-newline";

/// What later versions of BaseX have of the draft of XQuery 4.0, and old ones of eXist had.
const FUNCTIONS: &str = "all-different all-equal char characters do-until duplicate-values \
    ends-with-subsequence contains-subsequence starts-with-subsequence every some foot hash \
    highest lowest identity index-where in-scope-namespaces intersperse is-NaN items-at message op \
    parse-csv parse-html parse-integer parse-uri build-uri partition replicate sequence-join slice \
    sort-by sort-with take-while trunk void while-do map:build map:empty map:entries map:filter \
    map:items map:keys-where map:values array:build array:empty array:foot array:index-where \
    array:items array:members array:slice array:split array:trunk array:values \
    doctype equals escape-uri item-at";

/// Signs of syntax in later versions of BaseX that the grammar does not have.
const NEWER_SYNTAX: [&str; 11] = [
    "=!>",
    " -> ",
    "fn(",
    "fn (",
    "fn {",
    "function {",
    "finally",
    "for member $",
    "for key $",
    "non-deterministic",
    "nondeterministic",
];

/// The search operators of eXist 1 and 2.
const OLDER_SYNTAX: [&str; 2] = [" &= ", " |= "];

/// What the error shows the module to need, if the engine that it is meant for would accept it.
pub fn need(module: &Module, error: &Error, evidence: Evidence) -> Option<String> {
    let range = error.span()?.range();
    let code = error.code_text();
    let extension = module.extensions.iter().find(|it| it.span.range() == range);
    if let Some(extension) = extension.filter(|_| code == "XPST0003") {
        let (is_meant, vendor) = match extension.vendor {
            Vendor::BaseX => (evidence.basex, "BaseX"),
            // Old versions of BaseX had the same.
            Vendor::EXist => (evidence.any(), "eXist"),
        };
        return match extension.standard {
            _ if !is_meant => None,
            None => Some(DIALECT.to_owned()),
            Some(standard) => {
                Some(format!("{vendor}'s syntax ({}; xqlens has {standard})", extension.what))
            }
        };
    }
    let name = module.name_in(&range);
    let written = name.map_or("", |name| module.slice(&name.range));
    match code.as_str() {
        "XQST0109" if is_among(name?.name.local(), PARAMETERS) => {
            Some(format!("`{written}` of another engine"))
        }
        _ if !evidence.any() => None,
        "XUST0001" if evidence.basex && error.attachment::<Remedy>().is_some() => {
            Some(DIALECT.to_owned())
        }
        "XQST0048" => Some(format!("an engine that lets a library declare `{written}`")),
        "XQST0108" if evidence.exist => Some("eXist's output options in a library".to_owned()),
        "XQST0033" | "XQST0047" | "XQST0070" if evidence.exist => {
            Some("an engine that lets a namespace be declared again".to_owned())
        }
        "XPST0003" if evidence.exist && is_declaration(module, &range) => {
            Some("an engine that takes declarations in any order".to_owned())
        }
        // As in `<json:options>`.
        "XPST0081" if name?.role == Role::Constructed => {
            Some(format!("`{written}` of {}", engine_behind(name?)?))
        }
        "XPST0017" if [ns::FN, ns::MAP, ns::ARRAY].contains(&name?.name.uri()) => {
            let is_added = is_among(written.trim_start_matches("fn:"), FUNCTIONS);
            is_added.then(|| format!("`{written}` of another engine"))
        }
        _ => None,
    }
}

pub fn is_declaration(module: &Module, range: &Range) -> bool {
    let mut parts = module.syntax.root().parts();
    parts.any(|part| part.span().range() == *range && !part.kind().ends_with("_expr"))
}

/// Whether the line of a syntax error has syntax of the module's engine that the grammar lacks.
pub fn is_at_unknown_syntax(module: &Module, error: &Error, evidence: Evidence) -> bool {
    let start = error.span().unwrap_or_default().range().start;
    let line_start = module.slice(&(0..start)).rfind('\n').map_or(0, |at| at + 1);
    let line = module.slice(&(line_start..module.text().len())).lines().next().unwrap_or_default();
    let has = |signs: &[&str]| signs.iter().any(|sign| line.contains(sign));
    // Two backticks belong to a standard string constructor.
    let has_template = line.contains('`') && !module.text().contains("``[");
    error.is(Code::XPST0003)
        && ((evidence.basex && (has_template || has(&NEWER_SYNTAX)))
            || (evidence.exist && has(&OLDER_SYNTAX)))
}

/// Whether a syntax error may be at a map without `map`, an `if` with braces, a keyword argument or
/// a parameter's default. BaseX has those since version 10, but slips look the same.
pub fn may_be_newer_syntax(error: &Error) -> bool {
    let endings = ["found `{`", "before `{`", "found `:=`", "before `:=`"];
    endings.iter().any(|ending| error.message().ends_with(ending))
}
