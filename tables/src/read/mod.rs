//! The strict reader. It applies a layout, guesses nothing, and tests the figures against the layout's totals.

mod checks;
mod figures;
pub mod long;
pub mod make_use;
pub mod matrix;
pub mod sheet;
pub mod table;
