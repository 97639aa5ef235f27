//! Saves a list to a file that the user chose, or gives it as text for the clipboard.

use std::io::{self, Write};

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::Url;
use xqlens_results::export::{Export, Format, Options, Report, replace_file};

use super::{Params, Scene, Server, Shown, failed};
use crate::lsp::server::file_path;

/// The most bytes that are given as text.
const MAX_TEXT: usize = 64 << 20;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ExportParams {
    target: Option<Url>,
    list: Option<Shown>,
    format: Option<String>,
    header: Option<bool>,
    bom: Option<bool>,
    keep_formulas: Option<bool>,
}

struct Clipboard(Vec<u8>);

impl Write for Clipboard {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.len() + bytes.len() > MAX_TEXT {
            let megabytes = MAX_TEXT >> 20;
            return Err(io::Error::other(format!("it is over {megabytes} MB: save it to a file")));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Server {
    pub async fn export(&self, params: Params<ExportParams>) -> Result<Value> {
        let shown = params.own.list.unwrap_or(Shown::Table);
        self.with_list(params, shown, |scene, own| scene.export(own)).await
    }
}

impl Scene<'_> {
    fn export(&self, params: ExportParams) -> Result<Value> {
        let not_a_file = || Error::invalid_params("the target must be a file: URI");
        let path = params.target.map(|uri| file_path(&uri).ok_or_else(not_a_file)).transpose()?;
        let format = match (&params.format, &path) {
            (Some(name), _) => Format::named(name).map_err(Error::invalid_params)?,
            (None, Some(path)) => Format::of_file(path, self.list.declared),
            (None, None) => Format::Tsv,
        };
        if format == Format::Xlsx && path.is_none() {
            return Err(Error::invalid_params("the format xlsx needs a target"));
        }
        // An empty file must not take the place of a good one.
        if let Some(error) = self.incompleteness() {
            return Err(failed(error));
        }
        let export = Export {
            table: self.list.table().surveying(usize::MAX),
            order: self.list.order(),
            declared: self.list.declared,
            format,
            options: Options {
                has_bom: params.bom.unwrap_or(path.is_some()),
                has_header: params.header.unwrap_or(true),
                keeps_formulas: params.keep_formulas.unwrap_or(false),
                offset: self.offset(),
                limit: self.selection.limit.unwrap_or(usize::MAX),
            },
        };
        let Some(path) = path else {
            let mut clipboard = Clipboard(Vec::new());
            let report = export.write(&mut clipboard);
            let mut reply = self.reply(report.map_err(|it| failed(format!("cannot copy: {it}")))?);
            reply["text"] = String::from_utf8_lossy(&clipboard.0).into();
            return Ok(reply);
        };
        let report = replace_file(&path, |file| export.write(file));
        let explain = |failure| failed(format!("cannot write {}: {failure}", path.display()));
        Ok(self.reply(report.map_err(explain)?))
    }

    fn incompleteness(&self) -> Option<String> {
        match self.step {
            Some(step) if !step.is_evaluated() => {
                Some(format!("the step has no items to save: {}", step.summary()))
            }
            Some(_) => None,
            None => self.error(),
        }
    }

    fn reply(&self, Report { rows, mut warnings }: Report) -> Value {
        if let Some(step) = self.step.filter(|it| it.is_partial || it.listed() < it.count()) {
            warnings.push(format!(
                "the step has kept only {} of {}",
                step.listed(),
                step.summary()
            ));
        }
        json!({ "rows": rows, "warnings": warnings })
    }
}
