//! The XML files that a client has open. They are no queries and get no features: the server only
//! lets queries see their text while it is unsaved.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use tower_lsp::lsp_types::{
    TextDocumentContentChangeEvent, TextDocumentItem, Url, VersionedTextDocumentIdentifier,
};
use xqlens_store::Overlay;

use super::document::apply_changes;
use super::server::{Server, file_path, lock};

const LANGUAGES: [&str; 9] = ["xml", "xsl", "xslt", "xsd", "dtd", "html", "xhtml", "svg", "docbk"];

#[derive(Default)]
pub struct OpenData(HashMap<Url, OpenText>);

#[derive(Clone)]
pub struct OpenText {
    pub text: String,
    pub version: i32,
}

/// A query may start with `<` too, and a client may give it any language, so data must be plain.
pub fn is_data(item: &TextDocumentItem) -> bool {
    let path = Path::new(item.uri.path());
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if item.language_id.eq_ignore_ascii_case("xquery") || ending.starts_with("xq") {
        return false;
    }
    let text = item.text.trim_start_matches('\u{FEFF}');
    LANGUAGES.contains(&item.language_id.as_str())
        || xqlens_store::is_markup_ending(&ending)
        || text.starts_with("<?xml ")
        || text.starts_with("<!DOCTYPE")
}

impl Server {
    pub fn open_data(&self, TextDocumentItem { uri, text, version, .. }: TextDocumentItem) {
        // A read-only view may be older than its archive.
        if uri.scheme() == crate::wire::PACKED_SCHEME {
            return;
        }
        if let Some(path) = file_path(&uri) {
            // A saved file is better read through the index, and may yet change on disk.
            let is_saved = Overlay::is_saved_as(&path, &text);
            self.overlay(path, if is_saved { None } else { Some(&text) });
        }
        lock(&self.open_data).0.insert(uri, OpenText { text, version });
    }

    pub fn is_open_data(&self, uri: &Url) -> bool {
        lock(&self.open_data).0.contains_key(uri)
    }

    /// The client's own URI for a file that it has open, and its text there.
    pub fn open_data_at(&self, uri: &Url) -> Option<(Url, OpenText)> {
        let real = |uri: &Url| file_path(uri).map(|path| path.canonicalize().unwrap_or(path));
        let wanted = real(uri)?;
        let open = lock(&self.open_data);
        let (uri, text) = open.0.iter().find(|(uri, _)| real(uri).as_ref() == Some(&wanted))?;
        Some((uri.clone(), text.clone()))
    }

    /// These three do nothing for a query.
    pub fn change_data(
        &self,
        VersionedTextDocumentIdentifier { uri, version }: &VersionedTextDocumentIdentifier,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) {
        let mut open = lock(&self.open_data);
        let (Some(data), Some(path)) = (open.0.get_mut(uri), file_path(uri)) else { return };
        data.version = *version;
        let text = &mut data.text;
        apply_changes(text, changes, self.encoding());
        // As after an undo, or when the editor has reloaded the file. The length spares reading it.
        let is_saved = path.metadata().is_ok_and(|file| file.len() == text.len() as u64)
            && Overlay::is_saved_as(&path, text);
        self.overlay(path, if is_saved { None } else { Some(text) });
    }

    pub fn save_data(&self, uri: &Url) {
        if self.is_open_data(uri)
            && let Some(path) = file_path(uri)
        {
            self.overlay(path, None);
        }
    }

    pub fn close_data(&self, uri: &Url) {
        self.save_data(uri);
        lock(&self.open_data).0.remove(uri);
    }

    /// `None` goes back to the file.
    fn overlay(&self, path: PathBuf, text: Option<&str>) {
        match text {
            Some(text) => self.cache.overlay().set_text(&path, text),
            None => self.cache.overlay().set(&path, None),
        }
        let paths = [path];
        self.open_documents().iter().for_each(|document| document.check_only(&paths));
    }
}
