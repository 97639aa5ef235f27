//! The world as a case sees it: only the stop lists, thesauri and stems that the catalog gives it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_engine::{Host, Resource};
use xqlens_store::{Disk, Library, Settings, uri};
use xqlens_syntax::ast;
use xqlens_xdm::{Node, Result, Sequence, Str, bail, error};

/// An entry of the catalog's `sources`.
#[derive(Clone)]
pub(crate) struct Source {
    /// The name of its element, such as `thesaurus`.
    pub kind: String,
    pub uri: String,
    pub file: PathBuf,
}

impl Source {
    /// The `mf:` option that names it, if it is a default rather than something a query names.
    fn option(&self) -> Option<&'static str> {
        match (self.kind.as_str(), self.uri.as_str()) {
            ("stopwords", "##default") => Some("stop-words"),
            ("thesaurus", "##default") => Some("thesaurus"),
            ("stemming-dictionary", _) => Some("stems"),
            _ => None,
        }
    }

    fn uri(&self) -> String {
        if self.option().is_some() { uri::from_path(&self.file) } else { self.uri.clone() }
    }
}

pub(crate) struct CaseHost {
    pub disk: Arc<Disk>,
    pub folder: PathBuf,
    pub settings: Settings,
    pub auxiliary: Vec<Source>,
}

impl CaseHost {
    pub fn library(&self) -> Library<'_> {
        Library { files: &*self.disk, folder: &self.folder, settings: &self.settings }
    }

    /// The `mf:` options that make the case's defaults those of the engine.
    pub fn options(&self) -> Vec<(Str, Str)> {
        let option = |source: &Source| Some((source.option()?.into(), source.uri().into()));
        self.auxiliary.iter().filter_map(option).collect()
    }

    fn find(&self, reference: &str, base_uri: Option<&str>) -> Result<&Path> {
        let absolute = uri::resolve(reference, base_uri)?;
        let source = self.auxiliary.iter().find(|source| source.uri() == absolute);
        source
            .map(|source| &*source.file)
            .ok_or_else(|| error!(FODC0002, "the case has no such file"))
    }
}

impl Host for CaseHost {
    fn document(&self, reference: &str, base_uri: Option<&str>) -> Result<Node> {
        self.library().document_at(self.find(reference, base_uri)?)
    }

    fn resource(&self, reference: &str, base_uri: Option<&str>) -> Result<Resource> {
        let bytes = self.library().files.bytes(self.find(reference, base_uri)?)?;
        Ok(Resource { bytes, encoding: None, media_type: None })
    }

    fn collection(&self, _: Option<&str>, _: Option<&str>) -> Result<Sequence> {
        bail!(FODC0002, "the suite has no collections")
    }

    fn collection_uris(&self, _: Option<&str>, _: Option<&str>) -> Result<Vec<Str>> {
        bail!(FODC0002, "the suite has no collections")
    }

    fn import(&self, _: &str, _: &[Str], _: Option<&str>) -> Result<Vec<ast::Source>> {
        bail!(XQST0059, "the suite has no modules")
    }
}
