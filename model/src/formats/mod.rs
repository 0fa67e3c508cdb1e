//! The files that users bring, and the ones that `split` and `merge` write.

pub mod branches_file;
pub mod cell;
pub mod centre_file;
mod cplex;
pub mod dec;
mod decode;
pub mod delimited;
mod extensions;
pub mod model_folder;
pub mod mps;
mod number;
pub mod official_plan;
pub mod output;
mod packed;
pub mod result_files;
pub mod smps;
mod source;
pub mod table;
pub mod terms;
pub mod tree;
pub mod variants_file;

use std::path::Path;

pub use self::number::Exact;
pub use self::packed::unpacked_name;
use self::packed::without;
pub use self::source::Source;
use crate::lp::Lp;
use crate::{InputError, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LpFormat {
    Mps,
    Cplex,
}

impl LpFormat {
    /// The format that a file's name stands for, and the name without its endings. A zip archive whose name does not
    /// tell goes by the file inside.
    pub fn of(path: &Path) -> Option<(Self, &str)> {
        let name = path.file_name()?.to_str()?;
        Self::named(unpacked_name(name)).or_else(|| {
            let stem = without(name, ".zip")?;
            Some((Self::named(&packed::name_inside(path).ok()?)?.0, stem))
        })
    }

    fn named(name: &str) -> Option<(Self, &str)> {
        without(name, ".mps").map(|stem| (Self::Mps, stem)).or_else(|| Some((Self::Cplex, without(name, ".lp")?)))
    }

    pub fn parse(self, source: &Source) -> Result<Lp> {
        let mut lp = match self {
            Self::Mps => mps::parse(source)?,
            Self::Cplex => cplex::parse(source)?,
        };
        lp.uncross_limits();
        Ok(lp)
    }
}

/// For a file whose name tells no format. `endings` are those that would.
pub fn unknown_format(path: &Path, endings: &str) -> InputError {
    let is_zip = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"));
    is_zip.then(|| packed::name_inside(path).err()).flatten().unwrap_or_else(|| {
        InputError::new(path, "the name does not tell what kind of model this is")
            .hint(format!("a model's name ends in {endings}; .gz, .bz2, .xz, .zst or .zip may follow"))
    })
}

/// Reads an MPS or LP file, and logs its warnings.
pub fn read_lp(path: &Path) -> Result<Lp> {
    let (format, _) = LpFormat::of(path).ok_or_else(|| unknown_format(path, ".mps or .lp"))?;
    Source::read(path, |source| format.parse(source))
}
