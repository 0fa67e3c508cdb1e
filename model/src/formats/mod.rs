//! The files that users bring, and the ones that `split` and `merge` write.

pub mod branches_file;
pub mod cell;
pub mod centre_file;
mod cplex;
pub mod dec;
mod decode;
pub mod delimited;
pub mod model_folder;
pub mod mps;
mod number;
pub mod official_plan;
pub mod output;
pub mod result_files;
mod source;
pub mod table;
pub mod terms;
pub mod tree;
pub mod variants_file;

use std::path::Path;

pub use self::number::Exact;
pub use self::source::Source;
use crate::InputError;
use crate::lp::Lp;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LpFormat {
    Mps,
    Cplex,
}

impl LpFormat {
    /// The format that a file's name stands for, and the name without `.mps`, `.lp` and `.gz`.
    pub fn of(path: &Path) -> Option<(Self, &str)> {
        fn without<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
            let (stem, end) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
            end.eq_ignore_ascii_case(ending).then_some(stem)
        }
        let name = path.file_name()?.to_str()?;
        let name = without(name, ".gz").unwrap_or(name);
        without(name, ".mps").map(|stem| (Self::Mps, stem)).or_else(|| Some((Self::Cplex, without(name, ".lp")?)))
    }

    pub fn parse(self, source: &Source) -> Result<Lp, InputError> {
        match self {
            Self::Mps => mps::parse(source),
            Self::Cplex => cplex::parse(source),
        }
    }
}

/// Reads an MPS or LP file, and logs its warnings.
pub fn read_lp(path: &Path) -> Result<Lp, InputError> {
    let Some((format, _)) = LpFormat::of(path) else {
        return Err(InputError::new(path, "the name does not tell the file's format")
            .hint("a model's name ends in .mps or .lp, with or without .gz"));
    };
    Source::read(path, |source| format.parse(source))
}
