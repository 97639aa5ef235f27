//! Paths as text. Those that name folders end in a separator.

use std::path::{MAIN_SEPARATOR, Path, PathBuf, is_separator};

use xqlens_store::{FileKind, uri};
use xqlens_xdm::{Atomic, Result, Sequence, Str, is_xml_char};

use super::error::FileError::{InvalidPath, IsRelative};
use super::system::{System, path_at};
use crate::functions::Call;

/// A path of this system, or a `file:` URI.
pub(super) fn parse(written: &str) -> Result<PathBuf> {
    if !written.get(..6).is_some_and(|start| start.eq_ignore_ascii_case("file:/")) {
        return Ok(written.into());
    }
    uri::to_path(written)
        .ok_or_else(|| InvalidPath.with(format!("\"{written}\" is not a file on this machine")))
}

pub(super) fn text(path: &Path, is_folder: bool) -> Str {
    let text = path.to_string_lossy();
    let text = if cfg!(windows) { text.trim_start_matches(r"\\?\") } else { &text };
    let mut text = text.replace(|c| !is_xml_char(c), "\u{FFFD}");
    if is_folder && !text.ends_with(is_separator) {
        text.push(MAIN_SEPARATOR);
    }
    text.into()
}

pub(super) fn temp_dir() -> PathBuf {
    uri::normalize(&std::env::temp_dir())
}

pub(super) fn name(call: &mut Call) -> Result<Sequence> {
    let path = parse(call.string(0))?;
    let text = path.to_string_lossy();
    let last = text.rsplit(is_separator).find(|part| !part.is_empty());
    let is_root = path.has_root() && path.parent().is_none();
    Ok(if is_root { "" } else { last.unwrap_or_default() }.into())
}

pub(super) fn parent(call: &mut Call) -> Result<Sequence> {
    Ok(path_at(call, 0)?.parent().map(|folder| text(folder, true)).into())
}

pub(super) fn to_native(call: &mut Call) -> Result<Sequence> {
    let path = path_at(call, 0)?;
    let found = System::of(call)?.existing(&path)?;
    Ok(text(&found.real, found.kind == FileKind::Folder).into())
}

/// Whether the first argument, which means `path`, names a folder. Where nothing is, or the query
/// may not look, only its spelling tells.
fn names_folder(call: &mut Call, path: &Path) -> Result<bool> {
    let written = call.string(0);
    let looks_so = matches!(written.rsplit(is_separator).next(), Some("" | "." | ".."));
    Ok(match System::of(call)?.kind(path) {
        Ok(FileKind::Absent) | Err(_) => looks_so,
        Ok(kind) => kind == FileKind::Folder,
    })
}

pub(super) fn to_uri(call: &mut Call) -> Result<Sequence> {
    let path = path_at(call, 0)?;
    let make = if names_folder(call, &path)? { uri::from_directory } else { uri::from_path };
    Ok(Atomic::AnyUri(make(&path).into()).into())
}

pub(super) fn resolve(call: &mut Call) -> Result<Sequence> {
    let path = match call.optional_string(1) {
        None => path_at(call, 0)?,
        Some(written) => {
            let mut base = parse(written)?;
            if !base.is_absolute() {
                return Err(IsRelative.with(format!("the base \"{written}\" is not absolute")));
            } else if !written.ends_with(is_separator) {
                base.pop();
            }
            let joined = base.join(parse(call.string(0))?);
            System::of(call)?.absolute(&joined.to_string_lossy())?
        }
    };
    Ok(text(&path, names_folder(call, &path)?).into())
}

pub(super) fn base_dir(call: &mut Call) -> Result<Sequence> {
    let folder =
        call.base_uri().and_then(|base| uri::to_path(&uri::resolve(".", Some(base)).ok()?));
    Ok(folder.map(|folder| text(&folder, true)).into())
}

pub(super) fn current_dir(call: &mut Call) -> Result<Sequence> {
    Ok(text(&System::of(call)?.folder(), true).into())
}

pub(super) fn roots(call: &mut Call) -> Result<Sequence> {
    Ok(System::of(call)?.folder().ancestors().last().map(|root| text(root, true)).into())
}
