//! The parameters that Saxon takes after a collection's folder: `letters?select=*.xml;recurse=yes`.

use percent_encoding::percent_decode_str;
use regex_automata::meta::Regex;
use xqlens_xdm::{Result, bail, error};

const KNOWN: &str = "select, match, recurse, on-error, xinclude, content-type and stable";

/// What a collection does with a file that cannot be loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnError {
    Fail,
    Warn,
    Ignore,
}

/// How a file is loaded, where its collection does not leave that to the settings.
#[derive(Clone, Copy, Default)]
pub(super) struct Treatment {
    pub on_error: Option<OnError>,
    pub xinclude: Option<bool>,
}

#[derive(Clone, Default)]
pub(super) struct Parameters {
    /// Matches the whole name of each file that is wanted.
    pub names: Option<Regex>,
    pub recurse: Option<bool>,
    /// Whether every file is said to be XML, whatever its name.
    pub is_all_xml: bool,
    pub treatment: Treatment,
    /// A sentence on each parameter that has no effect.
    pub ignored: Vec<String>,
}

/// What stands before and after the `?` that starts the parameters. Any other `?` is a wildcard.
pub fn split(reference: &str) -> Option<(&str, &str)> {
    reference.match_indices('?').find_map(|(mark, _)| {
        let rest = &reference[mark + 1..];
        let (name, _) = rest.split_once('=')?;
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphabetic() || c == '-');
        if is_name { Some((&reference[..mark], rest)) } else { None }
    })
}

impl Parameters {
    /// Of two that say the same thing, the later counts.
    pub fn parse(text: &str) -> Result<Parameters> {
        let mut parameters = Parameters::default();
        for pair in text.split([';', '&']).map(str::trim).filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            parameters.set(name, &percent_decode_str(value).decode_utf8_lossy())?;
        }
        Ok(parameters)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let mut ignore = |consequence: &str| {
            self.ignored.push(format!("`{name}={value}` is not supported: {consequence}"));
        };
        match name {
            "select" if value.is_empty() => self.names = None,
            "select" => self.names = Some(whole_name(&select_as_regex(value), name, value)?),
            "match" => self.names = Some(whole_name(&with_xpath_classes(value), name, value)?),
            "recurse" => self.recurse = Some(flag(name, value)?),
            "xinclude" => self.treatment.xinclude = Some(flag(name, value)?),
            "on-error" => self.treatment.on_error = Some(on_error(value)?),
            // Every collection is stable.
            "stable" => _ = flag(name, value)?,
            "content-type" if is_xml_type(value) => self.is_all_xml = true,
            "content-type" if value == "text/html" => ignore("each file is read as `doc` reads it"),
            "strip-space" | "strip" if matches!(value, "no" | "false") => {}
            "strip-space" | "strip" => ignore("the white space between elements is kept"),
            "validation" | "val" if matches!(value, "strip" | "preserve" | "skip") => {}
            "validation" | "val" => ignore("nothing is validated"),
            "parser" => ignore("each file is read as `doc` reads it"),
            "metadata" | "unparsed" if !flag(name, value)? => {}
            // To go on would give the query another kind of item than it asked for.
            "metadata" | "unparsed" | "content-type" => bail!(
                FODC0004,
                "`{name}={value}` is not supported: a collection holds only documents; for other \
                 files, use uri-collection with unparsed-text or json-doc"
            ),
            _ => self.ignored.push(format!("`{name}` is not a parameter; there are {KNOWN}")),
        }
        Ok(())
    }
}

fn flag(name: &str, value: &str) -> Result<bool> {
    match value {
        "yes" | "true" => Ok(true),
        "no" | "false" => Ok(false),
        _ => bail!(FODC0004, "the parameter `{name}` must be yes or no, not \"{value}\""),
    }
}

fn on_error(value: &str) -> Result<OnError> {
    match value {
        "fail" => Ok(OnError::Fail),
        "warning" | "warn" => Ok(OnError::Warn),
        "ignore" => Ok(OnError::Ignore),
        _ => bail!(
            FODC0004,
            "the parameter `on-error` must be fail, warning or ignore, not \"{value}\""
        ),
    }
}

fn is_xml_type(media_type: &str) -> bool {
    media_type.ends_with("/xml") || media_type.ends_with("+xml")
}

fn whole_name(regex: &str, name: &str, value: &str) -> Result<Regex> {
    Regex::new(&format!("^(?:{regex})$"))
        .map_err(|_| error!(FODC0004, "`{name}={value}` is not a valid pattern for file names"))
}

/// To Saxon, `select` is a regular expression but for `.`, `*` and `?`, so `*.(xml|tei)` works.
/// The shell's `*.{xml,tei}` is an error there, and means the same here.
fn select_as_regex(select: &str) -> String {
    let mut regex = String::new();
    let mut open_choices = 0;
    let mut chars = select.char_indices();
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => regex.extend([c].into_iter().chain(chars.next().map(|(_, next)| next))),
            '.' => regex.push_str("\\."),
            '*' => regex.push_str(".*"),
            '?' => regex.push_str(".?"),
            '{' if !is_repetition(&select[..at], &select[at + 1..]) => {
                open_choices += 1;
                regex.push('(');
            }
            ',' if open_choices > 0 => regex.push('|'),
            '}' if open_choices > 0 => {
                open_choices -= 1;
                regex.push(')');
            }
            _ => regex.push(c),
        }
    }
    with_xpath_classes(&regex)
}

/// Whether a brace between these texts counts, as in `[0-9]{4}`, or names a category, as in `\p{L}`.
fn is_repetition(before: &str, after: &str) -> bool {
    let inside = after.split('}').next().unwrap_or_default();
    let is_count = inside.chars().all(|c| c.is_ascii_digit() || c == ',')
        && (!inside.contains(',') || before.ends_with([']', ')']) || before.ends_with("\\d"));
    is_count || before.ends_with("\\p") || before.ends_with("\\P")
}

/// Spells out the classes that XPath defines in its own way.
fn with_xpath_classes(regex: &str) -> String {
    let mut spelled = String::new();
    let mut chars = regex.chars();
    while let Some(c) = chars.next() {
        let escaped = if c == '\\' { chars.next() } else { None };
        match escaped {
            Some('d') => spelled.push_str(r"\p{Nd}"),
            Some('D') => spelled.push_str(r"\P{Nd}"),
            Some('w') => spelled.push_str(r"[^\p{P}\p{Z}\p{C}]"),
            Some('W') => spelled.push_str(r"[\p{P}\p{Z}\p{C}]"),
            Some('s') => spelled.push_str(r"[ \t\r\n]"),
            Some('S') => spelled.push_str(r"[^ \t\r\n]"),
            _ => spelled.extend([c].into_iter().chain(escaped)),
        }
    }
    spelled
}
