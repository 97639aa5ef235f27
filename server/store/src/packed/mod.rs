//! Compressed files and zip archives.
//!
//! A compressed file stands for what it holds. An archive is a folder, so `a.docx/word/document.xml`
//! is an ordinary path to all code above `access`: it has a URI, a label for node IDs and a
//! place in the index, and relative references start at it. Nothing is ever unpacked to disk.

mod archive;
mod bounds;
mod directory;
mod names;
mod stream;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(crate) use archive::Archive;
pub(crate) use bounds::Bounds;
pub(crate) use directory::{Directory, is_zip};
pub(crate) use names::without_compression;
pub use names::{is_archive_name, is_compressed_name, is_document_name, without_jar};
pub(crate) use stream::{Codec, unpack};

/// The file that `path` leads into as if it were a folder.
pub(crate) fn enclosing_file(path: &Path) -> Option<(&Path, std::fs::Metadata)> {
    let (above, metadata) =
        path.ancestors().skip(1).find_map(|above| Some((above, above.metadata().ok()?)))?;
    if metadata.is_file() { Some((above, metadata)) } else { None }
}

/// The folder that holds a file, or the archive of a member.
pub fn real_folder(file: &Path) -> Option<&Path> {
    enclosing_file(file).map_or(file, |(archive, _)| archive).parent()
}

/// Whether a folder that could be listed is an archive, or lies in one.
pub fn is_in_archive(folder: &Path) -> bool {
    !folder.is_dir()
}

/// Whether an editor cannot open the file by itself, since it is compressed or in an archive.
pub fn is_packed(path: &Path) -> bool {
    match path.metadata() {
        Ok(metadata) if metadata.is_file() => {
            let mut start = Vec::new();
            let read = File::open(path).and_then(|file| file.take(16).read_to_end(&mut start));
            read.is_ok() && Codec::of(&start).is_some()
        }
        Ok(_) => false,
        Err(_) => enclosing_file(path).is_some(),
    }
}
