//! What can be done about a file that is broken or missing.
//!
//! An error only carries the facts. The search for a near name waits until the error is shown,
//! since `doc-available` and `try` may meet thousands that nobody sees.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xqlens_xdm::{Error, OwnCode, Str};

use super::nearest::{nearest, nearest_reference};
use super::{Place, Remedy};
use crate::Files;
use crate::access::is_missing;

#[derive(Clone, Default)]
pub(crate) struct Fault {
    place: Option<Place>,
    /// Whether `skip-broken-files` would leave the file out.
    can_be_skipped: bool,
    missing: Option<Missing>,
}

#[derive(Clone)]
struct Missing {
    path: PathBuf,
    reference: Str,
    origin: Origin,
}

/// Where a reference is written.
#[derive(Clone)]
enum Origin {
    Document,
    /// With the names of the collections in the settings.
    Collection(Vec<Str>),
    NamedCollection,
    Context,
}

impl Fault {
    /// Changes what an error carries.
    fn amend(error: Error, change: impl FnOnce(&mut Fault)) -> Error {
        let mut fault = error.attachment::<Fault>().cloned().unwrap_or_default();
        change(&mut fault);
        error.with_attachment(Arc::new(fault))
    }

    /// Notes the place that the message starts with, before its path is shortened.
    pub fn placed(error: Error) -> Error {
        match Place::of_message(error.message()) {
            Some(place) => Fault::amend(error, |fault| fault.place = Some(place)),
            None => error,
        }
    }

    pub fn of_member(error: Error) -> Error {
        Fault::amend(error, |fault| fault.can_be_skipped = true)
    }

    pub fn of_document(error: Error, path: &Path, reference: &str) -> Error {
        Fault::if_missing(error, path, reference, Origin::Document)
    }

    pub fn of_source(error: Error, path: &Path, reference: &str) -> Error {
        Fault::if_missing(error, path, reference, Origin::NamedCollection)
    }

    pub fn of_context(error: Error, path: &Path) -> Error {
        Fault::if_missing(error, path, &path.to_string_lossy(), Origin::Context)
    }

    /// For an error that went through [`Fault::of_document`].
    pub fn of_collection(error: Error, reference: &str, names: Vec<Str>) -> Error {
        Fault::amend(error, |fault| {
            if let Some(missing) = &mut fault.missing {
                (missing.reference, missing.origin) = (reference.into(), Origin::Collection(names));
            }
        })
    }

    fn if_missing(error: Error, path: &Path, reference: &str, origin: Origin) -> Error {
        if !is_missing(&error) {
            return error;
        }
        let missing = Missing { path: path.to_owned(), reference: reference.into(), origin };
        Fault::amend(error, |fault| fault.missing = Some(missing))
    }

    pub fn place_of(error: &Error) -> Option<Place> {
        error.attachment::<Fault>()?.place.clone()
    }
}

/// What to show with an error. It is empty unless the error is about a file.
#[derive(Clone, Debug, Default)]
pub struct Advice {
    /// Where the file is broken.
    pub place: Option<Place>,
    /// The name that was probably meant.
    pub nearest: Option<String>,
    pub remedies: Vec<Remedy>,
}

impl Advice {
    /// Files are named from `folder`, where the user wrote no reference.
    pub fn on(error: &Error, folder: &Path, files: &dyn Files) -> Advice {
        let mut advice = Advice::default();
        if error.is_own(OwnCode::Settings) {
            advice.place = Place::of_message(error.message());
        }
        advice.remedies.extend(error.attachment::<Remedy>().cloned());
        let Some(fault) = error.attachment::<Fault>() else { return advice };
        advice.place = fault.place.clone();
        if fault.can_be_skipped {
            advice.remedies.push(Remedy::setting("skip-broken-files", "true"));
        }
        let Some(Missing { path, reference, origin }) = &fault.missing else { return advice };
        let named = match origin {
            Origin::Collection(names) => nearest(reference, names.iter().map(Str::as_str)),
            _ => None,
        };
        let wants_file = matches!(origin, Origin::Document | Origin::Context);
        let on_disk = || nearest_reference(reference, path, wants_file, files);
        let Some(meant) = named.map(str::to_owned).or_else(on_disk) else { return advice };
        let (old, new) = (reference.clone(), Str::from(&*meant));
        advice.nearest = Some(meant);
        match origin {
            Origin::NamedCollection => advice.remedies.push(Remedy::Source { old, new }),
            Origin::Context => {
                let path = Path::new(new.as_str());
                advice.nearest =
                    Some(path.strip_prefix(folder).unwrap_or(path).display().to_string());
            }
            _ => advice.remedies.push(Remedy::Reference { old, new }),
        }
        advice
    }

    /// An error's message, with the name that was probably meant.
    pub fn message(&self, message: &str) -> String {
        match &self.nearest {
            Some(name) => format!("{message}; did you mean \"{name}\"?"),
            None => message.to_owned(),
        }
    }
}
