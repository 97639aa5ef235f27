//! Says that a collection is empty or leaves out XML files, and finds a reference that has them.
//!
//! For a folder with `a.xml` and `b.tei`, `collection("letters")` gets the warning
//! `"letters" leaves out 1 file that is not named *.xml: letters/b.tei`, and the remedy
//! `"letters/**/*.{xml,tei}"`. A glob says which names it wants, so it is warned of only if empty.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::{Path, PathBuf};

use super::glob::xml_stem;
use super::listing::Listing;
use super::parameters;
use crate::packed::{is_archive_name, is_compressed_name, is_in_archive};
use crate::{Files, Notice, Remedy, Stamp};

const EMPTY: &str = "mf:empty-collection";
const LEFT_OUT: &str = "mf:left-out";
const PARAMETER: &str = "mf:collection-parameter";

/// The endings of XML that holds data or text.
const DOCUMENTS: &str = "alto atom bookmap dbk dita ditamap docbook ead eaf fb2 fodp fods fodt \
    folia gml gpx graphml jats kml marcxml mei mets mods musicxml nxml osis rdf rss tbx tei tmx usx \
    xbrl xht xhtml xlf xliff xml";
/// Markup that often lies beside the data without being part of it.
const COMPANIONS: &str = "ditaval htm html ncx odd opf rng sch svg wsdl xconf xpl xpr xsd xsl xslt \
    xspec";
/// Common files that are not worth looking into.
const OTHERS: &str = "bak css csv dtd ent gif jar jpeg jpg js json md mod orig pdf png py sh swp tar \
    tif tiff tmp toml tsv txt war xar xq xql xqm xquery xqy yaml yml";

/// Of each other ending, one file is opened to see whether it is XML, within these bounds.
const MOST_SAMPLES: usize = 16;
const LARGEST_SAMPLE: u64 = 4 << 20;
/// The most folders that are searched for what an empty collection may have meant.
const MOST_FOLDERS: usize = 200;
const NAMED_FILES: usize = 3;

/// How the user wrote one folder, glob or file.
pub(super) struct Written<'a> {
    pub reference: &'a str,
    /// The named collection of the settings that it is part of.
    pub collection: Option<&'a str>,
    /// Files are named from here.
    pub folder: &'a Path,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Document,
    Companion,
    Other,
    Unknown,
}

/// The notices of one part of a collection. `is_member` tells the files of the whole.
pub(super) fn notices(
    listing: &Listing,
    written: &Written,
    is_member: &dyn Fn(&Path) -> bool,
    files: &dyn Files,
) -> Vec<Notice> {
    let ignored = listing.parameters.iter().flat_map(|parameters| &parameters.ignored);
    let mut notices = Vec::from_iter(ignored.map(|message| Notice::new(PARAMETER, message)));
    if listing.paths.is_empty() {
        notices.push(empty(listing, written, files));
    } else {
        notices.extend(left_out(listing, written, is_member, files));
    }
    notices
}

fn left_out(
    listing: &Listing,
    written: &Written,
    is_member: &dyn Fn(&Path) -> bool,
    files: &dyn Files,
) -> Option<Notice> {
    let mut missed = of_kind(Kind::Document, &listing.passed_over, files);
    missed.retain(|path| !is_member(path));
    let count = match missed.len() {
        0 => return None,
        1 => "1 file that is".to_owned(),
        count => format!("{count} files that are"),
    };
    let names = written.names(&missed);
    let message = format!("{} leaves out {count} not named *.xml: {names}", written.title());
    let mut notice = Notice::new(LEFT_OUT, message);
    // An archive in an archive cannot be read.
    let is_packed = is_in_archive(&listing.root);
    missed.retain(|path| !(is_packed && is_archive_name(&path.to_string_lossy())));
    let taken = Vec::from_iter(listing.paths.iter().map(PathBuf::as_path));
    for endings in [&endings(&[&taken[..], &missed].concat()), &endings(&taken)] {
        let remedy = written.remedy(written.with_endings(listing, endings, false));
        if !notice.remedies.contains(&remedy) {
            notice.remedies.push(remedy);
        }
    }
    Some(notice)
}

fn empty(listing: &Listing, written: &Written, files: &dyn Files) -> Notice {
    let below = files_below(&listing.root, files);
    let mut there = of_kind(Kind::Document, &below, files);
    if there.is_empty() {
        there = of_kind(Kind::Companion, &below, files);
    }
    let mut notice = Notice::new(EMPTY, format!("{} names no XML file", written.title()));
    if !there.is_empty() {
        notice.message += &format!("; it leaves out {}", written.names(&there));
        let endings = endings(&there);
        let is_deep = there.iter().any(|path| path.parent() != Some(&listing.root));
        if !endings.is_empty() {
            notice.remedies.push(written.remedy(written.with_endings(listing, &endings, is_deep)));
        }
    }
    notice
}

/// The files that a search by breadth meets first. Hidden ones are left out.
pub(crate) fn files_below(root: &Path, files: &dyn Files) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let mut pending = VecDeque::from([root.to_owned()]);
    for _ in 0..MOST_FOLDERS {
        let Some(folder) = pending.pop_front() else { break };
        for entry in files.entries(&folder).iter().flat_map(|entries| entries.iter()) {
            match folder.join(&entry.name) {
                _ if entry.name.as_encoded_bytes().starts_with(b".") => {}
                path if entry.is_folder => pending.push_back(path),
                path => found.push(path),
            }
        }
    }
    found
}

