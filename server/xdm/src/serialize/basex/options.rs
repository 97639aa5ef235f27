//! The options that reading and writing share. They come from a map, or from a text such as
//! `header=yes, separator=semicolon`.

use crate::{Error, Result, error};

/// One option, with its value as text.
pub struct Setting {
    pub name: String,
    pub value: String,
}

/// A comma ends an option, unless it is doubled.
pub fn settings_in(text: &str) -> Vec<Setting> {
    let protected = text.replace(",,", "\0");
    let setting = |pair: &str| {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        // A space or a tab may itself be the value.
        let value = if value.trim().is_empty() { value } else { value.trim() };
        Setting { name: name.trim().to_owned(), value: value.replace('\0', ",") }
    };
    protected.split(',').filter(|pair| !pair.trim().is_empty()).map(setting).collect()
}

impl Setting {
    pub fn flag(&self) -> Result<bool> {
        match self.value.to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Ok(true),
            "false" | "no" | "off" | "0" => Ok(false),
            _ => Err(self.invalid("true or false")),
        }
    }

    pub fn one_of<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let found = choices.iter().find(|(name, _)| *name == self.value);
        found.map(|&(_, choice)| choice).ok_or_else(|| {
            let names = Vec::from_iter(choices.iter().map(|&(name, _)| name));
            self.invalid(&format!("one of {}", names.join(", ")))
        })
    }

    fn character(&self, expected: &str) -> Result<char> {
        let found = self.value.parse().ok().filter(|c| !matches!(c, '\n' | '\r'));
        found.ok_or_else(|| self.invalid(expected))
    }

    fn invalid(&self, expected: &str) -> Error {
        let Setting { name, value } = self;
        error!(XPTY0004, "the option \"{name}\" must be {expected}, not \"{value}\"")
    }

    /// `known` lists the options that there are.
    pub fn unsupported(&self, known: &str) -> Error {
        error!(XPTY0004, "the option \"{}\" is not supported; there are {known}", self.name)
    }
}

const SEPARATORS: [(&str, char); 5] =
    [("comma", ','), ("semicolon", ';'), ("colon", ':'), ("tab", '\t'), ("space", ' ')];

/// The value of the option `separator` that stands for a character.
pub fn separator_name(separator: char) -> String {
    let named = SEPARATORS.iter().find(|(_, known)| *known == separator);
    named.map_or_else(|| separator.to_string(), |(name, _)| (*name).to_owned())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CsvFormat {
    /// A column's name is that of its elements.
    Direct,
    /// A column's name is in the attribute `name`.
    Attributes,
    /// A map with `names` and `records`.
    XQuery,
    /// A map with `columns` and `rows`, as from `fn:parse-csv` of XQuery 4.0.
    W3,
    /// An array for each row.
    W3Arrays,
    /// The XML of `fn:csv-to-xml`.
    W3Xml,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CsvOptions {
    /// `None` unless it is given.
    pub separator: Option<char>,
    pub format: CsvFormat,
    pub header: bool,
    pub lax: bool,
    pub quotes: bool,
    pub quote_character: char,
    pub backslashes: bool,
}

impl Default for CsvOptions {
    fn default() -> CsvOptions {
        CsvOptions {
            separator: None,
            format: CsvFormat::Direct,
            header: false,
            lax: true,
            quotes: true,
            quote_character: '"',
            backslashes: false,
        }
    }
}

impl CsvOptions {
    pub const NAMES: &str = "separator, header, format, lax, quotes, quote-character, backslashes";

    /// The options for writing.
    pub fn of(settings: &[Setting]) -> Result<CsvOptions> {
        let mut options = CsvOptions::default();
        for setting in settings {
            if !options.set(setting)? {
                return Err(setting.unsupported(CsvOptions::NAMES));
            }
        }
        Ok(options)
    }

    /// Says whether there is such an option.
    pub fn set(&mut self, setting: &Setting) -> Result<bool> {
        match setting.name.as_str() {
            "separator" | "field-delimiter" => {
                let expected = "comma, semicolon, colon, tab, space or one character";
                let named = setting.one_of(&SEPARATORS);
                self.separator = Some(named.or_else(|_| setting.character(expected))?);
            }
            "format" => {
                self.format = setting.one_of(&[
                    ("direct", CsvFormat::Direct),
                    ("attributes", CsvFormat::Attributes),
                    ("xquery", CsvFormat::XQuery),
                    ("w3", CsvFormat::W3),
                    ("w3-arrays", CsvFormat::W3Arrays),
                    ("w3-xml", CsvFormat::W3Xml),
                ])?;
            }
            "header" => self.header = setting.flag()?,
            "lax" => self.lax = setting.flag()?,
            "quotes" => self.quotes = setting.flag()?,
            "quote-character" => self.quote_character = setting.character("one character")?,
            "backslashes" => self.backslashes = setting.flag()?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum JsonFormat {
    /// A key is the name of an element.
    #[default]
    Direct,
    /// A key is in the attribute `name` of a `pair`.
    Attributes,
    /// An array is an element: `["a", {"href": "x"}, "text"]`.
    JsonMl,
    /// The XML of `fn:json-to-xml`.
    Basic,
    /// Maps and arrays.
    XQuery,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JsonOptions {
    pub format: JsonFormat,
    pub lax: bool,
    /// Whether the root lists the names of each type, in place of `type` attributes.
    pub merge: bool,
    /// Whether strings are given their type too.
    pub strings: bool,
    /// For writing.
    pub escape: bool,
    /// For writing. It overrules the serialization parameter.
    pub indent: Option<bool>,
}

impl Default for JsonOptions {
    fn default() -> JsonOptions {
        JsonOptions {
            format: JsonFormat::Direct,
            lax: false,
            merge: false,
            strings: false,
            escape: true,
            indent: None,
        }
    }
}

impl JsonOptions {
    pub const NAMES: &str = "format, lax, merge, strings, escape";

    /// The options for writing.
    pub fn of(settings: &[Setting]) -> Result<JsonOptions> {
        let mut options = JsonOptions::default();
        for setting in settings {
            match setting.name.as_str() {
                "escape" => options.escape = setting.flag()?,
                "indent" => options.indent = Some(setting.flag()?),
                _ if options.set(setting)? => {}
                _ => return Err(setting.unsupported(&format!("{}, indent", JsonOptions::NAMES))),
            }
        }
        Ok(options)
    }

    /// Says whether it is an option that means the same for reading and writing.
    pub fn set(&mut self, setting: &Setting) -> Result<bool> {
        match setting.name.as_str() {
            "format" => {
                self.format = setting.one_of(&[
                    ("direct", JsonFormat::Direct),
                    ("attributes", JsonFormat::Attributes),
                    ("jsonml", JsonFormat::JsonMl),
                    ("basic", JsonFormat::Basic),
                    ("w3-xml", JsonFormat::Basic),
                    ("xquery", JsonFormat::XQuery),
                    ("w3", JsonFormat::XQuery),
                    ("map", JsonFormat::XQuery),
                ])?;
            }
            "lax" => self.lax = setting.flag()?,
            "merge" => self.merge = setting.flag()?,
            "strings" => self.strings = setting.flag()?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}
