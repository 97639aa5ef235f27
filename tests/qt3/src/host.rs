//! The world as a case sees it: its environment first, then the suite's files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::{Arc, Mutex, PoisonError};

use xqlens_engine::{
    CompileOptions, Evaluator, FileHost, Host, Inputs, Interrupt, Query, Resource,
};
use xqlens_store::{Access, Disk, Files, Library, Settings, uri};
use xqlens_syntax::ast::{self, Predeclared};
use xqlens_xdm::{
    CopyMode, Identity, Node, QName, Result, Sequence, SequenceBuilder, Str, Tree, TreeBuilder,
    bail, error, fingerprint,
};

use crate::case::{Module, TestCase};
use crate::catalog;
use crate::changed::Changed;
use crate::environment::{Collection, Source, Value};
use crate::sandbox::Sandbox;

/// The environment variables that the suite asks a runner to set.
const VARIABLES: [(&str, &str); 3] = [("QTTEST", "42"), ("QTTEST2", "other"), ("QTTESTEMPTY", "")];

/// The suite's files, each parsed once for all cases.
pub(crate) struct Documents {
    root: PathBuf,
    /// Where relative paths start.
    folder: PathBuf,
    disk: Disk,
    settings: Settings,
    /// The documents that the catalog gives another URI than their file's.
    moved: Mutex<HashMap<Source, Node>>,
}

impl Documents {
    pub(crate) fn new(root: &Path, folder: &Path) -> Documents {
        Documents {
            folder: folder.to_owned(),
            root: root.to_owned(),
            disk: Disk::new(Access::below(vec![root.to_owned()]), Vec::new()),
            settings: Settings::default(),
            moved: Mutex::default(),
        }
    }

    /// As on the command line: some cases ask about paths outside their folder.
    pub(crate) fn reading_everywhere(self) -> Documents {
        Documents { disk: Disk::new(Access::everywhere(), Vec::new()), ..self }
    }

    fn files(&self) -> FileHost<'_> {
        let library = Library { files: &self.disk, folder: &self.folder, settings: &self.settings };
        FileHost { library, attended: false }
    }

    fn open(&self, source: &Source) -> Result<Node> {
        let document = self.files().library.document_at(&source.file)?;
        let uri = source.uri.as_deref().filter(|&uri| Some(uri) != document.tree().document_uri());
        let Some(uri) = uri else { return Ok(document) };
        let mut moved = self.moved.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = moved.get(source) {
            return Ok(known.clone());
        }
        let mut builder = TreeBuilder::new();
        builder.start_document();
        builder.copy(document.tree(), 0, CopyMode { preserve_types: true, ..CopyMode::default() });
        let identity = Identity::Stored(fingerprint(source));
        let copy = Node::root_of(builder.finish(identity, Some(uri.into()), Some(uri.into()))?);
        moved.insert(source.clone(), copy.clone());
        Ok(copy)
    }
}

#[derive(Clone)]
pub(crate) struct CaseHost {
    pub case: TestCase,
    pub interrupt: Interrupt,
    /// The first file of the suite that the case asked for and that is not there.
    pub absent: OnceLock<PathBuf>,
    pub changed: Changed,
    pub sandbox: Option<Arc<Sandbox>>,
    /// The query whose staged writes the assertions are about.
    pub writer: Option<Arc<Query>>,
}

impl CaseHost {
    pub(crate) fn value(&self, value: &Value) -> Result<Sequence> {
        match value {
            Value::Document(source) => self.open(source).map(Into::into),
            Value::Expression(text) => self.evaluate(text, None),
        }
    }

    /// Evaluates an expression of the catalog. `result` is bound to `$result`, and is the context
    /// item if it is one item.
    pub(crate) fn evaluate(&self, text: &str, result: Option<&Sequence>) -> Result<Sequence> {
        let name = QName::plain("result");
        let predeclared = Predeclared {
            namespaces: self.case.environment.predeclared.namespaces.clone(),
            variables: vec![name.clone()],
            ..Predeclared::default()
        };
        let inputs = Inputs {
            context_item: result.and_then(Sequence::single).cloned(),
            variables: vec![(name, result.cloned().unwrap_or_default())],
            ..Inputs::default()
        };
        let options = CompileOptions { predeclared, ..CompileOptions::default() };
        // The catalog's expressions are XPath, whose strings have no references and keep a CR.
        let text = text.replace('&', "&amp;").replace('\r', "&#xD;");
        let query = Query::compile(self.case.source(&text), self, &options);
        let mut evaluator = Evaluator::new(&query, self, &inputs, self.interrupt.clone());
        if let Some(writer) = &self.writer {
            let mut before = Evaluator::new(writer, self, &inputs, self.interrupt.clone());
            before.run()?;
            std::mem::swap(evaluator.stage_mut(), before.stage_mut());
        }
        evaluator.run()
    }

