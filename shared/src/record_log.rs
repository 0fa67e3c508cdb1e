//! A file of checksummed records that survives a crash or a full disk at any byte.
//!
//! Its first line is `counterplan KIND FORMAT`. Each record is its length and its CRC-32, as little-endian 32-bit
//! numbers, and then its bytes.

use std::fs::{File, Permissions};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use counterplan_model::InputError;
use counterplan_model::formats::output::{PRIVATE, lasting, make_folder, unwritable, write_file};
use counterplan_proto::DecodeError;

/// Records reach the operating system at once, and the disk about this often, without holding up the writer.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);
const FRAME_BYTES: u64 = 8;
const LONGEST_TITLE: u64 = 100;

#[derive(Clone, Copy)]
pub struct Kind {
    pub name: &'static str,
    pub format: u32,
}

impl Kind {
    fn title(self) -> String {
        format!("counterplan {} {}\n", self.name, self.format)
    }
}

pub struct RecordLog {
    path: PathBuf,
    file: File,
    /// Where the last whole record ends.
    end: u64,
    synced: Instant,
    syncing: Option<JoinHandle<()>>,
}

/// How much of a file was whole.
#[derive(Debug, PartialEq)]
pub struct Extent {
    pub whole_bytes: u64,
    pub spoilt_bytes: u64,
}

impl RecordLog {
    /// The file appears with these records, in place of any earlier one, or not at all.
    pub fn create(path: &Path, kind: Kind, records: impl IntoIterator<Item = Vec<u8>>) -> Result<Self, InputError> {
        let mut end = kind.title().len() as u64;
        let content = lasting(|out| {
            out.write_all(kind.title().as_bytes())?;
            records.into_iter().try_for_each(|record| {
                end += FRAME_BYTES + record.len() as u64;
                out.write_all(&frame(&record)?).and_then(|()| out.write_all(&record))
            })
        });
        write_file(path, PRIVATE, content)?;
        Self::reopen(path, end)
    }

    /// Goes on after the whole records, and cuts off the rest.
    pub fn reopen(path: &Path, whole_bytes: u64) -> Result<Self, InputError> {
        let file = File::options().write(true).open(path).and_then(|file| file.set_len(whole_bytes).map(|()| file));
        let file = file.map_err(|error| unwritable(path, &error))?;
        // A copy may be more readable. Only its owner can change that.
        let _ = file.set_permissions(Permissions::from_mode(PRIVATE));
        Ok(Self { path: path.to_owned(), file, end: whole_bytes, synced: Instant::now(), syncing: None })
    }

    /// A failed append leaves the earlier records as they were.
    pub fn append(&mut self, record: &[u8]) -> Result<(), InputError> {
        let framed = frame(record).map(|frame| [&frame, record].concat());
        framed.and_then(|framed| self.file.write_all_at(&framed, self.end)).map_err(|error| {
            let _ = self.file.set_len(self.end);
            unwritable(&self.path, &error)
        })?;
        self.end += FRAME_BYTES + record.len() as u64;
        if self.synced.elapsed() > SYNC_INTERVAL && self.syncing.as_ref().is_none_or(JoinHandle::is_finished) {
            self.synced = Instant::now();
            self.syncing = self.file.try_clone().ok().map(|file| std::thread::spawn(move || drop(file.sync_data())));
        }
        Ok(())
    }

    pub fn bytes(&self) -> u64 {
        self.end
    }
}

/// Writes a file of one record over an earlier one, which is several times as fast as making a new file.
/// A crash spoils both.
pub fn overwrite(path: &Path, kind: Kind, record: &[u8]) -> Result<(), InputError> {
    let write = || {
        path.parent().map_or(Ok(()), |folder| make_folder(folder, PRIVATE))?;
        let mut file = File::options().write(true).create(true).truncate(false).mode(PRIVATE).open(path)?;
        file.write_all(&[kind.title().as_bytes(), &frame(record)?].concat())?;
        file.write_all(record)
    };
    write().map_err(|error| unwritable(path, &error))
}

/// A member's state only spares work after a restart, so a full disk does not end its part in the run.
pub fn warn_of_unstored(error: InputError) {
    tracing::warn!("{error}; the run goes on, but a restart of this process would cost rounds");
}

