//! Turns a file into text: decompression, the size limits and the character encoding.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use chardetng::EncodingDetector;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::packed::Packing;
use crate::limits::LINE_BYTES;
use crate::{InputError, Result};

/// A compressed file is kept in memory up to this size, or the one that it states. A larger one is first measured and
/// then read again, so that one past the limit is refused without having been stored.
const KEPT_UNMEASURED: u64 = 64 << 20;
const CHUNK: u64 = 1 << 20;
/// Detecting an encoding is slow except on ASCII, so it stops this far after the first other byte.
const SAMPLE_BYTES: usize = 32 << 10;

pub(super) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = InputError::unreadable(path);
    let open = || File::open(path).map(BufReader::new).map_err(unreadable);
    let mut file = open()?;
    super::output::Inputs::report(path);
    let metadata = file.get_ref().metadata().map_err(unreadable)?;
    let Some(packing) = Packing::of(file.fill_buf().map_err(unreadable)?) else {
        if metadata.len() > limit {
            return Err(too_large(path, limit));
        }
        return Ok(scan(path, file, limit, limit, metadata.len())?.0);
    };
    let stated = packing.stated_size(file.get_ref(), metadata.len()).filter(|&size| size <= limit).unwrap_or(0);
    let keep = if metadata.is_file() { KEPT_UNMEASURED.max(stated) } else { limit };
    match packing.unpack(path, file, |content| scan(path, content, limit, keep, stated))? {
        (bytes, size) if size <= keep => Ok(bytes),
        (_, size) => Ok(packing.unpack(path, open()?, |content| scan(path, content, limit, limit, size))?.0),
    }
}

/// Reads to the end within the limits. Returns the size, and the bytes if there are at most `keep`.
fn scan(path: &Path, mut input: impl Read, limit: u64, keep: u64, expected: u64) -> Result<(Vec<u8>, u64)> {
    let mut bytes = Vec::with_capacity(expected as usize + 1);
    let (mut size, mut line, mut line_length) = (0, 1, 0);
    loop {
        if size > keep {
            bytes.clear();
        }
        let start = bytes.len();
        let read = (&mut input).take(CHUNK).read_to_end(&mut bytes);
        let read = read.map_err(|error| InputError::new(path, format!("cannot be read, or is cut short: {error}")))?;
        if read == 0 {
            return Ok((bytes, size));
        }
        size += read as u64;
        if size > limit {
            return Err(too_large(path, limit));
        }
        let chunk = &bytes[start..];
        if line_length + memchr::memchr2(b'\n', b'\r', chunk).unwrap_or(read) > LINE_BYTES {
            let cause = format!("the line is longer than the limit of {} MiB", LINE_BYTES >> 20);
            return Err(InputError::new(path, cause).at_line(line));
        }
        line += memchr::memchr_iter(b'\n', chunk).count();
        line_length = memchr::memrchr2(b'\n', b'\r', chunk).map_or(line_length + read, |end| read - end - 1);
    }
}

fn too_large(path: &Path, limit: u64) -> InputError {
    InputError::new(path, format!("the content is larger than the limit of {} MiB", limit >> 20))
}

/// Returns the text with `\n` for every line ending, and a warning if it was in a legacy code page.
pub(super) fn decode(path: &Path, bytes: Vec<u8>) -> Result<(String, Option<InputError>)> {
    let sample = &bytes[..bytes.len().min(Encoding::ascii_valid_up_to(&bytes) + SAMPLE_BYTES)];
    let mut detector = EncodingDetector::new();
    detector.feed(sample, sample.len() == bytes.len());
    // A byte-order mark overrides the detected encoding.
    let (text, encoding, is_malformed) = detector.guess(None, true).decode(&bytes);

    let error = |offset: usize, cause: String| {
        let line = 1 + text[..offset].matches('\n').count();
        InputError::new(path, cause).at_line(line).hint("save the file as UTF-8")
    };
    if let Some(offset) = text.find('\0') {
        let cause = "the file contains a zero byte, so it is binary, or UTF-16 without a byte-order mark";
        return Err(error(offset, cause.into()));
    }
    if is_malformed {
        let cause = format!("the file starts as {}, but this line is not valid in that encoding", encoding.name());
        return Err(error(text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0), cause));
    }
    let warning = (![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding)).then(|| {
        let cause = format!("the text is not UTF-8; it was read as {}, so check the names", encoding.name());
        error(Encoding::ascii_valid_up_to(text.as_bytes()), cause)
    });
    // DOS editors end a file with Ctrl-Z, and converting a file twice leaves a second byte-order mark.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    let text = if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else if text.len() == bytes.len() && encoding == UTF_8 {
        // A model can have gigabytes, so the bytes are not copied.
        String::from_utf8(bytes).expect("the decoder has found no error")
    } else {
        text.to_owned()
    };
    Ok((text, warning))
}
