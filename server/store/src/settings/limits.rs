//! The `[limits]` of the settings file.

use std::ops::RangeInclusive;
use std::time::Duration;

use toml::de::DeValue;
use xqlens_xdm::Result;

use super::{Reader, Value, integer};

const KB: usize = 1000;
const MB: usize = 1000 * KB;
const GB: usize = 1000 * MB;
const UNITS: [(&str, usize); 6] =
    [("KB", KB), ("MB", MB), ("GB", GB), ("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30)];

/// What one document may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    /// Bytes of its file.
    pub document_size: usize,
    /// Bytes that a compressed file, a member of an archive or all its documents may unpack to.
    pub unpacked_size: usize,
    /// How many times its own size a packed file may unpack to.
    pub unpacked_ratio: usize,
    /// Files and folders in an archive.
    pub archive_members: usize,
    /// Levels of elements.
    pub document_depth: usize,
    /// Bytes that entities and attribute defaults may add, beyond ten times the bytes read.
    pub entity_expansion: usize,
    /// Whether XInclude elements are replaced by what they name. Set outside `[limits]`.
    pub xinclude: bool,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            document_size: usize::MAX,
            unpacked_size: 2 * GB,
            unpacked_ratio: 200,
            archive_members: 200_000,
            document_depth: 10_000,
            entity_expansion: 10 * MB,
            xinclude: false,
        }
    }
}

/// What a query may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct QueryLimits {
    /// Levels of its syntax tree.
    pub query_depth: usize,
    /// Bytes of stack for calls that have not returned.
    pub recursion_memory: usize,
    /// How long one step may run in an editor.
    pub live_time: Duration,
    /// Bytes that the steps of one query may take in an editor, beyond its documents.
    pub live_memory: usize,
}

impl QueryLimits {
    pub const DEFAULT: QueryLimits = QueryLimits {
        query_depth: 12_000,
        recursion_memory: 500 * MB,
        live_time: Duration::from_secs(10),
        live_memory: 2 * GB,
    };
}

impl Default for QueryLimits {
    fn default() -> QueryLimits {
        QueryLimits::DEFAULT
    }
}

impl Reader<'_> {
    pub(super) fn limits(&self, value: &Value) -> Result<(Limits, QueryLimits)> {
        let mut limits = Limits::default();
        let mut query = QueryLimits::default();
        for (name, value) in self.table("limits", value)? {
            let key = &format!("limits.{}", name.get_ref());
            let count = |allowed| self.within(key, value, self.count(key, value)?, allowed);
            let size = |allowed| self.within(key, value, self.size(key, value)?, allowed);
            match &**name.get_ref() {
                "document-size" => limits.document_size = size(1..=usize::MAX)?,
                "document-depth" => limits.document_depth = count(0..=usize::MAX)?,
                "entity-expansion" => limits.entity_expansion = size(0..=usize::MAX)?,
                "unpacked-size" => limits.unpacked_size = size(1..=usize::MAX)?,
                "unpacked-ratio" => limits.unpacked_ratio = count(1..=usize::MAX)?,
                "archive-members" => limits.archive_members = count(1..=usize::MAX)?,
                // These two decide how large a stack is mapped.
                "query-depth" => query.query_depth = count(10..=100_000)?,
                "recursion-memory" => query.recursion_memory = size(MB..=4 * GB)?,
                "live-seconds" => query.live_time = self.seconds(key, value)?,
                "live-memory" => query.live_memory = size(MB..=usize::MAX)?,
                _ => {
                    let known = "document-size, document-depth, entity-expansion, unpacked-size, \
                        unpacked-ratio, archive-members, query-depth, \
                        recursion-memory, live-seconds and live-memory";
                    return Err(self.unknown(name.span().start, key, known));
                }
            }
        }
        Ok((limits, query))
    }

    fn within(
        &self,
        key: &str,
        value: &Value,
        number: usize,
        allowed: RangeInclusive<usize>,
    ) -> Result<usize> {
        let wanted = match allowed.into_inner() {
            (least, _) if number < least => format!("at least {least}"),
            (_, most) if number > most => format!("at most {most}"),
            _ => return Ok(number),
        };
        Err(self.expected(key, value, &wanted))
    }

    fn count(&self, key: &str, value: &Value) -> Result<usize> {
        (integer(value).and_then(|number| usize::try_from(number).ok()))
            .ok_or_else(|| self.expected(key, value, "a whole number that is not negative"))
    }

    fn size(&self, key: &str, value: &Value) -> Result<usize> {
        let with_unit = |text: &str| {
            let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
            let (_, bytes) =
                UNITS.iter().find(|(name, _)| unit.trim().eq_ignore_ascii_case(name))?;
            let number = number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0)?;
            Some((number * *bytes as f64).round() as usize)
        };
        let wanted = "a number of bytes, or a size in quotes such as \"500 MB\" or \"2.5 GB\"";
        (value.get_ref().as_str().map_or_else(|| self.count(key, value).ok(), with_unit))
            .ok_or_else(|| self.expected(key, value, wanted))
    }

    fn seconds(&self, key: &str, value: &Value) -> Result<Duration> {
        let seconds = match value.get_ref() {
            DeValue::Float(number) => number.as_str().parse().ok(),
            _ => integer(value).map(|number| number as f64),
        };
        let seconds = seconds.filter(|seconds| *seconds > 0.0);
        let time = |seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        seconds.map(time).ok_or_else(|| self.expected(key, value, "a number of seconds above 0"))
    }
}
