//! The values of one path: the commonest, how many differ, and their range.

use std::borrow::Cow;
use std::cmp::{Ordering, Reverse};

use rustc_hash::FxHashMap;
use xqlens_xdm::{Str, collapse_whitespace, is_xml_space};

/// A value of more bytes is prose rather than something to look for, and is not tallied.
pub const LONGEST_VALUE: usize = 200;
/// How many of the commonest values are kept for each path.
pub const MOST_VALUES: usize = 100;
/// Once a path has this many different values, no new one is tallied. Those that it has go on
/// being counted, so every count stays exact.
pub const MOST_DISTINCT: usize = 100_000;

/// Each value is as `normalize-space` gives it.
#[derive(Debug, Default)]
pub struct Values {
    /// With their counts. Of two that are as common, the earlier comes first.
    pub commonest: Vec<(Str, u64)>,
    /// How many different ones there are, among those that are not too long.
    pub distinct: u64,
    /// Whether that is all of them: none was too long, or came after [`MOST_DISTINCT`] others.
    pub is_complete: bool,
    /// How many nodes have a value that is too long.
    pub long: u64,
    /// The start of the first such value.
    pub long_example: Str,
    /// Whether `normalize-space` changed any that is not too long.
    pub is_padded: bool,
    pub range: Option<ValueRange>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    Number,
    Date,
}

/// Of values that are all of one type, or empty.
#[derive(Debug)]
pub struct ValueRange {
    pub of: ValueType,
    pub min: Str,
    pub max: Str,
}

struct Tally {
    count: u64,
    /// How many other values were met before this one.
    rank: usize,
}

/// The least and the greatest value so far, while all are of one type.
#[derive(Default)]
enum Bounds {
    #[default]
    Unknown,
    Between(Str, Str),
    Mixed,
}

/// Takes the values of a path one by one.
#[derive(Default)]
pub(super) struct ValueCounter {
    tallies: FxHashMap<Str, Tally>,
    has_overflowed: bool,
    numbers: Bounds,
    dates: Bounds,
    values: Values,
}

impl ValueCounter {
    pub fn add(&mut self, text: &str) {
        let Some(value) = short_value(text) else {
            if self.values.long == 0 {
                let text = text.trim_start_matches(is_xml_space);
                let start = &text[..text.floor_char_boundary(2 * LONGEST_VALUE)];
                self.values.long_example = collapse_whitespace(start);
            }
            self.values.long += 1;
            return;
        };
        self.values.is_padded |= matches!(value, Cow::Owned(_)) || value.len() != text.len();
        if let Some(tally) = self.tallies.get_mut(&*value) {
            tally.count += 1;
            return;
        }
        if !value.is_empty() {
            self.numbers.widen(&value, is_number, compare_numbers);
            self.dates.widen(&value, is_date, str::cmp);
        }
        let rank = self.tallies.len();
        if rank < MOST_DISTINCT {
            self.tallies.insert(Str::from(&*value), Tally { count: 1, rank });
        } else {
            self.has_overflowed = true;
        }
    }

    pub fn finish(self) -> Values {
        let mut values = self.values;
        values.distinct = self.tallies.len() as u64;
        values.is_complete = values.long == 0 && !self.has_overflowed;
        values.range = match (self.numbers, self.dates) {
            _ if values.long > 0 => None,
            (Bounds::Between(min, max), _) => Some(ValueRange { of: ValueType::Number, min, max }),
            (_, Bounds::Between(min, max)) => Some(ValueRange { of: ValueType::Date, min, max }),
            _ => None,
        };
        let mut tallies = Vec::from_iter(self.tallies);
        let order = |(_, tally): &(Str, Tally)| (Reverse(tally.count), tally.rank);
        if tallies.len() > MOST_VALUES {
            tallies.select_nth_unstable_by_key(MOST_VALUES, order);
            tallies.truncate(MOST_VALUES);
        }
        tallies.sort_unstable_by_key(order);
        values.commonest = tallies.iter().map(|(value, it)| (value.clone(), it.count)).collect();
        values
    }
}

impl Bounds {
    fn widen(&mut self, value: &str, fits: fn(&str) -> bool, compare: fn(&str, &str) -> Ordering) {
        match self {
            Bounds::Mixed => {}
            _ if !fits(value) => *self = Bounds::Mixed,
            Bounds::Unknown => *self = Bounds::Between(value.into(), value.into()),
            Bounds::Between(_, max) if compare(value, max).is_gt() => *max = value.into(),
            Bounds::Between(min, _) if compare(value, min).is_lt() => *min = value.into(),
            Bounds::Between(..) => {}
        }
    }
}

/// What `normalize-space` gives, unless that is too long. Only the start of a long text is read.
pub fn short_value(text: &str) -> Option<Cow<'_, str>> {
    // XML has no other ASCII white space than its own four characters.
    let text = text.trim_ascii();
    let bytes = text.as_bytes();
    // These loops have no early exit, so that the compiler can vectorize them.
    let mut letters = 0;
    let has_too_many = |chunk: &[u8]| {
        letters +=
            chunk.iter().map(|&byte| u8::from(byte > b' ')).fold(0, u8::wrapping_add) as usize;
        letters > LONGEST_VALUE
    };
    if bytes.len() > LONGEST_VALUE && bytes.chunks(128).any(has_too_many) {
        return None;
    }
    let pairs = bytes.iter().zip(bytes.get(1..).unwrap_or_default());
    let is_odd = pairs.fold(false, |odd, (&a, &b)| odd | (a < b' ') | ((a == b' ') & (b == b' ')));
    let value: Cow<str> = if is_odd {
        Vec::from_iter(text.split_ascii_whitespace()).join(" ").into()
    } else {
        text.into()
    };
    (value.len() <= LONGEST_VALUE).then_some(value)
}

fn is_number(value: &str) -> bool {
    value.parse().is_ok_and(f64::is_finite)
}

fn compare_numbers(a: &str, b: &str) -> Ordering {
    let [x, y] = [a, b].map(|value| value.parse::<f64>().unwrap_or_default());
    // Long integers may round to one double. Their digits then decide.
    x.total_cmp(&y).then_with(|| if x < 0.0 { b.cmp(a) } else { a.cmp(b) })
}

/// A year, a month, a day or a time of day in the order of ISO 8601, which sorts as its text does.
fn is_date(value: &str) -> bool {
    let (day, time) = value.split_once(['T', ' ']).unwrap_or((value, ""));
    let mut parts = day.strip_suffix('Z').unwrap_or(day).split('-');
    let is_within = |part: &str, digits: usize, range: std::ops::RangeInclusive<u32>| {
        part.len() == digits
            && part.bytes().all(|b| b.is_ascii_digit())
            && part.parse().is_ok_and(|number| range.contains(&number))
    };
    parts.next().is_some_and(|year| is_within(year, 4, 0..=9999))
        && parts.next().is_none_or(|month| is_within(month, 2, 1..=12))
        && parts.next().is_none_or(|day| is_within(day, 2, 1..=31))
        && parts.next().is_none()
        && (time.is_empty() || time.get(2..3) == Some(":"))
        && time.bytes().all(|b| b.is_ascii_digit() || b":.+-Z".contains(&b))
}
