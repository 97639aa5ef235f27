//! The text of a compressed file or of an archive's member, which an editor shows read-only.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::TextDocumentIdentifier;
use xqlens_live::Config;
use xqlens_live::data::structure::Reader;
use xqlens_store::{Files, Stamp, source_text};
use xqlens_xdm::fingerprint;

use super::server::{Server, file_path, lock};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct UnpackedParams {
    text_document: TextDocumentIdentifier,
    /// The version that the client has.
    unless: Option<String>,
    max_bytes: Option<usize>,
}

impl Server {
    pub(super) async fn unpacked(&self, params: UnpackedParams) -> Result<Value> {
        self.on_documents(move |server| {
            let uri = &params.text_document.uri;
            let path = file_path(uri).ok_or_else(|| format!("{uri} is no file on this machine"))?;
            let own = lock(&server.info).config(uri);
            let mut outcome = read(&path, own, &params);
            // The query that led here may have wider limits than one beside the file would.
            for query in server.open_documents() {
                outcome = outcome
                    .or_else(|cause| read(&path, query.input().config, &params).map_err(|_| cause));
            }
            outcome
        })
        .await
    }
}

fn read(
    path: &Path,
    config: Config,
    params: &UnpackedParams,
) -> std::result::Result<Value, String> {
    let version = format!("{:032x}", fingerprint(&Stamp::of(path)));
    if params.unless.as_ref() == Some(&version) {
        return Ok(json!({ "version": version }));
    }
    let Reader { disk, settings, .. } = Reader::new(config, None)?;
    let bytes = disk.bytes(path).map_err(|error| error.message().to_owned())?;
    let mut reply = json!({ "version": version, "bytes": bytes.len() });
    if params.max_bytes.is_none_or(|most| bytes.len() <= most) {
        reply["text"] = source_text(path, &bytes, &disk, &settings.catalogs).into();
    }
    Ok(reply)
}
