//! What a document's DTD adds to its text, for those who edit that text.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::dtd::{AttributeType, Dtd, Entity};
use super::outside::Outside;
use super::version::Version;
use super::{characters, doctype_start, shared};
use crate::location::SourceFiles;
use crate::{Files, uri};

/// A document without a DOCTYPE has an empty one.
pub struct Doctype<'a> {
    dtd: Rc<Dtd>,
    version: Version,
    files: &'a dyn Files,
    catalogs: &'a [PathBuf],
}

impl<'a> Doctype<'a> {
    pub fn read(path: &Path, text: &str, files: &'a dyn Files, catalogs: &'a [PathBuf]) -> Self {
        let version = Version::of(text);
        let dtd = doctype_start(text).and_then(|start| {
            let mut sources = SourceFiles::new(path, "");
            let base = uri::from_path(path);
            let mut outside =
                Outside::new(Some(files), catalogs, Some(&base), text.len(), &mut sources);
            outside.version = version;
            Some(shared::doctype(text, start, &mut outside).ok()?.0)
        });
        Doctype { dtd: dtd.unwrap_or_default(), version, files, catalogs }
    }

    pub fn is_xml_1_1(&self) -> bool {
        self.version == Version::V1_1
    }

    /// The names and default values of an element's attributes, with references not yet expanded.
    pub fn defaults(&self, element: &str) -> impl Iterator<Item = (&str, &str)> {
        let declared = self.dtd.attributes(element).iter();
        declared.filter_map(|attribute| Some((&*attribute.name, attribute.default.as_deref()?)))
    }

    /// Whether the parser drops the spaces around an attribute's value, and those that repeat.
    pub fn holds_tokens(&self, element: &str, attribute: &str) -> bool {
        let mut declared = self.dtd.attributes(element).iter();
        attribute == "xml:id"
            || declared.any(|it| it.name == attribute && it.kind != AttributeType::Text)
    }

    /// The replacement text of a general entity, which may hold markup and references.
    pub fn entity(&self, name: &str) -> Option<String> {
        match self.dtd.entities.get(name) {
            Some(Entity::Internal(text)) => Some(text.to_string()),
            Some(Entity::External(id)) => {
                let mut sources = SourceFiles::new(Path::new(""), "");
                let mut outside =
                    Outside::new(Some(self.files), self.catalogs, None, 0, &mut sources);
                outside.version = self.version;
                let file = outside.read(id).ok()?;
                Some(file.text[file.start..].to_owned())
            }
            Some(Entity::Unparsed) => None,
            None => {
                let text = characters::standard(name)?;
                Some(text.chars().map(|c| format!("&#{};", u32::from(c))).collect())
            }
        }
    }
}
