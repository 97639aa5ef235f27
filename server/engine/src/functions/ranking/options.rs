//! The `mf:` options of NEXI, and the map of options of `mf:xfirm`.

use xqlens_search::Language;
use xqlens_search::fuzzy::xfirm::{Model, Options, Units};
use xqlens_search::fuzzy::{Analyzer, Formula};
use xqlens_xdm::is_ncname;
use xqlens_xdm::{
    Atomic, AtomicType, Error, Item, Map, OwnCode, Result, Sequence, SequenceType, Str,
};

use super::{OwnOptions, markup};
use crate::runtime::convert::coerce;

const DECAY: f64 = 0.6;
const MODELS: [(&str, Model); 4] = [
    ("tf-ief", Model::TfIef),
    ("tf-idf", Model::TfIdf),
    ("tf-idf-ief", Model::TfIdfIef),
    ("bm25", Model::Bm25),
];

/// The options that take a function, each with the function's parameters.
pub(super) const FORMULAS: [(&str, Formula, &[&str]); 4] = [
    (
        "model",
        Formula::Model,
        &["$count", "$documents", "$leaves", "$distinct", "$length", "$document-length"],
    ),
    ("and", Formula::And, &["$a", "$b"]),
    ("or", Formula::Or, &["$a", "$b"]),
    ("propagate", Formula::Propagate, &["$own", "$other", "$distance"]),
];

/// Whether an `mf:` option has its default value, rather than its only other one.
pub(crate) fn is_default(
    query: &(impl OwnOptions + ?Sized),
    name: &str,
    [default, other]: [&str; 2],
) -> Result<bool> {
    match query.option(name).map_or(default, str::trim) {
        value if value == default || value == other => Ok(value == default),
        value => {
            let message =
                format!("mf:{name} is \"{value}\", but must be \"{default}\" or \"{other}\"");
            Err(Error::own(OwnCode::Option, message))
        }
    }
}

/// What is given takes the place of the `mf:` option.
pub(crate) fn analyzer(
    query: &(impl OwnOptions + ?Sized),
    language: Option<&str>,
    stemming: Option<bool>,
) -> Result<Analyzer> {
    let language = language.or(query.option("language")).map(Language::parse).transpose()?;
    let stemming = stemming.map_or_else(|| is_default(query, "stemming", ["on", "off"]), Ok)?;
    Analyzer::new(language.unwrap_or_default(), stemming, markup(query))
}

/// One entry of the map.
struct Given<'m> {
    name: Str,
    value: &'m Sequence,
}

impl Given<'_> {
    fn role(&self) -> String {
        format!("the option \"{}\" of mf:xfirm", self.name)
    }

    fn refuse<T>(&self, wanted: &str) -> Result<T> {
        let message = format!("{} must be {wanted}, but is {}", self.role(), self.value.describe());
        Err(Error::own(OwnCode::Option, message))
    }

    fn atomic(&self, expected: AtomicType) -> Result<Option<Atomic>> {
        coerce(self.value.clone(), &SequenceType::one(expected), &|| self.role())?
            .optional_atomic("an option")
    }

    fn word(&self) -> Option<Str> {
        self.value.single()?.string_value().ok()
    }

    fn names(&self, value: &Sequence) -> Result<Vec<Str>> {
        let name = |item: Item| match item.string_value()? {
            name if is_ncname(&name) => Ok(name),
            other => {
                let message = format!("{} holds \"{other}\", which is no local name", self.role());
                Err(Error::own(OwnCode::Option, message))
            }
        };
        value.atomized()?.iter().map(name).collect()
    }

    /// Each array of single names is a group, and so is each member of any other array.
    fn dictionary(&self) -> Result<Vec<Vec<Str>>> {
        let mut groups = Vec::new();
        for item in self.value.iter() {
            let Item::Array(array) = &item else {
                return self
                    .refuse("arrays of names, as in ([\"chapter\", \"act\"], [\"l\", \"line\"])");
            };
            let is_name =
                |one: &Sequence| one.single().is_some_and(|one| !matches!(one, Item::Array(_)));
            if array.members().iter().all(is_name) {
                groups.push(self.names(&item.into())?);
            } else {
                for member in array.members() {
                    groups.push(self.names(member)?);
                }
            }
        }
        Ok(groups)
    }

    fn units(&self) -> Result<Units> {
        match (self.value.single(), self.word().as_deref()) {
            (Some(Item::Map(map)), _)
                if let (1, Some(names)) = (map.len(), map.get(&"except".into())) =>
            {
                self.names(names).map(Units::Except)
            }
            (_, Some("all")) => Ok(Units::Except(Vec::new())),
            (_, Some("blocks")) => Ok(Units::Blocks),
            _ => self.refuse("\"blocks\", \"all\" or map { \"except\": names }"),
        }
    }

    fn function(&self, parameters: &[&str]) -> Result<Item> {
        match self.value.single() {
            Some(item @ Item::Function(function)) if function.arity() == parameters.len() => {
                Ok(item.clone())
            }
            _ => {
                let names = MODELS.map(|(name, _)| format!("\"{name}\"")).join(", ") + " or ";
                let names = if self.name == "model" { &names } else { "" };
                self.refuse(&format!("{names}a function({})", parameters.join(", ")))
            }
        }
    }
}

/// The options of `mf:xfirm`, and the functions among them in the order of [`FORMULAS`].
pub(super) fn xfirm(
    query: &(impl OwnOptions + ?Sized),
    map: Option<&Map>,
) -> Result<(Options, [Option<Item>; 4])> {
    let (mut model, mut decay, mut vague) = (Model::TfIef, DECAY, false);
    let (mut dictionary, mut units) = (Vec::new(), Units::Blocks);
    let (mut language, mut stemming, mut functions) = (None, None, [const { None }; 4]);
    for (key, value) in map.into_iter().flat_map(Map::entries) {
        let given = Given { name: key.to_str(), value };
        let named = MODELS.iter().find(|(name, _)| given.word().is_some_and(|word| word == *name));
        match given.name.as_str() {
            "model" if let Some((_, named)) = named => model = *named,
            "decay" => match given.atomic(AtomicType::Double)?.and_then(|value| value.to_f64()) {
                Some(value) if (0.0..=1.0).contains(&value) => decay = value,
                _ => return given.refuse("a number from 0 to 1"),
            },
            "mode" => match given.word().as_deref() {
                Some(mode @ ("strict" | "vague")) => vague = mode == "vague",
                _ => return given.refuse("\"strict\" or \"vague\""),
            },
            "dictionary" => dictionary = given.dictionary()?,
            "units" => units = given.units()?,
            "language" => language = given.atomic(AtomicType::String)?.map(|tag| tag.to_str()),
            "stemming" => {
                let value = given.atomic(AtomicType::Boolean)?;
                stemming = Some(matches!(value, Some(Atomic::Boolean(true))));
            }
            name if let Some(index) = FORMULAS.iter().position(|formula| formula.0 == name) => {
                functions[index] = Some(given.function(FORMULAS[index].2)?);
            }
            name => {
                let known = "model, decay, mode, and, or, propagate, dictionary, units, language and stemming";
                let message = format!("mf:xfirm has no option \"{name}\", only {known}");
                return Err(Error::own(OwnCode::Option, message));
            }
        }
    }
    let analyzer = analyzer(query, language.as_deref(), stemming)?;
    Ok((Options { analyzer, model, decay, vague, dictionary, units }, functions))
}
