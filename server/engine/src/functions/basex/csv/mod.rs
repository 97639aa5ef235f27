//! Reading and writing CSV.
//! <https://docs.basex.org/main/CSV_Functions>

mod formats;
mod records;
mod separator;

use formats::Table;
use records::Records;
use xqlens_store::Notice;
use xqlens_xdm::serialize::basex::{CsvFormat, CsvOptions, module_error, separator_name};
use xqlens_xdm::serialize::{Method, Parameters};
use xqlens_xdm::{Result, Sequence, is_xml_space};

use super::{Input, finish, serialized, settings};
use crate::SourceRef;
use crate::functions::{Builtin, Call, Effects, declare};

declare! {
    CsvParse: Builtin::new(
        "csv:parse($value as xs:string?, $options as map(*)?) as item()*",
        "The table in a CSV string, as `record` elements or as arrays.",
        Effects::CONSTRUCTS.union(Effects::FILES),
        |call| match call.shared_string(0) {
            Some(text) => parse(call, &text, &Options::of(call)?, None),
            None => Ok(Sequence::empty()),
        },
    )
    .optional(1),
    CsvDoc: Builtin::new(
        "csv:doc($href as xs:string?, $options as map(*)?) as item()*",
        "The table in a CSV file, as `record` elements or as arrays.",
        Effects::CONSTRUCTS.union(Effects::FILES),
        doc,
    )
    .optional(1),
    CsvSerialize: Builtin::new(
        "csv:serialize($input as item()*, $options as map(*)?) as xs:string",
        "The CSV string for a table like those of `csv:parse`.",
        Effects::NONE,
        |call| {
            let csv = CsvOptions::of(&settings(call, &[])?)?;
            serialized(call, &Parameters { method: Method::Csv, csv, ..Parameters::default() })
        },
    )
    .optional(1),
}

/// The options for reading.
#[derive(Default)]
struct Options {
    shared: CsvOptions,
    encoding: Option<String>,
    skips_empty: bool,
    trims_whitespace: bool,
    /// Whether each record gets as many fields as the first.
    trims_rows: bool,
}

impl Options {
    fn of(call: &Call) -> Result<Options> {
        let mut options = Options::default();
        for setting in settings(call, &[])? {
            match setting.name.as_str() {
                "encoding" => options.encoding = Some(setting.value),
                "skip-empty" => options.skips_empty = setting.flag()?,
                "trim-whitespace" => options.trims_whitespace = setting.flag()?,
                "trim-rows" => options.trims_rows = setting.flag()?,
                "strict-quoting" if !setting.flag()? => {}
                _ if options.shared.set(&setting)? => {}
                _ => {
                    let own = "encoding, skip-empty, trim-whitespace, trim-rows";
                    return Err(setting.unsupported(&format!("{}, {own}", CsvOptions::NAMES)));
                }
            }
        }
        Ok(options)
    }
}

fn doc(call: &mut Call) -> Result<Sequence> {
    let options = Options::of(call)?;
    let Some(input) = Input::read(call)? else { return Ok(Sequence::empty()) };
    let text = input.text_for("csv", options.encoding.as_deref())?;
    if let Some(encoding) = &options.encoding {
        let as_utf8 = str::from_utf8(&input.bytes).ok().filter(|_| !input.bytes.is_ascii());
        if as_utf8.is_some_and(|other| !other.ends_with(&text)) {
            let cause = format!("the text is UTF-8, not {encoding}; leave out \"encoding\"");
            warn(call, Some(&input), &cause);
        } else if text.contains(|c| ('\u{80}'..='\u{9F}').contains(&c)) {
            let cause = format!("{encoding} gives control characters; try \"windows-1252\"");
            warn(call, Some(&input), &cause);
        }
    }
    parse(call, &text, &options, Some(&input)).map_err(|error| input.blame(error))
}

/// For what is read as BaseX reads it, though it can hardly be meant.
fn warn(call: &mut Call, input: Option<&Input>, cause: &str) {
    let reference = input.map(|input| input.reference.clone());
    let subject = reference.as_ref().map_or("the CSV".to_owned(), |it| format!("\"{it}\""));
    let source = SourceRef { collection: false, reference, base_uri: None };
    call.context.notify(&source, Notice::new("mf:csv", format!("in {subject}, {cause}")));
}

/// The separator, and the text without what only tells how to read it.
fn choose_separator<'t>(
    call: &mut Call,
    text: &'t str,
    options: &CsvOptions,
    input: Option<&Input>,
) -> Result<(char, &'t str)> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let (given, text) = match separator::announced(text) {
        Some((announced, rest)) => (options.separator.or(Some(announced)), rest),
        None => (options.separator, text),
    };
    let separator = given.unwrap_or(',');
    if let Some(better) = separator::better_than(separator, text, options).map(separator_name) {
        let cause = format!(
            "the separator seems to be \"{better}\", not \"{}\"; \
             give the option map {{ \"separator\": \"{better}\" }}",
            separator_name(separator)
        );
        if given.is_none() {
            return Err(module_error("csv", "parse", cause + ", or \"comma\" if that is meant"));
        }
        warn(call, input, &cause);
    } else if options.header && separator::starts_with_title(separator, text, options) {
        let cause = "the header names one column, and the records have more; if it is a title, \
            leave it out, as in csv:parse(string-join(tail(unparsed-text-lines($file)), \"&#10;\"))";
        warn(call, input, cause);
    }
    Ok((separator, text))
}

fn parse(call: &mut Call, all: &str, options: &Options, input: Option<&Input>) -> Result<Sequence> {
    use CsvFormat::{Attributes, Direct, W3, W3Arrays, W3Xml, XQuery};
    call.context.spend(all.len() / 16)?;
    let format = options.shared.format;
    let is_w3 = matches!(format, W3 | W3Arrays | W3Xml);
    let (separator, text) = choose_separator(call, all, &options.shared, input)?;
    let mut reader = Records::new(text, separator, &options.shared);
    let trimmed = |fields: Vec<String>| {
        Vec::from_iter(fields.iter().map(|field| field.trim_matches(is_xml_space).to_owned()))
    };
    let mut width = None;
    let mut records =
        (&mut reader).filter(|fields| is_w3 || !fields.is_empty()).map(|mut fields| {
            if options.trims_rows {
                fields.resize(*width.get_or_insert(fields.len()), String::new());
            }
            if options.trims_whitespace { trimmed(fields) } else { fields }
        });
    let header = if options.shared.header && format != W3Arrays { records.next() } else { None };
    let header = if is_w3 { header.map(trimmed) } else { header };
    let mut table = Table { header, records: &mut records };
    let value = match format {
        Direct | Attributes => {
            table.xml(options, call.context).and_then(|it| finish(call, it, input))
        }
        W3Xml => table.w3_xml(call.context).and_then(|builder| finish(call, builder, input)),
        XQuery => table.xquery(call.context),
        W3 => table.w3(call.context),
        W3Arrays => table.arrays(call.context),
    };
    if let Some(rest) = reader.unclosed {
        let line = all[..all.len() - rest.len()].matches('\n').count() + 1;
        let cause = format!(
            "the quote in line {line} is never closed, so all that follows is one field; \
             if it is plain text, give the option map {{ \"quotes\": false() }}"
        );
        warn(call, input, &cause);
    }
    value
}
