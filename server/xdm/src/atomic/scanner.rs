//! The pieces that the lexical forms of dates, times and durations share.

use std::fmt;

pub(super) const NANOS_PER_SECOND: i128 = 1_000_000_000;
pub(super) const NANOS_PER_DAY: i128 = 86_400 * NANOS_PER_SECOND;

/// The text that is still to be read.
pub(super) struct Scanner<'a>(pub &'a str);

impl<'a> Scanner<'a> {
    pub fn eat(&mut self, prefix: &str) -> bool {
        self.0.strip_prefix(prefix).map(|rest| self.0 = rest).is_some()
    }

    pub fn expect(&mut self, prefix: &str) -> Option<()> {
        self.eat(prefix).then_some(())
    }

    /// One or more digits.
    pub fn digits(&mut self) -> Option<&'a str> {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        (!digits.is_empty()).then_some(digits)
    }

    /// `prefix`, then exactly two digits.
    pub fn pair(&mut self, prefix: &str) -> Option<u8> {
        self.expect(prefix)?;
        self.digits().filter(|digits| digits.len() == 2)?.parse().ok()
    }

    /// An optional fraction of a second, in nanoseconds. Further digits are dropped.
    pub fn fraction(&mut self) -> Option<u32> {
        if !self.eat(".") {
            return Some(0);
        }
        let digits = self.digits()?.bytes().chain(std::iter::repeat(b'0'));
        Some(digits.take(9).fold(0, |n, b| n * 10 + u32::from(b - b'0')))
    }
}

pub(super) fn write_fraction(nanoseconds: u32, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if nanoseconds == 0 {
        return Ok(());
    }
    f.write_str(format!(".{nanoseconds:09}").trim_end_matches('0'))
}
