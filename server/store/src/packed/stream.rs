//! Unpacks one run of compressed bytes, and stops as soon as it passes its bounds.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{self, BufRead, ErrorKind, Read};

use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::Bounds;

/// The bounds are checked after each piece of this size.
const PIECE: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    /// Only in archives.
    Deflate,
    /// Only in archives, where the member's length tells the end.
    Lzma {
        length: u64,
    },
}

impl Codec {
    /// The format of a file that starts with these bytes.
    pub fn of(bytes: &[u8]) -> Option<Codec> {
        match bytes {
            [0x1F, 0x8B, ..] => Some(Codec::Gzip),
            // The first four are letters, which a text could start with too.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Codec::Bzip2)
            }
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Codec::Xz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Codec::Zstd),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Codec::Gzip => "gzip",
            Codec::Bzip2 => "bzip2",
            Codec::Xz => "xz",
            Codec::Zstd => "zstd",
            Codec::Deflate => "deflate",
            Codec::Lzma { .. } => "LZMA",
        }
    }

    /// `check` sees the bytes taken and the bytes given so far. An error is the rest of a sentence
    /// about the file.
    pub fn decode(
        self,
        packed: &[u8],
        check: &dyn Fn(u64, u64) -> Result<(), String>,
    ) -> Result<Vec<u8>, String> {
        let progress = Progress { taken: Cell::new(0), is_starved: Cell::new(false) };
        let input = Input { bytes: packed, progress: &progress };
        let mut output = Output { bytes: Vec::new(), input, check };
        let name = self.name();
        match self.decode_all(input, &mut output) {
            Ok(()) => {
                output.bytes.shrink_to_fit();
                Ok(output.bytes)
            }
            Err(Stop::Refused(cause)) => Err(cause),
            Err(Stop::Failed(cause)) if cause.kind() == ErrorKind::OutOfMemory => {
                Err("unpacks to more than there is memory for".into())
            }
            Err(Stop::Failed(cause))
                if cause.kind() == ErrorKind::UnexpectedEof || progress.is_starved.get() =>
            {
                Err(format!("is cut off: its {name} data ends too early"))
            }
            Err(Stop::Failed(cause)) => Err(format!(
                "is damaged: its {name} data is not valid near byte {} ({cause})",
                progress.taken.get()
            )),
        }
    }

    fn decode_all(self, mut input: Input, output: &mut Output) -> Result<(), Stop> {
        loop {
            match self {
                Codec::Gzip => output.take(flate2::bufread::GzDecoder::new(input))?,
                Codec::Bzip2 => output.take(bzip2::bufread::BzDecoder::new(input))?,
                // Its window grows with the output, whatever size the header asks for.
                Codec::Xz => output.take(lzma_rust2::XzReader::new(input, true))?,
                Codec::Zstd => zstd_frame(input, output)?,
                Codec::Deflate => return output.take(flate2::bufread::DeflateDecoder::new(input)),
                Codec::Lzma { length } => {
                    let [_, _, _, _, properties, window @ ..] = input.array::<9>()?;
                    let window = u32::from_le_bytes(window);
                    return output.take(lzma_rust2::LzmaReader::new_with_props(
                        input, length, properties, window, None,
                    )?);
                }
            }
            // Several streams may follow one another, and a tape pads the last with zeros.
            input.consume(input.rest().iter().take_while(|&&byte| byte == 0).count());
            if input.rest().is_empty() {
                return Ok(());
            }
            input.progress.is_starved.set(false);
            if Codec::of(input.rest()) != Some(self) {
                return Err(io::Error::other("other bytes follow its end").into());
            }
        }
    }
}

/// What a file holds: its own bytes, unless they are compressed.
pub(crate) fn unpack(bytes: &[u8], bounds: Bounds) -> Result<Cow<'_, [u8]>, String> {
    let Some(codec) = Codec::of(bytes) else { return Ok(Cow::Borrowed(bytes)) };
    let content = codec.decode(bytes, &|taken, given| bounds.check(taken, given))?;
    if Codec::of(&content).is_some() {
        return Err("is compressed twice, which is not supported; unpack it once".into());
    }
    bounds.check_markup(&content)?;
    Ok(Cow::Owned(content))
}

