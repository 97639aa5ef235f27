//! The error codes of the File module.

use xqlens_xdm::{Error, QName, ns};

#[derive(Clone, Copy)]
pub(super) enum FileError {
    NotFound,
    InvalidPath,
    Exists,
    NoDir,
    IsDir,
    UnknownEncoding,
    OutOfRange,
    Io,
    // These two are from version 4.0.
    IsRelative,
    Cyclic,
}

impl FileError {
    pub fn with(self, message: impl Into<String>) -> Error {
        let local = match self {
            FileError::NotFound => "not-found",
            FileError::InvalidPath => "invalid-path",
            FileError::Exists => "exists",
            FileError::NoDir => "no-dir",
            FileError::IsDir => "is-dir",
            FileError::UnknownEncoding => "unknown-encoding",
            FileError::OutOfRange => "out-of-range",
            FileError::Io => "io-error",
            FileError::IsRelative => "is-relative",
            FileError::Cyclic => "cyclic",
        };
        Error::named(QName::new("file", ns::FILE, local), message)
    }
}
