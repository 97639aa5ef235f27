//! OASIS XML Catalogs 1.1, which map the identifiers of DTDs and entities to local files.
//!
//! An identifier is looked up as section 7.1 of the standard says. If that finds nothing, a second
//! search also takes the entries that the standard leaves out, since there is no network to turn to.

mod entries;
mod identifier;

use std::cell::RefCell;
use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::entries::{Entry, Rule};
use super::outside::ExternalId;
use super::shared::Derived;
use crate::access::is_missing;
use crate::notice::{Notice, Place};
use crate::{Files, uri};

const CODE: &str = "mf:catalog";

pub(super) struct Catalogs<'a> {
    paths: &'a [PathBuf],
    entries: FxHashMap<PathBuf, Rc<[Entry]>>,
    /// About catalogs that others name, and that are not there. A catalog may name an optional
    /// one, so these become notices only when a file is not found.
    absent: Vec<Notice>,
    notices: Vec<Notice>,
}

/// Normalized identifiers. Delegation keeps only the one by which it was chosen.
#[derive(Clone, Copy)]
struct Sought<'s> {
    public: Option<&'s str>,
    system: Option<&'s str>,
    takes_last_resorts: bool,
}

impl Sought<'_> {
    fn matches(&self, Entry { rule, key, is_last_resort, .. }: &Entry) -> bool {
        let is_match = match rule {
            Rule::System => self.system == Some(key),
            Rule::RewriteSystem | Rule::DelegateSystem => {
                self.system.is_some_and(|system| system.starts_with(key))
            }
            Rule::SystemSuffix => self.system.is_some_and(|system| system.ends_with(key)),
            Rule::Public => self.public == Some(key),
            Rule::DelegatePublic => self.public.is_some_and(|public| public.starts_with(key)),
            Rule::Next => true,
        };
        is_match && (!is_last_resort || self.takes_last_resorts || self.system.is_none())
    }
}

impl<'a> Catalogs<'a> {
    pub fn new(paths: &'a [PathBuf]) -> Catalogs<'a> {
        Catalogs { paths, entries: FxHashMap::default(), absent: Vec::new(), notices: Vec::new() }
    }

    /// About the catalogs that were passed over so far.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// For when a file is not found, which an absent catalog may have been meant to supply.
    pub fn report_absent(&mut self) {
        self.notices.append(&mut self.absent);
    }

    /// The URI that the catalogs give for an identifier.
    pub fn resolve(
        &mut self,
        id: &ExternalId,
        files: &dyn Files,
    ) -> Result<Option<String>, String> {
        if self.paths.is_empty() {
            return Ok(None);
        }
        let written_public = id.public.as_deref().map(identifier::public);
        let written_system = identifier::system(&id.system);
        let in_system = identifier::unwrapped(&id.system);
        let public = written_public.as_deref().or(in_system.as_deref());
        let system = Some(written_system.as_str());
        // A system identifier that wraps a public one is no system identifier to the standard.
        let standard_system = if in_system.is_some() { None } else { system };
        for sought in [
            Sought { public, system: standard_system, takes_last_resorts: false },
            Sought { public, system, takes_last_resorts: true },
        ] {
            if let Some(found) = self.search(sought, files)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    fn search(&mut self, mut sought: Sought, files: &dyn Files) -> Result<Option<String>, String> {
        // The last is read first.
        let mut pending: Vec<PathBuf> = self.paths.iter().rev().cloned().collect();
        let mut seen = FxHashSet::default();
        while let Some(path) = pending.pop() {
            // A circle of catalogs ends here. After a delegation, a catalog may answer otherwise.
            if !seen.insert((path.clone(), sought.public.is_some(), sought.system.is_some())) {
                continue;
            }
            let entries = self.load(&path, files)?;
            let mut matching: Vec<&Entry> =
                entries.iter().filter(|it| sought.matches(it)).collect();
            matching.sort_by_key(|entry| (entry.rule, Reverse(entry.key.len())));
            let Some(&Entry { rule, key, target, .. }) = matching.first().as_ref() else {
                continue;
            };
            match rule {
                Rule::System | Rule::SystemSuffix | Rule::Public => {
                    return Ok(Some(target.clone()));
                }
                Rule::RewriteSystem => {
                    return Ok(sought.system.map(|id| format!("{target}{}", &id[key.len()..])));
                }
                Rule::DelegateSystem => {
                    sought.public = None;
                    pending.clear();
                }
                Rule::DelegatePublic => {
                    sought.system = None;
                    pending.clear();
                }
                Rule::Next => {}
            }
            for next in matching.iter().rev().filter(|entry| entry.rule == *rule) {
                match uri::to_path(&next.target) {
                    Some(path) => pending.push(path),
                    None => self.note_absent(&format!("{} is not on this machine", next.target)),
                }
            }
        }
        Ok(None)
    }

    /// A catalog that the settings name must be readable. One that another catalog names counts as
    /// empty if it is missing or malformed (section 8). A refusal to read it is still an error.
    fn load(&mut self, path: &Path, files: &dyn Files) -> Result<Rc<[Entry]>, String> {
        thread_local!(static PARSED: RefCell<Derived<[Entry]>> = RefCell::default());
        if let Some(entries) = self.entries.get(path) {
            return Ok(entries.clone());
        }
        let is_required = self.paths.iter().any(|named| named == path);
        let parsed = files.bytes(path).map(|bytes| {
            let parse = || entries::parse(path, &bytes).map(Rc::from);
            let entries = PARSED.with_borrow_mut(|known| known.get(path, &bytes, parse));
            entries.map_err(|cause| format!("{}:{cause}", path.display()))
        });
        let entries = match parsed {
            Ok(Ok(entries)) => entries,
            Ok(Err(message)) if is_required => return Err(format!("in the catalog {message}")),
            Ok(Err(message)) => {
                let notice = Notice::new(CODE, format!("{message}; this catalog is ignored"));
                self.notices.push(Notice { place: Place::of_message(&message), ..notice });
                Rc::new([])
            }
            Err(error) if is_missing(&error) && !is_required => {
                self.note_absent(error.message());
                Rc::new([])
            }
            Err(error) => return Err(format!("the catalog {}", error.message())),
        };
        self.entries.insert(path.to_owned(), entries.clone());
        Ok(entries)
    }

    /// `cause` starts with the catalog's name.
    fn note_absent(&mut self, cause: &str) {
        let notice = Notice::new(CODE, format!("the catalog {cause}, so it is ignored"));
        if !self.absent.contains(&notice) {
            self.absent.push(notice);
        }
    }
}