    pub(crate) fn open(&self, source: &Source) -> Result<Node> {
        Ok(self.changed.current(self.case.documents.open(source)?))
    }

    fn files(&self) -> FileHost<'_> {
        match &self.sandbox {
            Some(sandbox) => sandbox.documents.files(),
            None => self.case.documents.files(),
        }
    }

    /// The suite's files, for reading one that the environment does not list.
    fn files_for(&self, reference: &str, base_uri: Option<&str>) -> FileHost<'_> {
        let path = uri::resolve(reference, base_uri).ok().and_then(|uri| uri::to_path(&uri));
        let inside = path.filter(|path| path.starts_with(&self.case.documents.root));
        if let Some(path) = inside.filter(|path| !path.exists()) {
            self.absent.get_or_init(|| path);
        }
        self.files()
    }

    fn collection_at(
        &self,
        reference: Option<&str>,
        base_uri: Option<&str>,
    ) -> Option<&Collection> {
        let reference = reference.filter(|reference| !reference.is_empty());
        let uri = reference.map(|reference| uri::resolve(reference, base_uri)).transpose().ok()?;
        self.case.environment.collections.iter().find(|collection| collection.uri == uri)
    }
}

fn is_at(source: &Source, reference: &str, base_uri: Option<&str>) -> bool {
    uri::resolve(reference, base_uri).is_ok_and(|uri| source.uri == Some(uri))
}

impl Host for CaseHost {
    fn library(&self) -> Option<Library<'_>> {
        self.sandbox.as_ref().map(|sandbox| sandbox.documents.files().library)
    }

    fn document(&self, reference: &str, base_uri: Option<&str>) -> Result<Node> {
        let absolute = uri::resolve(reference, base_uri).unwrap_or_default();
        if let Some(stored) = self.changed.stored_at(&absolute) {
            return Ok(stored);
        }
        let environment = &self.case.environment;
        let resources = environment.resources.iter().map(|resource| &resource.source);
        match environment.sources.iter().chain(resources).find(|s| is_at(s, reference, base_uri)) {
            Some(source) => self.open(source),
            None => self.files_for(reference, base_uri).document(reference, base_uri),
        }
    }

    fn collection(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Sequence> {
        let Some(collection) = self.collection_at(reference, base_uri) else {
            return self.files().collection(reference, base_uri);
        };
        let mut items = SequenceBuilder::new();
        for member in &collection.members {
            items.append(self.value(member)?)?;
        }
        Ok(items.finish())
    }

    fn collection_uris(&self, reference: Option<&str>, base_uri: Option<&str>) -> Result<Vec<Str>> {
        if self.collection_at(reference, base_uri).is_none() {
            return self.files().collection_uris(reference, base_uri);
        }
        let items = self.collection(reference, base_uri)?;
        Ok(items
            .iter()
            .filter_map(|item| Some(item.as_node()?.tree().document_uri()?.into()))
            .collect())
    }

    fn resource(&self, reference: &str, base_uri: Option<&str>) -> Result<Resource> {
        let mut resources = self.case.environment.resources.iter();
        let Some(found) = resources.find(|r| is_at(&r.source, reference, base_uri)) else {
            return self.files_for(reference, base_uri).resource(reference, base_uri);
        };
        Ok(Resource {
            bytes: self.case.documents.disk.bytes(&found.source.file)?,
            encoding: found.encoding.as_ref().map(Into::into),
            media_type: found.media_type.as_ref().map(Into::into),
        })
    }

    fn import(
        &self,
        namespace: &str,
        hints: &[Str],
        base_uri: Option<&str>,
    ) -> Result<Vec<ast::Source>> {
        let hinted: Vec<String> =
            hints.iter().filter_map(|hint| uri::resolve(hint, base_uri).ok()).collect();
        let is_hinted = |module: &&Module| {
            hints.is_empty() || module.location.as_ref().is_none_or(|at| hinted.contains(at))
        };
        let named = self.case.modules.iter().filter(|module| module.namespace == namespace);
        let modules: Vec<&Module> = named.filter(is_hinted).collect();
        if modules.is_empty() {
            bail!(XQST0059, "the case has no module \"{namespace}\"");
        }
        let read = |module: &Module| {
            let text = catalog::read(&module.file).map_err(|fault| error!(XQST0059, "{fault}"))?;
            Ok(ast::Source {
                text: Arc::from(self.case.laid_out(text)),
                uri: Some(uri::from_path(&module.file).into()),
            })
        };
        modules.into_iter().map(read).collect()
    }

    fn parse_document(
        &self,
        text: &str,
        identity: Identity,
        base_uri: Option<Str>,
    ) -> Result<Tree> {
        self.files().parse_document(text, identity, base_uri)
    }

    fn environment_variables(&self) -> Vec<(Str, Str)> {
        VARIABLES.iter().map(|&(name, value)| (name.into(), value.into())).collect()
    }
}
