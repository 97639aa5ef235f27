//! The unified diff, in the form that git gives it.
//!
//! Where a file's edits are known, only the lines around them are looked at.

use std::io::Write;
use std::ops::Range;
use std::path::{Component, Path};

use memchr::{memchr, memchr_iter, memrchr};
use xqlens_store::map_on_all_cores;

use crate::edit::{Edit, equal_stretches};
use crate::gather::resolved;
use crate::set::{Content, as_text};
use crate::{Action, Change, ChangeSet};

/// How many unchanged lines stand on each side of a change.
const CONTEXT: usize = 3;

/// The content of a larger file is not shown, unless updates edit it.
const LARGEST_SHOWN: u64 = 64 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// Each file in its own encoding.
    Bytes,
    Text,
}

/// Whole lines of the old text, and the lines that take their place.
struct Block {
    old: Range<usize>,
    new: Vec<u8>,
}

pub fn of_set(set: &ChangeSet, base: &Path, form: Form) -> Vec<u8> {
    let _span = tracing::info_span!("diff").entered();
    let base = resolved(base);
    // No program acts on these lines, and they pass over them only before the first file.
    let mut out = Vec::new();
    for change in &set.changes {
        let verb = match change.action {
            Action::CreateFolder => "new",
            Action::DeleteFolder => "deleted",
            _ => continue,
        };
        out.extend(format!("{verb} folder {}\n", name("", &change.real, &base)).bytes());
    }
    out.extend(map_on_all_cores(&set.changes, |change| of_change(change, &base, form)).concat());
    out
}

fn of_change(change: &Change, base: &Path, form: Form) -> Vec<u8> {
    let path = &change.real;
    let mut old_name = name("a/", path, base);
    let mut new_name = name("b/", path, base);
    let mut head = first_line(&old_name, &new_name);
    match &change.action {
        Action::CreateFolder | Action::DeleteFolder => return Vec::new(),
        Action::Move { from } => {
            head = first_line(&name("a/", from, base), &new_name);
            head += &format!("similarity index 100%\nrename from {}\n", name("", from, base));
            return format!("{head}rename to {}\n", name("", path, base)).into();
        }
        Action::Edit => {}
        Action::Create => {
            let source = if let Content::CopyOf(source) = &change.content { source } else { path };
            head += &format!("new file mode {}\n", mode(source));
            old_name = "/dev/null".to_owned();
        }
        Action::Delete => {
            head += &format!("deleted file mode {}\n", mode(path));
            new_name = "/dev/null".to_owned();
        }
    }
    let mut out = head.into_bytes();
    match hunks_of(change, form) {
        Some(hunks) if hunks.is_empty() => {}
        Some(hunks) => {
            // A tab ends a name that has spaces.
            let end = |name: &str| if name.contains(' ') { "\t" } else { "" };
            let _ =
                write!(out, "--- {old_name}{}\n+++ {new_name}{}\n", end(&old_name), end(&new_name));
            out.extend(hunks);
        }
        None => _ = writeln!(out, "Binary files {old_name} and {new_name} differ"),
    }
    out
}

/// Here `patch` reads a name with spaces only in quotes.
fn first_line(old: &str, new: &str) -> String {
    let quote = |name: &str| if name.contains(' ') && !name.starts_with('"') { "\"" } else { "" };
    format!("diff --git {0}{old}{0} {1}{new}{1}\n", quote(old), quote(new))
}

/// `None` for content that is not shown.
fn hunks_of(change: &Change, form: Form) -> Option<Vec<u8>> {
    if let Content::Edited(file) = &change.content {
        let source = &file.source;
        if form == Form::Text {
            let old = source.text().as_bytes();
            return Some(hunks(old, &blocks_of_edits(old, 0, &file.edits)));
        } else if source.encoding().is_utf8() {
            let old = source.bytes();
            return Some(hunks(
                old,
                &blocks_of_edits(old, source.encoding().mark_length(), &file.edits),
            ));
        }
    } else if change.action == Action::Delete
        && let Ok(target) = change.real.read_link()
    {
        let old = target.as_os_str().as_encoded_bytes();
        return Some(hunks(old, &[Block { old: 0..old.len(), new: Vec::new() }]));
    }
    let is_huge = |path: &Path| path.metadata().is_ok_and(|it| it.len() > LARGEST_SHOWN);
    match &change.content {
        Content::CopyOf(source) if is_huge(source) => return None,
        Content::Edited(_) => {}
        _ if is_huge(&change.real) => return None,
        _ => {}
    }
    let shown = |bytes: Vec<u8>| match as_text(bytes.clone()) {
        Some(source) if form == Form::Text => Some(source.text().as_bytes().to_vec()),
        None if bytes.contains(&0) => None,
        _ => Some(bytes),
    };
    let old = shown(change.old_bytes().ok()?.into_owned())?;
    let new = shown(change.new_bytes().ok()?.to_vec())?;
    let mut blocks = Vec::new();
    compare_lines(&old, 0..old.len(), &new, &mut blocks);
    Some(hunks(&old, &blocks))
}

