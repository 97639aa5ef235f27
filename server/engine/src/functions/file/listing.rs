//! What is known of files without reading them, and what folders hold.

use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use xqlens_store::FileKind;
use xqlens_xdm::{
    Atomic, AtomicType, DateTime, Item, ItemType, Occurrence, Result, Sequence, SequenceBuilder,
    SequenceType, Timezone,
};

use super::paths;
use super::system::{System, flag_at, path_at};
use crate::functions::Call;
use crate::functions::options::Options;

pub(super) fn has_kind(call: &mut Call, is_it: fn(FileKind) -> bool) -> Result<Sequence> {
    let path = path_at(call, 0)?;
    Ok(is_it(System::of(call)?.kind(&path)?).into())
}

pub(super) fn last_modified(call: &mut Call) -> Result<Sequence> {
    let path = path_at(call, 0)?;
    let time = match System::of(call)?.existing(&path)?.modified {
        Some(time) => {
            let milliseconds = match time.duration_since(UNIX_EPOCH) {
                Ok(after) => after.as_millis() as i128,
                Err(before) => -(before.duration().as_millis() as i128),
            };
            DateTime::from_instant(milliseconds * 1_000_000, Timezone::UTC)?
        }
        None => call.context.now(),
    };
    Ok(Atomic::DateTime(time, AtomicType::DateTime).into())
}

pub(super) fn size(call: &mut Call) -> Result<Sequence> {
    let path = path_at(call, 0)?;
    let found = System::of(call)?.existing(&path)?;
    let mut bytes = found.length;
    if found.kind == FileKind::Folder && flag_at(call, 1) {
        walk(call, &path, &mut |call, entry| {
            if entry.kind == FileKind::File {
                bytes += System::of(call)?.status(&path.join(&entry.relative))?.length;
            }
            Ok(true)
        })?;
    }
    Ok((bytes as i64).into())
}

/// Something below a folder.
pub(super) struct Descendant {
    pub relative: PathBuf,
    /// For a link, that of its target; `Other` if that is missing or may not be read.
    pub kind: FileKind,
    pub is_link: bool,
}

/// Visits what a folder holds, by name, each folder before its content. `visit` says whether to
/// enter one. A link is entered unless it leads back to a folder on the way.
pub(super) fn walk(
    call: &mut Call,
    folder: &Path,
    visit: &mut dyn FnMut(&mut Call, &Descendant) -> Result<bool>,
) -> Result<()> {
    let system = System::of(call)?;
    let real = system.existing_folder(folder)?.real;
    // For each folder on the way: its relative and its real path, its names, and how many are done.
    let mut way = vec![(PathBuf::new(), real, system.names(folder)?, 0)];
    while let Some((above, real_above, names, done)) = way.last_mut() {
        let Some(name) = names.get(*done) else {
            way.pop();
            continue;
        };
        *done += 1;
        let relative = above.join(&name.name);
        let path = folder.join(&relative);
        let mut real = real_above.join(&name.name);
        let mut entry = Descendant { relative, kind: name.kind, is_link: name.is_link };
        if entry.is_link
            && let Ok(target) = System::of(call)?.existing(&path)
        {
            (entry.kind, real) = (target.kind, target.real);
        }
        call.context.spend(4)?;
        if visit(call, &entry)?
            && entry.kind == FileKind::Folder
            && !(entry.is_link && way.iter().any(|(_, passed, ..)| passed.starts_with(&real)))
        {
            way.push((entry.relative, real, System::of(call)?.names(&path)?, 0));
        }
    }
    Ok(())
}

pub(super) fn list(call: &mut Call) -> Result<Sequence> {
    let folder = path_at(call, 0)?;
    let is_recursive = flag_at(call, 1);
    let patterns: Option<Vec<Vec<char>>> = (call.optional_string(2))
        .map(|all| all.split(',').map(str::trim).chain([all]).map(letters).collect());
    let mut found = SequenceBuilder::new();
    walk(call, &folder, &mut |_, entry| {
        let name = letters(&entry.relative.file_name().unwrap_or_default().to_string_lossy());
        if patterns.as_ref().is_none_or(|all| all.iter().any(|it| matches(it, &name))) {
            found.push(paths::text(&entry.relative, entry.kind == FileKind::Folder).into())?;
        }
        Ok(is_recursive)
    })?;
    Ok(found.finish())
}

/// Case counts where the system's names have it.
fn letters(text: &str) -> Vec<char> {
    if cfg!(windows) { text.to_lowercase().chars().collect() } else { text.chars().collect() }
}

/// `*` stands for any characters, and `?` for one.
fn matches(pattern: &[char], name: &[char]) -> bool {
    let (mut in_pattern, mut in_name) = (0, 0);
    // After a mismatch, the last star takes one more character.
    let mut last_star = None;
    while in_name < name.len() {
        match (pattern.get(in_pattern), last_star) {
            (Some('*'), _) => {
                in_pattern += 1;
                last_star = Some((in_pattern, in_name));
            }
            (Some(&c), _) if c == '?' || c == name[in_name] => {
                in_pattern += 1;
                in_name += 1;
            }
            (_, Some((after_star, taken))) => {
                (in_pattern, in_name) = (after_star, taken + 1);
                last_star = Some((in_pattern, in_name));
            }
            (_, None) => return false,
        }
    }
    pattern[in_pattern..].iter().all(|&c| c == '*')
}

pub(super) fn children(call: &mut Call) -> Result<Sequence> {
    paths_below(call, 0, None, None)
}

pub(super) fn descendants(call: &mut Call) -> Result<Sequence> {
    let folder = path_at(call, 0)?;
    System::of(call)?.existing(&folder)?;
    let options = Options::of(call, 1);
    let option = |name, item| -> Result<Sequence> {
        Ok(options.get(name, &SequenceType::Of(item, Occurrence::Optional))?.unwrap_or_default())
    };
    let depth = option("depth", ItemType::Atomic(AtomicType::Integer))?.as_integer();
    let filter = option("filter", ItemType::Function(None))?.get(0);
    let recurse = option("recurse", ItemType::Function(None))?.get(0);
    paths_below(call, depth.unwrap_or(i64::MAX), filter, recurse)
}

/// The paths start as the first argument does, so a relative one gives relative ones.
fn paths_below(
    call: &mut Call,
    depth: i64,
    filter: Option<Item>,
    recurse: Option<Item>,
) -> Result<Sequence> {
    let start = paths::parse(call.string(0))?;
    let folder = path_at(call, 0)?;
    let mut found = SequenceBuilder::new();
    walk(call, &folder, &mut |call, entry| {
        let is_folder = entry.kind == FileKind::Folder;
        let path = Item::from(paths::text(&start.join(&entry.relative), is_folder));
        let mut passes = |test: &Option<Item>| match test {
            Some(test) => call.context.call(test, &mut [path.clone().into()])?.effective_boolean(),
            None => Ok(true),
        };
        if passes(&filter)? {
            found.push(path.clone())?;
        }
        Ok(is_folder && entry.relative.iter().count() as i64 <= depth && passes(&recurse)?)
    })?;
    Ok(found.finish())
}