fn zstd_frame(mut input: Input, output: &mut Output) -> Result<(), Stop> {
    /// The most that one block gives.
    const BLOCK: u64 = 128 << 10;
    const USUAL_WINDOW: u64 = 16 << 20;
    if matches!(input.rest(), [0x50..=0x5F, ..]) {
        let [_, _, _, _, length @ ..] = input.array::<8>()?;
        let length = u32::from_le_bytes(length) as usize;
        if length > input.rest().len() {
            return Err(io::Error::from(ErrorKind::UnexpectedEof).into());
        }
        input.consume(length);
        return Ok(());
    }
    // A new decoder's window grows with the output. One that is used again reserves all of it.
    let mut decoder = FrameDecoder::new();
    decoder.set_max_window_size(u64::MAX);
    let header = input.rest();
    decoder.init(input).map_err(io::Error::other)?;
    // RFC 8878, 3.1.1.1.2, rounded up. A frame of a single segment is its own window.
    let window = match header {
        [_, _, _, _, flags, size, ..] if flags & 0x20 == 0 => 2048 << (size >> 3),
        _ => decoder.content_size(),
    };
    let before = output.bytes.len();
    while !decoder.is_finished() {
        decoder
            .decode_blocks(input, BlockDecodingStrategy::UptoBlocks(1))
            .map_err(io::Error::other)?;
        output.take(&mut decoder)?;
        // It gives nothing until its window is full, and does not tell how much it holds.
        if output.bytes.len() == before {
            let held = window.min(decoder.blocks_decoded() as u64 * BLOCK);
            output.check_length(before as u64 + held.saturating_sub(USUAL_WINDOW))?;
        }
    }
    let declared = decoder.content_size();
    let sum = decoder.get_checksum_from_data();
    if sum.is_some() && sum != decoder.get_calculated_checksum() {
        return Err(io::Error::other("the checksum is wrong").into());
    }
    if declared != 0 && declared != (output.bytes.len() - before) as u64 {
        return Err(io::Error::other("its length is not as declared").into());
    }
    Ok(())
}

enum Stop {
    Refused(String),
    Failed(io::Error),
}

impl From<io::Error> for Stop {
    fn from(cause: io::Error) -> Stop {
        Stop::Failed(cause)
    }
}

struct Progress {
    taken: Cell<usize>,
    /// Whether the decoder asked for bytes past the end.
    is_starved: Cell<bool>,
}

/// The packed bytes. All copies share one position, which so stays known while a decoder owns one.
#[derive(Clone, Copy)]
struct Input<'a> {
    bytes: &'a [u8],
    progress: &'a Progress,
}

impl<'a> Input<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.progress.taken.get()..]
    }

    fn array<const LENGTH: usize>(&mut self) -> io::Result<[u8; LENGTH]> {
        let mut bytes = [0; LENGTH];
        self.read_exact(&mut bytes).map(|()| bytes)
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.rest().read(buffer)?;
        self.progress.is_starved.set(count == 0 && !buffer.is_empty());
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Input<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.rest())
    }

    fn consume(&mut self, count: usize) {
        self.progress.taken.update(|taken| taken + count);
    }
}

struct Output<'a> {
    bytes: Vec<u8>,
    input: Input<'a>,
    check: &'a dyn Fn(u64, u64) -> Result<(), String>,
}

impl Output<'_> {
    fn check_length(&self, length: u64) -> Result<(), Stop> {
        (self.check)(self.input.progress.taken.get() as u64, length).map_err(Stop::Refused)
    }

    /// Appends all that `reader` has.
    fn take(&mut self, mut reader: impl Read) -> Result<(), Stop> {
        loop {
            self.bytes.try_reserve(PIECE).map_err(io::Error::from)?;
            let count = reader.by_ref().take(PIECE as u64).read_to_end(&mut self.bytes)?;
            self.check_length(self.bytes.len() as u64)?;
            if count < PIECE {
                return Ok(());
            }
        }
    }
}
