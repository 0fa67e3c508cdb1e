//! Compressed files: gzip, bzip2, xz, zstd, and a zip of one file. The first bytes tell which.

use std::fs::File;
use std::io::{BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

use zip::ZipArchive;

use crate::wording::list;
use crate::{InputError, Result};

const ENDINGS: [&str; 6] = [".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip"];
/// Models shrink 10 to 30 times.
const MOST_PACKING: u64 = 50;
/// Four times what `xz -9` needs.
const XZ_KIBIBYTES: u32 = 260 << 10;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Packing {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Zip,
}

impl Packing {
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            _ => None,
        }
    }

    /// What a gzip file's last bytes say of its content, if that is believable.
    pub fn stated_size(self, file: &File, packed: u64) -> Option<u64> {
        let mut last = [0; 4];
        file.read_exact_at(&mut last, packed.checked_sub(4).filter(|_| self == Self::Gzip)?).ok()?;
        Some(u32::from_le_bytes(last).into()).filter(|&size| size <= MOST_PACKING * packed)
    }

    /// Lends the content to `read`.
    pub fn unpack<T>(
        self,
        path: &Path,
        file: BufReader<File>,
        read: impl FnOnce(&mut dyn Read) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Gzip => read(&mut flate2::bufread::MultiGzDecoder::new(file)),
            Self::Bzip2 => read(&mut bzip2::bufread::MultiBzDecoder::new(file)),
            Self::Xz => read(&mut lzma_rust2::XzReader::new_mem_limit(file, true, XZ_KIBIBYTES)),
            Self::Zstd => read(&mut zstd::Decoder::with_buffer(file).map_err(InputError::unreadable(path))?),
            Self::Zip => {
                let (mut archive, member) = only_member(path, file)?;
                read(&mut archive.by_name(&member).map_err(|error| broken_zip(path, error))?)
            }
        }
    }
}

/// `name` without an `ending` in any case.
pub(super) fn without<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
    end.eq_ignore_ascii_case(ending).then_some(stem)
}

/// A file's name without the ending that says how it is compressed.
pub fn unpacked_name(name: &str) -> &str {
    ENDINGS.iter().find_map(|ending| without(name, ending)).unwrap_or(name)
}

/// The name of the one file in a zip archive.
pub(super) fn name_inside(path: &Path) -> Result<String> {
    let file = File::open(path).map_err(InputError::unreadable(path))?;
    Ok(only_member(path, BufReader::new(file))?.1)
}

fn only_member(path: &Path, file: BufReader<File>) -> Result<(ZipArchive<BufReader<File>>, String)> {
    let archive = ZipArchive::new(file).map_err(|error| broken_zip(path, error))?;
    // The Finder adds files of its own.
    let is_content =
        |name: &&str| !name.ends_with('/') && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store");
    let names = Vec::from_iter(archive.file_names().flatten().map(String::from));
    let cause = match names.iter().map(String::as_str).filter(is_content).collect::<Vec<_>>()[..] {
        [name] => return Ok(name.to_owned()).map(|name| (archive, name)),
        [] => "this ZIP archive is empty".into(),
        ref names if names.contains(&"[Content_Types].xml") || names.contains(&"mimetype") => {
            return Err(InputError::new(path, "this is a workbook, not text").hint("save it as text"));
        }
        ref names => format!("this ZIP archive holds several files: {}", list(names)),
    };
    Err(InputError::new(path, cause).hint("unpack it, or zip the one file alone"))
}

fn broken_zip(path: &Path, error: zip::result::ZipError) -> InputError {
    InputError::new(path, format!("this ZIP archive cannot be read: {error}")).hint("unpack it")
}