/// Hands over each record up to the first that is torn or damaged.
pub fn read(
    path: &Path,
    kind: Kind,
    mut take: impl FnMut(Vec<u8>) -> Result<(), DecodeError>,
) -> Result<Extent, InputError> {
    let unreadable = InputError::unreadable(path);
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let (mut input, mut title) = (BufReader::new(file), Vec::new());
    input.by_ref().take(LONGEST_TITLE).read_until(b'\n', &mut title).map_err(unreadable)?;
    check_title(path, &String::from_utf8_lossy(&title), kind)?;
    let mut end = title.len() as u64;
    while let Some(record) = next_record(&mut input, size - end).map_err(unreadable)? {
        let length = record.len() as u64;
        take(record).map_err(|cause| InputError::new(path, format!("the record at byte {end} is wrong: {cause}")))?;
        end += FRAME_BYTES + length;
    }
    Ok(Extent { whole_bytes: end, spoilt_bytes: size - end })
}

fn check_title(path: &Path, title: &str, kind: Kind) -> Result<(), InputError> {
    let format = title.strip_prefix(&format!("counterplan {} ", kind.name)).and_then(|rest| rest.strip_suffix('\n'));
    let cause = match format.and_then(|format| format.parse::<u32>().ok()) {
        Some(format) if format == kind.format => return Ok(()),
        Some(format) => format!("format {format} is unknown; the newest is {}", kind.format),
        None => format!("this is no {} of Counterplan's, or its first line is damaged", kind.name),
    };
    Err(InputError::new(path, cause))
}

fn next_record(input: &mut impl Read, left: u64) -> io::Result<Option<Vec<u8>>> {
    let mut stated = [0; FRAME_BYTES as usize];
    if left < FRAME_BYTES {
        return Ok(None);
    }
    input.read_exact(&mut stated)?;
    let length = u32::from_le_bytes([stated[0], stated[1], stated[2], stated[3]]);
    // A power cut can leave zeros, which would pass for empty records.
    if length == 0 || u64::from(length) > left - FRAME_BYTES {
        return Ok(None);
    }
    let mut record = vec![0; length as usize];
    input.read_exact(&mut record)?;
    Ok((frame(&record)? == stated).then_some(record))
}

fn frame(record: &[u8]) -> io::Result<[u8; FRAME_BYTES as usize]> {
    let length = u32::try_from(record.len()).map_err(|_| io::Error::other("a record is longer than 4 GiB"))?;
    Ok((u64::from(length) | u64::from(crc32fast::hash(record)) << 32).to_le_bytes())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const KIND: Kind = Kind { name: "test", format: 1 };

    fn records(path: &Path) -> (Vec<Vec<u8>>, Extent) {
        let mut records = Vec::new();
        let extent = read(path, KIND, |record| {
            records.push(record);
            Ok(())
        });
        (records, extent.unwrap())
    }

    #[test]
    fn a_tear_at_any_byte_or_a_flipped_bit_costs_only_that_record() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let mut log = RecordLog::create(&path, KIND, [b"first".to_vec()]).unwrap();
        let first_end = log.bytes() as usize;
        log.append(b"second").unwrap();
        let whole = fs::read(&path).unwrap();
        for at in first_end..whole.len() {
            let mut flipped = whole.clone();
            flipped[at] ^= 4;
            for spoilt in [whole[..at].to_vec(), [&whole[..at], &[0; 64]].concat(), flipped] {
                fs::write(&path, spoilt).unwrap();
                RecordLog::reopen(&path, records(&path).1.whole_bytes).unwrap().append(b"third").unwrap();
                let (found, extent) = records(&path);
                assert_eq!((found, extent.spoilt_bytes), (vec![b"first".to_vec(), b"third".to_vec()], 0));
            }
        }
    }

    #[test]
    fn a_newer_format_and_another_file_are_told_apart() {
        let cause = |title| check_title(Path::new("log"), title, KIND).unwrap_err().cause;
        assert!(cause("counterplan test 2\n").contains("format 2 is unknown"));
        assert!(cause("sector,activity\n").contains("this is no test"));
    }
}
