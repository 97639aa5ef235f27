//! The serialization parameters, and how each is read from text.

use std::collections::BTreeMap;

use super::basex::{CsvOptions, JsonOptions, settings_in};
use crate::{
    Atomic, AtomicType, Error, QName, Result, Str, bail, collapse_whitespace, error, is_name_char,
    is_ncname,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Adaptive,
    /// BaseX's.
    Csv,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub method: Method,
    pub allow_duplicate_names: bool,
    /// If absent, only UTF-16 gets a mark.
    pub byte_order_mark: Option<bool>,
    pub cdata_section_elements: Vec<QName>,
    pub csv: CsvOptions,
    pub doctype_public: Option<Str>,
    pub doctype_system: Option<Str>,
    pub encoding: Str,
    pub escape_uri_attributes: bool,
    pub html_version: Option<f64>,
    pub include_content_type: bool,
    pub indent: bool,
    pub item_separator: Option<Str>,
    /// If present, the method `json` follows BaseX, which reads some XML as JSON.
    pub json: Option<JsonOptions>,
    pub json_node_output_method: Method,
    pub media_type: Option<Str>,
    pub normalization_form: Str,
    /// If absent, the declaration is written only where a parser would need what it says.
    pub omit_xml_declaration: Option<bool>,
    pub standalone: Option<bool>,
    pub suppress_indentation: Vec<QName>,
    pub undeclare_prefixes: bool,
    pub use_character_maps: BTreeMap<char, Str>,
    pub version: Option<Str>,
}

impl Default for Parameters {
    fn default() -> Parameters {
        Parameters {
            method: Method::Xml,
            allow_duplicate_names: false,
            byte_order_mark: None,
            cdata_section_elements: Vec::new(),
            csv: CsvOptions::default(),
            doctype_public: None,
            doctype_system: None,
            encoding: "UTF-8".into(),
            escape_uri_attributes: true,
            html_version: None,
            include_content_type: true,
            indent: false,
            item_separator: None,
            json: None,
            json_node_output_method: Method::Xml,
            media_type: None,
            normalization_form: "none".into(),
            omit_xml_declaration: None,
            standalone: None,
            suppress_indentation: Vec::new(),
            undeclare_prefixes: false,
            use_character_maps: BTreeMap::new(),
            version: None,
        }
    }
}

/// Gives the namespace of a prefix. The empty prefix asks for the default namespace.
pub type Prefixes<'a> = &'a dyn Fn(&str) -> Option<Str>;