/// The edits that turn one text into another, line by line.
pub fn line_edits(old: &str, new: &str) -> Vec<Edit> {
    let mut blocks = Vec::new();
    compare_lines(old.as_bytes(), 0..old.len(), new.as_bytes(), &mut blocks);
    blocks.into_iter().map(|it| (it.old, String::from_utf8_lossy(&it.new).into_owned())).collect()
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

fn line_start(text: &[u8], at: usize) -> usize {
    memrchr(b'\n', &text[..at]).map_or(0, |end| end + 1)
}

/// The start of the line after the one that holds `at`.
fn next_line(text: &[u8], at: usize) -> usize {
    memchr(b'\n', &text[at..]).map_or(text.len(), |end| at + end + 1)
}

/// `shift` is where the text of the edits starts in `old`.
fn blocks_of_edits(old: &[u8], shift: usize, edits: &[Edit]) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut edits =
        edits.iter().map(|(it, text)| (it.start + shift..it.end + shift, text)).peekable();
    while let Some((first, _)) = edits.peek() {
        let start = line_start(old, first.start);
        let mut end = next_line(old, first.start);
        let mut copied = start;
        let mut new = Vec::new();
        while let Some((range, text)) = edits.next_if(|(it, _)| it.start < end || end == old.len())
        {
            new.extend_from_slice(&old[copied..range.start]);
            new.extend_from_slice(text.as_bytes());
            copied = range.end;
            if copied >= end {
                end = next_line(old, copied);
            }
        }
        new.extend_from_slice(&old[copied..end]);
        compare_lines(old, start..end, &new, &mut blocks);
    }
    blocks
}

/// Adds the blocks in which `new` differs from some lines of `old`.
fn compare_lines(old: &[u8], range: Range<usize>, new: &[u8], blocks: &mut Vec<Block>) {
    let olds = Vec::from_iter(lines(&old[range.clone()]));
    let news = Vec::from_iter(lines(new));
    let mut stretches = match (&olds[..], &news[..]) {
        ([a], [b]) if a != b => Vec::new(),
        _ => equal_stretches(&olds, &news),
    };
    stretches.push((olds.len()..olds.len(), news.len()..news.len()));
    let length = |lines: &[&[u8]]| lines.iter().map(|line| line.len()).sum::<usize>();
    let mut at = range.start;
    let mut passed = (0, 0);
    for (same_old, same_new) in stretches {
        let end = at + length(&olds[passed.0..same_old.start]);
        let new = news[passed.1..same_new.start].concat();
        match blocks.last_mut() {
            _ if end == at && new.is_empty() => {}
            Some(last) if last.old.end == at => {
                last.old.end = end;
                last.new.extend(new);
            }
            _ => blocks.push(Block { old: at..end, new }),
        }
        passed = (same_old.end, same_new.end);
        at = end + length(&olds[same_old]);
    }
}

fn hunks(old: &[u8], blocks: &[Block]) -> Vec<u8> {
    let back = |at| (0..CONTEXT).fold(at, |at: usize, _| line_start(old, at.saturating_sub(1)));
    let forward = |at| (0..CONTEXT).fold(at, |at, _| next_line(old, at));
    let mut out = Vec::new();
    let mut counted_to = 0;
    let mut old_line = 0;
    let mut growth = 0_isize;
    for group in blocks.chunk_by(|a, b| back(b.old.start) <= forward(a.old.end)) {
        let start = back(group[0].old.start);
        old_line += memchr_iter(b'\n', &old[counted_to..start]).count();
        counted_to = start;
        let mut body = Vec::new();
        let mut same = 0;
        let mut removed = 0;
        let mut added = 0;
        let mut at = start;
        for block in group {
            same += write_lines(&mut body, b' ', &old[at..block.old.start]);
            removed += write_lines(&mut body, b'-', &old[block.old.clone()]);
            added += write_lines(&mut body, b'+', &block.new);
            at = block.old.end;
        }
        same += write_lines(&mut body, b' ', &old[at..forward(at)]);
        let span = |before: usize, count: usize| match count {
            0 => format!("{before},0"),
            1 => format!("{}", before + 1),
            _ => format!("{},{count}", before + 1),
        };
        let new_line = old_line.saturating_add_signed(growth);
        let _ = writeln!(
            out,
            "@@ -{} +{} @@",
            span(old_line, same + removed),
            span(new_line, same + added)
        );
        out.extend(body);
        growth += added as isize - removed as isize;
    }
    out
}

/// Gives the number of lines.
fn write_lines(out: &mut Vec<u8>, sign: u8, text: &[u8]) -> usize {
    let mut count = 0;
    for line in lines(text) {
        count += 1;
        out.push(sign);
        out.extend_from_slice(line);
        if !line.ends_with(b"\n") {
            out.extend_from_slice(b"\n\\ No newline at end of file\n");
        }
    }
    count
}

/// A path from `base`, in quotes if it has a character that would end it.
fn name(prefix: &str, path: &Path, base: &Path) -> String {
    let shared = path.components().zip(base.components()).take_while(|(a, b)| a == b).count();
    let up = base.components().skip(shared).map(|_| Component::ParentDir);
    let parts = Vec::from_iter(
        up.chain(path.components().skip(shared)).map(|it| it.as_os_str().as_encoded_bytes()),
    );
    let bytes = [prefix.as_bytes(), &parts.join(&b'/')].concat();
    let is_awkward = |byte: &u8| byte.is_ascii_control() || matches!(byte, b'"' | b'\\');
    match str::from_utf8(&bytes) {
        Ok(plain) if !bytes.iter().any(is_awkward) => plain.to_owned(),
        _ => {
            let escaped = bytes.iter().map(|byte| match byte {
                _ if is_awkward(byte) || !byte.is_ascii() => format!("\\{byte:03o}"),
                _ => char::from(*byte).to_string(),
            });
            format!("\"{}\"", escaped.collect::<String>())
        }
    }
}

fn mode(path: &Path) -> &'static str {
    let Ok(metadata) = path.symlink_metadata() else { return "100644" };
    #[cfg(unix)]
    if metadata.is_file() && std::os::unix::fs::MetadataExt::mode(&metadata) & 0o100 != 0 {
        return "100755";
    }
    if metadata.is_symlink() { "120000" } else { "100644" }
}
