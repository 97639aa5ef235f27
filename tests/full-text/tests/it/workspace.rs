//! Runs queries in a folder.

use std::path::{Path, PathBuf};

use tempfile::TempDir;
use xqlens_engine::{CompileOptions, Evaluator, FileHost, Inputs, Query, on_large_stack};
use xqlens_store::{Access, Disk, Library, Settings, uri};
use xqlens_syntax::ast::Source;
use xqlens_xdm::serialize::item_text;
use xqlens_xdm::{Result, Sequence};

pub struct Workspace {
    folder: PathBuf,
    disk: Disk,
    settings: Settings,
    /// How much work one query may do.
    pub fuel: usize,
    _temporary: Option<TempDir>,
}

impl Workspace {
    pub fn at(folder: &Path) -> Workspace {
        let disk = Disk::new(Access::below(vec![folder.to_owned()]), Vec::new());
        Workspace {
            folder: folder.to_owned(),
            disk,
            settings: Settings::default(),
            fuel: usize::MAX,
            _temporary: None,
        }
    }

    pub fn with(files: &[(&str, &str)]) -> Workspace {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let workspace = Workspace::at(&folder.path().canonicalize().unwrap());
        Workspace { _temporary: Some(folder), ..workspace }
    }

    fn host(&self) -> FileHost<'_> {
        let library = Library { files: &self.disk, folder: &self.folder, settings: &self.settings };
        FileHost { library, attended: false }
    }

    pub fn compile(&self, text: &str) -> Query {
        let source =
            Source { text: text.into(), uri: Some(uri::from_directory(&self.folder).into()) };
        on_large_stack(|| Query::compile(source, &self.host(), &CompileOptions::default()))
    }

    pub fn evaluate(&self, text: &str) -> Result<Sequence> {
        let (query, host, inputs) = (self.compile(text), self.host(), Inputs::default());
        on_large_stack(|| {
            let mut evaluator = Evaluator::new(&query, &host, &inputs, Default::default());
            evaluator.set_fuel(self.fuel);
            evaluator.run()
        })
    }

    /// Each item as it is printed.
    pub fn items(&self, text: &str) -> Vec<String> {
        let items = self.evaluate(text).unwrap_or_else(|fault| panic!("{text}\n{fault}"));
        items.iter().map(|item| item_text(&item).unwrap()).collect()
    }

    /// Each line is a query, ` ==> `, and its items with spaces between them or its error code.
    #[track_caller]
    pub fn check(&self, cases: &str) {
        let cases = cases.lines().map(str::trim).filter(|line| !line.is_empty());
        let faults = cases.filter_map(|line| {
            let (query, expected) = line.split_once(" ==>").unwrap();
            let (actual, message) = match self.evaluate(query) {
                Ok(items) => {
                    (items.iter().map(|item| item_text(&item).unwrap()).collect(), String::new())
                }
                Err(fault) => (vec![fault.code_text()], fault.message().to_owned()),
            };
            let actual = actual.join(" ");
            (actual != expected.trim())
                .then(|| format!("{line}\n    but gave: {actual} {message}\n"))
        });
        let faults: String = faults.collect();
        assert!(faults.is_empty(), "\n{faults}");
    }
}

#[track_caller]
pub fn check(cases: &str) {
    Workspace::with(&[]).check(cases);
}
