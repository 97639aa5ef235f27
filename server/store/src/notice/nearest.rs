//! Finds the file that a mistyped reference meant: `dtaa/Hamlet` becomes `data/hamlet.xml`.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::Files;
use crate::library::{files_below, has_wildcard, split_parameters};

/// The name that is fewest slips away, if any is near enough to have been meant.
pub(super) fn nearest<'n>(typed: &str, names: impl Iterator<Item = &'n str>) -> Option<&'n str> {
    let stem = |name: &str| name.split('.').next().unwrap_or_default().to_owned();
    let typed = typed.to_lowercase();
    let typed_stem = stem(&typed);
    let allowed = (typed_stem.chars().count() / 3).clamp(1, 3);
    let slips = |name: &'n str| {
        let lower = name.to_lowercase();
        let in_whole = strsim::osa_distance(&typed, &lower);
        // An ending that is missing or wrong is one slip, however long it is.
        let in_stem = strsim::osa_distance(&typed_stem, &stem(&lower)) + 1;
        let is_near = in_whole.min(in_stem) <= allowed && !name.starts_with('.');
        if is_near { Some((in_whole.min(in_stem), in_whole, name)) } else { None }
    };
    names.filter_map(slips).min().map(|(.., name)| name)
}

/// `reference` led to `path`, which does not exist. All that was right in it stays as written.
pub(super) fn nearest_reference(
    reference: &str,
    path: &Path,
    wants_file: bool,
    files: &dyn Files,
) -> Option<String> {
    let split = if wants_file { None } else { split_parameters(reference) };
    let (written, parameters) = reference.split_at(split.map_or(reference.len(), |it| it.0.len()));
    let mut parts = Vec::from_iter(written.trim_end_matches(['/', '\\']).split(['/', '\\']));
    let (wrong, folder) =
        path.ancestors().enumerate().find(|(_, folder)| files.entries(folder).is_ok())?;
    let typed = parts.split_off(parts.len().checked_sub(wrong)?);
    let meant = respelled(&typed, folder, wants_file, files).or_else(|| {
        let elsewhere = moved(path.file_name()?.as_ref(), folder, files)?;
        Some(elsewhere.iter().map(|name| name.to_string_lossy().into_owned()).collect())
    })?;
    parts.extend(meant.iter().map(String::as_str));
    let meant = parts.join("/") + parameters;
    if meant == reference { None } else { Some(meant) }
}

/// Puts the nearest name for each of those below `folder`, up to the first wildcard.
fn respelled(
    typed: &[&str],
    folder: &Path,
    wants_file: bool,
    files: &dyn Files,
) -> Option<Vec<String>> {
    let mut folder = folder.to_owned();
    let mut meant = Vec::new();
    for (at, name) in typed.iter().enumerate() {
        if !wants_file && has_wildcard(Path::new(name)) {
            meant.extend(typed[at..].iter().map(|rest| (*rest).to_owned()));
            break;
        }
        let is_last = at + 1 == typed.len();
        let entries = files.entries(&folder).ok()?;
        let names = |is_folder: bool| {
            let fitting = entries.iter().filter(move |entry| entry.is_folder == is_folder);
            fitting.filter_map(|entry| entry.name.to_str())
        };
        let name = percent_decode_str(name).decode_utf8_lossy();
        let found = match (is_last, wants_file) {
            (true, true) => nearest(&name, names(false).filter(|it| !is_query(it))),
            // A file on the way may be an archive.
            _ => nearest(&name, names(true).chain(names(false).filter(|it| !is_query(it)))),
        }?;
        folder.push(found);
        meant.push(found.to_owned());
    }
    Some(meant)
}

/// A query is often named after its data.
fn is_query(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, ending)| ending.starts_with("xq"))
}

/// The way from `folder` to a file of this name that lies above it, or somewhere below.
fn moved(name: &Path, folder: &Path, files: &dyn Files) -> Option<PathBuf> {
    let mut below = files_below(folder, files).into_iter();
    if let Some(found) = below.find(|path| path.ends_with(name)) {
        return Some(found.strip_prefix(folder).ok()?.to_owned());
    }
    let above = files.entries(folder.parent()?).ok()?;
    let found = above.iter().find(|entry| entry.name == name.as_os_str())?;
    Some(Path::new("..").join(&found.name))
}
