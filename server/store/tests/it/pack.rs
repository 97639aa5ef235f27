//! Writes compressed files and archives, well-made or not.

use std::io::Write;

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut out = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    out.write_all(content.as_ref()).unwrap();
    out.finish().unwrap()
}

pub fn bzip2(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut out = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    out.write_all(content.as_ref()).unwrap();
    out.finish().unwrap()
}

pub fn zstd(content: impl AsRef<[u8]>) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(content.as_ref(), ruzstd::encoding::CompressionLevel::Fastest)
}

/// One uncompressed chunk of under 100 bytes, by the .xz file format 1.2.1. The window has
/// 2^(`window` / 2 + 12) bytes, and 40 stands for 4 GB.
pub fn xz_with_window(content: &[u8], window: u8) -> Vec<u8> {
    let summed = |bytes: &[u8]| [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat();
    let length = content.len() as u8;
    let mut block = summed(&[2, 0, 0x21, 1, window, 0, 0, 0]);
    block.extend([&[1, 0, length - 1], content, &[0]].concat());
    let unpadded = block.len() as u8 + 4;
    block.resize(block.len().next_multiple_of(4), 0);
    block.extend(crc32fast::hash(content).to_le_bytes());
    let footer = [1, 0, 0, 0, 0, 1];
    let index = summed(&[0, 1, unpadded, length]);
    let sum = crc32fast::hash(&footer).to_le_bytes();
    [&b"\xFD7zXZ\0"[..], &summed(&[0, 1]), &block, &index, &sum, &footer, b"YZ"].concat()
}

pub fn xz(content: impl AsRef<[u8]>) -> Vec<u8> {
    xz_with_window(content.as_ref(), 16)
}

/// A frame with a window of 2^`window` bytes: `content`, then `runs` times 128 KiB of spaces.
pub fn zstd_with_window(content: &[u8], window: u8, runs: usize) -> Vec<u8> {
    let block =
        |length: usize, kind: usize, last: usize| (length << 3 | kind << 1 | last).to_le_bytes();
    let mut frame = vec![0x28, 0xB5, 0x2F, 0xFD, 0, (window - 10) << 3];
    frame.extend([&block(content.len(), 0, 0)[..3], content].concat());
    frame.extend([&block(128 << 10, 1, 0)[..3], b" "].concat().repeat(runs));
    frame.extend(&block(0, 0, 1)[..3]);
    frame
}

#[derive(Clone)]
pub struct Member {
    pub name: Vec<u8>,
    pub flags: u16,
    pub method: u16,
    pub checksum: u32,
    pub length: u64,
    pub data: Vec<u8>,
    /// Where the directory says that it starts, if not where it does.
    pub start: Option<u64>,
}

pub fn stored(name: impl AsRef<[u8]>, content: impl AsRef<[u8]>) -> Member {
    let data = content.as_ref().to_vec();
    let checksum = crc32fast::hash(&data);
    let length = data.len() as u64;
    Member { name: name.as_ref().into(), flags: 0, method: 0, checksum, length, data, start: None }
}

pub fn deflated(name: impl AsRef<[u8]>, content: impl AsRef<[u8]>) -> Member {
    let mut out = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::best());
    out.write_all(content.as_ref()).unwrap();
    Member { method: 8, data: out.finish().unwrap(), ..stored(name, content) }
}

pub fn zip(members: &[Member]) -> Vec<u8> {
    archive(members, false)
}

pub fn zip64(members: &[Member]) -> Vec<u8> {
    archive(members, true)
}

fn archive(members: &[Member], is_wide: bool) -> Vec<u8> {
    // Each field is a value and its width in bytes.
    let fields = |fields: &[(u64, usize)]| -> Vec<u8> {
        fields.iter().flat_map(|&(value, width)| value.to_le_bytes()[..width].to_vec()).collect()
    };
    let narrow = |value: u64| (if is_wide { u64::MAX } else { value }, 4);
    let mut out = Vec::new();
    let mut list = Vec::new();
    for Member { name, flags, method, checksum, length, data, start } in members {
        let start = start.unwrap_or(out.len() as u64);
        let packed = data.len() as u64;
        let wide = [(1, 2), (24, 2), (*length, 8), (packed, 8), (start, 8)];
        let extra = fields(if is_wide { &wide } else { &[] });
        let common = [
            fields(&[(45, 2), ((*flags).into(), 2), ((*method).into(), 2), (0, 4)]),
            fields(&[((*checksum).into(), 4), narrow(packed), narrow(*length)]),
            fields(&[(name.len() as u64, 2), (extra.len() as u64, 2)]),
        ]
        .concat();
        out.extend([b"PK\x03\x04", &common[..], name, &extra, data].concat());
        let place = fields(&[(0, 6), (0, 4), narrow(start)]);
        list.extend([b"PK\x01\x02\x2D\0", &common[..], &place, name, &extra].concat());
    }
    let [count, length, start] = [members.len(), list.len(), out.len()].map(|it| it as u64);
    out.extend(list);
    if is_wide {
        out.extend(b"PK\x06\x06");
        out.extend(fields(&[(44, 8), (45, 2), (45, 2), (0, 8), (count, 8), (count, 8)]));
        out.extend(fields(&[(length, 8), (start, 8)]));
        out.extend(b"PK\x06\x07");
        out.extend(fields(&[(0, 4), (start + length, 8), (1, 4)]));
    }
    out.extend(b"PK\x05\x06");
    out.extend(fields(&[(0, 4), (count, 2), (count, 2), narrow(length), narrow(start), (0, 2)]));
    out
}
