//! The list of members at the end of a zip file, by PKWARE's APPNOTE.
//!
//! It is read here and not by a zip library, so that each count and length in it is checked before
//! anything is allocated for it.

use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};

use super::is_document_name;
use crate::Entry;

const END: &[u8] = b"PK\x05\x06";
const END_LENGTH: usize = 22;
const LOCATOR_64: &[u8] = b"PK\x06\x07";
const LOCATOR_64_LENGTH: usize = 20;
const END_64: &[u8] = b"PK\x06\x06";
const LISTED: &[u8] = b"PK\x01\x02";
const LISTED_LENGTH: usize = 46;
pub(super) const LOCAL: &[u8] = b"PK\x03\x04";
pub(super) const LOCAL_LENGTH: usize = 30;

const EXTRA_ZIP_64: u64 = 0x0001;
const EXTRA_UNICODE_NAME: u64 = 0x7075;
const LONGEST_NAME: usize = 1000;
/// How many members an error names.
const SHOWN: usize = 20;

/// The characters from 128 on.
const CODE_PAGE_437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";

pub(crate) fn is_zip(start: &[u8]) -> bool {
    start.starts_with(LOCAL) || start.starts_with(END) || start.starts_with(b"PK\x07\x08")
}

#[derive(Debug)]
pub(super) struct Member {
    /// Parted by `/`, with no part that is empty, `.` or `..`.
    pub name: String,
    pub is_encrypted: bool,
    pub method: u64,
    pub checksum: u32,
    pub packed: u64,
    pub length: u64,
    /// Where its local header starts.
    pub start: u64,
    /// Where the next member or the directory starts.
    pub end: u64,
}

#[derive(Debug)]
pub(crate) struct Directory {
    /// Sorted by name.
    members: Vec<Member>,
    /// What all members together say that they unpack to.
    pub(super) length: u64,
    /// The same for those that are documents.
    pub(super) documents_length: u64,
}

pub(crate) enum Fault {
    NoDirectory,
    /// The rest of a sentence about the archive.
    Invalid(String),
    Unreadable(io::Error),
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Fault {
        match cause.kind() {
            ErrorKind::UnexpectedEof => damaged("it ends too early"),
            _ => Fault::Unreadable(cause),
        }
    }
}

pub(super) fn damaged(cause: &str) -> Fault {
    Fault::Invalid(format!("is a damaged zip archive: {cause}"))
}

fn too_many(most: usize) -> Fault {
    Fault::Invalid(format!(
        "has more than {most} members; to allow more, raise `archive-members` under [limits] in \
         xqlens.toml"
    ))
}

