//! The cells of a CSV file or of a workbook's sheet.

pub mod address;
pub mod grid;
pub mod marks;
pub mod size;
mod uncalculated;
mod workbook;
