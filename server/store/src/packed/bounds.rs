//! How far packed bytes may expand.

use crate::access::LARGEST_FILE;
use crate::{Limits, memory};

/// This much may come out of any file, since a small document can be very repetitive.
const FREE: u64 = 32_000_000;

/// A tree takes several times the room of its text, so the text gets this part of `ulimit -v`.
const PART_OF_ADDRESS_SPACE: u64 = 10;

/// The part of that room which a tag or an attribute counts for, however short it is.
const ROOM_PER_TAG: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    size: u64,
    ratio: u64,
    /// The bytes that the ratio does not count.
    free: u64,
    /// What `ulimit -v` leaves.
    room: u64,
    pub members: usize,
}

impl Bounds {
    pub fn new(limits: &Limits) -> Bounds {
        let room = memory::address_space().map_or(u64::MAX, |it| it as u64 / PART_OF_ADDRESS_SPACE);
        Bounds {
            size: limits.unpacked_size as u64,
            ratio: limits.unpacked_ratio as u64,
            free: FREE.min(room / 8),
            room,
            members: limits.archive_members,
        }
    }

    /// The bounds for a compressed file that takes `part` of an archive's `whole` bytes, so that
    /// many such files together get no more than one would. `stored` is its own length.
    pub fn share(self, part: u64, stored: u64, whole: u64) -> Bounds {
        let scale = |bytes: u64, of: u64| {
            let scaled = u128::from(bytes) * u128::from(part) / u128::from(of.max(1));
            u64::try_from(scaled).unwrap_or(u64::MAX)
        };
        Bounds {
            ratio: scale(self.ratio, stored).min(self.ratio),
            free: scale(self.free, whole),
            room: scale(self.room, whole),
            size: scale(self.size, whole),
            ..self
        }
    }

    /// Whether `packed` bytes may give `unpacked`, with nothing for free.
    pub fn is_within_ratio(self, packed: u64, unpacked: u64) -> bool {
        unpacked <= packed.saturating_mul(self.ratio)
    }

    /// Fails with the rest of a sentence about the file, as do the other checks.
    pub fn check_ratio(self, packed: u64, unpacked: u64) -> Result<(), String> {
        if self.is_within_ratio(packed, unpacked.saturating_sub(self.free)) {
            Ok(())
        } else {
            Err(self.beyond_ratio())
        }
    }

    pub fn beyond_ratio(self) -> String {
        format!(
            "unpacks to more than {} times its size, as a compression bomb does; if you trust it, \
             raise `unpacked-ratio` under [limits] in xqlens.toml",
            self.ratio
        )
    }

    pub fn check_size(self, unpacked: u64) -> Result<(), String> {
        if unpacked > self.size {
            Err(format!(
                "unpacks to more than {} bytes; to allow more, raise `unpacked-size` under \
                 [limits] in xqlens.toml",
                self.size
            ))
        } else if unpacked > self.room {
            Err(format!(
                "unpacks to more than {} bytes, the most that the limit on this process's memory \
                 (ulimit -v) allows",
                self.room
            ))
        } else {
            Ok(())
        }
    }

    /// Under `ulimit -v`, refuses a text that fits but whose tree might not.
    pub fn check_markup(self, text: &[u8]) -> Result<(), String> {
        let most = self.room / ROOM_PER_TAG;
        if text.len() as u64 > most && memchr::memchr2_iter(b'<', b'=', text).count() as u64 > most
        {
            return Err(format!(
                "unpacks to more than {most} tags and attributes, the most that the limit on this \
                 process's memory (ulimit -v) allows"
            ));
        }
        Ok(())
    }

    /// All that holds for one file or member.
    pub fn check(self, packed: u64, unpacked: u64) -> Result<(), String> {
        self.check_ratio(packed, unpacked)?;
        self.check_size(unpacked)?;
        if unpacked > LARGEST_FILE {
            return Err("unpacks to more than 4 GB, the most for one file".into());
        }
        Ok(())
    }
}