/// A little-endian number of up to eight bytes.
pub(super) fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Directory {
    pub fn read(mut file: impl Read + Seek, most: usize) -> Result<Directory, Fault> {
        let place = Place::find(&mut file)?;
        file.seek(SeekFrom::Start(place.start))?;
        let mut list = BufReader::new(file).take(place.length);
        let mut members = Vec::new();
        // The count that the archive states is not used: old tools let it wrap at 65,536.
        let mut count = 0;
        while list.limit() >= LISTED_LENGTH as u64 {
            count += 1;
            if count > most {
                return Err(too_many(most));
            }
            members.extend(read_member(&mut list, place.shift)?);
        }

        members.sort_by_key(|member| member.start);
        let mut end = place.start;
        for member in members.iter_mut().rev() {
            let least = member.packed.saturating_add(LOCAL_LENGTH as u64);
            if member.start.saturating_add(least) > end {
                let name = &member.name;
                return Err(damaged(&format!("its member {name} overlaps what follows it")));
            }
            member.end = end;
            end = member.start;
        }
        // Of two members with one name, the later is the update.
        members.sort_by(|a, b| a.name.cmp(&b.name).then(b.start.cmp(&a.start)));
        members.dedup_by(|a, b| a.name == b.name);
        if members.len() + count_folders(&members) > most {
            return Err(too_many(most));
        }
        let add = |sum: u64, member: &Member| sum.saturating_add(member.length);
        let length = members.iter().fold(0, add);
        let documents_length = members.iter().filter(|it| is_document_name(&it.name)).fold(0, add);
        Ok(Directory { members, length, documents_length })
    }

    pub(super) fn member(&self, name: &str) -> Option<&Member> {
        let at = self.members.binary_search_by(|member| member.name.as_str().cmp(name)).ok()?;
        Some(&self.members[at])
    }

    /// The members whose names start with `prefix`.
    fn below(&self, prefix: &str) -> &[Member] {
        let rest = &self.members[self.members.partition_point(|it| it.name.as_str() < prefix)..];
        &rest[..rest.partition_point(|member| member.name.starts_with(prefix))]
    }

    pub(super) fn is_folder(&self, name: &str) -> bool {
        name.is_empty() || !self.below(&format!("{name}/")).is_empty()
    }

    /// What a folder holds, but for empty members: office programs leave some that are named as
    /// XML, and they would fail every collection.
    pub(super) fn entries(&self, folder: &str) -> Vec<Entry> {
        let prefix = if folder.is_empty() { String::new() } else { format!("{folder}/") };
        let mut entries = Vec::new();
        let mut rest = self.below(&prefix);
        while let Some(first) = rest.first() {
            let name = &first.name[prefix.len()..];
            if let Some((inner, _)) = name.split_once('/') {
                entries.push(Entry { name: inner.into(), is_folder: true });
                rest = &rest[self.below(&format!("{prefix}{inner}/")).len()..];
            } else {
                if first.length > 0 {
                    entries.push(Entry { name: name.into(), is_folder: false });
                }
                rest = &rest[1..];
            }
        }
        entries.sort();
        entries
    }

    /// Why the archive is no document, and what to write instead.
    pub fn explain(&self, file_name: &str) -> String {
        let mut members: Vec<_> = self.members.iter().collect();
        members.sort_by_key(|member| !is_document_name(&member.name));
        // The largest document is most likely the one with the content.
        let rank = |member: &&&Member| {
            let name = &member.name;
            let is_main = name.ends_with("/document.xml") || name == "content.xml";
            (is_main, is_document_name(name), member.length)
        };
        let Some(example) = members.iter().max_by_key(rank) else {
            return "is a zip archive with no members".into();
        };
        let names: Vec<_> = members.iter().take(SHOWN).map(|it| it.name.as_str()).collect();
        let more = match members.len() - names.len() {
            0 => String::new(),
            more => format!(" and {more} more"),
        };
        format!(
            "is a zip archive, not a document; name a member, as in doc(\"{file_name}/{}\"), or \
             read them all with collection(\"{file_name}\"). Its members are {}{more}",
            example.name,
            names.join(", ")
        )
    }
}

/// For members that are sorted by name.
fn count_folders(members: &[Member]) -> usize {
    let mut previous = "";
    let mut count = 0;
    for Member { name, .. } in members {
        let shared = name.bytes().zip(previous.bytes()).take_while(|(a, b)| a == b).count();
        count += name.bytes().skip(shared).filter(|&byte| byte == b'/').count();
        previous = name;
    }
    count
}

/// Where the directory lies.
struct Place {
    start: u64,
    length: u64,
    /// The bytes that stand before the archive and that its offsets do not count.
    shift: u64,
}

impl Place {
    fn find(file: &mut (impl Read + Seek)) -> Result<Place, Fault> {
        // A comment of up to 65,535 bytes may follow the last record.
        let reach = (LOCATOR_64_LENGTH + END_LENGTH + usize::from(u16::MAX)) as u64;
        let tail_start = file.seek(SeekFrom::End(0))?.saturating_sub(reach);
        file.seek(SeekFrom::Start(tail_start))?;
        let mut tail = Vec::new();
        file.take(reach).read_to_end(&mut tail)?;
        let is_whole = |&at: &usize| {
            let record = tail.get(at..at + END_LENGTH);
            record.is_some_and(|it| at + END_LENGTH + number(&it[20..]) as usize <= tail.len())
        };
        let Some(at) = memchr::memmem::rfind_iter(&tail, END).find(is_whole) else {
            return Err(Fault::NoDirectory);
        };
        let end = &tail[at..];
        let mut disk = number(&end[4..6]);
        let mut length = number(&end[12..16]);
        let mut stated = number(&end[16..20]);
        let mut after = tail_start + at as u64;
        let locator = &tail[at.saturating_sub(LOCATOR_64_LENGTH)..at];
        if locator.len() == LOCATOR_64_LENGTH && locator.starts_with(LOCATOR_64) {
            let mut end = [0; 56];
            after = number(&locator[8..16]).min(after);
            file.seek(SeekFrom::Start(after))?;
            file.read_exact(&mut end)?;
            if !end.starts_with(END_64) {
                return Err(damaged("its zip64 record is missing"));
            }
            disk = number(&end[16..20]);
            length = number(&end[40..48]);
            stated = number(&end[48..56]);
        }
        if disk != 0 {
            let cause = "is one part of a split zip archive, which is not supported";
            return Err(Fault::Invalid(cause.into()));
        }
        match after.checked_sub(length) {
            Some(start) if start >= stated => Ok(Place { start, length, shift: start - stated }),
            _ => Err(damaged("its list of members is not where it should be")),
        }
    }
}

