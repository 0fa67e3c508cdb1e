//! How large a table may be.

use std::path::Path;

use counterplan_model::InputError;

/// The algebra is dense, so its time grows with the cube of this.
pub const MAX_SECTORS: usize = 3_000;
/// Rows times columns.
pub(crate) const MAX_CELLS: usize = 12_000_000;
pub(crate) const MAX_UNPACKED_BYTES: u64 = 1 << 30;

pub(crate) fn too_many_cells(path: &Path) -> InputError {
    InputError::new(path, format!("the table passes the limit of {MAX_CELLS} cells"))
}
