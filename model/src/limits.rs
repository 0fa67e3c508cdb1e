//! The sizes past which input is refused. docs/files.md states them.

/// Bytes of one file, after decompression. It also keeps every count and offset within 32 bits.
pub const FILE_BYTES: u64 = 2 << 30;
/// Bytes of one line. Some tools write a whole objective on one.
pub const LINE_BYTES: usize = 64 << 20;
/// Bytes of a TOML or CSV file of settings or coefficients, whose parsers take many times the file's size.
pub const TABLE_BYTES: u64 = 128 << 20;
/// Constraints of a model, and likewise its activities.
pub const DIMENSION: usize = 10_000_000;
pub const SECTORS: usize = 100_000;
/// Of an SMPS model: its periods, and the entries of its deterministic equivalent.
pub const PERIODS: usize = 1_000;
pub const TREE_ENTRIES: usize = 50_000_000;
/// A bound or right-hand side of this size means "none", as it does to other solvers.
pub const INFINITE: f64 = 1e20;
/// Levels of branches below the centre.
pub const DEPTH: usize = 100;
/// Variants of one comparison with the points of its sweeps, and likewise named proposals with their series.
pub const VARIANTS: usize = 1_000;

pub(crate) fn infinite_if_huge(limit: f64) -> f64 {
    if limit.abs() < INFINITE { limit } else { limit * f64::INFINITY }
}