/// `None` for a folder.
fn read_member(list: &mut impl Read, shift: u64) -> Result<Option<Member>, Fault> {
    let mut header = [0; LISTED_LENGTH];
    list.read_exact(&mut header)?;
    if !header.starts_with(LISTED) {
        return Err(damaged("its list of members cannot be read"));
    }
    let [name_length, extra_length, comment_length] =
        [28, 30, 32].map(|at| number(&header[at..at + 2]) as usize);
    let mut rest = vec![0; name_length + extra_length + comment_length];
    list.read_exact(&mut rest)?;
    let (raw_name, mut extra) = rest[..name_length + extra_length].split_at(name_length);

    let mut name = raw_name;
    let mut wide = [24, 20, 42].map(|at| number(&header[at..at + 4]));
    while let Some((head, tail)) = extra.split_at_checked(4)
        && let Some((field, next)) = tail.split_at_checked(number(&head[2..]) as usize)
    {
        match number(&head[..2]) {
            EXTRA_ZIP_64 => {
                let too_small = wide.iter_mut().filter(|value| **value == u64::from(u32::MAX));
                for (value, bytes) in too_small.zip(field.chunks_exact(8)) {
                    *value = number(bytes);
                }
            }
            EXTRA_UNICODE_NAME
                if field.len() > 5 && number(&field[1..5]) == crc32fast::hash(raw_name).into() =>
            {
                name = &field[5..];
            }
            _ => {}
        }
        extra = next;
    }
    if name.len() > LONGEST_NAME {
        return Err(Fault::Invalid(format!(
            "has a member whose name is longer than {LONGEST_NAME} bytes, which is not supported"
        )));
    }
    let Some(name) = safe_name(&decode_name(name)) else { return Ok(None) };
    let [length, packed, start] = wide;
    Ok(Some(Member {
        name,
        is_encrypted: header[8] & 1 != 0,
        method: number(&header[10..12]),
        checksum: number(&header[16..20]) as u32,
        packed,
        length,
        start: start.saturating_add(shift),
        end: 0,
    }))
}

/// Many tools write UTF-8 without setting its flag, and other text is hardly ever valid UTF-8.
fn decode_name(bytes: &[u8]) -> String {
    let old = |&byte: &u8| match byte.checked_sub(128) {
        Some(high) => CODE_PAGE_437.chars().nth(high.into()).unwrap_or('_'),
        None => byte.into(),
    };
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(old).collect(), str::to_owned)
}

/// A name that stays below the archive when it is joined to the archive's path: `/a` gives `a`,
/// `../a` gives `__/a`, and `C:\a` gives `C_/a`. `None` for a folder.
fn safe_name(name: &str) -> Option<String> {
    let name = name.replace('\\', "/").replace('\0', "_");
    let parts = name.split('/').filter(|part| !matches!(*part, "" | "."));
    let safe = |part: &str| match part.as_bytes() {
        b".." => "__".to_owned(),
        [_, b':', ..] => part.replacen(':', "_", 1),
        _ => part.to_owned(),
    };
    let joined = parts.map(safe).collect::<Vec<_>>().join("/");
    if name.ends_with('/') || joined.is_empty() { None } else { Some(joined) }
}