/// Sorted.
fn of_kind<'p>(wanted: Kind, paths: &'p [PathBuf], files: &dyn Files) -> Vec<&'p Path> {
    let mut by_ending: BTreeMap<String, Vec<&Path>> = BTreeMap::new();
    for path in paths {
        by_ending.entry(ending(path).to_ascii_lowercase()).or_default().push(path);
    }
    let mut samples = 0;
    let mut found = Vec::new();
    for (ending, paths) in by_ending {
        let mut kind = kind(&ending);
        if kind == Kind::Unknown && samples < MOST_SAMPLES {
            samples += 1;
            if paths.iter().min().is_some_and(|first| is_declared_xml(first, files)) {
                kind = Kind::Document;
            }
        }
        if kind == wanted {
            found.extend(paths);
        }
    }
    found.sort();
    found
}

/// Whether files with this ending are XML, HTML, or parts of a DTD.
pub fn is_markup_ending(ending: &str) -> bool {
    [DOCUMENTS, COMPANIONS, "dtd ent"].iter().any(|list| is_among(ending, list))
}

fn is_among(ending: &str, list: &str) -> bool {
    list.split(' ').any(|known| known.eq_ignore_ascii_case(ending))
}

/// What follows the last dot of a file's name, or the last but one if the file is compressed.
fn ending(path: &Path) -> String {
    let extension =
        |path: &Path| path.extension().unwrap_or_default().to_string_lossy().into_owned();
    let last = extension(path);
    match extension(&path.with_extension("")) {
        inner if is_compressed_name(&path.to_string_lossy()) && !inner.is_empty() => {
            format!("{inner}.{last}")
        }
        _ => last,
    }
}

fn kind(ending: &str) -> Kind {
    let plain = ending.split('.').next().unwrap_or_default();
    if is_among(plain, OTHERS) || ending.ends_with('~') {
        Kind::Other
    } else if is_among(plain, DOCUMENTS) || is_archive_name(&format!(".{ending}")) {
        Kind::Document
    } else if is_among(plain, COMPANIONS) {
        Kind::Companion
    } else {
        Kind::Unknown
    }
}

fn is_declared_xml(path: &Path, files: &dyn Files) -> bool {
    let starts =
        |bytes: &[u8]| bytes.starts_with(b"<?xml") || bytes.starts_with(b"\xEF\xBB\xBF<?xml");
    Stamp::of(path).length() <= LARGEST_SAMPLE && files.bytes(path).is_ok_and(|it| starts(&it))
}

/// Each once, `xml` first. Those that a glob could not spell are left out.
fn endings(paths: &[&Path]) -> Vec<String> {
    let spelled = |path: &&Path| match xml_stem(&path.to_string_lossy()) {
        Some(_) => "xml".to_owned(),
        None => ending(path),
    };
    let is_plain = |ending: &String| {
        !ending.is_empty() && ending.chars().all(|c| c.is_alphanumeric() || "._-".contains(c))
    };
    let mut endings = Vec::from_iter(BTreeSet::from_iter(paths.iter().map(spelled)));
    endings.retain(is_plain);
    endings.sort_by_key(|ending| ending != "xml");
    endings
}

impl Written<'_> {
    fn title(&self) -> String {
        let reference = if self.reference.is_empty() { "." } else { self.reference };
        match self.collection {
            Some(name) => format!("{reference}, in the collection \"{name}\","),
            None => reference.to_owned(),
        }
    }

    fn names(&self, paths: &[&Path]) -> String {
        let name =
            |path: &&Path| path.strip_prefix(self.folder).unwrap_or(path).display().to_string();
        let names = Vec::from_iter(paths.iter().take(NAMED_FILES).map(name)).join(", ");
        match paths.len().saturating_sub(NAMED_FILES) {
            0 => names,
            rest => format!("{names} and {rest} more"),
        }
    }

    fn remedy(&self, new: String) -> Remedy {
        let (old, new) = (self.reference.into(), new.into());
        match self.collection {
            Some(_) => Remedy::Source { old, new },
            None => Remedy::Reference { old, new },
        }
    }

    /// The reference for the same folder's files with these endings, in the user's own notation.
    fn with_endings(&self, listing: &Listing, endings: &[String], must_recurse: bool) -> String {
        let choice = |open: &str, between: &str, close: &str| match endings {
            [only] => format!("*.{only}"),
            _ => format!("*.{open}{}{close}", endings.join(between)),
        };
        let split = parameters::split(self.reference).filter(|_| listing.parameters.is_some());
        let (path, parameters) = split.unwrap_or((self.reference, ""));
        let pairs = parameters.split([';', '&']).filter(|pair| !pair.is_empty());
        let is_about = |pair: &str, name: &str| pair.split('=').next() == Some(name);
        let mut kept =
            Vec::from_iter(pairs.filter(|it| !is_about(it, "select") && !is_about(it, "match")));
        let is_glob = !listing.pattern.as_os_str().is_empty();
        if split.is_some() && !is_glob {
            if must_recurse {
                kept.retain(|pair| !is_about(pair, "recurse"));
                kept.push("recurse=yes");
            }
            let select = format!("select={}", choice("(", "|", ")"));
            kept.insert(0, &select);
            return format!("{path}?{}", kept.join(";"));
        }
        let mut parts = Vec::from_iter(path.trim_end_matches(['/', '\\']).split(['/', '\\']));
        // An empty glob gives way to one on its whole folder. One that ends in `**` only grows.
        if listing.paths.is_empty() {
            parts.truncate(parts.len().saturating_sub(listing.pattern.components().count()));
        }
        if path.is_empty() {
            parts.clear();
        }
        if parts.last() != Some(&"**") {
            parts.push("**");
        }
        let glob = format!("{}/{}", parts.join("/"), choice("{", ",", "}"));
        if kept.is_empty() { glob } else { format!("{glob}?{}", kept.join(";")) }
    }
}