impl Parameters {
    /// Sets a parameter from its lexical form, and says whether there is one of that name.
    /// `use-character-maps` has no lexical form.
    pub fn set(&mut self, name: &str, text: &str, prefixes: Prefixes) -> Result<bool> {
        let value = Value { name, text, token: collapse_whitespace(text) };
        let in_parameter = |error: Error| {
            error!(SEPM0016, "in the serialization parameter {name}, {}", error.message())
        };
        match name {
            "allow-duplicate-names" => self.allow_duplicate_names = value.flag()?,
            "byte-order-mark" => self.byte_order_mark = Some(value.flag()?),
            "cdata-section-elements" => self.cdata_section_elements = value.names(prefixes)?,
            "csv" => self.csv = CsvOptions::of(&settings_in(text)).map_err(in_parameter)?,
            "doctype-public" => self.doctype_public = value.public_identifier()?,
            "doctype-system" => self.doctype_system = value.system_identifier()?,
            "encoding" => self.encoding = value.word(|c| c.is_ascii_graphic(), "an encoding")?,
            "escape-uri-attributes" => self.escape_uri_attributes = value.flag()?,
            "html-version" => self.html_version = Some(value.decimal()?),
            "include-content-type" => self.include_content_type = value.flag()?,
            "indent" => self.indent = value.flag()?,
            "item-separator" => self.item_separator = Some(text.into()),
            "json" => self.json = Some(JsonOptions::of(&settings_in(text)).map_err(in_parameter)?),
            "json-node-output-method" => self.json_node_output_method = value.method(4)?,
            "media-type" => self.media_type = Some(value.token),
            "method" => self.method = value.method(METHODS.len())?,
            "normalization-form" => {
                self.normalization_form = value.word(|c| is_name_char(c) || c == ':', "a name")?;
            }
            "omit-xml-declaration" => self.omit_xml_declaration = Some(value.flag()?),
            "standalone" if value.token == "omit" => self.standalone = None,
            "standalone" => self.standalone = Some(value.flag()?),
            "suppress-indentation" => self.suppress_indentation = value.names(prefixes)?,
            "undeclare-prefixes" => self.undeclare_prefixes = value.flag()?,
            "version" => self.version = Some(value.token),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Adds to `use-character-maps`.
    pub fn map_character(&mut self, character: &str, replacement: &str) -> Result<()> {
        let Ok(key) = character.parse() else {
            bail!(SEPM0016, "a character map replaces single characters, not \"{character}\"");
        };
        if self.use_character_maps.insert(key, replacement.into()).is_some() {
            bail!(SEPM0018, "the character \"{character}\" is mapped twice");
        }
        Ok(())
    }
}

/// The first four can also write the nodes inside JSON.
const METHODS: [(&str, Method); 7] = [
    ("xml", Method::Xml),
    ("xhtml", Method::Xhtml),
    ("html", Method::Html),
    ("text", Method::Text),
    ("json", Method::Json),
    ("adaptive", Method::Adaptive),
    ("csv", Method::Csv),
];

struct Value<'a> {
    name: &'a str,
    text: &'a str,
    token: Str,
}

impl Value<'_> {
    fn invalid(&self, expected: &str) -> Error {
        let Value { name, text, .. } = self;
        error!(SEPM0016, "the serialization parameter {name} must be {expected}, not \"{text}\"")
    }

    fn flag(&self) -> Result<bool> {
        match self.token.as_str() {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            _ => Err(self.invalid("yes or no")),
        }
    }

    fn word(&self, allowed: fn(char) -> bool, expected: &str) -> Result<Str> {
        let valid = !self.token.is_empty() && self.token.chars().all(allowed);
        if valid { Ok(self.token.clone()) } else { Err(self.invalid(expected)) }
    }

    fn decimal(&self) -> Result<f64> {
        let number = Atomic::parse(&self.token, AtomicType::Decimal).ok();
        number.and_then(|number| number.to_f64()).ok_or_else(|| self.invalid("a decimal"))
    }

    fn method(&self, allowed: usize) -> Result<Method> {
        let name = self.token.strip_prefix("Q{}").unwrap_or(&self.token);
        let methods = &METHODS[..allowed];
        let found = methods.iter().find(|(known, _)| *known == name);
        found.map(|&(_, method)| method).ok_or_else(|| {
            let names: Vec<&str> = methods.iter().map(|&(known, _)| known).collect();
            self.invalid(&format!("one of {}", names.join(", ")))
        })
    }

    fn public_identifier(&self) -> Result<Option<Str>> {
        let allowed = |c: char| c.is_ascii_alphanumeric() || " -'()+,./:=?;!*#@$_%".contains(c);
        if !self.token.chars().all(allowed) {
            return Err(self.invalid("a public identifier"));
        }
        Ok(Some(self.token.clone()).filter(|text| !text.is_empty()))
    }

    fn system_identifier(&self) -> Result<Option<Str>> {
        if self.text.contains('"') && self.text.contains('\'') {
            return Err(self.invalid("text with at most one kind of quotation mark"));
        }
        Ok(Some(Str::from(self.text)).filter(|text| !text.is_empty()))
    }

    fn names(&self, prefixes: Prefixes) -> Result<Vec<QName>> {
        let expand = |word: &str| {
            if let Some((uri, local)) = QName::split_braced(word) {
                return is_ncname(local).then(|| QName::new("", uri, local));
            }
            let (prefix, local) = QName::split_lexical(word)?;
            let uri = prefixes(prefix).or_else(|| prefix.is_empty().then(Str::new))?;
            Some(QName::new(prefix, uri, local))
        };
        let names: Option<_> = self.token.split_ascii_whitespace().map(expand).collect();
        names.ok_or_else(|| self.invalid("a list of names whose prefixes are declared"))
    }
}
