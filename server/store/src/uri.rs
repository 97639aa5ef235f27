//! URI references by RFC 3986, and the way between `file:` URIs and paths.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};
use xqlens_xdm::{Result, bail};

use crate::packed::without_jar;

const NOT_IN_PATH: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'%')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

#[derive(Clone, Copy)]
struct Parts<'a> {
    scheme: Option<&'a str>,
    authority: Option<&'a str>,
    path: &'a str,
    query: Option<&'a str>,
    fragment: Option<&'a str>,
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Parts<'a> {
        let cut = |text: &'a str, mark| match text.split_once(mark) {
            Some((head, tail)) => (head, Some(tail)),
            None => (text, None),
        };
        let (rest, fragment) = cut(text, '#');
        let (rest, query) = cut(rest, '?');
        let (scheme, rest) = match rest.split_once(':') {
            Some((scheme, rest)) if is_scheme(scheme) => (Some(scheme), rest),
            _ => (None, rest),
        };
        let (authority, path) = match rest.strip_prefix("//") {
            Some(rest) => {
                let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
                (Some(authority), path)
            }
            None => (None, rest),
        };
        Parts { scheme, authority, path, query, fragment }
    }
}

impl fmt::Display for Parts<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.scheme.map_or(Ok(()), |scheme| write!(f, "{scheme}:"))?;
        self.authority.map_or(Ok(()), |authority| write!(f, "//{authority}"))?;
        f.write_str(self.path)?;
        self.query.map_or(Ok(()), |query| write!(f, "?{query}"))?;
        self.fragment.map_or(Ok(()), |fragment| write!(f, "#{fragment}"))
    }
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'))
}

/// Whether the reference has a scheme.
pub fn is_absolute(reference: &str) -> bool {
    Parts::of(reference).scheme.is_some()
}

/// Why the text is no URI reference, even with its spaces and non-ASCII characters escaped.
pub fn syntax_error(reference: &str) -> Option<&'static str> {
    let parts = Parts::of(reference);
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    if !reference.split('%').skip(1).all(is_escape) {
        Some("a % must be followed by two hexadecimal digits")
    } else if parts.fragment.is_some_and(|fragment| fragment.contains('#')) {
        Some("it has more than one #")
    } else if parts.scheme.is_none() && parts.path.split('/').next()?.contains(':') {
        Some("what stands before the colon is not a scheme")
    } else {
        None
    }
}

/// Resolves a reference against a base. Spaces and non-ASCII characters pass through unchanged.
/// The errors are those of `fn:resolve-uri`.
pub fn resolve(reference: &str, base: Option<&str>) -> Result<String> {
    if let Some(error) = syntax_error(reference) {
        bail!(FORG0002, "\"{reference}\" is not a valid URI: {error}");
    }
    let own = Parts::of(reference);
    if own.scheme.is_some() {
        return Ok(Parts { path: &remove_dot_segments(own.path), ..own }.to_string());
    }
    let Some(base_text) = base else {
        bail!(FONS0005, "\"{reference}\" is relative, and there is no base URI");
    };
    let base = Parts::of(base_text);
    if base.scheme.is_none() {
        bail!(FORG0002, "the base URI \"{base_text}\" is not absolute");
    }
    if own.authority.is_none() && own.path.is_empty() {
        let query = own.query.or(base.query);
        return Ok(Parts { query, fragment: own.fragment, ..base }.to_string());
    }
    let path = if own.authority.is_some() || own.path.starts_with('/') {
        own.path.to_owned()
    } else if base.authority.is_some() && base.path.is_empty() {
        format!("/{}", own.path)
    } else {
        let folder = base.path.rfind('/').map_or("", |slash| &base.path[..=slash]);
        format!("{folder}{}", own.path)
    };
    let path = &remove_dot_segments(&path);
    let authority = own.authority.or(base.authority);
    Ok(Parts { scheme: base.scheme, authority, path, ..own }.to_string())
}

fn remove_dot_segments(path: &str) -> String {
    let (root, rest) = path.strip_prefix('/').map_or(("", path), |rest| ("/", rest));
    let mut kept = Vec::new();
    for segment in rest.split('/') {
        match segment {
            "." => {}
            ".." => _ = kept.pop(),
            _ => kept.push(segment),
        }
    }
    if matches!(rest.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    format!("{root}{}", kept.join("/"))
}

/// The `file:` URI of a path. A relative path starts at the working directory.
pub fn from_path(path: &Path) -> String {
    let path = normalize(path);
    let mut bytes = path.as_os_str().as_encoded_bytes().to_vec();
    if cfg!(windows) {
        bytes = bytes.strip_prefix(br"\\?\").unwrap_or(&bytes).to_vec();
        bytes.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
    }
    let lead = match bytes.as_slice() {
        [b'/', b'/', ..] => "file:",
        [b'/', ..] => "file://",
        _ => "file:///",
    };
    format!("{lead}{}", percent_encode(&bytes, NOT_IN_PATH))
}

/// The URI of a folder, with the trailing slash that a base URI needs.
pub fn from_directory(path: &Path) -> String {
    let uri = from_path(path);
    if uri.ends_with('/') { uri } else { uri + "/" }
}

/// The path of a `file:` URI on this machine. A `#` or `?` counts as part of the name.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    let uri = &*without_jar(uri);
    let (scheme, rest) = uri.split_once(':')?;
    let path = match rest.strip_prefix("//") {
        Some(rest) => rest.strip_prefix("localhost").unwrap_or(rest),
        None => rest,
    };
    if !scheme.eq_ignore_ascii_case("file") || !path.starts_with('/') {
        return None;
    }
    Some(normalize(&path_of_bytes(percent_decode_str(path).collect())?))
}

#[cfg(unix)]
fn path_of_bytes(bytes: Vec<u8>) -> Option<PathBuf> {
    Some(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into())
}

/// Only paths with a drive letter: any other could name a share on the network.
#[cfg(not(unix))]
fn path_of_bytes(bytes: Vec<u8>) -> Option<PathBuf> {
    let path = String::from_utf8(bytes).ok()?;
    (path.as_bytes().get(2) == Some(&b':')).then(|| path[1..].into())
}

/// The absolute path without `.` and `..`, worked out from the text alone, as for a URI.
pub fn normalize(path: &Path) -> PathBuf {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut normal = PathBuf::new();
    for component in absolute.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = normal.pop(),
            _ => normal.push(component),
        }
    }
    normal
}

/// The files that a reference may mean: first read as a URI, then as a path in which `%` is
/// an ordinary character, then with a slash for each backslash. Empty if it names nothing on this machine.
pub(crate) fn candidate_paths(reference: &str, base: &str) -> Vec<PathBuf> {
    let (reference, base) = (&*without_jar(reference), &*without_jar(base));
    if cfg!(windows) && Path::new(reference).is_absolute() && !reference.starts_with(['\\', '/']) {
        return vec![normalize(Path::new(reference))];
    }
    let mut escaped = reference.replace('#', "%23").replace('?', "%3F");
    if !is_absolute(reference) {
        escaped = escaped.replace(':', "%3A");
    }
    let literal = reference.replace('%', "%25").replace('#', "%23").replace('?', "%3F");
    let mut paths: Vec<PathBuf> = [escaped, literal]
        .iter()
        .filter_map(|reference| to_path(&resolve(reference, Some(base)).ok()?))
        .collect();
    if reference.contains('\\') && !reference.starts_with('\\') {
        paths.extend(candidate_paths(&reference.replace('\\', "/"), base));
    }
    paths.dedup();
    paths
}
