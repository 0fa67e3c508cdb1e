//! From a file's bytes to its text: unpacking, the size limits, and the encodings in which people save.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::packed::Packing;
use crate::InputError;
use crate::limits::LINE_BYTES;

/// A compressed file is kept in memory up to this size, or the one that it states. A larger one is first measured and
/// then read again, so that one past the limit is refused without having been stored.
const KEPT_UNMEASURED: u64 = 64 << 20;
const CHUNK: u64 = 1 << 20;

pub(super) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, InputError> {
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
fn scan(path: &Path, mut input: impl Read, limit: u64, keep: u64, expected: u64) -> Result<(Vec<u8>, u64), InputError> {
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
            return Err(InputError::new(
                path,
                format!("the line is longer than the limit of {} MiB", LINE_BYTES >> 20),
            )
            .at_line(line));
        }
        line += memchr::memchr_iter(b'\n', chunk).count();
        line_length = memchr::memrchr2(b'\n', b'\r', chunk).map_or(line_length + read, |end| read - end - 1);
    }
}

fn too_large(path: &Path, limit: u64) -> InputError {
    InputError::new(path, format!("the content is larger than the limit of {} MiB", limit >> 20))
}

/// The text with line feeds, and a warning if its encoding had to be guessed.
pub(super) fn decode(path: &Path, bytes: Vec<u8>) -> Result<(String, Option<InputError>), InputError> {
    let line_of = |bytes: &[u8], offset: usize| 1 + memchr::memchr_iter(b'\n', &bytes[..offset]).count();
    let mut warning = None;
    let mut text = match marked_encoding(&bytes) {
        Some((encoding, mark)) => match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
            Some(text) => text.into_owned(),
            None => {
                return Err(InputError::new(
                    path,
                    format!("the file starts as {} but does not go on so", encoding.name()),
                ));
            }
        },
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            let bytes = error.as_bytes();
            let encoding = guess_code_page(bytes);
            let guess = InputError::new(path, format!("the text is not UTF-8; read as {}", encoding.name()));
            let line = line_of(bytes, error.utf8_error().valid_up_to());
            warning = Some(guess.at_line(line).hint("if names look wrong, save the file as UTF-8"));
            encoding.decode_without_bom_handling(bytes).0.into_owned()
        }),
    };
    if let Some(offset) = memchr::memchr(0, text.as_bytes()) {
        return Err(InputError::new(path, "the file holds a zero byte, so it is not text")
            .at_line(line_of(text.as_bytes(), offset)));
    }
    // DOS editors end a file with Ctrl-Z, and a second byte-order mark comes from converting twice.
    text.truncate(text.trim_end_matches('\x1a').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok((text, warning))
}

/// The encoding that a byte-order mark or the zero bytes of UTF-16 show, and the mark's length.
fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [a, 0, b, 0, ..] if *a != 0 && *b != 0 => Some((UTF_16LE, 0)),
        [0, a, 0, b, ..] if *a != 0 && *b != 0 => Some((UTF_16BE, 0)),
        _ => None,
    })
}

fn guess_code_page(bytes: &[u8]) -> &'static Encoding {
    const LINES_OF_EVIDENCE: usize = 2_000;
    let mut detector = chardetng::EncodingDetector::new();
    for line in bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(LINES_OF_EVIDENCE) {
        detector.feed(&line[..line.len().min(CHUNK as usize)], false);
    }
    detector.feed(&[], true);
    let guess = detector.guess(None, false);
    if guess == UTF_8 { encoding_rs::WINDOWS_1252 } else { guess }
}
