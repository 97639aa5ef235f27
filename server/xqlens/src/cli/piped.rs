//! A context document that comes from standard input or a pipe, and so can be read only once.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use xqlens_store::{Disk, Entry, Files, Library, Limits, Members, ModuleIndex, load_tree};
use xqlens_xdm::{Result, Tree};

/// What messages, locations and node IDs call a stream that has no name.
const NAME: &str = "stdin";

#[derive(Clone)]
pub struct Piped {
    /// The file that it counts as. Its DTD and its includes are looked for beside that.
    pub path: PathBuf,
    pub bytes: Arc<[u8]>,
}

pub fn is_standard_input(argument: &Path) -> bool {
    ["-", "/dev/stdin", "/dev/fd/0"].iter().any(|name| argument == Path::new(name))
}

pub fn is_stream(argument: &Path) -> bool {
    #[cfg(unix)]
    let is_pipe =
        |file: std::fs::Metadata| std::os::unix::fs::FileTypeExt::is_fifo(&file.file_type());
    #[cfg(not(unix))]
    let is_pipe = |_| false;
    is_standard_input(argument) || argument.metadata().is_ok_and(is_pipe)
}

impl Piped {
    /// Reads a stream of at most `limit` bytes. `here` is the working directory.
    pub fn read(argument: &Path, here: &Path, limit: usize) -> std::result::Result<Piped, String> {
        let mut bytes = Vec::new();
        let enough = (limit as u64).saturating_add(1);
        let (name, read) = if is_standard_input(argument) {
            ("standard input".to_owned(), io::stdin().take(enough).read_to_end(&mut bytes))
        } else {
            let read = File::open(argument).and_then(|it| it.take(enough).read_to_end(&mut bytes));
            (argument.display().to_string(), read)
        };
        match read.map_err(|cause| format!("cannot read {name}: {cause}"))? {
            0 => Err(format!("{name} is empty, so there is no context document")),
            length if length > limit => Err(format!(
                "{name} has more than the {limit} bytes that a document may have; to allow more, \
                 raise `document-size` under [limits] in xqlens.toml"
            )),
            _ => Ok(Piped { path: path_for(argument, here), bytes: bytes.into() }),
        }
    }
}

fn path_for(argument: &Path, here: &Path) -> PathBuf {
    // The shell's `<(...)` gives a number that says nothing.
    let is_numbered = argument.starts_with("/dev/fd") || argument.starts_with("/proc");
    if !is_standard_input(argument) && !is_numbered {
        return xqlens_store::uri::normalize(&here.join(argument));
    }
    // It must not hide a file from `doc`.
    let mut name = NAME.to_owned();
    while here.join(&name).exists() {
        name.push('_');
    }
    here.join(name)
}

/// The disk, with the piped document as one more file.
pub struct WithPiped<'a> {
    pub disk: &'a Disk,
    pub piped: &'a Piped,
    pub catalogs: &'a [PathBuf],
    pub tree: OnceLock<Result<Arc<Tree>>>,
}

impl Files for WithPiped<'_> {
    fn tree(&self, path: &Path) -> Result<Arc<Tree>> {
        if path != self.piped.path {
            return self.disk.tree(path);
        }
        let load = || load_tree(path, &self.piped.bytes, self, self.catalogs).map(Arc::new);
        self.tree.get_or_init(load).clone()
    }

    fn bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        if path == self.piped.path { Ok(self.piped.bytes.clone()) } else { self.disk.bytes(path) }
    }

    fn module_indexes(&self, library: &Library) -> Vec<Arc<ModuleIndex>> {
        self.disk.module_indexes(library)
    }

    fn entries(&self, folder: &Path) -> Result<Arc<[Entry]>> {
        self.disk.entries(folder)
    }

    fn trees(&self, members: &Arc<Members>) -> Vec<Result<Arc<Tree>>> {
        self.disk.trees(members)
    }

    fn status(&self, path: &Path) -> Result<xqlens_store::Status> {
        self.disk.status(path)
    }

    fn raw_bytes(&self, path: &Path) -> Result<Arc<[u8]>> {
        self.disk.raw_bytes(path)
    }

    fn names(&self, folder: &Path) -> Result<Arc<[xqlens_store::Name]>> {
        self.disk.names(folder)
    }

    fn limits(&self) -> Limits {
        self.disk.limits()
    }
}
